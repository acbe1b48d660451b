// Finds the cheapest path through a segment, given its matches (candidates.ts) and their prices (prices.ts).
//
// It works from the end backwards. The best step at a position is the one whose own price, plus the price of the
// best path from where it lands, is least. All lengths of a match are weighed at once, in vectors.
import { get32, set32, VECTOR_BYTES } from '../arrays';
import { MIN_MATCH } from '../format';
import { LONGEST_MATCHES, MEASURED_BYTES, NEAR_LONG_MATCHES, NEAREST, PLANNED_BYTES, ROW_BYTES } from './candidates';
import { distanceOf, lengthOf } from './match';
import { DISTANCE_PRICES, distancePrice, LENGTH_OFFERS, literalPrice, OFFER_SHIFT, offeredLength } from './prices';

const ROW_LENGTHS: u32 = ROW_BYTES / 2;
/** By offset: the price of the best path from there on, shifted like an offer's. */
const REMAINING_PRICES = <u32>memory.data((PLANNED_BYTES + ROW_LENGTHS + MIN_MATCH + 1) * 4, 16);
/** By offset: the length of that path's first step, which is 1 for a literal. */
export const STEPS = <u32>memory.data(PLANNED_BYTES * 4, 16);

/** Above any real price, with room left to add to it. */
const UNREACHABLE: u32 = 1 << 30;
const PRICE_MASK: u32 = ~((1 << OFFER_SHIFT) - 1);

// V8 would build constant vectors anew in every turn of a loop, which takes longer than loading them.
/** A float's exponent and first mantissa bit are the symbol of a distance, apart from this bias. */
const FLOAT_SYMBOL_BIAS = <u32>memory.data<u16>([254, 254, 254, 254, 254, 254, 254, 254], 16);
const ONES = <u32>memory.data<u16>([1, 1, 1, 1, 1, 1, 1, 1], 16);
const SIXTEENS = <u32>memory.data<u16>([0x1010, 0x1010, 0x1010, 0x1010, 0x1010, 0x1010, 0x1010, 0x1010], 16);

/** The symbols of eight distances, each given less 1. */
// @inline
function distanceSymbols(distances: v128): v128 {
  const low = i32x4.shr_u(f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(distances)), 22);
  const high = i32x4.shr_u(f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_u(distances)), 22);
  const symbols = i16x8.sub_sat_u(i16x8.narrow_i32x4_u(low, high), v128.load(FLOAT_SYMBOL_BIAS));
  // The rule gives 0 for the second distance too.
  return i16x8.max_u(symbols, i16x8.min_u(distances, v128.load(ONES)));
}

/** The offers of four lengths from `length` on, without the price of their distance. */
// @inline
function offersAt(offset: u32, length: u32): v128 {
  return i32x4.add(v128.load(length << 2, LENGTH_OFFERS), v128.load((offset + length) << 2, REMAINING_PRICES));
}

/** The lesser offers of eight lengths from `length` on, whose distances have these prices. */
// @inline
function eightOffers(offset: u32, length: u32, prices: v128): v128 {
  const low = i32x4.shl(i32x4.extend_low_i16x8_u(prices), OFFER_SHIFT);
  const high = i32x4.shl(i32x4.extend_high_i16x8_u(prices), OFFER_SHIFT);
  return i32x4.min_u(i32x4.add(low, offersAt(offset, length)), i32x4.add(high, offersAt(offset, length + 4)));
}

// @inline
function leastOf(offers: v128): u32 {
  const halves = i32x4.min_u(offers, v128.shuffle<u32>(offers, offers, 2, 3, 0, 1));
  return i32x4.extract_lane(i32x4.min_u(halves, v128.shuffle<u32>(halves, halves, 1, 0, 3, 2)), 0);
}

/** The best offer up to MEASURED_BYTES. A length without a match gets a price that no path would pay. */
// @inline
function bestShortOffer(offset: u32): u32 {
  const low = v128.load(offset * ROW_BYTES, NEAREST);
  const high = v128.load(offset * ROW_BYTES, NEAREST + VECTOR_BYTES);
  const symbols = i8x16.narrow_i16x8_u(distanceSymbols(low), distanceSymbols(high));
  const prices = v128.or(
    i8x16.swizzle(v128.load(DISTANCE_PRICES), symbols),
    i8x16.swizzle(v128.load(DISTANCE_PRICES + VECTOR_BYTES), i8x16.sub(symbols, v128.load(SIXTEENS))),
  );
  const lowOffers = eightOffers(offset, MIN_MATCH, v128.or(i16x8.extend_low_i8x16_u(prices), i16x8.shr_s(low, 15)));
  const highPrices = v128.or(i16x8.extend_high_i8x16_u(prices), i16x8.shr_s(high, 15));
  return leastOf(i32x4.min_u(lowOffers, eightOffers(offset, MIN_MATCH + 8, highPrices)));
}

/** The best offer among the last eight lengths of a long match. Cutting off more seldom pays. */
// @inline
function bestLongOffer(offset: u32, match: u32, room: u32): u32 {
  const length = min(lengthOf(match), room);
  const offers = i32x4.min_u(offersAt(offset, length - 7), offersAt(offset, length - 3));
  return leastOf(offers) + (distancePrice(distanceOf(match)) << OFFER_SHIFT);
}

/** Fills STEPS for the `length` positions from `start`. No step goes past them. */
export function chooseSteps(start: u32, length: u32): void {
  set32(REMAINING_PRICES, length, 0);
  for (let past: u32 = 1; past <= ROW_LENGTHS + MIN_MATCH; past++) set32(REMAINING_PRICES, length + past, UNREACHABLE);
  let remaining: u32 = 0;
  for (let offset = length; offset-- > 0; ) {
    let offer = bestShortOffer(offset);
    const longest = get32(LONGEST_MATCHES, offset);
    const room = length - offset;
    if (min(lengthOf(longest), room) > MEASURED_BYTES) {
      const nearest = get32(NEAR_LONG_MATCHES, offset);
      offer = min(offer, bestLongOffer(offset, longest, room));
      offer = min(offer, bestLongOffer(offset, select(nearest, longest, nearest), room));
    }
    const literal = remaining + (literalPrice(start + offset) << OFFER_SHIFT);
    remaining = min(offer & PRICE_MASK, literal);
    store<u32>(offset << 2, remaining, REMAINING_PRICES);
    store<u32>(offset << 2, select<u32>(offeredLength(offer), 1, (offer & PRICE_MASK) <= literal), STEPS);
  }
}
