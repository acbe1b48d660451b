// Delivers the chosen entries of an archive with random access. Neighbours are read in one pass over their bytes, and
// large entries by themselves.

import { type Header, localHeaderLength } from '../format/headers.js';
import { doubledName, EMPTINESS_BYTES } from './agreement.js';
import type { ByteReader } from './byte-reader.js';
import { decode } from './decode.js';
import type { Entry, ListedEntry } from './entry.js';
import type { EntryTable } from './entry-table.js';
import type { ReadContext } from './options.js';
import { bufferedEntry, type EntryChoice, isSmall, type ReadableEntry } from './readable-entry.js';
import { ENTRIES_PER_STEP, forEachInSteps } from './steps.js';

/** Reading through a gap of this size is quicker than another request. */
const MERGE_GAP_BYTES = 64 * 1024;
/** From this size, a job that reads the archive by itself beats the two copies that a batch needs. */
const REGION_FROM_BYTES = 128 * 1024;
/** A run on a disk ends here, so that work starts early. A remote one goes on, and keeps only indexes from here. */
const RUN_OBJECTS = 4 * ENTRIES_PER_STEP;

/** The ways to an entry's bytes. Each checks the local header against the central one. */
export interface EntryBytes {
  readonly table: EntryTable;
  readonly context: ReadContext;
  readonly fd: number | undefined;
  readonly bytes: Uint8Array | undefined;
  readonly isRemote: boolean;
  entryAt(index: number): ListedEntry;
  readerFor(start: number, end: number): ByteReader;
  /** Reads the local header by itself. */
  fetchLocal(entry: ListedEntry): Promise<Header>;
  /** Moves `reader` from the local header to the data. */
  readLocal(reader: ByteReader, entry: ListedEntry): Promise<Header>;
  /** A view of the data of an entry that stands whole in `bytes`, from `start` on. */
  packedIn(bytes: Uint8Array, start: number, entry: ListedEntry): Uint8Array;
  packedPieces(entry: ListedEntry): AsyncIterable<Uint8Array>;
}

type Groups = AsyncGenerator<ReadableEntry[]>;
type Run = (ListedEntry | number)[];

/** Entries before the index `from` are not offered. */
export async function* readChosen(
  archive: EntryBytes,
  choose: (entry: Entry) => boolean,
  { everyDuplicate, indexes }: EntryChoice,
  from = 0,
): Groups {
  const { table, context, bytes, isRemote } = archive;
  const offered = indexes?.length ?? table.count - from;
  if (table.anyDoubled && !everyDuplicate) {
    await forEachInSteps(offered, context.lane, (step) => {
      const entry = archive.entryAt(indexes?.[step] ?? from + step);
      if (entry.standing === 'unsettled' && choose(entry)) throw doubledName(entry.name, context);
    });
  }
  let run: Run = [];
  let end = 0;
  for (let step = 0; step < offered; step++) {
    if (step % ENTRIES_PER_STEP === ENTRIES_PER_STEP - 1) await context.lane.yieldIfDue();
    const index = indexes?.[step] ?? from + step;
    const entry = archive.entryAt(index);
    if (!everyDuplicate && (entry.superseded || entry.standing === 'unsettled')) continue;
    if (!choose(entry)) continue;
    // Over a network one long request beats many; on a disk, large entries are read side by side.
    const alone = !isRemote && (!isSmall(entry) || suitsRegion(archive, entry));
    const full = !isRemote && run.length === (bytes ? ENTRIES_PER_STEP : RUN_OBJECTS);
    if (run.length > 0 && (alone || full || entry.offset - end > MERGE_GAP_BYTES)) {
      if (bytes) yield viewsOf(archive, bytes, run);
      else yield* readRun(archive, run, end);
      run = [];
    }
    if (alone) yield [await detach(archive, entry)];
    else run.push(run.length < RUN_OBJECTS ? entry : index);
    end = entry.limit;
  }
  if (run.length === 0) return;
  if (bytes) yield viewsOf(archive, bytes, run);
  else yield* readRun(archive, run, end);
}

function suitsRegion({ fd }: EntryBytes, entry: ListedEntry): boolean {
  return entry.compressedSize > REGION_FROM_BYTES && fd !== undefined && entry.encryption === undefined;
}

async function detach(archive: EntryBytes, entry: ListedEntry): Promise<ReadableEntry> {
  const readable = inPieces(archive, entry, () => archive.packedPieces(entry), true);
  // Read now in any case, since it may hold the time that the file is to get.
  const position = entry.offset + (await archive.fetchLocal(entry)).end;
  if (archive.fd !== undefined) readable.region = { file: archive.fd, position, length: entry.compressedSize };
  return readable;
}

function inPieces(
  { context }: EntryBytes,
  entry: Entry,
  packedPieces: () => AsyncIterable<Uint8Array>,
  detached: boolean,
): ReadableEntry {
  return { entry, packedPieces, content: () => decode(entry, packedPieces(), context), detached };
}

function viewsOf(archive: EntryBytes, bytes: Uint8Array, run: Run): ReadableEntry[] {
  return (run as ListedEntry[]).map((entry) =>
    bufferedEntry(entry, archive.packedIn(bytes, entry.offset, entry), archive.context),
  );
}

/** A group ends where the bytes at hand do. */
async function* readRun(archive: EntryBytes, run: Run, end: number): Groups {
  const { context } = archive;
  const reader = archive.readerFor((run[0] as ListedEntry).offset, end);
  let group: ReadableEntry[] = [];
  try {
    for (const member of run) {
      const entry = typeof member === 'number' ? archive.entryAt(member) : member;
      const { buffered } = reader;
      const start = entry.offset - reader.position;
      const small = isSmall(entry);
      const wanted = start + localHeaderLength(buffered, start) + (entry.compressedSize || EMPTINESS_BYTES);
      const atHand = small && wanted <= buffered.length;
      if (group.length > 0 && (!atHand || group.length === ENTRIES_PER_STEP)) {
        yield group;
        group = [];
      }
      if (atHand) {
        group.push(bufferedEntry(entry, archive.packedIn(buffered, start, entry), context));
        continue;
      }
      for await (const _ of reader.until(entry.offset, entry.name));
      await archive.readLocal(reader, entry);
      if (small) {
        await reader.require(entry.compressedSize, entry.name);
        group.push(bufferedEntry(entry, reader.consume(entry.compressedSize), context));
      } else {
        const packed = reader.until(reader.position + entry.compressedSize, entry.name);
        yield [inPieces(archive, entry, () => packed, false)];
      }
    }
    if (group.length > 0) yield group;
  } finally {
    await reader.close();
  }
}
