// Reads an archive by its central directory.

import type { Charset } from '../format/charset.js';
import { Flag } from '../format/constants.js';
import { LONGEST_DESCRIPTOR } from '../format/data-descriptor.js';
import { type Header, LOCAL_HEADER_BYTES, localHeaderLength } from '../format/headers.js';
import { joinPieces, readFully, readRange } from '../io/random-access.js';
import { checkAgreement, checkDescriptor, doubledName, localHeaderAt } from './agreement.js';
import { ByteReader } from './byte-reader.js';
import { decode } from './decode.js';
import { decodeWhole } from './decode-loop.js';
import { readDirectory } from './directory.js';
import type { Entry, EntryOwner, ListedEntry } from './entry.js';
import { codingOf, isKernelMethod } from './entry-coding.js';
import type { EntryTable } from './entry-table.js';
import { checkFolder, contentSize, FOLDER_DATA_BYTES, isHollow } from './folder-entries.js';
import { decodeText } from './header-text.js';
import { SHORT_STEP } from './inflater.js';
import { type EntryBytes, readListed } from './listed-entries.js';
import { findDirectory } from './locate.js';
import type { ArchiveSource, Location, SourceFile } from './location.js';
import type { ReadContext } from './options.js';
import { PartReader } from './part-reader.js';
import type { ArchiveReader, EntryChoice, ReadableEntry } from './readable-entry.js';
import { type Row, rowOf } from './row.js';
import type { SizeBudget } from './size-meter.js';
import { type Pausable, runAsync } from './steps.js';

const READ_BYTES = 512 * 1024;
/** Up to this length, setting up a stream costs more than the bytes do. */
const SHORT_RECORD_BYTES = 64 * 1024;

export class SeekingArchive implements EntryOwner, EntryBytes, ArchiveReader {
  legacyText = false;
  table!: EntryTable;
  readonly parts: PartReader = new PartReader(this);
  /** The descriptor of the file behind the channel, if it is one file. */
  readonly fd: number | undefined;
  readonly file: SourceFile | undefined;
  /** The whole archive, if it is in memory. */
  readonly bytes: Uint8Array | undefined;
  /** The objects that callers have asked for, by index, so that an entry is the same object every time. */
  readonly #kept: (ListedEntry | undefined)[] = [];
  /** The rest of a stream shares `maxSize` with what came before it. */
  readonly #budget: SizeBudget;
  #entries: ListedEntry[] | undefined;

  private constructor(
    readonly location: Location,
    readonly context: ReadContext,
    source: ArchiveSource & { fd?: number },
  ) {
    this.fd = location.channel === source.channel ? source.fd : undefined;
    this.file = source.file;
    this.bytes = source.bytes;
    this.#budget = source.passed ? 'shared' : 'own';
  }

  static open(source: ArchiveSource & { fd?: number }, context: ReadContext): Promise<SeekingArchive> {
    return runAsync(SeekingArchive.opening(source, context));
  }

  static *opening(source: ArchiveSource & { fd?: number }, context: ReadContext): Pausable<SeekingArchive> {
    const location = yield* findDirectory(source);
    const archive = new SeekingArchive(location, context, source);
    archive.table = yield* readDirectory(source, location, archive, context);
    return archive;
  }

  get charset(): Charset | undefined {
    return this.context.charset;
  }

  get comment(): string {
    return decodeText(this.location.comment, this.charset).text;
  }

  get count(): number {
    return this.table.count;
  }

  entryAt(index: number): ListedEntry {
    const { table } = this;
    const entry = this.#kept[index] ?? table.entry(table.placeOf(index));
    return table.isSmall ? this.#keep(entry) : entry;
  }

  rowAt(index: number): Row {
    return this.table.plainRow(index) ?? rowOf(this.entryAt(index));
  }

  firstNamed(name: string): number {
    return this.table.firstNamed(name);
  }

  *listed(): Generator<ListedEntry> {
    for (let place = 0; place < this.count; place++) {
      const entry = this.entryAt(this.table.indexOf(place));
      if (!entry.superseded) yield entry;
    }
  }

  checkRoomForEntries(): void {
    this.context.checkRoomForEntries(this.count, this.table.directoryBytes);
  }

