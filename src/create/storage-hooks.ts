// How a store's inputs and destinations learn about the call that they are used in. The keys are registered symbols,
// because a program may load more than one build of the library.
import type { Lane } from '../engine/pool/lane.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { SkippedItem } from '../platform/types.js';

export const LIST_ENTRIES = Symbol.for('zipflume.listEntries');
export const PREPARE_SINK = Symbol.for('zipflume.prepareSink');

export interface ListContext {
  lane: Lane;
  /** As the caller gave it, so that the archive can be left out of its own inputs. */
  destination: unknown;
  /** The option as given. */
  prefetch: number | undefined;
  /** By `exclude` and `include` together. */
  isExcluded(name: string): boolean;
  onSkip(item: SkippedItem): void;
}

/** One input that gives many entries, as a folder does. Listing them opens none. */
export interface EntryLister {
  [LIST_ENTRIES](context: ListContext): AsyncIterable<NewEntry[]>;
}

export interface SinkContext {
  replace: boolean;
  /** The archives that the new one is made from, as the caller gave them. */
  madeFrom?: { given: readonly unknown[] } | undefined;
  /** Gives the size of all content, if it can be known. That may cost a second walk. */
  measure?: () => Promise<number | undefined>;
}

/** A sink that can refuse an existing archive before any work is done. */
export interface PreparedSink {
  [PREPARE_SINK](context: SinkContext): Promise<void>;
}
