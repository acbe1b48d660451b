// Adds to a newly built litlen table what lets fast.ts take more in one turn: short lengths with their extra bits
// already added, pairs of a literal and such a length, and the table of second literals.
import { get8, get32, set32, VECTOR_BYTES } from '../arrays';
import { CODES_OF_LENGTH } from '../canonical';
import { END_OF_BLOCK, lengthBase, lengthExtraBits, lengthSymbol, MIN_MATCH } from '../format';
import {
  DISTANCE_BIAS,
  DISTANCE_INDEX_BITS,
  LITERAL,
  LITLEN_INDEX_BITS,
  LITLEN_NEXT,
  litlenMeaning,
  MAX_SHORT_LENGTH,
  meaning,
  SECOND_LITERAL_TABLE_BYTES,
  withCodeword,
} from './entries';
import { CODE_LENGTHS, LITLEN_TABLE, SECOND_LITERAL_TABLE } from './state';
import { FIRST_INDEXES, fillEntries, rowOf } from './tables';

/** The shortest length that has extra bits. */
const FIRST_RANGED_LENGTH: u32 = 11;
const SIZE_MASK: u32 = 0xff;
const SHORT_LENGTH_MASK: u32 = 0xff << 16;

/** By the bits that follow a literal: what to add to its entry to make a pair, or 0. */
const PAIR_PARTS = <u32>memory.data(2 << LITLEN_INDEX_BITS, 16);

/** Gives each short length an entry of its own, if its codeword and extra bits together fit the index. */
export function addShortLengths(symbols: u32): void {
  const lastSymbol = min(lengthSymbol(MAX_SHORT_LENGTH), symbols - 1);
  for (let symbol = lengthSymbol(FIRST_RANGED_LENGTH); symbol <= lastSymbol; symbol++) {
    const codewordBits = get8(CODE_LENGTHS, symbol);
    const size = codewordBits + lengthExtraBits(symbol);
    if (codewordBits === 0 || size > LITLEN_INDEX_BITS) continue;
    let index = get32(FIRST_INDEXES, symbol);
    for (let length = lengthBase(symbol); index >> size === 0 && length <= MAX_SHORT_LENGTH; length++) {
      const entry = withCodeword(litlenMeaning(length - MIN_MATCH, length, 0), size);
      fillEntries(LITLEN_TABLE, LITLEN_INDEX_BITS, index, size, entry);
      index += 1 << codewordBits;
    }
  }
}

/** Which of four entries have `flag` as their LITERAL flag, and a size of `bits` at most. */
// @inline
function entriesWithin(entries: v128, flag: u32, bits: u32): v128 {
  const flagAndSize = v128.xor(v128.and(entries, i32x4.splat(LITERAL | SIZE_MASK)), i32x4.splat(flag));
  return i32x4.lt_s(flagAndSize, i32x4.splat(bits + 1));
}

/**
 * Copies the literals whose codewords fit the distance table's index, and lays them out like distances: the literal is
 * the low byte of a negative one. Every other entry consumes nothing. This must come before `addPairs`.
 */
export function fillSecondLiterals(): void {
  const zero = i32x4.splat(meaning(DISTANCE_BIAS & 0xff, 0));
  for (let offset: u32 = 0; offset < SECOND_LITERAL_TABLE_BYTES; offset += VECTOR_BYTES) {
    const entries = v128.load(offset, LITLEN_TABLE);
    const bases = i32x4.add(i32x4.shl(i32x4.shr_u(entries, 24), 16), i32x4.splat((DISTANCE_BIAS & 0xff) << 16));
    const literals = v128.or(bases, v128.and(entries, i32x4.splat(0xffff)));
    const wanted = entriesWithin(entries, LITERAL, DISTANCE_INDEX_BITS);
    v128.store(offset, v128.bitselect(literals, zero, wanted), SECOND_LITERAL_TABLE);
  }
}

/** Fills PAIR_PARTS for literals that leave `room` bits of the index. */
function findShortLengths(room: u32): void {
  for (let offset: u32 = 0; offset < (<u32>4) << room; offset += VECTOR_BYTES) {
    const entries = v128.load(offset, LITLEN_TABLE);
    const parts = v128.and(entries, i32x4.splat(SHORT_LENGTH_MASK | SIZE_MASK));
    const isShort = i32x4.lt_s(parts, i32x4.splat((MAX_SHORT_LENGTH + 1) << 16));
    const wanted = v128.and(isShort, entriesWithin(entries, 0, room));
    v128.store(offset, v128.and(i32x4.sub(parts, i32x4.splat(LITLEN_NEXT)), wanted), PAIR_PARTS);
  }
}

/** Joins each literal with the short length after it, wherever the index holds both. */
export function addPairs(): void {
  for (let literalBits: u32 = 1; literalBits < LITLEN_INDEX_BITS - 1; literalBits++) {
    const count = get32(CODES_OF_LENGTH, literalBits);
    if (count === 0) continue;
    const room = LITLEN_INDEX_BITS - literalBits;
    findShortLengths(room);
    for (let rank: u32 = 0; rank < count; rank++) {
      const symbol = get32(rowOf(literalBits), rank);
      if (symbol >= END_OF_BLOCK) break;
      const first = get32(FIRST_INDEXES, symbol);
      const literal = get32(LITLEN_TABLE, first);
      for (let next: u32 = 0; next >> room === 0; next++) {
        set32(LITLEN_TABLE, first | (next << literalBits), literal + get32(PAIR_PARTS, next));
      }
    }
  }
}
