// Turns the regular expression that picomatch makes of a glob into a graph of steps, which wildcards.ts can follow
// without ever going back.

/** What must hold at one place in a name. Steps refer to each other by their index. */
export type Step =
  | { kind: 'character'; accepts: RegExp; next: number; isAhead: boolean }
  | { kind: 'choice'; branches: number[] }
  | { kind: 'place'; symbol: string; next: number }
  | { kind: 'ahead'; body: number; negated: boolean; next: number }
  | { kind: 'done' };

export interface GlobGraph {
  steps: Step[];
  start: number;
}

/** Adds the steps for a piece of the expression in front of `next`, and gives the first. */
type Piece = (next: number, isAhead: boolean) => number;

const TOKEN =
  /\((?:\?(?:[:=!]|<\w+>))?|[*+?]\??|\[(?:\\.|[^\\\]])*\]|\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|c[a-zA-Z]|[0-3][0-7]{0,2}|[4-7][0-7]?|(?=c)|.)|\{\d+(?:,\d*)?\}\??|./gs;
const PLACES = ['^', '$', '\\b', '\\B'];
/** How often a piece may come, at least and at most. These are all that picomatch writes. */
const REPEATS = new Map<string | undefined, readonly [number, number]>([
  ['*', [0, Infinity]],
  ['+', [1, Infinity]],
  ['?', [0, 1]],
  ['{0,1}', [0, 1]],
  ['{1,2}', [1, 2]],
]);
const DONE = 0;

/**
 * Undefined for what is no glob any more. picomatch lets the syntax of regular expressions through, and a backreference,
 * a lookbehind or a large count has no such graph.
 */
export function graphOf(source: string): GlobGraph | undefined {
  const tokens: string[] = source.match(TOKEN) ?? [];
  if (usesRegExpSyntax(tokens) || tokens[0] !== '^' || tokens.at(-1) !== '$') return undefined;
  const steps: Step[] = [{ kind: 'done' }];
  const add = (step: Step): number => steps.push(step) - 1;
  let at = 0;

  function choice(): Piece {
    const branches = [sequence()];
    while (tokens[at++] === '|') branches.push(sequence());
    return (next, isAhead) => add({ kind: 'choice', branches: branches.map((branch) => branch(next, isAhead)) });
  }

  function sequence(): Piece {
    const pieces: Piece[] = [];
    while (at < tokens.length && tokens[at] !== '|' && tokens[at] !== ')') pieces.push(repeated(single()));
    return (last, isAhead) => pieces.reduceRight((next, piece) => piece(next, isAhead), last);
  }

  function single(): Piece {
    const token = tokens[at++] as string;
    if (PLACES.includes(token)) return (next) => add({ kind: 'place', symbol: token, next });
    if (token === '(?=' || token === '(?!') {
      const body = choice();
      return (next) => add({ kind: 'ahead', body: body(DONE, true), negated: token === '(?!', next });
    }
    if (token.startsWith('(')) return choice();
    // The runtime knows best what a class or an escape stands for.
    const accepts = new RegExp(token === '\\' ? '\\\\' : token);
    return (next, isAhead) => add({ kind: 'character', accepts, next, isAhead });
  }

  function repeated(piece: Piece): Piece {
    const range = REPEATS.get(tokens[at]?.replace(/(.)\?$/, '$1'));
    if (!range) return piece;
    at++;
    const [least, most] = range;
    return (next, isAhead) => {
      const branches = [next];
      const fork = add({ kind: 'choice', branches });
      const first = piece(most === Infinity ? fork : next, isAhead);
      branches.push(first);
      if (least === 0) return fork;
      return most === Infinity ? first : piece(fork, isAhead);
    };
  }

  const whole = sequence();
  // Stray parentheses can leave a choice outside the anchors.
  return at === tokens.length ? { steps, start: whole(DONE, false) } : undefined;
}

function usesRegExpSyntax(tokens: readonly string[]): boolean {
  const groups = tokens.filter((token) => token === '(' || token.startsWith('(?<')).length;
  const hasNames = tokens.some((token) => token.startsWith('(?<'));
  return tokens.some(
    (token, index) =>
      (token === '(' && tokens[index + 1] === '?') ||
      (/^\{\d/.test(token) && !REPEATS.has(token)) ||
      (token === '\\k' && hasNames) ||
      (/^\\[1-9]/.test(token) && Number(token[1]) <= groups),
  );
}
