// Finds the matches that the optimal parser chooses from, at every position of a segment.
//
// A search that stops when it has seen enough guesses wrong at nearly every position, and that costs more than the
// candidates it saves. So every position tries the same few, without a branch. What only a deep search can find
// comes from the lazy parser, whose matches are carried along to every position that they cover.
import { clear, get32, set32, VECTOR_BYTES } from '../arrays';
import { distanceBase, MAX_MATCH, MIN_MATCH } from '../format';
import { INPUT, RING_MASK, SEGMENT_BYTES } from './input';
import { distanceTo, followLong, followShort, linkTo } from './links';
import { differences, distanceOf, extend, lengthOf, packMatch } from './match';
import { distanceExtraOf, distanceSymbolOf, LENGTH_INDEX, litlenIndexOf, NO_DISTANCE, TOKEN_BYTES } from './tokens';

/** A segment is planned with a match's length of what follows it, so that its end distorts nothing. */
export const PLANNED_BYTES: u32 = SEGMENT_BYTES + MAX_MATCH;
/** One comparison measures a match up to this length. Longer ones are "long". */
export const MEASURED_BYTES: u32 = VECTOR_BYTES;
export const ROW_BYTES: u32 = 2 * VECTOR_BYTES;

/**
 * By offset in the segment, a row of sixteen 16-bit lanes: for each length from MIN_MATCH on, the nearest distance
 * with a match that long, less 1. A lane with its high bit set has none.
 */
export const NEAREST = <u32>memory.data(PLANNED_BYTES * ROW_BYTES, 16);
/** By offset: the nearest long match, or 0. */
export const NEAR_LONG_MATCHES = <u32>memory.data(PLANNED_BYTES * 4, 16);
/** By offset: the longest match known. Before the search, it holds those of the lazy parser where they begin. */
export const LONGEST_MATCHES = <u32>memory.data(PLANNED_BYTES * 4 + VECTOR_BYTES, 16);

/** By length up to MEASURED_BYTES, a row like those of NEAREST: all ones in the lanes of greater lengths, else zeros. */
const LONGER_LANES = <u32>memory.data((MEASURED_BYTES + 1) * ROW_BYTES, 16);
for (let length: u32 = 0; length <= MEASURED_BYTES; length++) {
  const reached = 2 * (max(length + 1, MIN_MATCH) - MIN_MATCH);
  memory.fill(LONGER_LANES + length * ROW_BYTES + reached, 0xff, ROW_BYTES - reached);
}

/** Takes one from the length of a packed match. */
const ONE_BYTE: u32 = 1 << 16;

// @inline
function nearestDistance(offset: u32, length: u32): u32 {
  return u32(load<u16>(offset * ROW_BYTES + 2 * length, NEAREST - 2 * MIN_MATCH)) + 1;
}

/** The distance of a step that path.ts has chosen. */
// @inline
export function distanceOfStep(offset: u32, length: u32): u32 {
  if (length <= MEASURED_BYTES) return nearestDistance(offset, length);
  const near = get32(NEAR_LONG_MATCHES, offset);
  return distanceOf(select(near, get32(LONGEST_MATCHES, offset), lengthOf(near) >= length));
}

// These take a match into the low or the high half of a row. Its length is MEASURED_BYTES at most.

// @inline
function intoLow(low: v128, length: u32, distanceLess1: u32): v128 {
  return i16x8.min_u(low, v128.or(v128.load(length * ROW_BYTES, LONGER_LANES), i16x8.splat(i16(distanceLess1))));
}

// @inline
function intoHigh(high: v128, length: u32, distanceLess1: u32): v128 {
  const longer = v128.load(length * ROW_BYTES, LONGER_LANES + VECTOR_BYTES);
  return i16x8.min_u(high, v128.or(longer, i16x8.splat(i16(distanceLess1))));
}

/** A chain that has left the window leads anywhere. Adding up its steps, to a limit, keeps it outside. */
// @inline
function stepBack(distanceLess1: u32, link: u32, next: u32): u32 {
  return min(distanceLess1 + distanceTo(next, link), RING_MASK);
}

/** How many of sixteen bytes agree with those at `source`, from the first on. */
// @inline
function agreeing(bytes: v128, source: u32): u32 {
  return ctz(~i8x16.bitmask(i8x16.eq(bytes, v128.load(source))));
}

