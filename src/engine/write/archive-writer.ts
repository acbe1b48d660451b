// The one writer: takes entries in order, and sends each down the path that suits its content.

import { copyOf } from '../base/bytes.js';
import { tidyName } from '../base/name-parts.js';
import { Signature } from '../format/constants.js';
import { ExtraId } from '../format/extra-fields.js';
import type { Header } from '../format/headers.js';
import { type EntryRecord, exceeds32Bits } from '../format/layout.js';
import { NameRegister } from '../format/name-register.js';
import { checkNewName, duplicateName } from '../format/names.js';
import { lookAhead } from '../io/look-ahead.js';
import type { ByteSource } from '../io/source.js';
import type { Lane } from '../pool/lane.js';
import { lengthOf, type Rereadable } from './chunks.js';
import { DirectoryWriter } from './directory-writer.js';
import { warnOfWeakCipher } from './encryption.js';
import { describeEntry } from './entry-record.js';
import { HeaderWriter } from './header-writer.js';
import { LargeEntry } from './large-entry.js';
import { type NewEntry, type StreamContent, sizeOf } from './new-entry.js';
import type { ArchiveSink } from './output.js';
import { Output } from './output.js';
import { OutputQueue } from './output-queue.js';
import { isSmall, packingOf } from './packing.js';
import { allowsPlainEntries, isPlain } from './plain-entries.js';
import { WriteProgress } from './progress.js';
import { addRawEntry } from './raw-entry.js';
import type { Settings } from './settings.js';
import { SmallEntries } from './small-entries.js';
import { StoredLinks } from './stored-links.js';
import { isLongStream, LOOKAHEAD_BYTES, readSource } from './stream-content.js';
import type { WriterParts } from './writer-parts.js';
import { sizeNeedsZip64 } from './zip64-error.js';

/** Calls must not overlap, except for `flush` and `check`. After an error the lane must be stopped. */
export class ArchiveWriter {
  readonly settings: Settings;
  readonly lane: Lane;
  readonly #parts: WriterParts;
  readonly #directory: DirectoryWriter;
  readonly #small: SmallEntries;
  readonly #names = new NameRegister();
  readonly #allowsPlain: boolean;
  readonly #filesMayGrow: boolean;
  #links: StoredLinks | undefined;
  #needsSplitMark: boolean;
  #hurry = false;

  constructor(sink: ArchiveSink, settings: Settings, lane: Lane) {
    const output = new Output(sink, settings.partSize, lane);
    const directory = new DirectoryWriter(output, settings);
    const progress = new WriteProgress();
    const queue = new OutputQueue(output, lane, () => {
      const { onProgress } = settings.options;
      const report = onProgress && progress.report(directory.entries, output.bytesWritten);
      if (report) lane.report(onProgress, report);
    });
    this.settings = settings;
    this.lane = lane;
    this.#parts = { settings, lane, queue, headers: new HeaderWriter(output, directory, settings), output, progress };
    this.#directory = directory;
    this.#small = new SmallEntries(this.#parts);
    this.#allowsPlain = allowsPlainEntries(settings);
    this.#filesMayGrow = !sink.lengthIsPromised;
    this.#needsSplitMark = settings.partSize < Infinity;
    warnOfWeakCipher(settings.encryption, lane.warnings);
  }

  /** What the sink has taken so far. */
  get totals(): { entries: number; bytesIn: number; bytesOut: number } {
    const { progress, output } = this.#parts;
    return { entries: this.#directory.entries, bytesIn: progress.bytes, bytesOut: output.bytesWritten };
  }

  /** Whether headers can be patched in place. */
  get seekable(): boolean {
    return this.#parts.output.seekable;
  }

  /** The entry to name in an error of the output. */
  get currentEntry(): string | undefined {
    return this.#parts.progress.entry;
  }

  /** What `expect` was told. */
  get expectedBytes(): number | undefined {
    return this.#parts.progress.totalBytes;
  }

  /** Says how much content is coming in all, for progress reports. */
  expect(totalBytes: number | undefined): void {
    this.#parts.progress.expect(totalBytes);
  }

  /** For a download whose client waits: the header of the next entry leaves with the first piece of its stream. */
  hurry(): void {
    this.#hurry = true;
  }

  async addPreamble(source: () => ByteSource | Promise<ByteSource>): Promise<void> {
    const parts = this.#parts;
    for await (const piece of readSource(parts.lane, undefined, source)) {
      this.#markSplit();
      parts.queue.push(piece.length, copyOf(piece), (bytes) => parts.output.give(bytes));
      await parts.lane.waitForRoom();
    }
  }

  /** Resolves once the entries are queued and their streams are read. Jobs may still be reading their files. */
  async add(entries: Iterable<NewEntry>): Promise<void> {
    for (const entry of entries) {
      // Most entries are small files, and awaiting nothing for each would cost as much as queueing them.
      const room = this.#parts.lane.waitForRoom();
      if (room) await room;
      const queued = this.#addOne(entry);
      if (queued) await queued;
      this.#hurry = false;
    }
  }

  /** Has the sink start to copy the archive that it replaces. False if it cannot, or has been written to. */
  copyOldArchive(): boolean {
    const copying = this.#parts.output.copyOld();
    if (copying) this.#parts.queue.push(0, copying, () => {});
    return copying !== undefined;
  }

  /** After `copyOldArchive`: keeps the first `length` bytes, which hold these entries. */
  keepOldEntries(
    entries: readonly { name: string; type: NewEntry['type']; size: number; header: Header }[],
    length: number,
  ): void {
    const { progress, queue, output } = this.#parts;
    for (const { name, type, size, header } of entries) {
      const path = tidyName(name);
      checkNewName(path, true);
      this.#names.claim(path, type === 'directory', name);
      this.#directory.addFinished(header.bytes, 1, header.hasExtra(ExtraId.zip64));
      progress.reached(name);
      progress.advance(size);
    }
    queue.push(0, undefined, () => output.skip(length));
  }

  /** Throws the error that adding the entry is sure to meet, without adding it. */
  check(entry: NewEntry): void {
    const { settings } = this.#parts;
    describeEntry(entry, settings);
    this.#isNew(entry, 'check');
    if (settings.zip64 === 'never' && exceeds32Bits(sizeOf(entry) ?? 0)) throw sizeNeedsZip64(entry.name, 'never');
  }

  /** Resolves once no job is left that reads a file. */
  async filesRead(): Promise<void> {
    this.#small.flush();
    await this.#parts.lane.guard(this.#parts.lane.settle());
  }

  flush(): Promise<void> {
    this.#small.flush();
    return this.#parts.queue.written();
  }

  finish(): Promise<void> {
    const parts = this.#parts;
    this.#small.flush();
    parts.queue.push(0, this.#links?.warnOfEscapes(parts.lane), () => {
      parts.progress.expect(parts.progress.bytes);
      return this.#directory.write();
    });
    return parts.queue.written();
  }

