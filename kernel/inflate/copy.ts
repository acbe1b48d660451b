// Copies a match of any length and distance for fast.ts and careful.ts, in whole vectors. Up to 32 bytes past its end
// are overwritten.
import { VECTOR_BYTES } from '../arrays';

/** Row `period` holds each lane's number modulo that period: the shuffle that repeats a short pattern. */
const REPEAT_SHUFFLES = <u32>memory.data(VECTOR_BYTES * VECTOR_BYTES, 16);
/** For each period, its largest multiple that fits a vector. */
const REPEAT_STRIDES = <u32>memory.data(VECTOR_BYTES);

function prepareShuffles(): void {
  for (let period: u32 = 1; period < VECTOR_BYTES; period++) {
    store<u8>(REPEAT_STRIDES + period, VECTOR_BYTES - (VECTOR_BYTES % period));
    for (let lane: u32 = 0; lane < VECTOR_BYTES; lane++) {
      store<u8>(REPEAT_SHUFFLES + period * VECTOR_BYTES + lane, lane % period);
    }
  }
}

// @inline
function repeatPattern(target: u32, period: u32, end: u32): void {
  const pattern = i8x16.swizzle(v128.load(target - period), v128.load(period * VECTOR_BYTES, REPEAT_SHUFFLES));
  const stride: u32 = load<u8>(period, REPEAT_STRIDES);
  do {
    v128.store(target, pattern);
    target += stride;
  } while (target < end);
}

/** Two vectors a turn finish nearly every match in one, which makes the loop's branch predictable. */
// @inline
function copyVectors(target: u32, distance: u32, end: u32): void {
  do {
    v128.store(target, v128.load(target - distance));
    v128.store(target, v128.load(target - distance, VECTOR_BYTES), VECTOR_BYTES);
    target += 2 * VECTOR_BYTES;
  } while (target < end);
}

// @inline
export function copyMatch(target: u32, distance: u32, length: u32): void {
  if (distance >= VECTOR_BYTES) copyVectors(target, distance, target + length);
  else repeatPattern(target, distance, target + length);
}

prepareShuffles();