/** Notes the matches among the tokens of a first parse, each at the earliest position where it holds. */
export function keepMatches(start: u32, firstToken: u32, tokensEnd: u32): void {
  clear(LONGEST_MATCHES, PLANNED_BYTES * 4);
  for (let address = firstToken, offset: u32 = 0; address < tokensEnd; address += TOKEN_BYTES) {
    const token = load<u32>(address);
    if (distanceSymbolOf(token) === NO_DISTANCE) {
      offset++;
      continue;
    }
    const length = litlenIndexOf(token) - LENGTH_INDEX;
    const distance = distanceBase(distanceSymbolOf(token)) + distanceExtraOf(token);
    const position = start + offset;
    const room = min(min(offset, MAX_MATCH - length), position - distance - INPUT);
    const earlier = min(clz((differences(position - VECTOR_BYTES, distance) << 16) | 0x8000), room);
    set32(LONGEST_MATCHES, offset - earlier, packMatch(length + earlier, distance));
    offset += length;
  }
}

/** Fills NEAREST from the chains. The short one has only to find what is too short for the long key. */
function searchChains(start: u32, length: u32, shortTries: u32, longTries: u32): void {
  for (let offset: u32 = 0; offset < length; offset++) {
    const before = start + offset - 1;
    const bytes = v128.load(before, 1);
    let link = followShort(linkTo(before + 1));
    let back = distanceTo(link, before);
    let low = intoLow(i16x8.splat(-1), agreeing(bytes, before - back), back);
    for (let tries = shortTries; --tries; ) {
      const next = followShort(link);
      back = stepBack(back, link, next);
      link = next;
      low = intoLow(low, agreeing(bytes, before - back), back);
    }
    link = followLong(linkTo(before + 1));
    back = distanceTo(link, before);
    let same = agreeing(bytes, before - back);
    low = intoLow(low, same, back);
    let high = intoHigh(i16x8.splat(-1), same, back);
    for (let tries = longTries; --tries; ) {
      const next = followLong(link);
      back = stepBack(back, link, next);
      link = next;
      same = agreeing(bytes, before - back);
      low = intoLow(low, same, back);
      high = intoHigh(high, same, back);
    }
    v128.store(offset * ROW_BYTES, low, NEAREST);
    v128.store(offset * ROW_BYTES, high, NEAREST + VECTOR_BYTES);
  }
}

/** Measures the long matches, and lets each position inherit the rest of the longest match before it. */
function carryMatches(start: u32, length: u32): void {
  let longest: u32 = 0;
  let nearLong: u32 = 0;
  for (let offset: u32 = 0; offset < length; offset++) {
    const low = v128.load(offset * ROW_BYTES, NEAREST);
    const high = v128.load(offset * ROW_BYTES, NEAREST + VECTOR_BYTES);
    const reach = MIN_MATCH - 1 + ctz(i8x16.bitmask(i8x16.narrow_i16x8_s(low, high)));
    const distance = nearestDistance(offset, reach);
    let found = packMatch(reach, distance & RING_MASK);
    if (reach < MEASURED_BYTES) {
      nearLong = 0;
    } else {
      // The match of the position before may go on. If MAX_MATCH cut that one off, it may also reach a byte further.
      const position = start + offset;
      const goesOn = distanceOf(nearLong) === distance;
      const known = select(lengthOf(nearLong) - 1, reach, goesOn);
      const whole = goesOn && known < MAX_MATCH - 1 ? known : extend(position, distance, known);
      nearLong = packMatch(whole, distance);
      found = nearLong;
    }
    // A length under MIN_MATCH stands for no match, and its distance means nothing.
    longest = max<i32>(longest - ONE_BYTE, max(get32(LONGEST_MATCHES, offset), found));
    const same = min(lengthOf(longest), MEASURED_BYTES);
    v128.store(offset * ROW_BYTES, intoLow(low, same, longest - 1), NEAREST);
    v128.store(offset * ROW_BYTES, intoHigh(high, same, longest - 1), NEAREST + VECTOR_BYTES);
    store<u32>(offset << 2, nearLong, NEAR_LONG_MATCHES);
    store<u32>(offset << 2, longest, LONGEST_MATCHES);
  }
}

/** Fills the three lists for `length` positions from `start`, with so many tries in each chain. */
export function findMatches(start: u32, length: u32, shortTries: u32, longTries: u32): void {
  searchChains(start, length, shortTries, longTries);
  carryMatches(start, length);
}
