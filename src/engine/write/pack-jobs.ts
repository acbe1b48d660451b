// The work that the writer hands to the pool. Content goes straight into kernel memory.
import { createAesEncryptor } from '../codec/aes.js';
import { crc32 } from '../codec/crc32.js';
import { deflate, deflateInput, looksCompressible, WINDOW_BYTES } from '../codec/deflate.js';
import { WriteCursor } from '../format/cursor.js';
import type { FileRegion, Job, JobFiles } from '../pool/job.js';
import type { Packing } from './packing.js';

/** A whole entry, shorter than one chunk. Without a path, its content is next in the batch's `bytes`. */
export interface BatchItem extends Packing {
  name: string;
  size: number;
  path: string | undefined;
}

export interface PackedItem {
  crc32: number;
  compressedSize: number;
  deflated: boolean;
}

/** Below this, compressing costs little more than sampling. */
const SAMPLE_FROM_BYTES = 8 * 1024;

let batchOutput: WriteCursor | undefined;

export const packBatch: Job<
  { items: BatchItem[]; bytes: Uint8Array; password: Uint8Array | undefined },
  { items: PackedItem[]; bytes: Uint8Array }
> = {
  name: 'packBatch',
  run({ items, bytes, password }, files) {
    batchOutput ??= new WriteCursor();
    const output = batchOutput;
    output.length = 0;
    const input = deflateInput();
    let offset = 0;
    const packed = items.map((item): PackedItem => {
      if (item.path !== undefined) files.readWhole(item.path, item.size, input, item.name);
      else {
        input.set(bytes.subarray(offset, offset + item.size));
        offset += item.size;
      }
      const content = input.subarray(0, item.size);
      const deflated = deflateIfWanted(item);
      const start = output.length;
      if (password && item.encrypt && item.size > 0) {
        const encryptor = createAesEncryptor(password);
        output.bytes(encryptor.header).bytes(encryptor.update(deflated ?? content));
        output.bytes(encryptor.finish());
      } else output.bytes(deflated ?? content);
      return { crc32: crc32(content), compressedSize: output.length - start, deflated: deflated !== undefined };
    });
    return { items: packed, bytes: output.take() };
  },
};

function deflateIfWanted({ size, method, level }: BatchItem): Uint8Array | undefined {
  if (size === 0 || method === 'store') return undefined;
  if (method === 'auto' && size >= SAMPLE_FROM_BYTES && !looksCompressible(0, size)) return undefined;
  const deflated = deflate(0, size, level, true);
  return method === 'deflate' || deflated.length < size ? deflated : undefined;
}

/** A piece of a large entry, after the bytes before it that serve as its dictionary. Either region or bytes is set. */
export interface Chunk {
  name: string;
  region?: FileRegion;
  bytes?: Uint8Array;
  dictionaryLength: number;
  length: number;
  last: boolean;
}

function load(chunk: Chunk, target: Uint8Array, files: JobFiles): Uint8Array {
  if (chunk.region) files.readRegion(chunk.region, target, chunk.name);
  else if (chunk.bytes) target.set(chunk.bytes);
  return target.subarray(chunk.dictionaryLength, chunk.dictionaryLength + chunk.length);
}

export interface PackedChunk {
  bytes: Uint8Array;
  crc32: number;
  /**
   * The CRCs of the dictionary and of the chunk's own end. Two jobs read each such stretch of a file, and if it changed
   * between the reads, the matches into it would decode to other bytes.
   */
  seams?: { before: number; after: number };
}

/** With `scratch`, the result is put there. */
export const packChunk: Job<Chunk & Packing & { scratch?: Uint8Array | undefined }, PackedChunk> = {
  name: 'packChunk',
  run(chunk, files) {
    if (chunk.method === 'store') {
      const bytes = chunk.bytes ?? load(chunk, chunk.scratch ?? new Uint8Array(chunk.length), files);
      return { bytes, crc32: crc32(bytes) };
    }
    const { dictionaryLength, length } = chunk;
    const input = deflateInput();
    const content = load(chunk, input, files);
    const level = chunk.method === 'auto' && !looksCompressible(dictionaryLength, length) ? 0 : chunk.level;
    const deflated = deflate(dictionaryLength, length, level, chunk.last);
    const bytes = chunk.scratch?.subarray(0, deflated.length) ?? new Uint8Array(deflated.length);
    bytes.set(deflated);
    return {
      bytes,
      crc32: crc32(content),
      seams: { before: crc32(input.subarray(0, dictionaryLength)), after: crc32(content.subarray(-WINDOW_BYTES)) },
    };
  },
};

export const inspectChunk: Job<Chunk, { crc32: number; compressible: boolean }> = {
  name: 'inspectChunk',
  run(chunk, files) {
    const content = load(chunk, deflateInput(), files);
    // A short tail says nothing about the entry, and could save next to nothing.
    const compressible = chunk.length >= SAMPLE_FROM_BYTES && looksCompressible(0, chunk.length);
    return { crc32: crc32(content), compressible };
  },
};
