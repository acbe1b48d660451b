// How either reader hands entries to the extractor.
import type { FileRegion } from '../pool/job.js';
import type { ByteReader } from './byte-reader.js';
import { decode } from './decode.js';
import type { ListedEntry } from './entry.js';
import { entryOf, type Row } from './row.js';
import type { SozipIndex } from './sozip-index.js';

/** An entry with the quickest ways to its content. A small one has `records` or `packed`. */
export interface ReadableEntry {
  row: Row;
  /** Set for a listed entry whose record, from its local header up to the next, nobody has looked at yet. */
  records?: Records | undefined;
  /** The data as stored. It may be a view of the caller's own bytes. */
  packed?: Uint8Array | undefined;
  /** Where the data of a large entry is, if a job can read it there. */
  region?: FileRegion | undefined;
  /** The same piece by piece, to be read in place of `contentOf`. */
  packedPieces?: (() => AsyncIterable<Uint8Array>) | undefined;
  /** If a SOZip index says where its chunks start. */
  indexed?: IndexedData | undefined;
  /** A file on disk that has the content already. */
  copyFrom?: string | undefined;
  /** Set if the content is more than the data decoded. */
  content?: () => AsyncGenerator<Uint8Array>;
  /** Set if its content must be read or given up before the next group is asked for. */
  isPassing?: boolean;
}

/** Where the records of some small entries are. Many share one of these. */
export interface Records {
  /** The descriptor of the archive's file, or the archive's bytes from `position` on. */
  source: number | Uint8Array;
  position: number;
  archive: {
    /** Checks a record against the central header, and gives the data in it. */
    packedIn(record: Uint8Array, entry: ListedEntry): Uint8Array;
    packedPieces(entry: ListedEntry): AsyncIterable<Uint8Array>;
  };
}

/** Undefined if it is in a file. */
export function recordOf({ offset, limit }: Row, { source, position }: Records): Uint8Array | undefined {
  return typeof source === 'number' ? undefined : source.subarray(offset - position, limit - position);
}

/** Decoded and checked. */
export function contentOf({ row, content, records, packed, packedPieces }: ReadableEntry): AsyncGenerator<Uint8Array> {
  if (content) return content();
  const entry = entryOf(row) as ListedEntry;
  const record = records && recordOf(row, records);
  const data = record ? records.archive.packedIn(record, entry) : packed;
  const pieces = data ? [data] : (packedPieces?.() ?? (records as Records).archive.packedPieces(entry));
  return decode(entry, pieces, row.owner.context);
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
  /** Where any entry is as quick to reach as the next, the largest come first, so that none is left to run alone. */
  largeFirst?: boolean;
}

/** The central directory is known from the start with random access, and otherwise once all is delivered. */
export interface ArchiveReader {
  /** Undefined until the directory is known. */
  readonly count: number | undefined;
  /** The entry with this `index`, as the directory has it. It may be a new object each time. */
  entryAt(index: number): ListedEntry;
  rowAt(index: number): Row;
  /** The index of the first entry that has this tidy name in ASCII, or -1. */
  firstNamed(name: string): number;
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
