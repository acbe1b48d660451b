// The parser for the middle levels: it takes a first match, and then looks for one that ends later.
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
  shortKeyBytes,
} from './links';
import { differences, distanceOf, extend, lengthOf, packMatch, startsBeforeInput, wordDifference } from './match';
import { putLiteral, putMatch, setTokensEnd, tokensEnd } from './tokens';

/** How many literals may go before a better match. A third seldom pays for itself. */
const MAX_DELAY: u32 = 2;
const DELAY_MASK: u32 = (1 << MAX_DELAY) - 1;
// Matches are compared in bits: about what covering one more byte saves, and what one more literal costs.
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

/** Each doubling of the distance takes one more extra bit. */
// @inline
function worth(delay: u32, length: u32, distance: u32): i32 {
  return BYTE_GAIN * length - LITERAL_COST * delay + clz(distance);
}

/** How many leading bytes a match must leave to literals, given its `differences`. */
// @inline
function delayOf(different: u32): u32 {
  return 32 - clz(different & DELAY_MASK);
}

/** Tries up to `tries` candidates. Returns the best match, its length counted from `position`, and above it its delay. */
// @inline
function improve(position: u32, match: u32, tries: u32): u64 {
  let length = lengthOf(match);
  let distance = distanceOf(match);
  let delay: u32 = 0;
  let tail = tailOf(position, length);
  let link = linkTo(tail);
  const wanted = load<u32>(position, MAX_DELAY);
  do {
    link = followLong(link);
    const candidate = distanceTo(link, tail);
    if (!isInWindow(candidate)) break;
    if (load<u32>(position - candidate, MAX_DELAY) !== wanted) continue;
    const different = differences(position, candidate);
    const reach = extend(position, candidate, ctz(different & ~DELAY_MASK));
    if (reach <= length || startsBeforeInput(position, candidate)) continue;
    if (worth(delayOf(different), reach, candidate) <= worth(delay, length, distance)) continue;
    length = reach;
    distance = candidate;
    delay = delayOf(different);
    tail = tailOf(position, length);
    link = linkTo(tail);
  } while (--tries);
  return (u64(delay) << 32) | packMatch(length, distance);
}

/** Parses from `position` to `stop` or a little further, but not past `end`. Returns where it stopped. */
export function parseLazily(position: u32, stop: u32, end: u32, tries: u32): u32 {
  const keyMask = u32.MAX_VALUE >> (32 - 8 * shortKeyBytes);
  let token = tokensEnd;
  while (position < stop) {
    const near = distanceTo(followShort(linkTo(position)), position);
    if ((wordDifference(position, near) & keyMask) | outsideWindow(near)) {
      token = putLiteral(token, position++);
      continue;
    }
    const first = firstMatch(position, near);
    const best = lengthOf(first) < MAX_MATCH ? improve(position, first, tries) : u64(first);
    const delay = u32(best >> 32);
    const distance = distanceOf(u32(best));
    const reach = min(lengthOf(u32(best)), end - position);
    if (reach < delay + MIN_MATCH + u32(distance > MAX_SHORTEST_MATCH_DISTANCE)) {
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
