// The first step from code lengths to a canonical Huffman code: finding the symbols that have a codeword, and counting
// them by length. deflate/huffman.ts and inflate/tables.ts go on from there.
import { add32, clear, get8, set32 } from './arrays';
import { LITLEN_SLOTS, MAX_CODE_BITS } from './format';

export const PER_LENGTH_BYTES: u32 = (MAX_CODE_BITS + 1) * 4;
/** The symbols that have a codeword, in order. A small block uses few, and later passes then skip the others. */
export const CODED_SYMBOLS = <u32>memory.data(LITLEN_SLOTS * 4, 16);
/** By length: how many codewords have it. */
export const CODES_OF_LENGTH = <u32>memory.data(PER_LENGTH_BYTES, 16);

/** Fills CODED_SYMBOLS and CODES_OF_LENGTH, and returns the number of codewords. */
export function surveyLengths(lengths: u32, symbols: u32): u32 {
  let coded: u32 = 0;
  clear(CODES_OF_LENGTH, PER_LENGTH_BYTES);
  for (let first: u32 = 0; first < symbols; first += 32) {
    for (let found = codedSymbols(lengths + first, symbols - first); found !== 0; found &= found - 1) {
      const symbol = first + ctz(found);
      set32(CODED_SYMBOLS, coded++, symbol);
      add32(CODES_OF_LENGTH, get8(lengths, symbol), 1);
    }
  }
  return coded;
}

/** One bit for each of the next 32 symbols, or for all that are `left`, set if the symbol has a codeword. */
// @inline
export function codedSymbols(lengths: u32, left: u32): u32 {
  const low = i8x16.bitmask(i8x16.gt_s(v128.load(lengths), i8x16.splat(0)));
  const high = i8x16.bitmask(i8x16.gt_s(v128.load(lengths, 16), i8x16.splat(0)));
  return (low | (high << 16)) & (u32.MAX_VALUE >> (32 - min<u32>(left, 32)));
}
