// Which entries an extraction takes, and their totals. It keeps no object for an entry, so that checking an archive of
// millions takes little memory.

import { entryError, type ZipError } from '../engine/base/errors.js';
import type { Entry } from '../engine/read/entry.js';
import type { ReadContext } from '../engine/read/options.js';
import type { ArchiveReader } from '../engine/read/readable-entry.js';
import { forEachInSteps } from '../engine/read/steps.js';
import type { Selection } from '../open/selection.js';
import type { Layout } from './layout.js';
import type { UnzipResult } from './options.js';
import type { Takes } from './target.js';

export type Totals = Pick<UnzipResult, 'entries' | 'bytesIn' | 'bytesOut' | 'guessedNames'>;

function count(totals: Totals, entry: Entry, sign: 1 | -1): void {
  totals.entries += sign;
  totals.bytesIn += sign * (entry.compressedSize ?? 0);
  if (entry.type !== 'directory') totals.bytesOut += sign * (entry.size ?? 0);
  if (entry.nameIsGuess) totals.guessedNames += sign;
}

export class Choice {
  /** By index. */
  readonly #leftOut = new Set<number>();
  readonly #claimed: Totals = { entries: 0, bytesIn: 0, bytesOut: 0, guessedNames: 0 };
  #surveyed = false;
  readonly #archive: ArchiveReader;
  readonly #selection: Selection;
  readonly #layout: Layout | undefined;
  readonly #context: ReadContext;

  /** Without a layout, entries are only checked, and no rule on paths applies. */
  constructor(archive: ArchiveReader, selection: Selection, layout: Layout | undefined, context: ReadContext) {
    this.#archive = archive;
    this.#selection = selection;
    this.#layout = layout;
    this.#context = context;
  }

  /** Whether to read an entry. Before the survey, that goes by what its local header says. */
  readonly takes = (entry: Entry): boolean => {
    if (this.#surveyed) return this.takesListed(entry.index, entry.offset);
    if (this.#layout) this.#archive.checkRoomForEntries();
    const taken = this.#selection.has(entry.name) && (!this.#layout || this.#layout.admits(entry));
    if (!taken) this.#leftOut.add(entry.index);
    return taken;
  };

  /** The same after the survey, with no need for an object. */
  readonly takesListed: Takes = (index, offset) => !this.#leftOut.has(index) && !this.#layout?.dropped.has(offset);

  /** Goes through the central directory: before any work where it is at hand, and otherwise at the stream's end. */
  async survey(): Promise<void> {
    const archive = this.#archive;
    const layout = this.#layout;
    if (layout) archive.checkRoomForEntries();
    await forEachInSteps(archive.count ?? 0, this.#context.lane, (index) => {
      const entry = archive.entryAt(index);
      if (this.#selection.has(entry.name) && (!layout || layout.claim(entry))) {
        // A folder needs nothing from the stream.
        if (this.#leftOut.has(entry.index) && entry.type !== 'directory' && !layout?.dropped.has(entry.offset))
          throw passedOverError(entry);
        count(this.#claimed, entry, 1);
      } else this.#leftOut.add(entry.index);
    });
    this.#surveyed = true;
    if (layout) layout.settled = true;
    this.#selection.checkAllMatched();
  }

  /** Known after the survey. */
  totals(): Totals {
    const totals = { ...this.#claimed };
    for (const entry of this.#layout?.dropped.values() ?? []) count(totals, entry, -1);
    return totals;
  }
}

/** The central header may give an entry another name than the one by which it was left out. */
function passedOverError({ name }: Entry): ZipError {
  const problem = 'gets this name only at the end of the stream, too late to be chosen. Save the archive first.';
  return entryError('INVALID_STATE', name, problem);
}
