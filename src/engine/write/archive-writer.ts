// The one writer: takes entries in order, and sends each down the path that suits its content.

import { copyOf } from '../base/bytes.js';
import { Signature } from '../format/constants.js';
import { ExtraId } from '../format/extra-fields.js';
import type { Header } from '../format/headers.js';
import { type EntryRecord, exceeds32Bits } from '../format/layout.js';
import { lookAhead } from '../io/look-ahead.js';
import type { ByteSource } from '../io/source.js';
import { ignore } from '../io/waiting.js';
import type { Lane } from '../pool/lane.js';
import { runUntilPause } from '../read/steps.js';
import { readChunk } from './chunk-reads.js';
import type { Rereadable } from './chunks.js';
import { DirectoryWriter } from './directory-writer.js';
import { warnOfWeakCipher } from './encryption.js';
import { EntryNames } from './entry-names.js';
import { describeEntry } from './entry-record.js';
import { HeaderWriter } from './header-writer.js';
import { LargeEntry } from './large-entry.js';
import { allowsGrowth, type NewEntry, type StreamContent, sizeOf, skippedFile } from './new-entry.js';
import { type ArchiveSink, MemoryOutput, Output } from './output.js';
import { ImmediateQueue, OutputQueue } from './output-queue.js';
import { packingOf } from './packing.js';
import { addRawEntry } from './raw-entry.js';
import { RowGatherer, type RowRange } from './rows.js';
import type { PackedRows } from './rows-job.js';
import type { Settings } from './settings.js';
import { addRange } from './small-entries.js';
import { isLongStream, LOOKAHEAD_BYTES, readSource } from './stream-content.js';
import type { WriterParts } from './writer-parts.js';
import { sizeNeedsZip64 } from './zip64-error.js';

const ROWS_PER_PAUSE = 16;

/** Calls must not overlap, except for `flush` and `check`. After an error the lane must be stopped. */
export class ArchiveWriter {
  readonly settings: Settings;
  readonly lane: Lane;
  readonly names: EntryNames;
  readonly parts: WriterParts;
  readonly #directory: DirectoryWriter;
  readonly #rows: RowGatherer;
  #needsSplitMark: boolean;
  #hurry = false;

  /** With a `MemoryOutput`, a blocking lane and content in memory, all work is done by the time that a call returns. */
  constructor(
    sink: ArchiveSink | MemoryOutput,
    settings: Settings,
    lane: Lane,
    { onSkip = ignore, createSpillStore }: Partial<Pick<WriterParts, 'onSkip' | 'createSpillStore'>> = {},
  ) {
    const output = sink instanceof MemoryOutput ? sink : new Output(sink, settings.partSize, lane);
    const directory = new DirectoryWriter(output, settings);
    const progress: WriterParts['progress'] = { bytes: 0 };
    const report = (): void => {
      const { bytes, totalBytes, entry } = progress;
      if (entry === undefined) return;
      const facts = { bytes, totalBytes, bytesOut: output.bytesWritten, entries: directory.entries, entry };
      lane.report(settings.options.onProgress, facts);
    };
    const queue =
      output instanceof MemoryOutput ? new ImmediateQueue(output, lane, report) : new OutputQueue(output, lane, report);
    const headers = new HeaderWriter(output, directory, settings);
    this.settings = settings;
    this.lane = lane;
    this.names = new EntryNames(settings.duplicates, lane);
    this.parts = { settings, lane, queue, headers, output, progress, onSkip, createSpillStore };
    this.#directory = directory;
    this.#rows = new RowGatherer(settings, lane, (range) => addRange(this.parts, range));
    this.#needsSplitMark = settings.partSize < Infinity;
    warnOfWeakCipher(settings.encryption, lane.warnings);
  }

