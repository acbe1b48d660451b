// What each level does with a segment: which parser compress.ts runs, on which keys, and how hard it searches.
import { get32 } from '../arrays';
import { MAX_MATCH } from '../format';
import { parseGreedily, rememberDictionary } from './greedy';
import { parseLazily } from './lazy';
import { linkRange, resetLinks } from './links';
import { parseOptimally } from './optimal';
import { hasWideAlphabet } from './sample';

const GREEDY_LEVEL: u32 = 1;
export const FIRST_OPTIMAL_LEVEL: u32 = 8;
const BEST_LEVEL: u32 = 9;

// By level: the candidates that one lazy search may try. This bound is what keeps the time linear on any input. Level 6
// is where text comes to zlib's default size. Binary data gets there sooner, through its three-byte matches.
const TEXT_TRIES = <u32>memory.data<u32>([0, 0, 1, 2, 4, 8, 16, 64, 32, 128]);
const BINARY_TRIES = <u32>memory.data<u32>([0, 0, 1, 1, 1, 2, 2, 24, 16, 64]);

let tries: u32 = 0;

/**
 * Literals of binary data are dear, so matches of three bytes pay. In text they would mostly displace better ones,
 * and longer keys keep its crowded chains short.
 */
export function prepareParser(level: u32, start: u32, end: u32): void {
  const binary = hasWideAlphabet(start, end);
  resetLinks(end, binary ? 3 : 4, binary ? 5 : 6);
  tries = get32(binary ? BINARY_TRIES : TEXT_TRIES, level);
  if (level === GREEDY_LEVEL) rememberDictionary(start);
}

/** Parses from `start` to `stop` or a little further, but not past `end`. Returns where it stopped. */
export function parseSegment(level: u32, start: u32, stop: u32, end: u32): u32 {
  if (level === GREEDY_LEVEL) return parseGreedily(start, stop, end);
  // The optimal parser plans one match past `stop`, and a lazy search follows the chain of its match's tail.
  linkRange(start, min(stop + MAX_MATCH, end) + MAX_MATCH);
  if (level < FIRST_OPTIMAL_LEVEL) return parseLazily(start, stop, end, tries);
  return parseOptimally(start, stop, end, tries, level === BEST_LEVEL);
}
