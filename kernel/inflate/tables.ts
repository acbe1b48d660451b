// Builds decoding tables from code lengths.
import { add32, copy, get8, get32, set32 } from '../arrays';
import { CODED_SYMBOLS, CODES_OF_LENGTH, PER_LENGTH_BYTES, surveyLengths } from '../canonical';
import {
  DISTANCE_SLOTS,
  DISTANCE_SYMBOLS,
  distanceBase,
  distanceExtraBits,
  END_OF_BLOCK,
  FIRST_LENGTH_SYMBOL,
  LITLEN_SLOTS,
  LITLEN_SYMBOLS,
  lengthBase,
  lengthExtraBits,
  MAX_CODE_BITS,
  MAX_MATCH_SYMBOL,
  MAX_PRECODE_BITS,
  MIN_MATCH,
  PRECODE_SYMBOLS,
  reverseBits,
  runExtraBits,
} from '../format';
import {
  baseOf,
  DISTANCE_INDEX_BITS,
  INVALID,
  LITERAL,
  LITLEN_INDEX_BITS,
  meaning,
  RARE,
  SUBTABLE,
  withCodeword,
} from './entries';
import { CODE_LENGTHS, DISTANCE_TABLE, LITLEN_TABLE, PRECODE_TABLE, state } from './state';

// What each symbol stands for, as a table entry without a codeword.
const PRECODE_MEANINGS = <u32>memory.data(PRECODE_SYMBOLS * 4, 16);
const LITLEN_MEANINGS = <u32>memory.data(LITLEN_SLOTS * 4, 16);
const DISTANCE_MEANINGS = <u32>memory.data(DISTANCE_SLOTS * 4, 16);

/** For each length, where its entries end in SORTED_ENTRIES. */
const LENGTH_ENDS = <u32>memory.data(PER_LENGTH_BYTES, 16);
/** The entries in the order of their codewords. */
const SORTED_ENTRIES = <u32>memory.data(LITLEN_SLOTS * 4, 16);

/** What the codewords of a complete code add up to, when one of the longest kind counts as 1. */
const CODE_SPACE: u32 = 1 << MAX_CODE_BITS;

function prepareMeanings(): void {
  for (let symbol: u32 = 0; symbol < PRECODE_SYMBOLS; symbol++) {
    set32(PRECODE_MEANINGS, symbol, meaning(symbol, 0, runExtraBits(symbol)));
  }
  for (let symbol: u32 = 0; symbol < END_OF_BLOCK; symbol++)
    set32(LITLEN_MEANINGS, symbol, meaning(symbol, LITERAL, 0));
  set32(LITLEN_MEANINGS, END_OF_BLOCK, RARE);
  for (let symbol = FIRST_LENGTH_SYMBOL; symbol < LITLEN_SLOTS; symbol++) {
    const entry = meaning(lengthBase(symbol), 0, lengthExtraBits(symbol));
    set32(LITLEN_MEANINGS, symbol, symbol < LITLEN_SYMBOLS ? entry : INVALID);
  }
  for (let symbol: u32 = 0; symbol < DISTANCE_SYMBOLS; symbol++) {
    set32(DISTANCE_MEANINGS, symbol, meaning(distanceBase(symbol), 0, distanceExtraBits(symbol)));
  }
}

/** Deflate64 differs in three symbols: the last length takes 16 extra bits, and two more distances exist. */
function setDialect(deflate64: bool): void {
  const longest = deflate64 ? meaning(MIN_MATCH, RARE, 16) : meaning(lengthBase(MAX_MATCH_SYMBOL), 0, 0);
  set32(LITLEN_MEANINGS, MAX_MATCH_SYMBOL, longest);
  for (let symbol = DISTANCE_SYMBOLS; symbol < DISTANCE_SLOTS; symbol++) {
    set32(DISTANCE_MEANINGS, symbol, deflate64 ? meaning(distanceBase(symbol), 0, distanceExtraBits(symbol)) : INVALID);
  }
}

