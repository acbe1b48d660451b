// Writes one block that split.ts has closed, in whichever of DEFLATE's three forms is smallest: stored, with the fixed
// codes, or with codes of its own.
import { get32, set32 } from '../arrays';
import {
  DISTANCE_SYMBOLS,
  DYNAMIC_BLOCK,
  distanceExtraBits,
  END_OF_BLOCK,
  FIRST_LENGTH_SYMBOL,
  FIXED_BLOCK,
  LITLEN_SLOTS,
  LITLEN_SYMBOLS,
  lengthExtraBits,
  MAX_CODE_BITS,
  STORED_BLOCK,
  SYMBOL_SLOTS,
  setFixedLengths,
} from '../format';
import { padToByte, writeBits, writeBytes } from './bits';
import { encodeTokens } from './encode';
import { planHeader, writeHeader } from './header';
import { chooseLengths } from './huffman';
import { TOKENS } from './tokens';

const MAX_STORED_BYTES: u32 = 0xffff;
/** The block type padded to a byte, then the length and its complement. */
const STORED_HEADER_BYTES: u32 = 5;

const DYNAMIC_LENGTHS = <u32>memory.data(SYMBOL_SLOTS, 16);
const FIXED_LENGTHS = <u32>memory.data(SYMBOL_SLOTS, 16);
setFixedLengths(FIXED_LENGTHS);

function writeBlockType(type: u32, last: bool): void {
  writeBits(u32(last) | (type << 1), 3);
}

export function storedSize(length: u32): u32 {
  return length + STORED_HEADER_BYTES * max((length + MAX_STORED_BYTES - 1) / MAX_STORED_BYTES, 1);
}

/** Writes the input from `start` to `end` as it is, in one block or more. */
export function writeStored(start: u32, end: u32, last: bool): void {
  do {
    const length = min(end - start, MAX_STORED_BYTES);
    writeBlockType(STORED_BLOCK, last && start + length === end);
    padToByte();
    writeBits(length | (~length << 16), 32);
    writeBytes(start, length);
    start += length;
  } while (start < end);
}

function codewordBits(counts: u32, lengths: u32): u32 {
  let sums = i32x4.splat(0);
  for (let symbol: u32 = 0; symbol < SYMBOL_SLOTS; symbol += 4) {
    const widened = i32x4.extend_low_i16x8_u(v128.load8x8_u(lengths + symbol));
    sums = i32x4.add(sums, i32x4.mul(widened, v128.load(counts + symbol * 4)));
  }
  return (
    i32x4.extract_lane(sums, 0) +
    i32x4.extract_lane(sums, 1) +
    i32x4.extract_lane(sums, 2) +
    i32x4.extract_lane(sums, 3)
  );
}

function extraBits(counts: u32): u32 {
  let bits: u32 = 0;
  for (let symbol = FIRST_LENGTH_SYMBOL; symbol < LITLEN_SYMBOLS; symbol++) {
    bits += get32(counts, symbol) * lengthExtraBits(symbol);
  }
  for (let symbol: u32 = 0; symbol < DISTANCE_SYMBOLS; symbol++) {
    bits += get32(counts, LITLEN_SLOTS + symbol) * distanceExtraBits(symbol);
  }
  return bits;
}

function chooseCodes(counts: u32): void {
  set32(counts, END_OF_BLOCK, 1);
  chooseLengths(counts, LITLEN_SYMBOLS, MAX_CODE_BITS, DYNAMIC_LENGTHS);
  chooseLengths(counts + LITLEN_SLOTS * 4, DISTANCE_SYMBOLS, MAX_CODE_BITS, DYNAMIC_LENGTHS + LITLEN_SLOTS);
}

/** The size of a dynamic block with these symbols, apart from its header. */
export function contentBits(counts: u32): u32 {
  chooseCodes(counts);
  return codewordBits(counts, DYNAMIC_LENGTHS) + extraBits(counts);
}

/** Writes the input from `start` to `end`, whose tokens end at `tokensEnd` and whose symbols `counts` counts. */
export function writeBlock(start: u32, end: u32, tokensEnd: u32, counts: u32, last: bool): void {
  chooseCodes(counts);
  const dynamicBits = planHeader(DYNAMIC_LENGTHS) + codewordBits(counts, DYNAMIC_LENGTHS);
  const fixedBits = codewordBits(counts, FIXED_LENGTHS);

  if (storedSize(end - start) * 8 <= min(dynamicBits, fixedBits) + extraBits(counts)) {
    writeStored(start, end, last);
  } else if (fixedBits <= dynamicBits) {
    writeBlockType(FIXED_BLOCK, last);
    encodeTokens(FIXED_LENGTHS, TOKENS, tokensEnd);
  } else {
    writeBlockType(DYNAMIC_BLOCK, last);
    writeHeader();
    encodeTokens(DYNAMIC_LENGTHS, TOKENS, tokensEnd);
  }
}
