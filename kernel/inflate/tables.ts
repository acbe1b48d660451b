// Builds a decoding table, laid out as entries.ts says, from the code lengths that header.ts has read. A small file
// spends as long here as in decoding, so no step visits a symbol that has no codeword.
import { add32, clear, copy, get8, get32, set32 } from '../arrays';
import { CODES_OF_LENGTH, codedSymbols, PER_LENGTH_BYTES } from '../canonical';
import { LITLEN_SLOTS, MAX_CODE_BITS, reverseBits } from '../format';
import { INVALID_MARK, SUBTABLE_MARK, specialEntry, subtableOf, withCodeword } from './entries';

/** What the codewords of a complete code add up to, when one of the longest kind counts as 1. */
const CODE_SPACE: u32 = 1 << MAX_CODE_BITS;

/** One row for each codeword length, which lists the symbols of that length in order. */
const ROWS = <u32>memory.data((MAX_CODE_BITS + 1) * LITLEN_SLOTS * 4, 16);
/** By symbol, in the table built last: the first index of its entry, if its codeword fits the index. */
export const FIRST_INDEXES = <u32>memory.data(LITLEN_SLOTS * 4, 16);

// @inline
export function rowOf(length: u32): u32 {
  return ROWS + length * LITLEN_SLOTS * 4;
}

/** Fills ROWS and CODES_OF_LENGTH, and returns how much of CODE_SPACE the codewords take. */
function sortSymbols(lengths: u32, symbols: u32): u32 {
  let space: u32 = 0;
  clear(CODES_OF_LENGTH, PER_LENGTH_BYTES);
  for (let first: u32 = 0; first < symbols; first += 32) {
    for (let coded = codedSymbols(lengths + first, symbols - first); coded !== 0; coded &= coded - 1) {
      const symbol = first + ctz(coded);
      const length = get8(lengths, symbol);
      set32(rowOf(length), add32(CODES_OF_LENGTH, length, 1), symbol);
      space += CODE_SPACE >> length;
    }
  }
  return space;
}

/**
 * Enters the codewords that fit the index, and returns the one after them. The table doubles by copying for each
 * length in turn, so a codeword is stored just once.
 */
function fillMainTable(table: u32, indexBits: u32, meanings: u32): u32 {
  let codeword: u32 = 0;
  set32(table, 0, specialEntry(INVALID_MARK, 1));
  for (let length: u32 = 1; length <= indexBits; length++) {
    copy(table + (2 << length), table, 2 << length);
    codeword <<= 1;
    for (let rank: u32 = 0, count = get32(CODES_OF_LENGTH, length); rank < count; rank++) {
      const symbol = get32(rowOf(length), rank);
      const index = reverseBits(codeword++, length);
      set32(FIRST_INDEXES, symbol, index);
      set32(table, index, withCodeword(get32(meanings, symbol), length));
    }
  }
  return codeword;
}

/** Puts `entry` at every index of a table that begins with the `size` bits of `index`. */
// @inline
export function fillEntries(table: u32, indexBits: u32, index: u32, size: u32, entry: u32): void {
  for (; index >> indexBits === 0; index += 1 << size) set32(table, index, entry);
}

/** Enters the longer codewords. Those that begin alike are neighbours in this order, and share a subtable. */
function fillSubtables(table: u32, indexBits: u32, meanings: u32, codeword: u32): void {
  let subtables: u32 = 0;
  for (let length = indexBits + 1; length <= MAX_CODE_BITS; length++) {
    codeword <<= 1;
    for (let rank: u32 = 0, count = get32(CODES_OF_LENGTH, length); rank < count; rank++) {
      const reversed = reverseBits(codeword++, length);
      const prefix = reversed & ((1 << indexBits) - 1);
      if (reversed === prefix) set32(table, prefix, specialEntry(SUBTABLE_MARK, subtables++));
      const subtable = subtableOf(table, indexBits, get32(table, prefix));
      const entry = withCodeword(get32(meanings, get32(rowOf(length), rank)), length);
      fillEntries(subtable, MAX_CODE_BITS - indexBits, reversed >> indexBits, length - indexBits, entry);
    }
  }
}

/**
 * Returns false unless the lengths make a complete code. Where `maybeIncomplete`, it also accepts an empty code or a
 * single codeword of one bit, as zlib does.
 */
export function buildTable(
  table: u32,
  indexBits: u32,
  lengths: u32,
  symbols: u32,
  meanings: u32,
  maybeIncomplete: bool,
): bool {
  const space = sortSymbols(lengths, symbols);
  const single = space === CODE_SPACE / 2 && get32(CODES_OF_LENGTH, 1) === 1;
  if (space !== CODE_SPACE && !(maybeIncomplete && (space === 0 || single))) return false;
  fillSubtables(table, indexBits, meanings, fillMainTable(table, indexBits, meanings));
  return true;
}
