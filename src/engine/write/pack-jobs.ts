// The jobs that pack and inspect one chunk of a large entry. Content goes straight into kernel memory.
import { crc32 } from '../codec/crc32.js';
import { CHUNK_BYTES, deflate, deflateInput, looksCompressible, WINDOW_BYTES } from '../codec/deflate.js';
import type { FileVersion, InspectedFile, Job, JobFiles } from '../pool/job.js';
import type { Packing } from './packing.js';
import { deflateIndexed, longestIndexed } from './sozip-chunks.js';

/** Below this, compressing costs little more than sampling. */
export const SAMPLE_FROM_BYTES = 8 * 1024;

/** A piece of a large entry, after the bytes before it that serve as its dictionary. Either file or bytes is set. */
export interface Chunk {
  name: string;
  file?: InspectedFile;
  /** Where in the file the dictionary starts. */
  position?: number;
  bytes?: Uint8Array;
  dictionaryLength: number;
  length: number;
  last: boolean;
}

function load(
  chunk: Chunk,
  target: Uint8Array,
  files: JobFiles,
): { content: Uint8Array; grown: FileVersion | undefined } {
  const { name, file, position = 0, dictionaryLength, length } = chunk;
  const grown = file && files.readInput(file, position, dictionaryLength + length, target, name);
  if (chunk.bytes) target.set(chunk.bytes);
  return { content: target.subarray(dictionaryLength, dictionaryLength + length), grown };
}

export interface PackedChunk {
  bytes: Uint8Array;
  crc32: number;
  /** Whether the file has become longer, if it may. */
  grew: boolean;
  /**
   * The CRCs of the dictionary and of the chunk's own end. Two jobs read each such stretch of a file, and if it changed
   * between the reads, the matches into it would decode to other bytes.
   */
  seams?: { before: number; after: number };
  /** Where in `bytes` each chunk of an index starts. */
  starts?: number[];
}

/** A buffer for a result of this length. If it is to serve again, it is long enough for any chunk. */
function bufferFor(scratch: Uint8Array | undefined, length: number): Uint8Array {
  if (!scratch) return new Uint8Array(length);
  return (scratch.length > 0 ? scratch : new Uint8Array(longestIndexed(CHUNK_BYTES))).subarray(0, length);
}

/** With `scratch`, the result is put there. */
export const packChunk: Job<Chunk & Packing & { scratch?: Uint8Array | undefined }, PackedChunk> = {
  name: 'packChunk',
  run(chunk, files) {
    if (chunk.method === 'store') {
      if (chunk.bytes) return { bytes: chunk.bytes, crc32: crc32(chunk.bytes), grew: false };
      const { content, grown } = load(chunk, bufferFor(chunk.scratch, chunk.length), files);
      return { bytes: content, crc32: crc32(content), grew: grown !== undefined };
    }
    const { dictionaryLength, length } = chunk;
    const input = deflateInput();
    const { content, grown } = load(chunk, input, files);
    const level = chunk.method === 'auto' && !looksCompressible(dictionaryLength, length) ? 0 : chunk.level;
    const facts = { crc32: crc32(content), grew: grown !== undefined };
    const { deflated, starts } = chunk.indexed
      ? deflateIndexed(length, level, chunk.last)
      : { deflated: deflate(dictionaryLength, length, level, chunk.last), starts: undefined };
    const bytes = bufferFor(chunk.scratch, deflated.length);
    bytes.set(deflated);
    if (starts) return { ...facts, bytes, starts };
    const seams = { before: crc32(input.subarray(0, dictionaryLength)), after: crc32(content.subarray(-WINDOW_BYTES)) };
    return { ...facts, bytes, seams };
  },
};

export interface InspectedChunk {
  crc32: number;
  length: number;
  compressible: boolean;
  grown: FileVersion | undefined;
}

export const inspectChunk: Job<Chunk, InspectedChunk> = {
  name: 'inspectChunk',
  run(chunk, files) {
    const { content, grown } = load(chunk, deflateInput(), files);
    // A short tail says nothing about the entry, and could save next to nothing.
    const compressible = chunk.length >= SAMPLE_FROM_BYTES && looksCompressible(0, chunk.length);
    return { crc32: crc32(content), length: chunk.length, compressible, grown };
  },
};
