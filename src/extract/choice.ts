// Which entries an extraction takes, and their totals. It keeps no object for an entry, so that checking an archive of
// millions takes little memory.

import { entryError, type ZipError } from '../engine/base/errors.js';
import { checkNothingIsLost } from '../engine/read/folder-entries.js';
import type { ReadContext } from '../engine/read/options.js';
import type { ArchiveReader } from '../engine/read/readable-entry.js';
import type { Row } from '../engine/read/row.js';
import { forEachInSteps, type Pausable } from '../engine/read/steps.js';
import type { Layout } from './layout.js';
import type { UnzipResult } from './options.js';

export type ExtractionTotals = Pick<UnzipResult, 'entries' | 'bytesIn' | 'bytesOut' | 'guessedNames'>;

function count(totals: ExtractionTotals, row: Row, sign: 1 | -1): void {
  totals.entries += sign;
  totals.bytesIn += sign * (row.compressedSize ?? 0);
  totals.bytesOut += sign * row.contentSize;
  if (row.entry?.nameIsGuess) totals.guessedNames += sign;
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
  readonly takes = (row: Row): boolean => {
    if (this.#surveyed) return !this.#leftOut.has(row.index) && !this.#layout?.dropped.has(row.offset);
    if (this.#layout) this.#archive.checkRoomForEntries();
    const taken = this.#selection.has(row.name, row.index) && (!this.#layout || this.#layout.admits(row));
    if (!taken) this.#leftOut.add(row.index);
    return taken;
  };

  /** Goes through the central directory: before any work where it is at hand, and otherwise at the stream's end. */
  *survey(visit?: (row: Row) => void): Pausable<void> {
    const archive = this.#archive;
    const layout = this.#layout;
    if (layout) archive.checkRoomForEntries();
    layout?.expect(archive.count ?? 0);
    yield forEachInSteps(archive.count ?? 0, this.#context.lane, (index) => {
      const row = archive.rowAt(index);
      visit?.(row);
      if (this.#selection.has(row.name, row.index) && (!layout || layout.claim(row))) {
        // A folder needs nothing from the stream.
        if (this.#leftOut.has(row.index) && row.type !== 'directory' && !layout?.dropped.has(row.offset))
          throw passedOverError(row);
        if (!layout) checkNothingIsLost(row);
        count(this.#claimed, row, 1);
      } else this.#leftOut.add(row.index);
    });
    this.#surveyed = true;
    if (layout) layout.settled = true;
    this.#selection.checkAllMatched?.();
  }

  /** Known after the survey. */
  totals(): ExtractionTotals {
    const totals = { ...this.#claimed };
    for (const row of this.#layout?.dropped.values() ?? []) count(totals, row, -1);
    return totals;
  }
}

/** The central header may give an entry another name than the one by which it was left out. */
function passedOverError({ name }: Row): ZipError {
  const problem = 'gets this name only at the end of the stream, too late to be chosen. Save the archive first.';
  return entryError('INVALID_STATE', name, problem);
}
