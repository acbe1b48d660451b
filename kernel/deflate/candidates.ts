// Lists, for every position of a segment, each match that is longer than all nearer ones.
import { set32 } from '../arrays';
import { MAX_MATCH, MIN_MATCH } from '../format';
import { SEGMENT_BYTES } from './input';
import { distanceTo, followLong, followShort, isInWindow, linkTo, longKeyBytes } from './links';
import { distanceOf, lengthOf, matchLength, packMatch, startsBeforeInput, wordDifference } from './match';

/** A segment is planned with a match's length of what follows it, so that its end distorts nothing. */
export const PLANNED_BYTES: u32 = SEGMENT_BYTES + MAX_MATCH;
/** Real data has two or three. If there are more, the longest replaces the last. */
const MAX_PER_POSITION: u32 = 12;
/** The short chain only has to find what is too short for the long key. */
const SHORT_TRIES: u32 = 6;
/** Takes level 9 to 4,096 tries, as in zlib, at the same few positions as zlib. */
const DEEP_FACTOR: u32 = 128;
/** Searching inside longer matches gains little, and is where repetitive data would spend most of its time. */
const LONG_ENOUGH: u32 = 64;

const MATCHES = <u32>memory.data(PLANNED_BYTES * MAX_PER_POSITION * 4, 16);
/** By offset in the segment: the address of its first match, and so the end of the list before it. */
export const MATCH_LISTS = <u32>memory.data((PLANNED_BYTES + 1) * 4, 16);

/** The last match of a list, or 0 if it is empty. */
// @inline
function longestIn(list: u32, end: u32): u32 {
  return end > list ? load<u32>(end - 4) : 0;
}

/** Lists matches from `list` on until one is as long as the long key, and returns the list's end. */
// @inline
function listShortMatches(position: u32, list: u32): u32 {
  let best = MIN_MATCH - 1;
  let link = linkTo(position);
  for (let tries = SHORT_TRIES; tries > 0 && best < longKeyBytes - 1; tries--) {
    link = followShort(link);
    const distance = distanceTo(link, position);
    if (!isInWindow(distance)) break;
    const length = matchLength(position, distance);
    if (length <= best) continue;
    best = length;
    store<u32>(list, packMatch(length, distance));
    list += 4;
  }
  return list;
}

/** The distance from a link to the next one in its long chain: the larger, the rarer the key. */
// @inline
function gapAfter(link: u32): u32 {
  return distanceTo(followLong(link), link);
}

/** Goes on from a match of length `best`, by the chain of its tail, as lazy.ts explains. Returns the list's end. */
// @inline
function listLongMatches(position: u32, best: u32, tries: u32, list: u32, listLimit: u32): u32 {
  let tail = position + best + 1 - longKeyBytes;
  let link = linkTo(tail);
  for (let passed: u32 = 0; tries > 0 && best < MAX_MATCH; tries--) {
    link = followLong(link);
    const distance = distanceTo(link, tail);
    // A true chain only leads further back.
    if (distance <= passed || !isInWindow(distance)) break;
    passed = distance;
    if (wordDifference(position, distance) | wordDifference(position + best - 3, distance)) continue;
    const length = matchLength(position, distance);
    if (length <= best || startsBeforeInput(position, distance)) continue;
    best = length;
    list = min(list + 4, listLimit);
    store<u32>(list - 4, packMatch(length, distance));
    // Changing chains means starting again from the nearest candidate, which only a rarer key repays.
    const nextTail = position + best + 1 - longKeyBytes;
    if (gapAfter(linkTo(nextTail)) <= gapAfter(link)) continue;
    tail = nextTail;
    link = linkTo(tail);
    passed = 0;
  }
  return list;
}

/** Lists the matches at `position` from `list` on, and returns the list's end. */
function search(position: u32, tries: u32, list: u32): u32 {
  const shortEnd = listShortMatches(position, list);
  const best = max(lengthOf(longestIn(list, shortEnd)), longKeyBytes - 1);
  // The last place is kept for an inherited match.
  return listLongMatches(position, best, tries, shortEnd, list + (MAX_PER_POSITION - 1) * 4);
}

/**
 * Fills MATCH_LISTS. Where a greedy parse would start a token, and one byte later, the search is deep. Other
 * positions inherit the rest of the match before them, and have `tries` to better it unless it is LONG_ENOUGH.
 */
export function listMatches(start: u32, length: u32, tries: u32): void {
  let list = MATCHES;
  let inherited: u32 = 0;
  let tokenStart: u32 = 0;
  let tokenEnd: u32 = 0;
  for (let offset: u32 = 0; offset < length; offset++) {
    const first = list;
    set32(MATCH_LISTS, offset, first);
    const deep = offset === tokenEnd || offset === tokenStart + 1;
    if (deep || lengthOf(inherited) < LONG_ENOUGH)
      list = search(start + offset, deep ? tries * DEEP_FACTOR : tries, first);
    if (lengthOf(inherited) > max(lengthOf(longestIn(first, list)), MIN_MATCH - 1)) {
      store<u32>(list, inherited);
      list += 4;
    }
    const longest = longestIn(first, list);
    if (offset === tokenEnd || (deep && lengthOf(longest) > tokenEnd - tokenStart)) {
      tokenStart = offset;
      tokenEnd = offset + max(lengthOf(longest), 1);
    }
    inherited = longest === 0 ? 0 : packMatch(lengthOf(longest) - 1, distanceOf(longest));
  }
  set32(MATCH_LISTS, length, list);
}
