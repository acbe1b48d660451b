// The job that applies one block of a patch. A patch is not signed, so nothing in it is trusted: the time and the memory
// that a block can take are in proportion to the content that it must make, whose size the signed manifest gives.
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { NO_BYTES } from '../engine/base/bytes.js';
import { changedError, quote, readError } from '../engine/base/errors.js';
import { beginInflate, inflate, inflateInput } from '../engine/codec/inflate.js';
import type { Job } from '../engine/pool/job.js';
import { systemPath } from '../platform/node/raw-names.js';
import { decryptPart } from './cipher.js';
import { damagedPatches, FieldReader, FieldWriter, largestBlock, SHORTEST_COPY } from './format.js';

/** What a patch copies from: a file of a known size, or bytes. */
export type OldContent = { path: string; size: number } | Uint8Array;

export interface BlockToDecode {
  name: string;
  /** The block as it is stored, without its length. */
  bytes: Uint8Array;
  key: Uint8Array | undefined;
  /** The part of the new content that the block makes. */
  start: number;
  size: number;
  old: OldContent;
}

/** The three lists of a block's copies, as positions in the block and in the old content. */
interface Copies {
  starts: Uint32Array;
  lengths: Uint32Array;
  oldStarts: Float64Array;
}

/** Reading this much costs as long as one more system call. */
const READ_CALL_BYTES = 4096;
const LARGEST_READ = 16 << 20;

export const decodeBlock: Job<BlockToDecode, { bytes: Uint8Array }> = {
  name: 'decodeBlock',
  run({ name, bytes, key, start, size, old }) {
    const lists = inflateBlock(decryptPart(bytes, key), largestBlock(size));
    const fields = new FieldReader(lists);
    const copyCount = fields.number();
    const differenceCount = fields.number();
    if (copyCount * SHORTEST_COPY > size || differenceCount > size) throw doesNotFit();
    const copies = readCopies(fields, copyCount, start, size, 'path' in old ? old.size : old.length);
    const gaps = new FieldReader(lists.subarray(fields.position));
    for (let count = 0; count < differenceCount; count++) fields.number();
    const differences = fields.bytes(differenceCount);

    const content = new Uint8Array(size);
    placeNewBytes(content, copies, fields);
    if ('path' in old) copyFromFile(content, copies, old.path, name);
    else copyFromBytes(content, copies, old, 0);
    addDifferences(content, copies, gaps, differences);
    return { bytes: content };
  },
};

const doesNotFit = (): Error => damagedPatches('has a patch that does not fit the old content or the new');

function inflateBlock(packed: Uint8Array, most: number): Uint8Array {
  const input = inflateInput();
  const lists = new FieldWriter();
  beginInflate(false);
  for (let taken = 0; ; ) {
    const piece = packed.subarray(taken, taken + input.length);
    input.set(piece);
    const { status, used, output } = inflate(0, piece.length, most + 1 - lists.written.length);
    taken += used;
    if (lists.bytes(output).written.length > most) throw damagedPatches('has a block that is too large');
    if (status === 'done' && taken === packed.length) return lists.written;
    if (status === 'done' || (status === 'needs-input' && taken === packed.length))
      throw damagedPatches('has a block that does not end where its length says');
  }
}

function readCopies(fields: FieldReader, count: number, start: number, size: number, oldSize: number): Copies {
  const starts = new Uint32Array(count);
  const lengths = new Uint32Array(count);
  const oldStarts = new Float64Array(count);
  // A number that is too large must not wrap round to one that fits.
  for (let index = 0; index < count; index++) starts[index] = Math.min(fields.number(), size);
  for (let index = 0; index < count; index++) lengths[index] = Math.min(fields.number(), size) + SHORTEST_COPY;
  for (let index = 0, end = 0, shift = 0; index < count; index++) {
    const at = end + (starts[index] as number);
    const length = lengths[index] as number;
    shift += fields.signed();
    const oldAt = start + at + shift;
    end = at + length;
    if (end > size || oldAt < 0 || oldAt + length > oldSize) throw doesNotFit();
    starts[index] = at;
    oldStarts[index] = oldAt;
  }
  return { starts, lengths, oldStarts };
}

function placeNewBytes(content: Uint8Array, { starts, lengths }: Copies, fields: FieldReader): void {
  for (let index = 0, end = 0; index <= starts.length; index++) {
    const next = starts[index] ?? content.length;
    if (next > end) content.set(fields.bytes(next - end), end);
    end = next + (lengths[index] ?? 0);
  }
  if (fields.remaining > 0) throw doesNotFit();
}

/** `old` is the old content from `offset` on. */
function copyFromBytes(content: Uint8Array, copies: Copies, old: Uint8Array, offset: number): void {
  const { starts, lengths, oldStarts } = copies;
  for (let index = 0; index < starts.length; index++) {
    const from = (oldStarts[index] as number) - offset;
    content.set(old.subarray(from, from + (lengths[index] as number)), starts[index]);
  }
}

/** Many copies that lie close together are read at once, and others one by one. */
function copyFromFile(content: Uint8Array, copies: Copies, path: string, name: string): void {
  const { starts, lengths, oldStarts } = copies;
  if (starts.length === 0) return;
  let first = Infinity;
  let end = 0;
  for (let index = 0; index < starts.length; index++) {
    first = Math.min(first, oldStarts[index] as number);
    end = Math.max(end, (oldStarts[index] as number) + (lengths[index] as number));
  }
  const atOnce = end - first <= Math.min(starts.length * READ_CALL_BYTES, LARGEST_READ);
  const old = atOnce ? new Uint8Array(end - first) : NO_BYTES;
  try {
    // If a FIFO has taken the file's place, a plain open would wait for ever.
    const fd = openSync(systemPath(path), constants.O_RDONLY | (constants.O_NONBLOCK ?? 0));
    const read = (target: Uint8Array, at: number, length: number, position: number): void => {
      for (let done = 0; done < length; ) {
        const count = readSync(fd, target, at + done, length - done, position + done);
        if (count === 0) throw changedError(name, 'the installed file became shorter');
        done += count;
      }
    };
    try {
      if (atOnce) read(old, 0, old.length, first);
      else starts.forEach((at, index) => void read(content, at, lengths[index] as number, oldStarts[index] as number));
    } finally {
      closeSync(fd);
    }
  } catch (error) {
    throw readError(error, quote(path), name);
  }
  if (atOnce) copyFromBytes(content, copies, old, first);
}

function addDifferences(content: Uint8Array, copies: Copies, gaps: FieldReader, differences: Uint8Array): void {
  const { starts, lengths } = copies;
  let copy = 0;
  /** Counts from the start of that copy. */
  let at = 0;
  for (let index = 0; index < differences.length; index++, at++) {
    at += gaps.number();
    while (copy < lengths.length && at >= (lengths[copy] as number)) at -= lengths[copy++] as number;
    if (copy === lengths.length) throw doesNotFit();
    const position = (starts[copy] as number) + at;
    content[position] = (content[position] as number) + (differences[index] as number);
  }
}
