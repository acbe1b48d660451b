// The loop that decodes nearly everything. It stops short of anything unusual, and leaves that to careful.ts.
import { cursor, inputEnd, setCursor } from './bits';
import { copyMatch } from './copy';
import {
  baseOf,
  DISTANCE_INDEX_BITS,
  extraOf,
  LITERAL,
  LITLEN_INDEX_BITS,
  lookUp,
  lookUpFully,
  lookUpSubtable,
  RARE,
  SUBTABLE,
} from './entries';
import { DISTANCE_TABLE, LITLEN_TABLE, OUTPUT, Phase, state } from './state';

export function decodeFast(limit: u32): void {
  const lastLoad = inputEnd - 8;
  let input = cursor;
  let output = state.decodedEnd;
  let bits = state.bits;
  let count = state.bitCount;
  while (input <= lastLoad && output <= limit) {
    bits |= load<u64>(input) << count;
    input += (~count >> 3) & 7;
    count |= 56;
    let entry = lookUp(LITLEN_TABLE, LITLEN_INDEX_BITS, bits);
    if (entry & LITERAL) {
      store<u8>(output++, baseOf(entry));
      bits >>= entry;
      count -= entry;
      entry = lookUp(LITLEN_TABLE, LITLEN_INDEX_BITS, bits);
      if (entry & LITERAL) {
        store<u8>(output++, baseOf(entry));
        bits >>= entry;
        count -= entry;
      }
      continue;
    }
    if (entry & (SUBTABLE | RARE)) {
      if (entry & SUBTABLE) entry = lookUpSubtable(LITLEN_TABLE, LITLEN_INDEX_BITS, entry, bits);
      if (entry & (LITERAL | RARE)) break;
    }
    const length = baseOf(entry) + extraOf(entry, bits);
    bits >>= entry;
    count -= entry;
    entry = lookUpFully(DISTANCE_TABLE, DISTANCE_INDEX_BITS, bits);
    const distance = baseOf(entry) + extraOf(entry, bits);
    if (entry & RARE || distance > output - OUTPUT) {
      state.length = length;
      state.phase = Phase.Distance;
      break;
    }
    bits >>= entry;
    count -= entry;
    copyMatch(output, distance, length);
    output += length;
  }
  setCursor(input);
  state.decodedEnd = output;
  state.bitCount = count & 63;
  state.bits = bits & ((u64(1) << count) - 1);
}
