// The parser for level 1, and the fastest: it makes one look-up for each token, takes what that finds, and keeps no
// chains.
import { MIN_MATCH } from '../format';
import { INPUT } from './input';
import { distanceTo, hashMask, longKeyBytes, multiplierFor, outsideWindow, replaceLongHead } from './links';
import { matchLength, wordDifference } from './match';
import { putLiteral, putMatch, setTokensEnd, tokensEnd } from './tokens';

export function rememberDictionary(end: u32): void {
  const multiplier = multiplierFor(longKeyBytes);
  for (let position = INPUT; position < end; position++) replaceLongHead(position, multiplier, hashMask);
}

/** Parses from `position` to `stop` or a little further, but not past `end`. Returns where it stopped. */
export function parseGreedily(position: u32, stop: u32, end: u32): u32 {
  const multiplier = multiplierFor(longKeyBytes);
  const mask = hashMask;
  let token = tokensEnd;
  while (position < stop) {
    const distance = distanceTo(replaceLongHead(position, multiplier, mask), position);
    if ((wordDifference(position, distance) | outsideWindow(distance)) !== 0 || end - position < MIN_MATCH) {
      token = putLiteral(token, position++);
      continue;
    }
    const length = min(matchLength(position, distance), end - position);
    token = putMatch(token, length, distance);
    // Of the positions inside a match, those at its edges are the likeliest to start a later one.
    replaceLongHead(position + 1, multiplier, mask);
    position += length;
    replaceLongHead(position - 2, multiplier, mask);
    replaceLongHead(position - 1, multiplier, mask);
  }
  setTokensEnd(token);
  return position;
}
