// Matches lists of globs against the names of entries. Plain names are looked up, so their number costs nothing, and
// wildcards.ts matches the rest.
import { checkText } from './arguments.js';
import { parentOf, tidyName } from './name-parts.js';
import type { Wildcard } from './wildcards.js';

export interface GlobMatcher {
  /** Gives the index of the first pattern that matches an entry name or one of its folders, or -1. */
  (name: string): number;
  /** Whether the pattern with this index has matched any name so far. One that has not is usually a typing mistake. */
  hasMatched(index: number): boolean;
}

/** A plain name without a slash matches at any depth when this is `anywhere`, which suits exclusions such as `node_modules`. */
export type PlainNames = 'anywhere' | 'at-root';

/** `compileWildcard` of wildcards.ts. A call that cannot wait imports it itself, and the others use `loadWildcards`. */
export type WildcardCompiler = (glob: string) => Wildcard;

type Patterns = string | readonly string[];

interface Rule {
  index: number;
  foldersOnly: boolean;
  anyDepth: boolean;
}

/** What picomatch does not take as it stands. Doubled signs are among it: `c++` also matches `c+`. */
const SPECIAL = /[*?[\]{}()|\\"\0]|([+$^])\1/;
/** As in `photo (2).jpg`, where the parentheses make a group of one choice. */
const ONLY_PARENTHESES = /^[^*?[\]{}()|\\"\0+$^@!]*(?:\([\w -]+\)[^*?[\]{}()|\\"\0+$^@!]*)+$/;

/** The names that a glob stands for besides itself. Undefined if it needs a wildcard's matcher. */
function otherSpellings(glob: string): string[] | undefined {
  if (!SPECIAL.test(glob)) return glob === '' ? undefined : [];
  return ONLY_PARENTHESES.test(glob) ? [glob.replace(/[()]/g, '')] : undefined;
}

/** Undefined if all the patterns are plain, which spares most runs from loading picomatch. */
export async function loadWildcards(patterns: Patterns): Promise<WildcardCompiler | undefined> {
  const isPlain = [patterns].flat().every((pattern) => otherSpellings(tidyName(checkText('A glob', pattern))));
  return isPlain ? undefined : (await import('./wildcards.js')).compileWildcard;
}

/** A pattern with no slash matches at any depth if it has a wildcard. A trailing slash matches folders only. */
export async function compileGlobs(patterns: Patterns, plainNames: PlainNames): Promise<GlobMatcher> {
  return compileGlobsWith(await loadWildcards(patterns), patterns, plainNames);
}

export function compileGlobsWith(
  compileWildcard: WildcardCompiler | undefined,
  patterns: Patterns,
  plainNames: PlainNames,
): GlobMatcher {
  const list = [patterns].flat();
  const byText = new Map<string, Rule[]>();
  const wildcards: (Rule & { matches: Wildcard })[] = [];
  const lengths = new Set<number>();
  for (const [index, pattern] of list.entries()) {
    // An unset shell variable, or a blank line of an ignore file, must not stand for everything, as "." does.
    if (checkText('A glob', pattern) === '') continue;
    const glob = tidyName(pattern);
    const anyDepth = !/\/./.test(pattern) && (plainNames === 'anywhere' || /[*?{]/.test(glob));
    const rule = { index, foldersOnly: pattern.endsWith('/'), anyDepth };
    const others = otherSpellings(glob);
    if (!others) wildcards.push({ ...rule, matches: (compileWildcard as WildcardCompiler)(glob || '**') });
    // Every glob also matches its own text.
    for (const text of [glob || '**', ...(others ?? [])]) {
      if (byText.get(text)?.push(rule) === undefined) byText.set(text, [rule]);
      lengths.add(text.length);
    }
  }

  const matched = new Uint8Array(list.length);
  let first = -1;
  const note = ({ index }: Rule): void => {
    matched[index] = 1;
    if (first < 0 || index < first) first = index;
  };
  const lookUp = (path: string, start: number, end: number, isFolder: boolean, anyDepth: boolean): void => {
    const rules = lengths.has(end - start) && byText.get(path.slice(start, end));
    if (rules) for (const rule of rules) if (rule.anyDepth === anyDepth && (isFolder || !rule.foldersOnly)) note(rule);
  };
  const isOpen = ({ index }: Rule): boolean => first < 0 || index < first || !matched[index];

  /** Names come folder by folder. This one, with its slash, has no segment that matches. */
  let idleFolder = '';

  function match(name: string): number {
    first = -1;
    const path = list.length === 0 ? '' : tidyName(name);
    const isFolder = name.endsWith('/');
    const known = path.slice(0, idleFolder.length) === idleFolder ? idleFolder.length : 0;
    for (let start = known, end = 0; start < path.length; start = end + 1) {
      end = path.indexOf('/', start);
      if (end < 0 && first < 0 && start > known) idleFolder = path.slice(0, start);
      const endsFolder = end >= 0 || isFolder;
      if (end < 0) end = path.length;
      lookUp(path, 0, end, endsFolder, false);
      lookUp(path, start, end, endsFolder, true);
      for (const rule of wildcards) {
        if (rule.anyDepth && (endsFolder || !rule.foldersOnly) && isOpen(rule) && rule.matches(path, start, end))
          note(rule);
      }
    }
    for (const rule of wildcards) {
      if (rule.anyDepth || !isOpen(rule)) continue;
      if (rule.matches(path, 0, rule.foldersOnly && !isFolder ? parentOf(path).length : path.length)) note(rule);
    }
    return first;
  }
  return Object.assign(match, { hasMatched: (index: number) => matched[index] === 1 });
}

/** Gives a test for the folders below which these globs, compiled `at-root`, can match. A walk need enter no others. */
export function foldersOfGlobs(patterns: readonly string[]): (folder: string) => boolean {
  const starts = new Set<string>();
  const above = new Set<string>();
  for (const pattern of patterns) {
    const glob = tidyName(pattern);
    const special = glob.search(/[*?[\]{}()!+@|\\]/);
    const start = special < 0 ? glob : parentOf(glob.slice(0, special));
    starts.add(start);
    for (let path = start; !above.has(path); path = parentOf(path)) above.add(path);
  }
  return (folder) => {
    for (let path = folder; path !== ''; path = parentOf(path)) if (starts.has(path)) return true;
    return starts.has('') || above.has(folder);
  };
}
