// Cuts a block of the new file into copies from the old one, and new bytes between them. A copy need not match exactly.
//
// The idea is that of Colin Percival's bsdiff. The scan keeps to one shift between the files for as long as no exact match
// elsewhere is clearly better, so code in which only the addresses have changed stays one copy. When it does move on, the
// copy behind it is stretched forward and the next one backward, as far as more bytes agree than differ.
import { countUnequal, equalLength, isEqual } from './compare';
import { COPIES, SHORTEST_COPY } from './memory';
import { buildIndex, findMatch, HASHED_BYTES, matchStart, priceOfMove, stride } from './old-index';

/** What a byte that differs costs a copy, and what one that agrees gains it. */
const UNEQUAL_COST = 3;
const EQUAL_GAIN = 2;
/** A copy that has lost this much is ended, and begun again at the next `RESUME_BYTES` that agree. */
const LOSS_TO_END = 24;
const RESUME_BYTES = 12;
/** A copy is not stretched backward through a greater loss than this. */
const LOSS_TO_GIVE_UP = 128;
/** Once a match is found, this many more positions are tried than it takes to meet each of the index's. */
const LOOK_AHEAD = 4;

let oldLength = 0;
let newLength = 0;
let nextCopy: u32 = 0;
/** The copy that is being followed starts here in the new file, and this much further on in the old one. */
let start = 0;
let shift = 0;

/** Where the current copy is best ended, at `limit` or before. It is cut where a long stretch has been replaced. */
function stretchForward(limit: i32): i32 {
  const last = min(limit, oldLength - shift);
  let best = start;
  let score = 0;
  for (let at = start; at < last; at++) {
    const length = equalLength(at, at + shift, last - at);
    if (score < -LOSS_TO_END && length >= RESUME_BYTES) {
      endCopy(best);
      start = best;
      start = stretchBackward(at, shift);
      score = 0;
    }
    at += length;
    score += length * EQUAL_GAIN;
    // The score counts from the best end so far.
    if (score > 0) {
      best = at;
      score = 0;
    }
    score -= UNEQUAL_COST;
  }
  return best;
}

/** Where a copy with `nextShift` that is known to match at `from` is best begun. */
function stretchBackward(from: i32, nextShift: i32): i32 {
  const first = max(start, -nextShift);
  let best = from;
  let score = 0;
  for (let at = from - 1; at >= first && score > -LOSS_TO_GIVE_UP; at--) {
    score += isEqual(at, at + nextShift) ? EQUAL_GAIN : -UNEQUAL_COST;
    if (score > 0) {
      best = at;
      score = 0;
    }
  }
  return best;
}

/** Where two copies that overlap from `from` to `to` are best parted. */
function bestBorder(from: i32, to: i32, nextShift: i32): i32 {
  let best = from;
  let score = 0;
  for (let at = from; at < to; at++) {
    score += <i32>isEqual(at, at + shift) - <i32>isEqual(at, at + nextShift);
    if (score >= 0) {
      best = at + 1;
      score = 0;
    }
  }
  return best;
}

function endCopy(end: i32): void {
  if (end - start < <i32>SHORTEST_COPY) return;
  store<i32>(nextCopy, start);
  store<i32>(nextCopy, start + shift, 4);
  store<i32>(nextCopy, end - start, 8);
  nextCopy += 12;
}

function moveTo(at: i32, nextShift: i32): void {
  let end = stretchForward(at);
  let nextStart = stretchBackward(at, nextShift);
  if (nextStart < end) end = nextStart = bestBorder(nextStart, end, nextShift);
  endCopy(end);
  start = nextStart;
  shift = nextShift;
}

/** Whether an exact match saves more over the current shift than the move to it costs. */
// @inline
function isWorthMoving(at: i32, length: i32): bool {
  const price = priceOfMove(matchStart - at - shift);
  const shared = max(min(length, oldLength - at - shift), 0);
  return length - shared + countUnequal(at, at + shift, shared, price) > price;
}

/** Fills `COPIES`, and returns how many there are. */
export function findCopies(oldBytes: i32, newBytes: i32): i32 {
  oldLength = oldBytes;
  newLength = newBytes;
  nextCopy = COPIES;
  start = shift = 0;
  buildIndex(oldBytes, newBytes);
  const last = newBytes - HASHED_BYTES;
  let misses = 0;
  for (let at = 0; at <= last; ) {
    const room = min(newBytes - at, oldBytes - at - shift);
    const equal = room > 0 ? equalLength(at, at + shift, room) : 0;
    at += equal;
    if (at > last) break;
    if (equal >= HASHED_BYTES) misses = 0;
    let length = findMatch(at, at + shift);
    if (length === 0 || !isWorthMoving(at, length)) {
      // Through content that is all new, the steps grow. They stay odd, so as to meet the index's positions.
      at += 1 + (min(misses++ >> 8, 15) << 1);
      continue;
    }
    // The index lacks most positions, so a better match may show only a few bytes on.
    let bestAt = at;
    let bestShift = matchStart - at;
    let bestWorth = at + length - priceOfMove(bestShift - shift);
    for (let ahead = at + 1; ahead < at + stride + LOOK_AHEAD && ahead <= last; ahead++) {
      const found = findMatch(ahead, ahead + shift);
      const worth = ahead + found - priceOfMove(matchStart - ahead - shift);
      if (found === 0 || worth <= bestWorth) continue;
      bestAt = ahead;
      bestShift = matchStart - ahead;
      bestWorth = worth;
      length = found;
    }
    if (bestShift !== shift) moveTo(bestAt, bestShift);
    at = bestAt + length;
    misses = 0;
  }
  endCopy(stretchForward(newLength));
  return (nextCopy - COPIES) / 12;
}
