// The `include` and `exclude` options of the calls that read an archive.

import { entryError, quote, ZipError } from '../engine/base/errors.js';
import { compileGlobs, type GlobMatcher } from '../engine/base/globs.js';
import type { Entry } from '../engine/read/entry.js';

/** Chooses entries by name, and notices a glob that chose nothing, which is usually a typing mistake. */
export class Selection {
  readonly #included: { glob: string; match: GlobMatcher; used: boolean }[];
  readonly #excluded: GlobMatcher;

  private constructor(included: { glob: string; match: GlobMatcher; used: boolean }[], excluded: GlobMatcher) {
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
    const included = [include]
      .flat()
      .map(async (glob) => ({ glob, match: await compileGlobs(glob, 'at-root'), used: false }));
    return new Selection(await Promise.all(included), await compileGlobs(exclude, 'anywhere'));
  }

  has(name: string): boolean {
    let wanted = this.#included.length === 0;
    for (const pattern of this.#included) {
      if ((wanted && pattern.used) || pattern.match(name) < 0) continue;
      pattern.used = true;
      wanted = true;
    }
    return wanted && this.#excluded(name) < 0;
  }

  /** A stream's entries are chosen by their local names, and the central directory may then give them others. */
  checkFinalNames(entries: readonly Entry[], chosen: ReadonlySet<Entry>): void {
    const misjudged = entries.find(
      (entry) => entry.renamed && entry.type !== 'directory' && this.has(entry.name) !== chosen.has(entry),
    );
    if (!misjudged) return;
    const problem = 'gets this name only at the end of the stream, too late for the globs. Save the archive first.';
    throw entryError('INVALID_STATE', misjudged.name, problem);
  }

  checkAllMatched(): void {
    const idle = this.#included.find(({ used }) => !used);
    if (idle)
      throw new ZipError('ENTRY_NOT_FOUND', `No entry matches ${quote(idle.glob)}. List the archive to see its names.`);
  }
}
