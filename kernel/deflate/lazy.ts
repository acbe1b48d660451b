import { MAX_MATCH, WINDOW_BYTES } from '../format';
import { RING_MASK } from './input';
import { longLink, shortLink } from './links';
import { putLiteral, putMatch, setTokensEnd, tokensEnd } from './tokens';

// @inline
function matchLength(position: u32, earlier: u32): u32 {
  let length: u32 = 0;
  let same: u32;
  do {
    same = ctz(~i8x16.bitmask(i8x16.eq(v128.load(position + length), v128.load(earlier + length))));
    length += same;
  } while (same === 16 && length < MAX_MATCH);
  return min(length, MAX_MATCH);
}

// @inline
function rate(length: u32, distance: u32): u32 {
  return ((length * 4 + clz(distance)) << 16) | distance;
}

// @inline
function search(position: u32, depth: u32): u32 {
  let best: u32 = 0;
  const near = (position - shortLink(position)) & RING_MASK;
  if (near - 1 < WINDOW_BYTES) best = rate(matchLength(position, position - near), near);
  let link = position & RING_MASK;
  do {
    link = longLink(link);
    const distance = (position - link) & RING_MASK;
    if (distance - 1 >= WINDOW_BYTES) break;
    best = max(best, rate(matchLength(position, position - distance), distance));
  } while (--depth);
  return best;
}

export function parseLazily(position: u32, stop: u32, end: u32, depth: u32): u32 {
  let token = tokensEnd;
  while (position < stop) {
    let best = search(position, depth);
    let length = best ? min(((best >> 16) - clz(best & 0xffff)) >> 2, end - position) : 0;
    if (length < 4) {
      token = putLiteral(token, position++);
      continue;
    }
    while (length < 32 && position + 1 < stop && position + length < end) {
      const next = search(position + 1, depth);
      if (next >> 16 <= (best >> 16) + 2) break;
      const nextLength = min(((next >> 16) - clz(next & 0xffff)) >> 2, end - position - 1);
      if (nextLength < 4) break;
      token = putLiteral(token, position++);
      best = next;
      length = nextLength;
    }
    token = putMatch(token, length, best & 0xffff);
    position += length;
  }
  setTokensEnd(token);
  return position;
}
