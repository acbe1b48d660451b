// The parser for levels 8 and 9: candidates.ts finds the matches of a segment, prices.ts says what each costs, and
// path.ts finds the cheapest way through them.
//
// The path depends on the prices, and the prices on the path. So the lazy parser makes a first guess, and each pass
// is priced by the one before it.
import { add32, clear, copy, get32 } from '../arrays';
import { MAX_MATCH } from '../format';
import { contentBits } from './block';
import { distanceOfStep, findMatches, keepMatches } from './candidates';
import { entropyBits } from './entropy';
import { parseLazily } from './lazy';
import { chooseSteps, STEPS } from './path';
import { updatePrices } from './prices';
import { COUNTS_BYTES, putLiteral, putMatch, SEGMENT_COUNTS, setTokensEnd, tokensEnd } from './tokens';

// What level 9 does, where level 8 does one of each. Together they double the time and save about 1% more. Half as
// many tries again would take a fifth longer for a further 0.1%.
const THOROUGH_SHORT_TRIES: u32 = 2;
const THOROUGH_LONG_TRIES: u32 = 8;
const THOROUGH_PASSES: u32 = 2;

const LITERAL_COUNTS = <u32>memory.data(COUNTS_BYTES, 16);

/** Turns the steps into tokens from `token` on, in place of the segment's earlier parse. Returns where it stopped. */
function takeSteps(start: u32, stop: u32, token: u32): u32 {
  clear(SEGMENT_COUNTS, COUNTS_BYTES);
  let position = start;
  while (position < stop) {
    const length = get32(STEPS, position - start);
    token =
      length === 1 ? putLiteral(token, position) : putMatch(token, length, distanceOfStep(position - start, length));
    position += length;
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
  const guessBits = contentBits(SEGMENT_COUNTS);
  // No code beats the entropy, which is far quicker to work out.
  if (entropyBits(LITERAL_COUNTS, 256) > f32(guessBits)) return;
  if (contentBits(LITERAL_COUNTS) < guessBits) copy(SEGMENT_COUNTS, LITERAL_COUNTS, COUNTS_BYTES);
}

/**
 * Parses from `start` to `stop` or a little further, but not past `end`, and returns where it stopped. The first
 * guess has `tries` for each search.
 */
export function parseOptimally(start: u32, stop: u32, end: u32, tries: u32, thorough: bool): u32 {
  const firstToken = tokensEnd;
  const plannedLength = min(stop + MAX_MATCH, end) - start;
  let reached = parseLazily(start, stop, end, tries);
  considerLiteralsOnly(start, reached);
  keepMatches(start, firstToken, tokensEnd);
  findMatches(start, plannedLength, thorough ? THOROUGH_SHORT_TRIES : 1, thorough ? THOROUGH_LONG_TRIES : 1);
  for (let passes = thorough ? THOROUGH_PASSES : 1; passes > 0; passes--) {
    updatePrices();
    chooseSteps(start, plannedLength);
    reached = takeSteps(start, stop, firstToken);
  }
  return reached;
}
