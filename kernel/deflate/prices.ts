// What the optimal parser expects each literal, length and distance to cost, judged by how often its symbol has
// occurred. path.ts adds these prices up.
import { get8, get32, set8, set32 } from '../arrays';
import {
  DISTANCE_SLOTS,
  distanceExtraBits,
  distanceSymbol,
  LITLEN_SLOTS,
  lengthExtraBits,
  lengthSymbol,
  MAX_CODE_BITS,
  MAX_MATCH,
  MIN_MATCH,
  SYMBOL_SLOTS,
} from '../format';
import { logarithm } from './entropy';
import { chooseLengths } from './huffman';
import { BLOCK_COUNTS } from './split';
import { SEGMENT_COUNTS } from './tokens';

/** Prices are in eighths of a bit: the finest unit in which a distance's price fits a byte. */
const ONE_BIT: u32 = 8;

const SYMBOL_PRICES = <u32>memory.data(SYMBOL_SLOTS * 4, 16);
/** By distance symbol, in bytes, with the extra bits. */
export const DISTANCE_PRICES = <u32>memory.data(DISTANCE_SLOTS, 16);

/** An "offer" is a price above a byte that counts a length down, so the least is the cheapest, and of equals the longest. */
export const OFFER_SHIFT: u32 = 8;
/** By match length: its offer, with the extra bits. */
export const LENGTH_OFFERS = <u32>memory.data((MAX_MATCH + 1) * 4, 16);

/**
 * The segment may yet start a block of its own, so its symbols count for more than the open block's. A higher weight
 * follows a change in the data sooner, and also follows chance.
 */
const SEGMENT_WEIGHT: u32 = 4;
const WEIGHTS = <u32>memory.data(SYMBOL_SLOTS * 4, 16);
const CODE_LENGTHS = <u32>memory.data(SYMBOL_SLOTS, 16);

/**
 * A price lies halfway between a symbol's information and its codeword's length. The first alone misjudges the
 * commonest symbols, whose codewords are whole bits, and the second alone is too coarse to follow a trend.
 */
function priceAlphabet(first: u32, symbols: u32): void {
  let total: u32 = 0;
  for (let symbol = first; symbol < first + symbols; symbol++) {
    // The 1 makes a symbol that has not occurred dear, and not impossible.
    const weight = SEGMENT_WEIGHT * get32(SEGMENT_COUNTS, symbol) + get32(BLOCK_COUNTS, symbol) + 1;
    set32(WEIGHTS, symbol, weight);
    total += weight;
  }
  chooseLengths(WEIGHTS + first * 4, symbols, MAX_CODE_BITS, CODE_LENGTHS + first);
  for (let symbol = first; symbol < first + symbols; symbol++) {
    const information = max<f32>(logarithm(f32(total) / f32(get32(WEIGHTS, symbol))), 1);
    set32(SYMBOL_PRICES, symbol, u32((information + f32(get8(CODE_LENGTHS, symbol))) * f32(ONE_BIT >> 1) + 0.5));
  }
}

/** Sets the prices from the open block and the latest parse of the current segment. */
export function updatePrices(): void {
  priceAlphabet(0, LITLEN_SLOTS);
  priceAlphabet(LITLEN_SLOTS, DISTANCE_SLOTS);
  for (let length = MIN_MATCH; length <= MAX_MATCH; length++) {
    const symbol = lengthSymbol(length);
    const price = get32(SYMBOL_PRICES, symbol) + lengthExtraBits(symbol) * ONE_BIT;
    set32(LENGTH_OFFERS, length, (price << OFFER_SHIFT) | (MAX_MATCH - length));
  }
  for (let symbol: u32 = 0; symbol < DISTANCE_SLOTS; symbol++) {
    const price = get32(SYMBOL_PRICES, LITLEN_SLOTS + symbol) + distanceExtraBits(symbol) * ONE_BIT;
    set8(DISTANCE_PRICES, symbol, min<u32>(price, u8.MAX_VALUE));
  }
}

// @inline
export function offeredLength(offer: u32): u32 {
  return MAX_MATCH - (offer & ((1 << OFFER_SHIFT) - 1));
}

// @inline
export function literalPrice(position: u32): u32 {
  return get32(SYMBOL_PRICES, load<u8>(position));
}

// @inline
export function distancePrice(distance: u32): u32 {
  return get8(DISTANCE_PRICES, distanceSymbol(distance));
}
