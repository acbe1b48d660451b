// The last step of a compressed block: writes its tokens in the pair of Huffman codes that block.ts has chosen.
import { copy, get8, get32, set8, set32 } from '../arrays';
import {
  DISTANCE_SLOTS,
  DISTANCE_SYMBOLS,
  distanceExtraBits,
  END_OF_BLOCK,
  FIRST_LENGTH_SYMBOL,
  LITLEN_SLOTS,
  LITLEN_SYMBOLS,
  lengthBase,
  lengthExtraBits,
} from '../format';
import { cursor, moveWriter, pendingBits, pendingCount, writeBits } from './bits';
import { assignCodewords } from './huffman';
import { distanceExtraOf, distanceSymbolOf, LENGTH_INDEX, LITLEN_INDEXES, litlenIndexOf, TOKEN_BYTES } from './tokens';

const LITLEN_CODEWORDS = <u32>memory.data(LITLEN_SLOTS * 4, 16);
// By litlen index: the codeword with a length's extra bits already attached, and the size of the two.
const LITLEN_BITS = <u32>memory.data(LITLEN_INDEXES * 4, 16);
const LITLEN_SIZES = <u32>memory.data(LITLEN_INDEXES, 16);
// By distance symbol: the codeword, its size, and its size with the extra bits. All stay 0 for NO_DISTANCE.
const DISTANCE_CODEWORDS = <u32>memory.data(DISTANCE_SLOTS * 4, 16);
const DISTANCE_LENGTHS = <u32>memory.data(DISTANCE_SLOTS, 16);
const DISTANCE_SIZES = <u32>memory.data(DISTANCE_SLOTS, 16);

function prepareMatchLengths(symbol: u32, codeLength: u32): void {
  const first = LENGTH_INDEX + lengthBase(symbol);
  const extraBits = lengthExtraBits(symbol);
  for (let extra: u32 = 0; extra >> extraBits === 0; extra++) {
    set32(LITLEN_BITS, first + extra, get32(LITLEN_CODEWORDS, symbol) | (extra << codeLength));
    set8(LITLEN_SIZES, first + extra, codeLength + extraBits);
  }
}

function prepareLitlens(lengths: u32): void {
  assignCodewords(lengths, LITLEN_SLOTS, LITLEN_CODEWORDS);
  copy(LITLEN_BITS, LITLEN_CODEWORDS, 256 * 4);
  copy(LITLEN_SIZES, lengths, 256);
  // In this order the symbol of the longest match overrides the range before it, which includes that length too.
  for (let symbol = FIRST_LENGTH_SYMBOL; symbol < LITLEN_SYMBOLS; symbol++) {
    if (get8(lengths, symbol) !== 0) prepareMatchLengths(symbol, get8(lengths, symbol));
  }
}

function prepareDistances(lengths: u32): void {
  assignCodewords(lengths, DISTANCE_SYMBOLS, DISTANCE_CODEWORDS);
  for (let symbol: u32 = 0; symbol < DISTANCE_SYMBOLS; symbol++) {
    set8(DISTANCE_LENGTHS, symbol, get8(lengths, symbol));
    set8(DISTANCE_SIZES, symbol, get8(lengths, symbol) + distanceExtraBits(symbol));
  }
}

/** This is `writeBits` with the writer held in registers. A token has at most 48 bits, so one store takes it. */
function writeTokens(start: u32, end: u32): void {
  let output = cursor;
  let bits = pendingBits;
  let count = u64(pendingCount);
  for (let address = start; address < end; address += TOKEN_BYTES) {
    const token = load<u32>(address);
    const litlen = litlenIndexOf(token);
    const distance = distanceSymbolOf(token);
    bits |= u64(get32(LITLEN_BITS, litlen)) << count;
    count += get8(LITLEN_SIZES, litlen);
    const extra = distanceExtraOf(token) << get8(DISTANCE_LENGTHS, distance);
    bits |= u64(get32(DISTANCE_CODEWORDS, distance) | extra) << count;
    count += get8(DISTANCE_SIZES, distance);
    store<u64>(output, bits);
    output += u32(count >> 3);
    bits >>= count & 56;
    count &= 7;
  }
  moveWriter(output, bits, u32(count));
}

/** Writes the tokens from `start` to `end`, and the end of the block, in the codes with these lengths. */
export function encodeTokens(lengths: u32, start: u32, end: u32): void {
  prepareLitlens(lengths);
  prepareDistances(lengths + LITLEN_SLOTS);
  writeTokens(start, end);
  writeBits(get32(LITLEN_CODEWORDS, END_OF_BLOCK), get8(lengths, END_OF_BLOCK));
}
