// Estimates what an ideal code would spend on counted symbols, four symbols at a time. That is far quicker than
// building the code, so splitting, sampling and pricing decide by it.
import { VECTOR_BYTES } from '../arrays';

const MANTISSA_BITS = 23;
const EXPONENT_BIAS = 127;

/**
 * Base-2 logarithms, right to 0.0002. A float's exponent is the whole part, and a polynomial in its mantissa gives
 * the rest. WebAssembly rounds floats the same way everywhere, so the output does not depend on the machine.
 */
// @inline
function log2(values: v128): v128 {
  const whole = f32x4.convert_i32x4_s(i32x4.sub(i32x4.shr_u(values, MANTISSA_BITS), i32x4.splat(EXPONENT_BIAS)));
  const mantissa = v128.and(values, i32x4.splat((1 << MANTISSA_BITS) - 1));
  const fraction = f32x4.sub(v128.or(mantissa, f32x4.splat(1)), f32x4.splat(1));
  let sum = f32x4.mul(fraction, f32x4.splat(-0.080010877));
  sum = f32x4.mul(fraction, f32x4.add(sum, f32x4.splat(0.315467609)));
  sum = f32x4.mul(fraction, f32x4.add(sum, f32x4.splat(-0.672934193)));
  sum = f32x4.mul(fraction, f32x4.add(sum, f32x4.splat(1.437302172)));
  return f32x4.add(whole, sum);
}

// @inline
function sumOfLanes(lanes: v128): f32 {
  const low = f32x4.extract_lane(lanes, 0) + f32x4.extract_lane(lanes, 1);
  return low + f32x4.extract_lane(lanes, 2) + f32x4.extract_lane(lanes, 3);
}

// @inline
export function logarithm(value: f32): f32 {
  return f32x4.extract_lane(log2(f32x4.splat(value)), 0);
}

/** The entropy, in bits, of all the symbols counted. `symbols` is a multiple of four. */
export function entropyBits(counts: u32, symbols: u32): f32 {
  let totals = f32x4.splat(0);
  let weightedLogs = f32x4.splat(0);
  for (let address = counts; address < counts + symbols * 4; address += VECTOR_BYTES) {
    const values = f32x4.convert_i32x4_s(v128.load(address));
    totals = f32x4.add(totals, values);
    weightedLogs = f32x4.add(weightedLogs, f32x4.mul(values, log2(values)));
  }
  const total = sumOfLanes(totals);
  return total * logarithm(total) - sumOfLanes(weightedLogs);
}

/** How many of the symbols occur at all. `symbols` is a multiple of four. */
export function distinctSymbols(counts: u32, symbols: u32): u32 {
  let distinct: u32 = 0;
  for (let address = counts; address < counts + symbols * 4; address += VECTOR_BYTES) {
    distinct += popcnt(i32x4.bitmask(i32x4.gt_s(v128.load(address), i32x4.splat(0))));
  }
  return distinct;
}
