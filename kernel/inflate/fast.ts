// The loop that decodes nearly everything. It stops short of block ends and errors, and leaves those to careful.ts.
//
// Whether a literal or a match comes next cannot be predicted, and a wrong guess costs the processor more than a
// whole token. So the inner loop never asks. Each turn makes the same two look-ups and the same stores, and the
// entries say how much of what it stored counts:
//
//   first look-up                  second look-up
//   a short length                 its distance
//   a literal and a short length   its distance
//   a literal                      another literal, or nothing
//
// The outer loop takes the few tokens that do not fit: long codewords, long matches, and those that overlap themselves.
import { VECTOR_BYTES } from '../arrays';
import { bitsAt, endBit, nextBit, setNextBit } from './bits';
import { copyMatch } from './copy';
import {
  DISTANCE_BIAS,
  DISTANCE_INDEX_BITS,
  distanceOf,
  firstSizeOf,
  isSpecial,
  LITERAL,
  LITLEN_INDEX_BITS,
  LITLEN_NEXT,
  lengthOf,
  lookUpFully,
  NOT_SHORT,
  offsetOf,
  SCALE_BITS,
  sizeOf,
  topByteOf,
} from './entries';
import { DISTANCE_TABLE, LITLEN_TABLE, OUTPUT, Phase, state } from './state';

/** The most that one turn of the inner loop consumes. Deflate64's distances have up to 14 extra bits. */
const TURN_BITS: u32 = LITLEN_INDEX_BITS + DISTANCE_INDEX_BITS + 14;

/** 1 if byte 1 of an entry has the LITERAL flag, or else 0. */
// @inline
function literalsIn(flagsByte: u32): u32 {
  return flagsByte / (LITERAL >> 8);
}

/** Decodes until the output passes `limit`, the input ends, or a block does, or something is wrong. */
export function decodeFast(limit: u32): void {
  // These bit addresses are short by SCALE_BITS, so that the bits at them are scaled.
  const lastBit = endBit - SCALE_BITS;
  const lastTurn = lastBit - TURN_BITS;
  let bit = nextBit - SCALE_BITS;
  let output = state.decodedEnd;
  while (output <= limit) {
    let scaled = bitsAt(bit);
    // The length of a match whose distance comes next, or NOT_SHORT before a litlen.
    let length = NOT_SHORT;
    // Loading the bytes of an entry one by one takes fewer instructions than cutting them out of the whole.
    while (bit <= lastTurn) {
      const first = offsetOf(scaled, LITLEN_INDEX_BITS);
      length = load<u8>(first, LITLEN_TABLE + 2);
      if (length === NOT_SHORT) break;
      const entry = load<u32>(first, LITLEN_TABLE);
      const firstSize = sizeOf(entry);
      // Both look-ups use bits from the turn before, so neither waits for this turn's load.
      const second = offsetOf(scaled >> entry, DISTANCE_INDEX_BITS) | (entry & LITLEN_NEXT);
      scaled = bitsAt(bit) >> entry;
      bit += firstSize;
      store<u8>(output, load<u8>(first, LITLEN_TABLE + 3));
      output += literalsIn(load<u8>(first, LITLEN_TABLE + 1));

      const size: u32 = load<u8>(second, DISTANCE_TABLE);
      const shiftAndFlags: u32 = load<u8>(second, DISTANCE_TABLE + 1);
      const extra = (u32(scaled) & (((1 << SCALE_BITS) << size) - 1)) >> shiftAndFlags;
      const distance = load<u16>(second, DISTANCE_TABLE + 2) + extra - DISTANCE_BIAS;
      if (distance < length) break;
      const source = output - distance;
      if (i32(source) < i32(OUTPUT)) break;
      scaled >>= size;
      bit += size;
      v128.store(output, v128.load(source));
      v128.store(output, v128.load(source, VECTOR_BYTES), VECTOR_BYTES);
      output += length;
      store<u8>(output, distance);
      output += literalsIn(shiftAndFlags);
      length = NOT_SHORT;
      if (output > limit) break;
    }

    if (length === NOT_SHORT) {
      if (output > limit) break;
      const litlen = lookUpFully(LITLEN_TABLE, LITLEN_INDEX_BITS, scaled);
      if (isSpecial(litlen)) break;
      if (bit + firstSizeOf(litlen) > lastBit) break;
      scaled = bitsAt(bit);
      bit += firstSizeOf(litlen);
      if (litlen & LITERAL) {
        store<u8>(output++, topByteOf(litlen));
        continue;
      }
      length = lengthOf(litlen, scaled);
      scaled = bitsAt(bit);
    }
    const entry = lookUpFully(DISTANCE_TABLE, DISTANCE_INDEX_BITS, scaled);
    const distance = distanceOf(entry, scaled);
    // The distance of an invalid codeword is 0, which wraps around.
    if (bit + sizeOf(entry) > lastBit || distance - 1 >= output - OUTPUT) {
      state.length = length;
      state.phase = Phase.Distance;
      break;
    }
    bit += sizeOf(entry);
    copyMatch(output, distance, length);
    output += length;
  }
  setNextBit(bit + SCALE_BITS);
  state.decodedEnd = output;
}
