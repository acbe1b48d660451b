// The loop that decodes nearly everything. It stops short of anything unusual, and leaves that to careful.ts.
import { cursor, inputEnd, setCursor } from './bits';
import { copyMatch } from './copy';
import {
  baseOf,
  DISTANCE_INDEX_BITS,
  extraOf,
  LITERAL,
  LITLEN_INDEX_BITS,
  lookUpFully,
  lookUpSubtable,
  offsetOf,
  RARE,
  SUBTABLE,
} from './entries';
import { DISTANCE_TABLE, LITLEN_TABLE, OUTPUT, state } from './state';

// These name their table in the load instruction itself, which takes an addition off the critical path.

// @inline
function litlenEntry(bits: u64): u32 {
  return load<u32>(offsetOf(bits, LITLEN_INDEX_BITS), LITLEN_TABLE);
}

// @inline
function distanceEntry(bits: u64): u32 {
  return load<u32>(offsetOf(bits, DISTANCE_INDEX_BITS), DISTANCE_TABLE);
}

/** Only the low six bits of `count` mean anything, and `bits` holds input beyond it. */
// @inline
function saveProgress(input: u32, output: u32, bits: u64, count: u32): void {
  setCursor(input);
  state.decodedEnd = output;
  state.bitCount = count & 63;
  state.bits = bits & ((u64(1) << count) - 1);
}

/** Decodes until the output passes `limit`, the input nears its end, or something rare comes. */
export function decodeFast(limit: u32): void {
  const lastLoad = inputEnd - 8;
  if (cursor > lastLoad) return;
  let input = cursor;
  let output = state.decodedEnd;
  let bits = state.bits;
  let count = state.bitCount;
  let litlen = litlenEntry(bits | (load<u64>(input) << count));
  do {
    // This fills all 64 bits without a branch: enough for the longest match (49) and the look-up after it (11).
    bits |= load<u64>(input) << count;
    input += (~count >> 3) & 7;
    count |= 56;
    // Literal or match is the branch that cannot be predicted, so what either needs next is looked up before it.
    const rest = bits >> litlen;
    const afterLiteral = litlenEntry(rest);
    let afterLength = distanceEntry(rest);
    if (litlen & LITERAL) {
      store<u8>(output++, baseOf(litlen));
      count -= litlen;
      bits = rest;
      litlen = afterLiteral;
      continue;
    }
    if (litlen & (SUBTABLE | RARE)) {
      if (litlen & RARE) break;
      litlen = lookUpSubtable(LITLEN_TABLE, LITLEN_INDEX_BITS, litlen, bits);
      continue;
    }
    if (afterLength & (SUBTABLE | RARE)) {
      afterLength = lookUpFully(DISTANCE_TABLE, DISTANCE_INDEX_BITS, rest);
      if (afterLength & RARE) break;
    }
    const distance = baseOf(afterLength) + extraOf(afterLength, rest);
    if (distance > output - OUTPUT) break;
    const length = baseOf(litlen) + extraOf(litlen, bits);
    count -= litlen + afterLength;
    bits = rest >> afterLength;
    litlen = litlenEntry(bits);
    copyMatch(output, distance, length);
    output += length;
    // One sign bit tests both bounds.
  } while (i32((lastLoad - input) | (limit - output)) >= 0);
  saveProgress(input, output, bits, count);
}
