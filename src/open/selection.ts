// The `include` and `exclude` options of the calls that read an archive.

import { quote, ZipError } from '../engine/base/errors.js';
import { compileGlobs } from '../engine/base/globs.js';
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

/** Matches in either normal form. A name with a backslash, which a glob takes for an escape, also matches itself. */
async function compileForNames(
  given: string | readonly string[],
  plainNames: 'anywhere' | 'at-root',
): Promise<Matcher> {
  const globs = [given].flat();
  const asGiven = await compileGlobs(globs, plainNames);
  const inOneForm = await compileGlobs(globs.map(composed), plainNames);
  const differ = globs.some((glob) => glob !== composed(glob));
  const literal = globs.filter((glob) => glob.includes('\\'));
  return (name) => {
    if (asGiven(name) >= 0 || literal.includes(name)) return true;
    const other = composed(name);
    return (differ || other !== name) && inOneForm(other) >= 0;
  };
}

type Matcher = (name: string) => boolean;
type Inclusion = { glob: string; match: Matcher; used: boolean };

/** Chooses entries by name, and notices a glob that chose nothing, which is usually a typing mistake. */
export class Selection {
  readonly #included: Inclusion[];
  readonly #excluded: Matcher | undefined;

  private constructor(included: Inclusion[], excluded: Matcher | undefined) {
    this.#included = included;
    this.#excluded = excluded;
  }

  static async create({
    include = [],
    exclude = [],
  }: {
    include?: string | readonly string[];
    exclude?: string | readonly string[];
  }): Promise<Selection> {
    const included: Inclusion[] = [];
    for (const glob of Array.isArray(include) ? include : [include])
      included.push({ glob, match: await compileForNames(glob, 'at-root'), used: false });
    const excludesNothing = Array.isArray(exclude) && exclude.length === 0;
    return new Selection(included, excludesNothing ? undefined : await compileForNames(exclude, 'anywhere'));
  }

  /** Whether there are no globs, so that no name need be looked at. */
  get takesAll(): boolean {
    return this.#included.length === 0 && !this.#excluded;
  }

  has(name: string): boolean {
    let wanted = this.#included.length === 0;
    for (const pattern of this.#included) {
      if ((wanted && pattern.used) || !pattern.match(name)) continue;
      pattern.used = true;
      wanted = true;
    }
    return wanted && !this.#excluded?.(name);
  }

  checkAllMatched(): void {
    const idle = this.#included.find(({ used }) => !used);
    if (idle)
      throw new ZipError('ENTRY_NOT_FOUND', `No entry matches ${quote(idle.glob)}. List the archive to see its names.`);
  }
}
