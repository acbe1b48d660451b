// The parser for the highest levels: the cheapest path through all the matches of a segment.
//
// The path depends on the prices, and the prices on the path. So the lazy parser makes a first guess, and each pass
// is priced by the one before it.
import { add32, clear, copy, get32, set32, VECTOR_BYTES } from '../arrays';
import { MAX_MATCH, MIN_MATCH } from '../format';
import { contentBits } from './block';
import { listMatches, MATCH_LISTS, PLANNED_BYTES } from './candidates';
import { parseLazily } from './lazy';
import { distanceOf, lengthOf, packMatch } from './match';
import { distancePrice, LENGTH_PRICES, literalPrice, updatePrices } from './prices';
import { COUNTS_BYTES, putLiteral, putMatch, SEGMENT_COUNTS, setTokensEnd, tokensEnd } from './tokens';

/** The first guess only has to get the statistics about right. */
const GUESS_TRIES: u32 = 4;
const LITERAL_COUNTS = <u32>memory.data(COUNTS_BYTES, 16);

// By offset in the segment: the price of the cheapest way from there to the end, and the first step of that way.
const REMAINING_PRICES = <u32>memory.data((PLANNED_BYTES + 1) * 4 + VECTOR_BYTES, 16);
const STEPS = <u32>memory.data(PLANNED_BYTES * 4, 16);
const LITERAL_STEP: u32 = 0;

// An offer is a price above an inverted length, so the least offer is the cheapest, and of equals the longest.
const LENGTH_BITS: u32 = 9;
const LENGTH_MASK: u32 = (1 << LENGTH_BITS) - 1;

/** The least offer among the lengths from `shortest` to `longest`, four at a time. */
// @inline
function bestOffer(offset: u32, shortest: u32, longest: u32): u32 {
  let lengths = i32x4.add(i32x4.splat(shortest), i32x4(0, 1, 2, 3));
  let best = i32x4.splat(-1);
  for (let length = shortest; length <= longest; length += 4) {
    const prices = i32x4.add(
      v128.load(length << 2, LENGTH_PRICES),
      v128.load((offset + length) << 2, REMAINING_PRICES),
    );
    const offers = v128.or(i32x4.shl(prices, LENGTH_BITS), v128.xor(lengths, i32x4.splat(LENGTH_MASK)));
    best = i32x4.min_u(best, v128.or(offers, i32x4.gt_s(lengths, i32x4.splat(longest))));
    lengths = i32x4.add(lengths, i32x4.splat(4));
  }
  best = i32x4.min_u(best, v128.shuffle<u32>(best, best, 2, 3, 0, 1));
  return min<u32>(i32x4.extract_lane(best, 0), i32x4.extract_lane(best, 1));
}

/** Chooses the step at `offset`, once all later ones are chosen. */
// @inline
function chooseStep(start: u32, offset: u32, room: u32): void {
  let bestPrice = literalPrice(start + offset) + get32(REMAINING_PRICES, offset + 1);
  let bestStep = LITERAL_STEP;
  let shortest = MIN_MATCH;
  const listEnd = get32(MATCH_LISTS, offset + 1);
  for (let list = get32(MATCH_LISTS, offset); list < listEnd && shortest <= room; list += 4) {
    const match = load<u32>(list);
    const offer = bestOffer(offset, shortest, min(lengthOf(match), room));
    const price = (offer >> LENGTH_BITS) + distancePrice(distanceOf(match));
    bestStep = select(packMatch(~offer & LENGTH_MASK, distanceOf(match)), bestStep, price <= bestPrice);
    bestPrice = min(price, bestPrice);
    shortest = lengthOf(match) + 1;
  }
  set32(REMAINING_PRICES, offset, bestPrice);
  set32(STEPS, offset, bestStep);
}

function chooseSteps(start: u32, length: u32): void {
  set32(REMAINING_PRICES, length, 0);
  for (let offset = length; offset-- > 0; ) chooseStep(start, offset, length - offset);
}

/** Turns the steps into tokens from `token` on, in place of the segment's earlier parse. Returns where it stopped. */
function takeSteps(start: u32, stop: u32, token: u32): u32 {
  clear(SEGMENT_COUNTS, COUNTS_BYTES);
  let position = start;
  while (position < stop) {
    const step = get32(STEPS, position - start);
    token = step === LITERAL_STEP ? putLiteral(token, position) : putMatch(token, lengthOf(step), distanceOf(step));
    position += max(lengthOf(step), 1);
  }
  setTokensEnd(token);
  return position;
}

/**
 * Starts from no matches at all if that is smaller than the guess, as it is for hexadecimal digits. A guess full of
 * matches makes literals look dear, and later passes would never find out otherwise.
 */
function considerLiteralsOnly(start: u32, end: u32): void {
  clear(LITERAL_COUNTS, COUNTS_BYTES);
  for (let position = start; position < end; position++) add32(LITERAL_COUNTS, load<u8>(position), 1);
  if (contentBits(LITERAL_COUNTS) < contentBits(SEGMENT_COUNTS)) copy(SEGMENT_COUNTS, LITERAL_COUNTS, COUNTS_BYTES);
}

/** Parses from `start` to `stop` or a little further, but not past `end`. Returns where it stopped. */
export function parseOptimally(start: u32, stop: u32, end: u32, tries: u32, passes: u32): u32 {
  const firstToken = tokensEnd;
  const plannedLength = min(stop + MAX_MATCH, end) - start;
  let reached = parseLazily(start, stop, end, GUESS_TRIES);
  considerLiteralsOnly(start, reached);
  listMatches(start, plannedLength, tries);
  for (; passes > 0; passes--) {
    updatePrices();
    chooseSteps(start, plannedLength);
    reached = takeSteps(start, stop, firstToken);
  }
  return reached;
}
