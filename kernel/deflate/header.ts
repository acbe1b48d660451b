// Plans and writes the header of a dynamic block for block.ts. It holds both codes' lengths, run-length coded, and then
// Huffman coded by the precode.
import { add32, clear, copy, get8, get32, set8, set32, VECTOR_BYTES } from '../arrays';
import {
  CODE_COUNTS_BITS,
  DISTANCE_SLOTS,
  DISTANCE_SYMBOLS,
  FEW_ZEROS,
  FIRST_LENGTH_SYMBOL,
  LITLEN_SLOTS,
  LITLEN_SYMBOLS,
  MANY_ZEROS,
  MAX_PRECODE_BITS,
  MIN_PRECODE_LENGTHS,
  PRECODE_LENGTH_BITS,
  PRECODE_ORDER,
  PRECODE_SYMBOLS,
  REPEAT_PREVIOUS,
  runExtraBits,
  SYMBOL_SLOTS,
  shortestRun,
} from '../format';
import { writeBits } from './bits';
import { assignCodewords, chooseLengths } from './huffman';

/** PRECODE_SYMBOLS, rounded up to whole vectors. */
const PRECODE_SLOTS: u32 = 32;
const PRECODE_COUNTS = <u32>memory.data(PRECODE_SLOTS * 4, 16);
const PRECODE_LENGTHS = <u32>memory.data(PRECODE_SLOTS, 16);
const PRECODE_CODEWORDS = <u32>memory.data(PRECODE_SLOTS * 4, 16);

/** The lengths of both codes with nothing between them, since a run may cross from one into the other. */
const JOINED_LENGTHS = <u32>memory.data(SYMBOL_SLOTS + VECTOR_BYTES, 16);
const NOT_A_LENGTH: u32 = 0xff;
/** Each item is a precode symbol in the low byte, and the value of its extra bits above. */
const ITEMS = <u32>memory.data(SYMBOL_SLOTS * 4, 16);

let itemCount: u32 = 0;
let litlenCount: u32 = 0;
let distanceCount: u32 = 0;
let precodeCount: u32 = 0;

function countWithoutTrailingZeros(lengths: u32, symbols: u32): u32 {
  while (get8(lengths, symbols - 1) === 0) symbols--;
  return symbols;
}

// @inline
function addItem(symbol: u32, extra: u32): void {
  add32(PRECODE_COUNTS, symbol, 1);
  set32(ITEMS, itemCount++, symbol | (extra << 8));
}

/** Covers as much of a run as `symbol` can, and returns what is left. */
// @inline
function addRepeats(symbol: u32, run: u32): u32 {
  const shortest = shortestRun(symbol);
  while (run >= shortest) {
    const extra = min(run - shortest, (1 << runExtraBits(symbol)) - 1);
    addItem(symbol, extra);
    run -= shortest + extra;
  }
  return run;
}

// @inline
function addRun(length: u32, run: u32): void {
  if (length === 0) {
    run = addRepeats(FEW_ZEROS, addRepeats(MANY_ZEROS, run));
  } else {
    addItem(length, 0);
    run = addRepeats(REPEAT_PREVIOUS, run - 1);
  }
  for (; run > 0; run--) addItem(length, 0);
}

function listItems(total: u32): void {
  clear(PRECODE_COUNTS, PRECODE_SLOTS * 4);
  itemCount = 0;
  set8(JOINED_LENGTHS, total, NOT_A_LENGTH);
  for (let start: u32 = 0, end: u32 = 0; start < total; start = end) {
    const length = get8(JOINED_LENGTHS, start);
    for (let same = VECTOR_BYTES; same === VECTOR_BYTES; end += same) {
      same = ctz(~i8x16.bitmask(i8x16.eq(v128.load(end, JOINED_LENGTHS), i8x16.splat(i8(length)))));
    }
    addRun(length, end - start);
  }
}

/** Prepares the header for these code lengths, and returns its size in bits. */
export function planHeader(lengths: u32): u32 {
  litlenCount = countWithoutTrailingZeros(lengths, LITLEN_SYMBOLS);
  distanceCount = countWithoutTrailingZeros(lengths + LITLEN_SLOTS, DISTANCE_SYMBOLS);
  copy(JOINED_LENGTHS, lengths, LITLEN_SLOTS);
  copy(JOINED_LENGTHS + litlenCount, lengths + LITLEN_SLOTS, DISTANCE_SLOTS);
  listItems(litlenCount + distanceCount);

  chooseLengths(PRECODE_COUNTS, PRECODE_SYMBOLS, MAX_PRECODE_BITS, PRECODE_LENGTHS);
  precodeCount = PRECODE_SYMBOLS;
  while (get8(PRECODE_LENGTHS, get8(PRECODE_ORDER, precodeCount - 1)) === 0) precodeCount--;

  let bits = CODE_COUNTS_BITS + PRECODE_LENGTH_BITS * precodeCount;
  for (let symbol: u32 = 0; symbol < PRECODE_SYMBOLS; symbol++) {
    bits += get32(PRECODE_COUNTS, symbol) * (get8(PRECODE_LENGTHS, symbol) + runExtraBits(symbol));
  }
  return bits;
}

/** Writes the header that was planned last. */
export function writeHeader(): void {
  writeBits(litlenCount - FIRST_LENGTH_SYMBOL, 5);
  writeBits(distanceCount - 1, 5);
  writeBits(precodeCount - MIN_PRECODE_LENGTHS, 4);
  for (let index: u32 = 0; index < precodeCount; index++) {
    writeBits(get8(PRECODE_LENGTHS, get8(PRECODE_ORDER, index)), PRECODE_LENGTH_BITS);
  }
  assignCodewords(PRECODE_LENGTHS, PRECODE_SYMBOLS, PRECODE_CODEWORDS);
  for (let index: u32 = 0; index < itemCount; index++) {
    const item = get32(ITEMS, index);
    const symbol = item & 0xff;
    const length = get8(PRECODE_LENGTHS, symbol);
    writeBits(get32(PRECODE_CODEWORDS, symbol) | ((item >> 8) << length), length + runExtraBits(symbol));
  }
}
