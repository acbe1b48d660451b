// Remembers the entries that a forward reader has handed out, so that it can complete them from the central directory.
// Those that the caller has let go of need no completing, and must not fill the heap.
import type { Entry } from './entry.js';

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

  /** Gives up the references. */
  take(): Reference[] {
    return this.#references.splice(0);
  }
}
