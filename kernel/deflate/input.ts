// The bytes to compress, which JavaScript copies in before it calls compress.ts: a dictionary, then a chunk. A
// "position" is the address of one of them.
import { clear, copy, VECTOR_BYTES } from '../arrays';
import { MAX_MATCH, WINDOW_BYTES } from '../format';

/** Larger chunks spend less on linking their dictionaries. Smaller ones spread a file over more threads. */
export const CHUNK_BYTES: u32 = 512 * 1024;
/** The spare vector lets a caller read ahead, to learn whether a chunk is the last. */
export const INPUT_BYTES: u32 = WINDOW_BYTES + CHUNK_BYTES + VECTOR_BYTES;

/**
 * The parsers take input in pieces of this size, and a block can end after each. Smaller ones place the ends better
 * and keep their links in cache, and larger ones spend less time on deciding whether to split.
 */
export const SEGMENT_BYTES: u32 = 4096;

/** Links keep the low 16 bits of a position, which are also its place in their rings. */
export const RING_SIZE: u32 = 1 << 16;
export const RING_MASK: u32 = RING_SIZE - 1;

/** How far a search may read past the end of the input, in whole vectors. */
const OVERREAD_BYTES: u32 = (MAX_MATCH + 3 * VECTOR_BYTES) & ~(VECTOR_BYTES - 1);
const HIDDEN_BYTES = <u32>memory.data(OVERREAD_BYTES, 16);

/** Starts where the rings start, and above address RING_SIZE, so that even a wrong link points into memory. */
export const INPUT: u32 = (<u32>memory.data(RING_SIZE + INPUT_BYTES + OVERREAD_BYTES) + RING_MASK) & ~RING_MASK;

/** The earliest position that a match at `position` can copy from. */
// @inline
export function windowBefore(position: u32): u32 {
  return max(position - WINDOW_BYTES, INPUT);
}

/** Zeroes what follows the input, so that searches need no bounds checks and yet never see an earlier job. */
export function hideBytesAfter(end: u32): void {
  copy(HIDDEN_BYTES, end, OVERREAD_BYTES);
  clear(end, OVERREAD_BYTES);
}

export function restoreBytesAfter(end: u32): void {
  copy(end, HIDDEN_BYTES, OVERREAD_BYTES);
}
