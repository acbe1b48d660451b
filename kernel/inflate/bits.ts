// The decoder's input, and how every step reads bits from it. A "bit address" is a byte's address times eight, plus
// the number of a bit in it, so one number says where the decoder is.
//
// Each step consumes all the bits it needs or none. When the input runs out, the unused bits go into the state, and
// the next call puts them in front of its own input and tries the step again.
import { VECTOR_BYTES } from '../arrays';
import { SCALE_BITS } from './entries';
import { state } from './state';

/** Larger pieces save few calls, and push the output out of the L2 cache. */
export const INPUT_BYTES: u32 = 256 * 1024;
/** The margins hold the bits carried over from the last call, and let a step load past the end before it checks. */
export const INPUT = <u32>memory.data(INPUT_BYTES + 3 * VECTOR_BYTES, 16) + VECTOR_BYTES;

/** The bit address of the next bit to consume. */
export let nextBit: u32 = 0;
/** The bit address at which the input ends. */
export let endBit: u32 = 0;
/** The caller's bytes in whose place the carried bits lie during a call. */
let coveredBytes: u64 = 0;

// @inline
export function setNextBit(bitAddress: u32): void {
  nextBit = bitAddress;
}

/** At least 57 bits, the first one lowest. Those past `endBit` are arbitrary, and must not be consumed. */
// @inline
export function bitsAt(bitAddress: u32): u64 {
  return load<u64>(bitAddress >> 3) >> (bitAddress & 7);
}

/** The input from `nextBit` on, in the form that tables are indexed by. */
// @inline
export function peekScaled(): u64 {
  return bitsAt(nextBit - SCALE_BITS);
}

// @inline
export function hasBits(count: u32): bool {
  return nextBit + count <= endBit;
}

/** Consumes up to 31 bits. */
// @inline
export function takeBits(count: u32): u32 {
  const value = u32(bitsAt(nextBit)) & ((1 << count) - 1);
  nextBit += count;
  return value;
}

/** Begins a call whose input lies between these addresses. */
export function openInput(start: u32, end: u32): void {
  coveredBytes = load<u64>(start - 8);
  store<u64>(start - 8, state.carriedBytes);
  nextBit = (start << 3) - state.carriedBits;
  endBit = end << 3;
}

/** Ends the call that began at `start`, and returns how many bytes it used: all of them if it `needsMore`. */
export function closeInput(start: u32, needsMore: bool): u32 {
  const usedEnd = needsMore ? endBit >> 3 : max((nextBit + 7) >> 3, start);
  state.carriedBytes = load<u64>(usedEnd - 8);
  state.carriedBits = (usedEnd << 3) - nextBit;
  store<u64>(start - 8, coveredBytes);
  return usedEnd - start;
}
