// The input, and the bit reader for everything but the fast loop.
//
// Each step of the decoder consumes all the bits it needs or none. When the input runs out, the bits in hand stay
// in the state, and the step is tried again on the next call.
import { state } from './state';

export const INPUT_BYTES: u32 = 256 * 1024;
export const INPUT = <u32>memory.data(INPUT_BYTES, 16);

/** The next byte to load. */
export let cursor: u32 = 0;
export let inputEnd: u32 = 0;
let inputStart: u32 = 0;

export function setInput(start: u32, end: u32): void {
  inputStart = start;
  cursor = start;
  inputEnd = end;
}

// @inline
export function setCursor(address: u32): void {
  cursor = address;
}

/** Loads at least 32 bits, which is enough for any step, or else all that is left. */
// @inline
export function refill(): void {
  while (state.bitCount < 32 && cursor < inputEnd) {
    state.bits |= u64(load<u8>(cursor++)) << state.bitCount;
    state.bitCount += 8;
  }
}

// @inline
export function hasBits(count: u32): bool {
  refill();
  return state.bitCount >= count;
}

// @inline
export function takeBits(count: u32): u32 {
  const value = u32(state.bits & ((u64(1) << count) - 1));
  state.bits >>= count;
  state.bitCount -= count;
  return value;
}

/** Puts back the whole bytes that this call loaded and did not need. */
export function unloadBytes(): void {
  const bytes = min(state.bitCount >> 3, cursor - inputStart);
  cursor -= bytes;
  state.bitCount -= bytes << 3;
  state.bits &= (u64(1) << state.bitCount) - 1;
}
