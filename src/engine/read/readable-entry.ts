// How either reader hands entries to the extractor.
import type { FileRegion } from '../pool/job.js';
import { decode } from './decode.js';
import type { Entry, ListedEntry } from './entry.js';
import type { ReadContext } from './options.js';

/** An entry with the quickest way to its content. */
export interface ReadableEntry {
  entry: Entry;
  /** The whole of a small entry as stored. It may be a view of the caller's own bytes. */
  packed?: Uint8Array | undefined;
  /** Where a large entry is stored, if a job can read it there. */
  region?: FileRegion | undefined;
  /** A large entry as stored, piece by piece, to be read in place of `content`. */
  packedPieces?: (() => AsyncIterable<Uint8Array>) | undefined;
  /** Decoded and checked. Unless `detached`, it must be read or given up before the next group is asked for. */
  content(): AsyncGenerator<Uint8Array>;
  detached: boolean;
}

/** How `readEntries` treats what is chosen. */
export interface EntryChoice {
  /** Gives every entry of a doubled name, for a caller that only checks them, or settles them itself. */
  everyDuplicate?: boolean;
  /** Spares a stream from completing the objects that it has handed out. The caller asks `entryAt` instead. */
  forget?: boolean;
  /** With random access, only the entries with these indexes are offered. They must rise. */
  indexes?: readonly number[];
}

/** The central directory is known from the start with random access, and otherwise once all is delivered. */
export interface ArchiveReader {
  /** Undefined until the directory is known. */
  readonly count: number | undefined;
  /** The entry with this `index`, as the directory has it. It may be a new object each time. */
  entryAt(index: number): ListedEntry;
  /** In the order of the directory. The objects are not kept. */
  listed(choice?: EntryChoice): Iterable<ListedEntry>;
  /** Throws unless the heap can take an object for each entry that is known. Call it before keeping them. */
  checkRoomForEntries(): void;
  /** The same as an array, which keeps an object for each entry. */
  readonly entries: readonly ListedEntry[] | undefined;
  /** The chosen entries in the order in which they stand. Small ones come many at a time. */
  readEntries(choose: (entry: Entry) => boolean, choice?: EntryChoice): AsyncIterable<ReadableEntry[]>;
}

/** An entry up to these sizes is read whole and joins a batch. */
export function isSmall({ size, compressedSize }: Entry): boolean {
  return compressedSize !== undefined && size !== undefined && compressedSize <= 1024 * 1024 && size <= 4 * 1024 * 1024;
}

export function bufferedEntry(entry: Entry, packed: Uint8Array, context: ReadContext): ReadableEntry {
  return { entry, packed, content: () => decode(entry, [packed], context), detached: true };
}
