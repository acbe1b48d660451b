// Which entries an extraction takes, and their totals. It keeps no object for an entry, so that checking an archive of
// millions takes little memory.

import { entryError, type ZipError } from '../engine/base/errors.js';
import type { Entry } from '../engine/read/entry.js';
import { checkNothingIsLost, contentSize } from '../engine/read/folder-entries.js';
import type { ReadContext } from '../engine/read/options.js';
import type { ArchiveReader } from '../engine/read/readable-entry.js';
import { forEachInSteps, type Pausable } from '../engine/read/steps.js';
import type { Layout } from './layout.js';
import type { UnzipResult } from './options.js';

export type ExtractionTotals = Pick<UnzipResult, 'entries' | 'bytesIn' | 'bytesOut' | 'guessedNames'>;

function count(totals: ExtractionTotals, entry: Entry, sign: 1 | -1): void {
  totals.entries += sign;
  totals.bytesIn += sign * (entry.compressedSize ?? 0);
  totals.bytesOut += sign * contentSize(entry);
  if (entry.nameIsGuess) totals.guessedNames += sign;
}

/** Which entries the caller wants. */
export interface Wanted {
  has(name: string, index: number): boolean;
  /** Throws if something was asked for that the archive lacks. */
  checkAllMatched?(): void;
}

export class Choice {
  /** By index. */
  readonly #leftOut = new Set<number>();
  readonly #claimed: ExtractionTotals = { entries: 0, bytesIn: 0, bytesOut: 0, guessedNames: 0 };
  #surveyed = false;
  readonly #archive: ArchiveReader;
  readonly #selection: Wanted;
  readonly #layout: Layout | undefined;
  readonly #context: ReadContext;

  /** Without a layout, entries are only checked, and no rule on paths applies. */
  constructor(archive: ArchiveReader, selection: Wanted, layout: Layout | undefined, context: ReadContext) {
    this.#archive = archive;
    this.#selection = selection;
    this.#layout = layout;
    this.#context = context;
  }

  /** Whether to read an entry. Before the survey, that goes by what its local header says. */
  readonly takes = (entry: Entry): boolean => {
    if (this.#surveyed) return !this.#leftOut.has(entry.index) && !this.#layout?.dropped.has(entry.offset);
    if (this.#layout) this.#archive.checkRoomForEntries();
    const taken = this.#selection.has(entry.name, entry.index) && (!this.#layout || this.#layout.admits(entry));
    if (!taken) this.#leftOut.add(entry.index);
    return taken;
  };

  /** Goes through the central directory: before any work where it is at hand, and otherwise at the stream's end. */
  *survey(visit?: (entry: Entry) => void): Pausable<void> {
    const archive = this.#archive;
    const layout = this.#layout;
    if (layout) archive.checkRoomForEntries();
    layout?.expect(archive.count ?? 0);
    yield forEachInSteps(archive.count ?? 0, this.#context.lane, (index) => {
      const entry = archive.entryAt(index);
      visit?.(entry);
      if (this.#selection.has(entry.name, entry.index) && (!layout || layout.claim(entry))) {
        // A folder needs nothing from the stream.
        if (this.#leftOut.has(entry.index) && entry.type !== 'directory' && !layout?.dropped.has(entry.offset))
          throw passedOverError(entry);
        if (!layout) checkNothingIsLost(entry);
        count(this.#claimed, entry, 1);
      } else this.#leftOut.add(entry.index);
    });
    this.#surveyed = true;
    if (layout) layout.settled = true;
    this.#selection.checkAllMatched?.();
  }

  /** Known after the survey. */
  totals(): ExtractionTotals {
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