  #addOne(entry: NewEntry): Promise<void> | undefined {
    const parts = this.#parts;
    const { content } = entry;
    this.#markSplit();
    parts.progress.added(entry.name);
    const small = (content.kind === 'file' || content.kind === 'bytes') && isSmall(lengthOf(content), parts.settings);
    if (small && this.#allowsPlain && isPlain(entry)) {
      checkNewName(entry.name, entry.literalBackslashes);
      if (this.#claim(entry)) this.#small.add(entry, undefined, content, this.#filesMayGrow);
      return undefined;
    }
    const record = describeEntry(entry, parts.settings);
    if (!this.#claim(entry)) return undefined;
    if (content.kind === 'stream') return this.#addStream(entry, record, content);
    if (content.kind !== 'raw') return this.#addContent(entry, record, content);
    this.#small.flush();
    return addRawEntry(parts, record, content);
  }

  /** The mark waits for the first content, because no reader takes one that stands before a lone end record. */
  #markSplit(): void {
    if (this.#needsSplitMark) this.#parts.output.cursor.uint32(Signature.split);
    this.#needsSplitMark = false;
  }

  /** Takes an entry's name, and warns of what it means for those who extract it. False if it is not to be written. */
  #claim(entry: NewEntry): boolean {
    if (!this.#isNew(entry, 'claim')) return false;
    const { name, type, content } = entry;
    if (type === 'symlink' && content.kind === 'bytes') {
      this.#links ??= new StoredLinks();
      this.#links.add(name, content.bytes);
    }
    if (!entry.original && (entry.nameBytes || entry.literalBackslashes)) {
      const flaw = entry.nameBytes
        ? 'It is not UTF-8, so other systems may show it wrongly'
        : 'Windows takes the backslash in it for a folder separator';
      this.lane.warnings.addForEntry('UNPORTABLE_NAME', name, `keeps its name from the disk. ${flaw}.`);
    }
    return true;
  }

  /** A folder may come twice, as when two trees are laid over each other, and is written once. */
  #isNew({ name, type }: NewEntry, how: 'claim' | 'check'): boolean {
    // The name has been checked, so only a final slash keeps it from being tidy.
    const path = name.endsWith('/') ? name.slice(0, -1) : name;
    if (this.#names[how](path, type === 'directory', name) === 'new') return true;
    if (type === 'directory') return false;
    throw duplicateName(name);
  }

  #addContent(entry: NewEntry, record: EntryRecord, content: Rereadable): Promise<void> | undefined {
    const mayGrow = this.#filesMayGrow && (entry.details.size ?? entry.details.crc32) === undefined;
    if (!isSmall(lengthOf(content), this.settings)) return this.#largeEntry(entry, record).addContent(content, mayGrow);
    this.#small.add(entry, record, content, mayGrow);
    return undefined;
  }

  async #addStream(entry: NewEntry, record: EntryRecord, content: StreamContent): Promise<void> {
    const { size = 0, crc32 } = entry.details;
    const { method } = packingOf(entry, this.#parts.settings);
    const headerIsKnown = method === 'store' && crc32 !== undefined && size > 0;
    const limit = this.#hurry || headerIsKnown || isLongStream(entry.details) ? 0 : LOOKAHEAD_BYTES;
    const start = await lookAhead(readSource(this.#parts.lane, entry.name, content.open), limit);
    if (start instanceof Uint8Array) await this.#addContent(entry, record, { kind: 'bytes', bytes: start });
    else await this.#largeEntry(entry, record).addStream(start);
  }

  #largeEntry(entry: NewEntry, record: EntryRecord): LargeEntry {
    this.#small.flush();
    return new LargeEntry(this.#parts, record, entry.details, packingOf(entry, this.#parts.settings));
  }
}
