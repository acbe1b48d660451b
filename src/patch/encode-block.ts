// The job that makes one block of a patch: it has the kernel find the copies, lists them, and deflates the lists.
import type { KernelModule } from '#primitives';
import { concat } from '../engine/base/bytes.js';
import { CHUNK_BYTES, deflate, deflateInput, looksCompressible, WINDOW_BYTES } from '../engine/codec/deflate.js';
import type { FileRegion, Job } from '../engine/pool/job.js';
import { encryptPart } from './cipher.js';
import { FieldWriter, SHORTEST_COPY } from './format.js';
import { type PatchKernel, patchKernel } from './patch-kernel.js';

/** A part of the old content. `start` counts from the start of that content. */
export interface OldPart extends FileRegion {
  start: number;
}

export interface BlockToEncode {
  module: KernelModule;
  name: string;
  block: FileRegion;
  /** Where the block starts in the new content. */
  start: number;
  /** What to look for matches in: in rising order, and `OLD_BYTES` at most. */
  oldParts: OldPart[];
  key: Uint8Array | undefined;
}

/** A patch is made once and downloaded many times. */
const LEVEL = 9;
/** A shorter list does not pay for Huffman codes of its own. */
const OWN_CODES_FROM_BYTES = 256;

/** Its result is the block as it is stored, with its length in front. */
export const encodeBlock: Job<BlockToEncode, { bytes: Uint8Array }> = {
  name: 'encodeBlock',
  run({ module, name, block, start, oldParts, key }, files) {
    const kernel = patchKernel(module);
    const memory = new Uint8Array(kernel.memory.buffer);
    files.readRegion(block, memory.subarray(kernel.NEW.value), name);
    let oldBytes = 0;
    for (const part of oldParts) {
      files.readRegion(part, memory.subarray(kernel.OLD.value + oldBytes), name);
      oldBytes += part.length;
    }
    const found = new Int32Array(memory.buffer, kernel.COPIES.value, 3 * kernel.findCopies(oldBytes, block.length));
    const stored = encryptPart(deflateLists(listBlock(kernel, found, oldParts, start, block.length)), key);
    return { bytes: concat([new FieldWriter().number(stored.length).written, stored]) };
  },
};

/** Calls `use` for each copy. The kernel sees the old parts side by side, so a copy that spans two is cut in two. */
function forEachCopy(
  found: Int32Array,
  parts: readonly OldPart[],
  use: (newAt: number, loadedAt: number, oldAt: number, length: number) => void,
): void {
  for (let index = 0; index < found.length; index += 3) {
    const newAt = found[index] as number;
    const loadedAt = found[index + 1] as number;
    const loadedEnd = loadedAt + (found[index + 2] as number);
    let partAt = 0;
    for (const part of parts) {
      const from = Math.max(loadedAt, partAt);
      const length = Math.min(loadedEnd, partAt + part.length) - from;
      if (length >= SHORTEST_COPY) use(newAt + from - loadedAt, from, part.start + from - partAt, length);
      partAt += part.length;
      if (partAt >= loadedEnd) break;
    }
  }
}

/** The block's lists, in the order of the format. */
function listBlock(
  kernel: PatchKernel,
  found: Int32Array,
  parts: readonly OldPart[],
  start: number,
  size: number,
): Uint8Array[] {
  const view = (address: number, length: number): Uint8Array => new Uint8Array(kernel.memory.buffer, address, length);
  const content = view(kernel.NEW.value, size);
  const newLengths = new FieldWriter();
  const copyLengths = new FieldWriter();
  const moves = new FieldWriter();
  const newBytes = new FieldWriter();
  let copies = 0;
  let end = 0;
  let shift = 0;
  kernel.beginDifferences();
  forEachCopy(found, parts, (newAt, loadedAt, oldAt, length) => {
    newLengths.number(newAt - end);
    if (newAt > end) newBytes.bytes(content.subarray(end, newAt));
    copyLengths.number(length - SHORTEST_COPY);
    moves.signed(oldAt - start - newAt - shift);
    kernel.addDifferences(newAt, loadedAt, length);
    shift = oldAt - start - newAt;
    end = newAt + length;
    copies++;
  });
  return [
    new FieldWriter().number(copies).number(kernel.differenceCount.value).written,
    newLengths.written,
    copyLengths.written,
    moves.written,
    view(kernel.GAPS.value, kernel.gapBytes.value),
    view(kernel.DIFFERENCES.value, kernel.differenceCount.value),
    newBytes.bytes(content.subarray(end)).written,
  ];
}

/** One DEFLATE stream, whose codes change where a long list ends. */
function deflateLists(lists: readonly Uint8Array[]): Uint8Array {
  const whole = concat(lists);
  const output = new FieldWriter();
  let listEnd = 0;
  let done = 0;
  for (const list of lists) {
    listEnd += list.length;
    if (listEnd < whole.length && Math.min(listEnd - done, whole.length - listEnd) < OWN_CODES_FROM_BYTES) continue;
    while (done < listEnd) {
      const dictionary = Math.min(done, WINDOW_BYTES);
      const length = Math.min(listEnd - done, CHUNK_BYTES);
      deflateInput().set(whole.subarray(done - dictionary, done + length));
      done += length;
      const level = length < WINDOW_BYTES || looksCompressible(dictionary, length) ? LEVEL : 1;
      output.bytes(deflate(dictionary, length, level, done === whole.length));
    }
  }
  return output.written;
}