  get entries(): ListedEntry[] {
    if (this.#entries) return this.#entries;
    this.checkRoomForEntries();
    this.#entries = Array.from(this.listed(), (entry) => this.#keep(entry));
    return this.#entries;
  }

  get(name: string): ListedEntry | undefined {
    const place = this.table.find(name);
    if (place < 0) return undefined;
    const entry = this.#keep(this.entryAt(this.table.indexOf(place)));
    this.#refuseDoubled(entry);
    return entry;
  }

  async *content(entry: Entry): AsyncGenerator<Uint8Array> {
    if (this.#budget === 'shared') this.context.charge(contentSize(entry), entry.name);
    else this.context.enforce('maxSize', contentSize(entry), entry.name);
    yield* decode(entry, this.packed(entry), this.context, this.#budget);
  }

  contentAtOnce(entry: Entry): Uint8Array | undefined {
    const { size, compressedSize, offset, limit } = entry as ListedEntry;
    if (!this.bytes || Math.max(size, compressedSize) > SHORT_STEP.output || isHollow(entry)) return undefined;
    this.#refuseDoubled(entry);
    this.context.enforce('maxSize', size, entry.name);
    const coding = codingOf(entry);
    if (coding.cipher || !isKernelMethod(coding.method)) return undefined;
    return decodeWhole(coding, this.packedIn(this.bytes.subarray(offset, limit), entry as ListedEntry));
  }

  async *packed(entry: Entry): AsyncGenerator<Uint8Array> {
    this.#refuseDoubled(entry);
    yield* this.packedPieces(entry as ListedEntry);
  }

  /** Checked against the central one. */
  async localHeader(entry: ListedEntry): Promise<Header> {
    this.#refuseDoubled(entry);
    return this.fetchLocal(entry);
  }

  /** The same and, if the entry is short, a way to its stored data that needs no second read. */
  async localHeaderAndData(entry: ListedEntry): Promise<{ local: Header; data?: () => Uint8Array }> {
    this.#refuseDoubled(entry);
    const { offset, limit } = entry;
    const isShort = limit - offset <= SHORT_RECORD_BYTES;
    const record = isShort && (await joinPieces(readRange(this.location.channel, offset, limit)));
    // The longer way names what is missing of an archive that was cut short.
    if (!record || record.length < limit - offset) return { local: await this.fetchLocal(entry) };
    return { local: this.#checkLocal(record, entry), data: () => this.packedIn(record, entry) };
  }

  /** Decodes an entry whose size may have wrapped, so that `size` is the real one. */
  async measure(entry: ListedEntry): Promise<void> {
    for await (const _ of this.content(entry));
  }

  localTimeOf(index: number): number | undefined {
    return this.table.localTime(this.table.placeOf(index));
  }

  keepSize(entry: Entry): void {
    this.table.correctSizes(this.table.placeOf(entry.index), entry as ListedEntry);
  }

  readEntries(choose: (row: Row) => boolean, choice: EntryChoice = {}): AsyncGenerator<ReadableEntry[]> {
    return readListed(this, choose, choice);
  }

  get isRemote(): boolean {
    return this.location.channel.readRange !== undefined;
  }

  readerFor(start: number, end: number): ByteReader {
    return new ByteReader(readRange(this.location.channel, start, end, READ_BYTES), start);
  }

  async *packedPieces(entry: ListedEntry): AsyncGenerator<Uint8Array> {
    await this.context.lane.yieldIfDue();
    const reader = this.readerFor(entry.offset, entry.limit);
    try {
      yield* this.readData(reader, entry, await this.readLocal(reader, entry));
    } finally {
      await reader.close();
    }
  }

  fetchLocal(entry: ListedEntry): Promise<Header> {
    const reader = this.readerFor(entry.offset, entry.limit - entry.compressedSize + lookAheadFor(entry));
    return this.readLocal(reader, entry).finally(() => reader.close());
  }

  async locateData(entry: ListedEntry): Promise<number> {
    const local = await this.fetchLocal(entry);
    const start = entry.offset + local.end;
    const end = start + entry.compressedSize;
    if (local.flags & Flag.dataDescriptor) {
      const tail = await readFully(this.location.channel, end, Math.min(entry.limit - end, LONGEST_DESCRIPTOR));
      checkDescriptor(entry, tail, this.context);
    }
    return start;
  }

  async readLocal(reader: ByteReader, entry: ListedEntry): Promise<Header> {
    await reader.require(LOCAL_HEADER_BYTES, entry.name);
    await reader.fill(localHeaderLength(reader.buffered, 0) + lookAheadFor(entry));
    const local = this.#checkLocal(reader.buffered, entry);
    reader.skip(local.end);
    return local;
  }

  async *readData(reader: ByteReader, entry: ListedEntry, local: Header): AsyncGenerator<Uint8Array> {
    yield* reader.until(reader.position + entry.compressedSize, entry.name);
    if (!(local.flags & Flag.dataDescriptor)) return;
    const length = Math.min(entry.limit - reader.position, LONGEST_DESCRIPTOR);
    await reader.fill(length);
    checkDescriptor(entry, reader.buffered.subarray(0, length), this.context);
  }

  packedIn(record: Uint8Array, entry: ListedEntry): Uint8Array {
    const { end, flags } = this.#checkLocal(record, entry);
    if (flags & Flag.dataDescriptor) checkDescriptor(entry, record.subarray(end + entry.compressedSize), this.context);
    return record.subarray(end, end + entry.compressedSize);
  }

  #checkLocal(bytes: Uint8Array, entry: ListedEntry): Header {
    const local = localHeaderAt(bytes, entry.limit - entry.offset, entry.compressedSize, entry.name);
    checkAgreement(entry, local, this.context);
    if (entry.type === 'directory') checkFolder(entry, bytes.subarray(local.end), this.context);
    this.table.noteLocalTime(entry, local);
    return local;
  }

  #keep(entry: ListedEntry): ListedEntry {
    this.#kept[entry.index] = entry;
    return entry;
  }

  #refuseDoubled(entry: Entry): void {
    if (entry.standing === 'unsettled') throw doubledName(entry.name, this.context);
  }
}

/** How much of an entry's data is judged together with its local header. */
function lookAheadFor({ type, compressedSize }: ListedEntry): number {
  return type === 'directory' ? Math.min(compressedSize, FOLDER_DATA_BYTES) : 0;
}
