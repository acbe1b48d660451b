// Delivers the chosen entries of an archive with random access. A small entry comes as its place in the file or as its
// bytes, and is not looked at. Neighbours behind a channel are read in one pass.

import type { Header } from '../format/headers.js';
import { doubledName } from './agreement.js';
import type { ByteReader } from './byte-reader.js';
import type { ListedEntry } from './entry.js';
import type { EntryTable } from './entry-table.js';
import type { ReadContext } from './options.js';
import { type EntryChoice, isSmall, type ReadableEntry } from './readable-entry.js';
import { entryOf, type Row, rowOf } from './row.js';
import { findIndex, type ListedArchive, mayHaveIndex } from './sozip-index.js';
import { ENTRIES_PER_STEP, forEachInSteps } from './steps.js';

/** Reading through a gap of this size is quicker than another request. */
export const LONGEST_GAP_BYTES = 64 * 1024;
/** An indexed entry of this size is worth the requests for its index. */
const INDEXED_FROM_BYTES = 4 * 1024 * 1024;

/** The ways to an entry's bytes. Those that pass a local header or a descriptor check it against the central header. */
export interface EntryBytes extends ListedArchive {
  readonly table: EntryTable;
  readonly context: ReadContext;
  readonly fd: number | undefined;
  readonly bytes: Uint8Array | undefined;
  readonly isRemote: boolean;
  rowAt(index: number): Row;
  readerFor(start: number, end: number): ByteReader;
  /** Where the entry's data starts. */
  locateData(entry: ListedEntry): Promise<number>;
  /** Moves `reader` from the local header to the data. */
  readLocal(reader: ByteReader, entry: ListedEntry): Promise<Header>;
  /** Goes on from there. */
  readData(reader: ByteReader, entry: ListedEntry, local: Header): AsyncIterable<Uint8Array>;
  /** A view of the data in `record`, which runs from the entry's local header to its limit. */
  packedIn(record: Uint8Array, entry: ListedEntry): Uint8Array;
  packedPieces(entry: ListedEntry): AsyncIterable<Uint8Array>;
}

type Groups = AsyncGenerator<ReadableEntry[]>;

/** Entries before the index `from` are not offered. */
export async function* readListed(
  archive: EntryBytes,
  choose: (row: Row) => boolean,
  { everyDuplicate, largeFirst }: EntryChoice,
  from = 0,
): Groups {
  const { context, isRemote } = archive;
  const large: Pick<Row, 'index' | 'compressedSize'>[] = [];
  const inOrder: number[] = [];
  await forEachInSteps(archive.count - from, context.lane, (step) => {
    const row = archive.rowAt(from + step);
    if (!isChosen(row, choose, everyDuplicate)) return;
    if (largeFirst && !isRemote && !isSmall(row)) large.push({ index: row.index, compressedSize: row.compressedSize });
    else inOrder.push(row.index);
  });
  large.sort((left, right) => (right.compressedSize as number) - (left.compressedSize as number));
  for (const { index } of large) yield [await detached(archive, archive.entryAt(index))];
  for (let next = 0; next < inOrder.length; ) {
    const first = archive.rowAt(inOrder[next] as number);
    if (!standsAlone(archive, first)) next = yield* readNeighbours(archive, inOrder, next);
    else {
      yield [await detached(archive, archive.entryAt(first.index))];
      next++;
    }
  }
}

/** For a row of the central directory. Unless `everyDuplicate`, a name with two contents must have been settled. */
export function isChosen(row: Row, choose: (row: Row) => boolean, everyDuplicate: boolean | undefined): boolean {
  const standing = everyDuplicate ? undefined : row.entry?.standing;
  if (standing === 'superseded' || !choose(row)) return false;
  if (standing === 'unsettled') throw doubledName(row.name, row.owner.context);
  return true;
}

/** Over a network one long request beats many. Elsewhere, large entries are read side by side. */
function standsAlone(archive: EntryBytes, row: Row): boolean {
  return !isSmall(row) && (!archive.isRemote || suitsIndex(archive, entryOf(row) as ListedEntry));
}

function suitsIndex({ context }: EntryBytes, entry: ListedEntry): boolean {
  return context.lane.threads > 1 && entry.size >= INDEXED_FROM_BYTES && mayHaveIndex(entry);
}

async function detached(archive: EntryBytes, entry: ListedEntry): Promise<ReadableEntry> {
  const readable: ReadableEntry = { row: rowOf(entry), packedPieces: () => archive.packedPieces(entry) };
  // Now in any case, since the local header may hold the time that the file is to get.
  const position = await archive.locateData(entry);
  const length = entry.compressedSize;
  if (archive.fd !== undefined) readable.region = { file: archive.fd, position, length };
  const index = suitsIndex(archive, entry) ? await findIndex(archive, entry, position) : undefined;
  if (index) readable.indexed = { index, openReader: () => archive.readerFor(position, position + length) };
  return readable;
}

/** Reads from `indexes[from]` on, for as long as entries are close together. Returns the place in `indexes` after them. */
async function* readNeighbours(
  archive: EntryBytes,
  indexes: readonly number[],
  from: number,
): AsyncGenerator<ReadableEntry[], number> {
  const { fd, bytes, context } = archive;
  const source = bytes ?? fd;
  const records = source === undefined ? undefined : { source, position: 0, archive };
  const group: ReadableEntry[] = [];
  const start = archive.rowAt(indexes[from] as number).offset;
  let [next, end] = [from, start];
  for (; next < indexes.length && group.length < ENTRIES_PER_STEP; next++) {
    const row = archive.rowAt(indexes[next] as number);
    const { offset, limit } = row;
    if (standsAlone(archive, row) || (!records && offset - end > LONGEST_GAP_BYTES)) break;
    end = limit;
    if (records) group.push({ row, records });
    else if (next % ENTRIES_PER_STEP === 0) await context.lane.yieldIfDue();
  }
  if (records) yield group;
  else yield* readInOnePass(archive, indexes.slice(from, next), archive.readerFor(start, end));
  return next;
}

/** A group ends where the bytes at hand do. */
async function* readInOnePass(archive: EntryBytes, indexes: readonly number[], reader: ByteReader): Groups {
  let group: ReadableEntry[] = [];
  try {
    for (const index of indexes) {
      const row = archive.rowAt(index);
      const { name, offset, limit } = row;
      const isAtHand = isSmall(row) && limit - reader.position <= reader.buffered.length;
      if (group.length > 0 && (!isAtHand || group.length === ENTRIES_PER_STEP)) {
        yield group;
        group = [];
      }
      if (isAtHand) reader.skip(offset - reader.position);
      else for await (const _ of reader.until(offset, name));
      if (isSmall(row)) {
        if (!isAtHand) await reader.require(limit - offset, name);
        group.push({ row, records: { source: reader.consume(limit - offset), position: offset, archive } });
      } else {
        const entry = archive.entryAt(index);
        const packed = archive.readData(reader, entry, await archive.readLocal(reader, entry));
        yield [{ row: rowOf(entry), packedPieces: () => packed, isPassing: true }];
      }
    }
    if (group.length > 0) yield group;
  } finally {
    await reader.close();
  }
}