  /** What the sink has taken so far. */
  get totals(): { entries: number; bytesIn: number; bytesOut: number } {
    const { progress, output } = this.parts;
    return { entries: this.#directory.entries, bytesIn: progress.bytes, bytesOut: output.bytesWritten };
  }

  /** Says how much content is coming in all, for progress reports. */
  expect(totalBytes: number | undefined): void {
    this.parts.progress.totalBytes = totalBytes;
  }

  /** For a download whose client waits: the header of the next entry leaves with the first piece of its stream. */
  hurry(): void {
    this.#hurry = true;
  }

  async addPreamble(source: () => ByteSource | Promise<ByteSource>): Promise<void> {
    for await (const piece of readSource(this.lane, undefined, source)) {
      this.addToPreamble(piece);
      await this.lane.waitForRoom();
    }
  }

  addToPreamble(piece: Uint8Array): void {
    this.#markSplit();
    this.parts.queue.push(piece.length, copyOf(piece), (bytes) => this.parts.output.give(bytes));
  }

  /** Resolves once the entries are queued and their streams are read. Jobs may still be reading their files. */
  async add(entries: Iterable<NewEntry>): Promise<void> {
    let mayPause = true;
    for (const entry of entries) {
      // Most entries are small files, and asking for the time for each would cost as much as queueing them.
      const room = mayPause && this.lane.waitForRoom();
      if (room) await room;
      const queued = this.names.admit(entry) && this.addAdmitted(entry);
      if (queued) await queued;
      mayPause = queued !== undefined || this.#rows.count % ROWS_PER_PAUSE === 0;
      this.#hurry = false;
    }
  }

  /** Has the sink start to copy the archive that it replaces. False if it cannot, or has been written to. */
  copyOldArchive(): boolean {
    const copying = this.parts.output.copyOld();
    if (copying) this.parts.queue.push(0, copying, () => {});
    return copying !== undefined;
  }

  /** After `copyOldArchive`: keeps the first `length` bytes, which hold these entries. */
  keepOldEntries(
    entries: readonly { name: string; type: NewEntry['type']; size: number; header: Header }[],
    length: number,
  ): void {
    const { progress, queue, output } = this.parts;
    for (const { name, type, size, header } of entries) {
      this.names.keep(name, type);
      this.#directory.addFinished(header.bytes, 1, header.hasExtra(ExtraId.zip64));
      progress.entry = name;
      progress.bytes += size;
    }
    queue.push(0, undefined, () => output.skip(length));
  }

  /** Adds an entry whose name has been taken. If it is queued at once, there is nothing to await. */
  addAdmitted(entry: NewEntry): Promise<void> | undefined {
    const { content } = entry;
    this.#markSplit();
    this.parts.progress.entry ??= entry.name;
    if (this.#rows.add(entry)) return undefined;
    const record = describeEntry(entry, this.settings);
    if (content.kind === 'stream') return this.#addStream(entry, record, content);
    this.#rows.flush();
    if (content.kind === 'raw') return addRawEntry(this.parts, record, content);
    if (content.kind === 'bytes' || !content.maySkip) return this.#addLarge(entry, record);
    return this.confirmReadable(entry).then((readable) => readable && this.#addLarge(readable, record));
  }

  /** Adds rows that were gathered elsewhere, whose names have been taken. */
  addRange(range: RowRange, packed: PackedRows | undefined): void {
    this.#rows.flush();
    this.#markSplit();
    addRange(this.parts, range, packed);
  }

  /** For an entry that cannot be skipped later on. Undefined if its file may be skipped, and has to be. */
  async confirmReadable(entry: NewEntry): Promise<NewEntry | undefined> {
    const { name, content } = entry;
    if (content.kind !== 'file' || !content.maySkip) return entry;
    try {
      await readChunk(this.lane, name, { ...content, mayGrow: true }, 0, 0);
      return { ...entry, content: { ...content, maySkip: false } };
    } catch (error) {
      this.parts.onSkip(skippedFile(content, error));
      return undefined;
    }
  }

  /** Throws the error that adding the entry is sure to meet, without adding it. */
  check(entry: NewEntry): void {
    this.names.check(entry);
    this.checkContent(entry);
  }

  /** Like `check`, for an entry whose name has been taken. */
  checkContent(entry: NewEntry): void {
    describeEntry(entry, this.settings);
    if (this.settings.zip64 === 'never' && exceeds32Bits(sizeOf(entry) ?? 0)) throw sizeNeedsZip64(entry.name, 'never');
  }

  /** Resolves once no job is left that reads a file. */
  async filesRead(): Promise<void> {
    this.#rows.flush();
    await this.lane.guard(this.lane.settle());
  }

  async flush(): Promise<void> {
    this.#rows.flush();
    await this.parts.queue.written();
  }

  finish(): Promise<void> | undefined {
    const { queue, progress } = this.parts;
    this.#rows.flush();
    queue.push(0, this.names.warnOfEscapes(this.settings.followsLinks), () => {
      progress.totalBytes = progress.bytes;
      return runUntilPause(this.#directory.write());
    });
    return queue.written();
  }

  /** The mark waits for the first content, because no reader takes one that stands before a lone end record. */
  #markSplit(): void {
    if (this.#needsSplitMark) this.parts.output.cursor.uint32(Signature.split);
    this.#needsSplitMark = false;
  }

  #addLarge(entry: NewEntry, record: EntryRecord): Promise<void> | undefined {
    return runUntilPause(this.#largeEntry(entry, record).addContent(entry.content as Rereadable, allowsGrowth(entry)));
  }

  async #addStream(entry: NewEntry, record: EntryRecord, content: StreamContent): Promise<void> {
    const { size = 0, crc32 } = entry.details;
    const { method } = packingOf(entry, this.settings);
    const headerIsKnown = method === 'store' && crc32 !== undefined && size > 0;
    const limit = this.#hurry || headerIsKnown || isLongStream(entry.details) ? 0 : LOOKAHEAD_BYTES;
    const start = await lookAhead(readSource(this.lane, entry.name, content.open), limit);
    if (start instanceof Uint8Array) return this.addAdmitted({ ...entry, content: { kind: 'bytes', bytes: start } });
    this.#rows.flush();
    await this.#largeEntry(entry, record).addStream(start);
  }

  #largeEntry(entry: NewEntry, record: EntryRecord): LargeEntry {
    return new LargeEntry(this.parts, record, entry.details, packingOf(entry, this.settings));
  }
}
