// How either reader hands entries to the extractor.
import type { FileRegion } from '../pool/job.js';
import type { ByteReader } from './byte-reader.js';
import { decode } from './decode.js';
import type { ListedEntry } from './entry.js';
import { entryOf, type Row } from './row.js';
import type { SozipIndex } from './sozip-index.js';

/** An entry with the quickest ways to its content. A small one has `record` or `packed`. */
export interface ReadableEntry {
  row: Row;
  /** A listed entry from its local header up to the next, which nobody has looked at yet. */
  record?: Uint8Array | FileRegion | undefined;
  /** Checks the bytes of `record` against the central header, and gives the data in them. */
  packedIn?: ((record: Uint8Array) => Uint8Array) | undefined;
  /** The data as stored. It may be a view of the caller's own bytes. */
  packed?: Uint8Array | undefined;
  /** Where the data of a large entry is, if a job can read it there. */
  region?: FileRegion | undefined;
  /** The same piece by piece, to be read in place of `content`. */
  packedPieces?: (() => AsyncIterable<Uint8Array>) | undefined;
  /** If a SOZip index says where its chunks start. */
  indexed?: IndexedData | undefined;
  /** A file on disk that has the content already. */
  copyFrom?: string | undefined;
  /** Decoded and checked. Unless `detached`, it must be read or given up before the next group is asked for. */
  content(): AsyncGenerator<Uint8Array>;
  detached: boolean;
}

export interface IndexedData {
  index: SozipIndex;
  /** Opens a reader at the start of the entry's data. */
  openReader(): ByteReader;
}

/** How `readEntries` treats what is chosen. */
export interface EntryChoice {
  /** Gives every entry of a doubled name, for a caller that only checks them, or settles them itself. */
  everyDuplicate?: boolean;
  /** Where any entry is as quick to reach as the next, the large ones come first, so that none is left to run alone. */
  largeFirst?: boolean;
}

/** The central directory is known from the start with random access, and otherwise once all is delivered. */
export interface ArchiveReader {
  /** Undefined until the directory is known. */
  readonly count: number | undefined;
  /** The entry with this `index`, as the directory has it. It may be a new object each time. */
  entryAt(index: number): ListedEntry;
  rowAt(index: number): Row;
  /** The index of the plain row that has exactly this name, or -1. */
  plainIndexOf(name: string): number;
  /** In the order of the directory, without those that `duplicates` has ruled out. The objects are not kept. */
  listed(): Iterable<ListedEntry>;
  /** Throws unless the heap can take an object for each entry that is known. Call it before keeping them. */
  checkRoomForEntries(): void;
  /** The chosen entries in the order in which they stand. Small ones come many at a time. */
  readEntries(choose: (row: Row) => boolean, choice?: EntryChoice): AsyncIterable<ReadableEntry[]>;
}

export const LARGEST_ROW_BYTES = 4 * 1024 * 1024;

/** An entry up to these sizes is read whole and shares a job with its neighbours. */
export function isSmall({ size, compressedSize }: Pick<Row, 'size' | 'compressedSize'>): boolean {
  return (
    compressedSize !== undefined && size !== undefined && compressedSize <= 1024 * 1024 && size <= LARGEST_ROW_BYTES
  );
}

export function bufferedEntry(row: Row, packed: Uint8Array): ReadableEntry {
  return { row, packed, content: () => decode(entryOf(row), [packed], row.owner.context), detached: true };
}