/** Fills SORTED_ENTRIES and LENGTH_ENDS, and returns how much of CODE_SPACE the codewords take. */
function sortEntries(lengths: u32, symbols: u32, meanings: u32): u32 {
  const coded = surveyLengths(lengths, symbols);
  let space: u32 = 0;
  for (let length: u32 = 1; length <= MAX_CODE_BITS; length++) {
    set32(LENGTH_ENDS, length, get32(LENGTH_ENDS, length - 1) + get32(CODES_OF_LENGTH, length - 1));
    space += get32(CODES_OF_LENGTH, length) << (MAX_CODE_BITS - length);
  }
  for (let index: u32 = 0; index < coded; index++) {
    const symbol = get32(CODED_SYMBOLS, index);
    const length = get8(lengths, symbol);
    set32(SORTED_ENTRIES, add32(LENGTH_ENDS, length, 1), withCodeword(get32(meanings, symbol), length));
  }
  return space;
}

/**
 * Enters the codewords that fit the index, and returns the one after them. The table doubles by copying for each
 * length in turn, so a codeword is stored just once.
 */
function fillMainTable(table: u32, indexBits: u32): u32 {
  let codeword: u32 = 0;
  let rank: u32 = 0;
  set32(table, 0, withCodeword(INVALID, 1));
  for (let length: u32 = 1; length <= indexBits; length++) {
    copy(table + (2 << length), table, 2 << length);
    codeword <<= 1;
    for (const end = get32(LENGTH_ENDS, length); rank < end; rank++) {
      set32(table, reverseBits(codeword++, length), get32(SORTED_ENTRIES, rank));
    }
  }
  return codeword;
}

/** Enters the longer codewords. Those that begin alike are neighbours in this order, and share a subtable. */
function fillSubtables(table: u32, indexBits: u32, codeword: u32): void {
  const subtableSize: u32 = 1 << (MAX_CODE_BITS - indexBits);
  let rank = get32(LENGTH_ENDS, indexBits);
  let nextSubtable: u32 = 1 << indexBits;
  for (let length = indexBits + 1; length <= MAX_CODE_BITS; length++) {
    codeword <<= 1;
    for (const end = get32(LENGTH_ENDS, length); rank < end; rank++) {
      const reversed = reverseBits(codeword++, length);
      const prefix = reversed & ((1 << indexBits) - 1);
      if (reversed === prefix) {
        set32(table, prefix, meaning(nextSubtable, SUBTABLE, 0));
        nextSubtable += subtableSize;
      }
      const subtable = baseOf(get32(table, prefix));
      for (let index = reversed >> indexBits; index < subtableSize; index += 1 << (length - indexBits)) {
        set32(table, subtable + index, get32(SORTED_ENTRIES, rank));
      }
    }
  }
}

/** Like zlib, this accepts a complete code, an empty one, or a single codeword of one bit. */
function buildTable(table: u32, indexBits: u32, lengths: u32, symbols: u32, meanings: u32): bool {
  const space = sortEntries(lengths, symbols, meanings);
  const single = space === CODE_SPACE / 2 && get32(CODES_OF_LENGTH, 1) === 1;
  if (space !== CODE_SPACE && space !== 0 && !single) return false;
  fillSubtables(table, indexBits, fillMainTable(table, indexBits));
  return true;
}

/** Builds the precode's table from CODE_LENGTHS. Returns false unless they make a complete code. */
export function buildPrecodeTable(): bool {
  if (sortEntries(CODE_LENGTHS, PRECODE_SYMBOLS, PRECODE_MEANINGS) !== CODE_SPACE) return false;
  fillMainTable(PRECODE_TABLE, MAX_PRECODE_BITS);
  return true;
}

/** Builds a block's two tables from CODE_LENGTHS. Returns false if those do not make two codes. */
export function buildBlockTables(litlenCount: u32, distanceCount: u32): bool {
  setDialect(state.deflate64);
  return (
    buildTable(LITLEN_TABLE, LITLEN_INDEX_BITS, CODE_LENGTHS, litlenCount, LITLEN_MEANINGS) &&
    buildTable(DISTANCE_TABLE, DISTANCE_INDEX_BITS, CODE_LENGTHS + litlenCount, distanceCount, DISTANCE_MEANINGS)
  );
}

prepareMeanings();
