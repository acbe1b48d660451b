// The parser for levels 2 to 7, and the first guess for 8 and 9. It takes a first match, and then looks for one that
// ends later.
//
// Any such match contains the last bytes of the first and the byte after them. So the search follows the chain of
// that "tail", which is far shorter than the chain of the match's start and holds only candidates that go further.
// One may start a byte or two late, so the same search also does the work of classic lazy matching.
import { MAX_MATCH, MIN_MATCH } from '../format';
import {
  distanceTo,
  followLong,
  followShort,
  isInWindow,
  linkTo,
  longKeyBytes,
  outsideWindow,
  shortKeyMask,
} from './links';
import { differences, distanceOf, extend, lengthOf, packMatch, startsBeforeInput, wordDifference } from './match';
import { putLiteral, putMatch, setTokensEnd, tokensEnd } from './tokens';

/** How many literals may go before a better match. A third seldom pays for itself. */
const MAX_DELAY: u32 = 2;
const DELAY_MASK: u32 = (1 << MAX_DELAY) - 1;
// Matches are compared in bits: about what covering one more byte saves, and what one more literal costs.
// A higher gain prefers longer matches even from far back, and a higher cost delays fewer of them.
const BYTE_GAIN: i32 = 5;
const LITERAL_COST: i32 = 8;
/** From further back, the shortest match takes more bits than its three literals. */
const MAX_SHORTEST_MATCH_DISTANCE: u32 = 4096;

/** The longer of the match at distance `near` and the nearest one with the long key, chosen without a branch. */
// @inline
function firstMatch(position: u32, near: u32): u32 {
  const linked = distanceTo(followLong(linkTo(position)), position);
  const far = select(linked, near, isInWindow(linked));
  const nearLength = ctz(differences(position, near));
  const farLength = ctz(differences(position, far));
  const distance = select(far, near, farLength > nearLength);
  return packMatch(extend(position, distance, max(nearLength, farLength)), distance);
}

/** Where the key starts that ends with the first byte which a match of this length misses. */
// @inline
function tailOf(position: u32, length: u32): u32 {
  return position + max<i32>(length + 1 - longKeyBytes, 1);
}

// A choice is a match whose length counts from the current position, and above it its "delay": how many of those
// bytes differ after all, and go as literals.

// @inline
function matchOf(choice: u64): u32 {
  return u32(choice);
}

// @inline
function delayOf(choice: u64): u32 {
  return u32(choice >> 32);
}

// @inline
function reachOf(choice: u64): u32 {
  return lengthOf(matchOf(choice));
}

/** `different` holds the `differences` of the match. */
// @inline
function packChoice(different: u32, reach: u32, distance: u32): u64 {
  return (u64(32 - clz(different & DELAY_MASK)) << 32) | packMatch(reach, distance);
}

/** Each doubling of the distance takes one more extra bit. */
// @inline
function worth(choice: u64): i32 {
  return BYTE_GAIN * reachOf(choice) - LITERAL_COST * delayOf(choice) + clz(distanceOf(matchOf(choice)));
}

/** The best choice among `match` and up to `tries` candidates. */
// @inline
function improve(position: u32, match: u32, tries: u32): u64 {
  let best = u64(match);
  let tail = tailOf(position, lengthOf(match));
  let link = linkTo(tail);
  do {
    link = followLong(link);
    const distance = distanceTo(link, tail);
    if (!isInWindow(distance)) break;
    const different = differences(position, distance);
    const reach = extend(position, distance, ctz(different & ~DELAY_MASK));
    if (reach <= reachOf(best)) continue;
    const choice = packChoice(different, reach, distance);
    if (worth(choice) <= worth(best) || startsBeforeInput(position, distance)) continue;
    best = choice;
    tail = tailOf(position, reach);
    link = linkTo(tail);
  } while (--tries);
  return best;
}

/** Parses from `position` to `stop` or a little further, but not past `end`. Returns where it stopped. */
export function parseLazily(position: u32, stop: u32, end: u32, tries: u32): u32 {
  let token = tokensEnd;
  while (position < stop) {
    const near = distanceTo(followShort(linkTo(position)), position);
    if ((wordDifference(position, near) & shortKeyMask) | outsideWindow(near)) {
      token = putLiteral(token, position++);
      continue;
    }
    const first = firstMatch(position, near);
    const best = lengthOf(first) < MAX_MATCH ? improve(position, first, tries) : u64(first);
    const delay = delayOf(best);
    const distance = distanceOf(matchOf(best));
    const reach = min(reachOf(best), end - position);
    const shortest = MIN_MATCH + u32(distance > MAX_SHORTEST_MATCH_DISTANCE);
    if (reach < delay + shortest) {
      token = putLiteral(token, position++);
      continue;
    }
    if (delay > 0) token = putLiteral(token, position);
    if (delay > 1) token = putLiteral(token, position + 1);
    token = putMatch(token, reach - delay, distance);
    position += reach;
  }
  setTokensEnd(token);
  return position;
}
