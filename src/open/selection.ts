// The `include` and `exclude` options of the calls that read an archive.

import { checkText } from '../engine/base/arguments.js';
import { quote, ZipError } from '../engine/base/errors.js';
import { compileGlobsWith, loadWildcards, type PlainNames, type WildcardCompiler } from '../engine/base/globs.js';
import { tidyName } from '../engine/base/name-parts.js';

const BEYOND_ASCII = /[^\0-\x7f]/;

/** macOS spells an accent as a character of its own, and most keyboards do not. */
function composed(text: string): string {
  return BEYOND_ASCII.test(text) ? text.normalize() : text;
}

/** Whether two names mean one entry, in either Unicode normal form and with or without a folder's slash. */
export function sameName(left: string, right: string): boolean {
  return composed(tidyName(left)) === composed(tidyName(right));
}

interface Matcher {
  matches(name: string): boolean;
  /** The first glob that has matched no name so far. */
  firstIdle(): string | undefined;
}

/** Matches in either normal form. A name with a backslash, which a glob takes for an escape, also matches itself. */
function compileForNames(globs: string[], plainNames: PlainNames, wildcards: WildcardCompiler | undefined): Matcher {
  const asGiven = compileGlobsWith(wildcards, globs, plainNames);
  const differ = globs.some((glob) => glob !== composed(glob));
  const inOneForm = differ ? compileGlobsWith(wildcards, globs.map(composed), plainNames) : asGiven;
  const literals = new Map(globs.filter((glob) => glob.includes('\\')).map((glob) => [glob, false]));
  return {
    matches(name) {
      const isLiteral = literals.size > 0 && literals.has(name);
      if (isLiteral) literals.set(name, true);
      const other = composed(name);
      // Both are asked, since each may find a use for another glob.
      const matchesOther = (differ || other !== name) && inOneForm(other) >= 0;
      return asGiven(name) >= 0 || matchesOther || isLiteral;
    },
    firstIdle: () =>
      globs.find((glob, index) => !asGiven.hasMatched(index) && !inOneForm.hasMatched(index) && !literals.get(glob)),
  };
}

export interface SelectionOptions {
  include?: string | readonly string[];
  exclude?: string | readonly string[];
}

function listOf(globs: SelectionOptions['include'] = []): string[] {
  return [globs].flat().map((glob) => checkText('A glob', glob));
}

/** Chooses entries by name, and notices a glob that chose nothing, which is usually a typing mistake. */
export class Selection {
  /** Set if the archive has lost entries whose names are unknown. */
  mayMatchNothing = false;
  readonly #included: Matcher | undefined;
  readonly #excluded: Matcher | undefined;

  /** For a call that cannot wait, and so has imported `compileWildcard` itself. */
  constructor({ include, exclude }: SelectionOptions, wildcards: WildcardCompiler | undefined) {
    const [included, excluded] = [listOf(include), listOf(exclude)];
    if (included.length > 0) this.#included = compileForNames(included, 'at-root', wildcards);
    if (excluded.length > 0) this.#excluded = compileForNames(excluded, 'anywhere', wildcards);
  }

  static async create(options: SelectionOptions): Promise<Selection> {
    const globs = [...listOf(options.include), ...listOf(options.exclude)];
    return new Selection(options, await loadWildcards([...globs, ...globs.map(composed)]));
  }

  has(name: string): boolean {
    return (this.#included?.matches(name) ?? true) && !this.#excluded?.matches(name);
  }

  checkAllMatched(): void {
    const idle = this.#included?.firstIdle();
    if (idle !== undefined && !this.mayMatchNothing)
      throw new ZipError('ENTRY_NOT_FOUND', `No entry matches ${quote(idle)}. List the archive to see its names.`);
  }
}
