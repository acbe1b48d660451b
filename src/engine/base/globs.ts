// Matches globs against the names of entries.
import { checkText } from './arguments.js';
import { parentOf, tidyName } from './name-parts.js';

/** Gives the index of the first pattern that matches an entry name or one of its folders, or -1. */
export type GlobMatcher = (name: string) => number;

/**
 * A pattern with no slash matches at any depth if it has a wildcard. So does a plain name when `plainNames` is
 * `anywhere`, which suits exclusions such as `node_modules`. A trailing slash matches folders only.
 */
export async function compileGlobs(
  patterns: string | readonly string[],
  plainNames: 'anywhere' | 'at-root',
): Promise<GlobMatcher> {
  const list = [patterns].flat();
  if (list.length === 0) return () => -1;
  const { default: picomatch } = await import('picomatch');
  const tests = list.map((pattern) => {
    const glob = tidyName(checkText('A glob', pattern));
    // An unset shell variable, or a blank line of an ignore file, must not stand for everything, as "." does.
    if (pattern === '') return () => false;
    const foldersOnly = pattern.endsWith('/');
    const anyDepth = !/\/./.test(pattern) && (plainNames === 'anywhere' || /[*?{]/.test(glob));
    const matches = picomatch(glob || '**', { dot: true, nonegate: true, windows: false });
    return (name: string): boolean => {
      const own = tidyName(name);
      for (let path = foldersOnly && !name.endsWith('/') ? parentOf(own) : own; path !== ''; path = parentOf(path)) {
        if (matches(anyDepth ? path.slice(path.lastIndexOf('/') + 1) : path)) return true;
      }
      return false;
    };
  });
  return (name) => tests.findIndex((test) => test(name));
}

/** Gives a test for the folders below which these globs, compiled `at-root`, can match. A walk need enter no others. */
export function foldersOfGlobs(patterns: readonly string[]): (folder: string) => boolean {
  const starts = patterns.map((pattern) => {
    const glob = tidyName(pattern);
    const special = glob.search(/[*?[\]{}()!+@|\\]/);
    return special < 0 ? glob : parentOf(glob.slice(0, special));
  });
  const isWithin = (inner: string, outer: string): boolean => outer === '' || `${inner}/`.startsWith(`${outer}/`);
  return (folder) => starts.some((start) => isWithin(start, folder) || isWithin(folder, start));
}
