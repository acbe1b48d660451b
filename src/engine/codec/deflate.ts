// DEFLATE, one chunk at a time. Chunks can be compressed in any order on any thread, and joined into one stream.
import { kernel } from './kernel.js';

/** How far back a match can reach, and so the longest useful dictionary. */
export const WINDOW_BYTES = 32768;
/** The most that one call compresses. */
export const CHUNK_BYTES = 512 * 1024;

const MAX_STORED_BLOCK_BYTES = 0xffff;
const STORED_HEADER_BYTES = 5;

/** Where the dictionary and then the data go, from offset 0. It has room for a window, a chunk and a byte more. */
export function deflateInput(): Uint8Array {
  return kernel().deflateInput;
}

/**
 * Compresses the `length` bytes that follow the dictionary in `deflateInput()`, which it leaves as it is. The result
 * ends on a byte boundary, is at most `storedBlocksSize(length)` long, and is valid until the next call.
 */
export function deflate(dictionaryLength: number, length: number, level: number, last: boolean): Uint8Array {
  const { exports, memory } = kernel();
  const start = exports.DEFLATE_OUTPUT.value;
  return memory.subarray(start, start + exports.deflate(dictionaryLength, length, level, Number(last)));
}

/** The size of one chunk at level 0. */
export function storedBlocksSize(length: number): number {
  return length + STORED_HEADER_BYTES * Math.max(Math.ceil(length / MAX_STORED_BLOCK_BYTES), 1);
}

/**
 * Samples a part of `deflateInput()`, taking the bytes before `start` as its dictionary. False means that compressing
 * it would save less than about 1.5%.
 */
export function looksCompressible(start: number, length: number): boolean {
  return kernel().exports.looksCompressible(start, length) !== 0;
}
