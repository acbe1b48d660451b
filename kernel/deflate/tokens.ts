// What the parsers produce: a list of literals and matches for encode.ts, and a count of their symbols for split.ts.
//
// A token is 32 bits:  extra bits of the distance (16) | distance symbol (7) | litlen index (9)
// The litlen index is a literal, or LENGTH_INDEX plus a length. A literal has a distance symbol whose codeword is
// empty, so both kinds are written by the same instructions, with no branch to mispredict.
import { add32 } from '../arrays';
import {
  DISTANCE_SYMBOLS,
  distanceExtra,
  distanceSymbol,
  LITLEN_SLOTS,
  lengthSymbol,
  MIN_MATCH,
  SYMBOL_SLOTS,
} from '../format';
import { SEGMENT_BYTES } from './input';

export const TOKEN_BYTES: u32 = 4;
export const LITLEN_INDEXES: u32 = 512;
export const LENGTH_INDEX: u32 = 256 - MIN_MATCH;
export const NO_DISTANCE: u32 = DISTANCE_SYMBOLS;
const DISTANCE_SHIFT: u32 = 9;
const EXTRA_SHIFT: u32 = 16;

/** Beyond this a block's header is about a thousandth of its size, and the list would outgrow the L2 cache. */
export const MAX_BLOCK_TOKENS: u32 = 48 * 1024;
/** A full block, and the segment that follows it, which may overrun its end. */
export const TOKENS = <u32>memory.data((MAX_BLOCK_TOKENS + 2 * SEGMENT_BYTES) * TOKEN_BYTES, 16);
export let tokensEnd: u32 = 0;

export const COUNTS_BYTES: u32 = SYMBOL_SLOTS * 4;
/** How often each symbol occurs in the segment being parsed. */
export const SEGMENT_COUNTS = <u32>memory.data(COUNTS_BYTES, 16);

// @inline
export function setTokensEnd(address: u32): void {
  tokensEnd = address;
}

/** Puts a literal at `token`, and returns the place for the next token. */
// @inline
export function putLiteral(token: u32, position: u32): u32 {
  const literal: u32 = load<u8>(position);
  add32(SEGMENT_COUNTS, literal, 1);
  store<u32>(token, literal | (NO_DISTANCE << DISTANCE_SHIFT));
  return token + TOKEN_BYTES;
}

/** Puts a match at `token`, and returns the place for the next token. */
// @inline
export function putMatch(token: u32, length: u32, distance: u32): u32 {
  const symbol = distanceSymbol(distance);
  const extra = distanceExtra(distance);
  add32(SEGMENT_COUNTS, lengthSymbol(length), 1);
  add32(SEGMENT_COUNTS + LITLEN_SLOTS * 4, symbol, 1);
  store<u32>(token, (LENGTH_INDEX + length) | (symbol << DISTANCE_SHIFT) | (extra << EXTRA_SHIFT));
  return token + TOKEN_BYTES;
}

// @inline
export function litlenIndexOf(token: u32): u32 {
  return token & (LITLEN_INDEXES - 1);
}

// @inline
export function distanceSymbolOf(token: u32): u32 {
  return (token & ((1 << EXTRA_SHIFT) - 1)) >> DISTANCE_SHIFT;
}

// @inline
export function distanceExtraOf(token: u32): u32 {
  return token >> EXTRA_SHIFT;
}
