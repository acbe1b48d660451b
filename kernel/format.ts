// The facts of DEFLATE (RFC 1951) that both deflate/ and inflate/ need: its limits, its alphabets, and how a length or
// a distance becomes a symbol.
import { get8, set8 } from './arrays';

export const WINDOW_BYTES: u32 = 32768;
export const MIN_MATCH: u32 = 3;
export const MAX_MATCH: u32 = 258;
export const MAX_CODE_BITS: u32 = 15;

export const STORED_BLOCK: u32 = 0;
export const FIXED_BLOCK: u32 = 1;
export const DYNAMIC_BLOCK: u32 = 2;

// The "litlen" alphabet holds the 256 literals, the end of a block, and 29 ranges of match lengths.
export const END_OF_BLOCK: u32 = 256;
export const FIRST_LENGTH_SYMBOL: u32 = 257;
export const MAX_MATCH_SYMBOL: u32 = 285;
export const LITLEN_SYMBOLS: u32 = 286;
export const DISTANCE_SYMBOLS: u32 = 30;
// The fixed codes give each alphabet two more symbols, which never occur.
export const LITLEN_SLOTS: u32 = 288;
export const DISTANCE_SLOTS: u32 = 32;
/** Arrays indexed by symbol hold both alphabets, litlen first. */
export const SYMBOL_SLOTS: u32 = LITLEN_SLOTS + DISTANCE_SLOTS;

/** A dynamic header opens with the numbers of litlen, distance and precode lengths that it holds. */
export const CODE_COUNTS_BITS: u32 = 5 + 5 + 4;

// The "precode" encodes the code lengths in a dynamic block's header: 0 to 15, and three kinds of run.
export const PRECODE_SYMBOLS: u32 = 19;
export const MAX_PRECODE_BITS: u32 = 7;
export const PRECODE_LENGTH_BITS: u32 = 3;
export const MIN_PRECODE_LENGTHS: u32 = 4;
export const REPEAT_PREVIOUS: u32 = 16;
export const FEW_ZEROS: u32 = 17;
export const MANY_ZEROS: u32 = 18;
export const PRECODE_ORDER = <u32>memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);
const RUN_EXTRA_BITS = <u32>memory.data<u8>([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 3, 7]);

// @inline
export function runExtraBits(symbol: u32): u32 {
  return get8(RUN_EXTRA_BITS, symbol);
}

// @inline
export function shortestRun(symbol: u32): u32 {
  return symbol === MANY_ZEROS ? 11 : 3;
}

// Lengths and distances are coded like floating-point numbers: the symbol holds the exponent and the leading two
// bits (one for distances) of the mantissa, and the "extra bits" hold the rest.

// @inline
export function lengthSymbol(length: u32): u32 {
  const excess = length - MIN_MATCH;
  const extraBits = 29 - clz(excess | 4);
  return FIRST_LENGTH_SYMBOL + 4 * extraBits + (excess >> extraBits) + u32(length === MAX_MATCH);
}

// @inline
export function lengthExtraBits(symbol: u32): u32 {
  return symbol === MAX_MATCH_SYMBOL ? 0 : max((symbol - FIRST_LENGTH_SYMBOL) >> 2, 1) - 1;
}

// @inline
export function lengthBase(symbol: u32): u32 {
  const extraBits = lengthExtraBits(symbol);
  const base = MIN_MATCH + ((symbol - FIRST_LENGTH_SYMBOL - 4 * extraBits) << extraBits);
  return symbol === MAX_MATCH_SYMBOL ? MAX_MATCH : base;
}

// @inline
function extraBitsAt(distance: u32): u32 {
  return 30 - clz((distance - 1) | 2);
}

// @inline
export function distanceSymbol(distance: u32): u32 {
  return 2 * extraBitsAt(distance) + ((distance - 1) >> extraBitsAt(distance));
}

/** The value of a distance's extra bits. */
// @inline
export function distanceExtra(distance: u32): u32 {
  return (distance - 1) & ((1 << extraBitsAt(distance)) - 1);
}

// @inline
export function distanceExtraBits(symbol: u32): u32 {
  return max(symbol >> 1, 1) - 1;
}

// @inline
export function distanceBase(symbol: u32): u32 {
  const extraBits = distanceExtraBits(symbol);
  return 1 + ((symbol - 2 * extraBits) << extraBits);
}

/** Fills an array of SYMBOL_SLOTS bytes with the lengths of the fixed codes. */
export function setFixedLengths(lengths: u32): void {
  memory.fill(lengths, 8, LITLEN_SLOTS);
  memory.fill(lengths + 144, 9, 256 - 144);
  memory.fill(lengths + 256, 7, 280 - 256);
  memory.fill(lengths + LITLEN_SLOTS, 5, DISTANCE_SLOTS);
}

const REVERSED_BYTES = <u32>memory.data(256);

function prepareBitReversal(): void {
  for (let byte: u32 = 1; byte < 256; byte++) {
    set8(REVERSED_BYTES, byte, (get8(REVERSED_BYTES, byte >> 1) >> 1) | (byte << 7));
  }
}

/** Huffman codewords go into the stream from their high bit, and all else from its low bit. */
// @inline
export function reverseBits(codeword: u32, length: u32): u32 {
  return ((get8(REVERSED_BYTES, codeword & 0xff) << 8) | get8(REVERSED_BYTES, codeword >> 8)) >> (16 - length);
}

prepareBitReversal();
