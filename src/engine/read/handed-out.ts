// Remembers the entries that a forward reader has handed out, so that it can complete them from the central directory.
// Those that the caller has let go of need no completing, and must not fill the heap.
import type { Entry } from './entry.js';
import type { SeekingArchive } from './seeking-archive.js';
import { forEachInSteps } from './steps.js';

/** So many are simply kept, which is quicker than a weak reference. */
const KEPT_ENTRIES = 16_384;

type Reference = { deref(): Entry | undefined };

export class HandedOut {
  #references: Reference[] = [];
  #sweepAt = 2 * KEPT_ENTRIES;

  add(entry: Entry): void {
    // Some edge runtimes have no WeakRef.
    const keep = this.#references.length < KEPT_ENTRIES || typeof WeakRef === 'undefined';
    if (this.#references.push(keep ? { deref: () => entry } : new WeakRef(entry)) < this.#sweepAt) return;
    this.#references = this.#references.filter((reference) => reference.deref());
    this.#sweepAt = 2 * this.#references.length;
  }

  async complete(directory: SeekingArchive): Promise<void> {
    await forEachInSteps(this.#references.length, directory.context.lane, (place) => {
      const entry = this.#references[place]?.deref();
      entry?.adopt(directory.entryAt(entry.index));
    });
  }
}
