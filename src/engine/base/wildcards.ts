// Matches one glob in time proportional to the name. picomatch says what the glob means, but its regular expression
// backtracks: `*_*_*_*.csv` takes a minute over 600 underscores. Linear engines such as RE2 lack the lookaheads that it uses.
//
// A name is read backward, so that all that a lookahead asks about has been seen. The state at a place is the set of
// steps that lead from there to a match. States and the moves between them are made on first use, and kept.
import picomatch from 'picomatch';
import { type GlobGraph, graphOf, type Step } from './glob-graph.js';

/** Whether the glob matches `path` from `start` up to `end`, or up to any slash between the two. */
export type Wildcard = (path: string, start: number, end: number) => boolean;

interface State {
  /** By the index of a step. */
  holds: Uint8Array;
  /** No text in front of this place can make a match. */
  isDead: boolean;
  moves: Map<number, State>;
}

/** What stands before a place, as far as `^` and `\b` ask. */
const Before = { nothing: 0, word: 1, other: 2 } as const;
const END = 0x10000;
const SLASH = 0x2f;
const WORD = /\w/;
/** Past this many, moves are forgotten. They are then made again, which is slower, but no less linear. */
const MOST_MOVES = 20_000;

export function compileWildcard(glob: string): Wildcard {
  const expression = picomatch.makeRe(glob, { dot: true, nonegate: true, windows: false });
  const graph = graphOf(expression.source);
  if (graph) return followerOf(graph);
  return (path, start, end) => {
    for (let stop = end; stop > start; stop = path.lastIndexOf('/', stop - 1))
      if (expression.test(path.slice(start, stop))) return true;
    return false;
  };
}

function followerOf(graph: GlobGraph): Wildcard {
  const states = new Map<string, State>();
  const beyondEnd: State = { holds: new Uint8Array(graph.steps.length), isDead: false, moves: new Map() };
  const asksForWords = graph.steps.some((step) => step.kind === 'place' && step.symbol.startsWith('\\'));
  let moveCount = 0;

  function addMove(from: State, code: number, before: number): State {
    if (++moveCount % MOST_MOVES === 0) {
      for (const state of [beyondEnd, ...states.values()]) state.moves.clear();
      states.clear();
    }
    const holds = stepsThatHold(graph, from.holds, code === END ? '' : String.fromCharCode(code), before);
    const key = holds.join('');
    const isDead = !graph.steps.some((step) => step.kind === 'character' && !step.isAhead && holds[step.next]);
    const to = states.get(key) ?? { holds, isDead, moves: new Map() };
    states.set(key, to);
    from.moves.set(code * 3 + before, to);
    return to;
  }

  const move = (from: State, code: number, before: number): State =>
    from.moves.get(code * 3 + before) ?? addMove(from, code, before);

  // One state for each end that is still possible. Those that meet become one, so deep names cost no more.
  const live: State[] = [];
  return (path, start, end) => {
    let count = 0;
    for (let at = end; at >= start; at--) {
      const code = path.charCodeAt(at);
      let before: number = Before.other;
      if (at === start) before = Before.nothing;
      else if (asksForWords && WORD.test(path.charAt(at - 1))) before = Before.word;
      if (at > start && (at === end || code === SLASH)) live[count++] = beyondEnd;
      let kept = 0;
      for (let index = 0; index < count; index++) {
        const from = live[index] as State;
        const to = move(from, from === beyondEnd ? END : code, before);
        if (at === start && to.holds[graph.start]) return true;
        if (!to.isDead && (kept === 0 || live.lastIndexOf(to, kept - 1) < 0)) live[kept++] = to;
      }
      count = kept;
      if (count === 0) while (at - 1 > start && path.charCodeAt(at - 1) !== SLASH) at--;
    }
    return false;
  };
}

/** The steps that hold in front of `character`, which is '' at the end, given those that hold behind it. */
function stepsThatHold({ steps, start }: GlobGraph, behind: Uint8Array, character: string, before: number): Uint8Array {
  const isBoundary = WORD.test(character) !== (before === Before.word);
  const places: Record<string, boolean> = {
    '^': before === Before.nothing,
    $: character === '',
    '\\b': isBoundary,
    '\\B': !isBoundary,
  };
  const known = new Map<number, boolean>();
  const holds = (first: number): boolean => {
    if (!known.has(first)) known.set(first, search(first));
    return known.get(first) as boolean;
  };
  const search = (first: number): boolean => {
    const reached = new Set([first]);
    for (const index of reached) {
      const step = steps[index] as Step;
      if (step.kind === 'done') return true;
      if (step.kind === 'choice') for (const branch of step.branches) reached.add(branch);
      else if (step.kind === 'character') {
        if (behind[step.next] && step.accepts.test(character)) return true;
      } else if (step.kind === 'place' ? places[step.symbol] : holds(step.body) !== step.negated)
        reached.add(step.next);
    }
    return false;
  };
  const result = new Uint8Array(steps.length);
  for (const step of steps) if (step.kind === 'character' && holds(step.next)) result[step.next] = 1;
  if (holds(start)) result[start] = 1;
  return result;
}
