// Reads an archive as it streams by. From the first thing that is not a usable local header, normally the central
// directory, the rest is set aside and read by seeking, so both readers judge an archive with the same code.
import { copyOf, NO_BYTES } from '../base/bytes.js';
import { ZipError } from '../base/errors.js';
import { tidyName } from '../base/name-parts.js';
import type { Charset } from '../format/charset.js';
import { Signature } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import { missingEndError, refuseOtherArchives, SNIFF_BYTES } from '../format/sniff.js';
import type { RandomAccessChannel, SpillStore } from '../io/channel.js';
import { writeAll } from '../io/sink.js';
import { ByteReader } from './byte-reader.js';
import type { Entry, EntryOwner, ListedEntry } from './entry.js';
import { contentSize } from './folder-entries.js';
import { HandedOut } from './handed-out.js';
import { isChosen, readListed } from './listed-entries.js';
import { LocalEntries } from './local-entries.js';
import type { ReadContext } from './options.js';
import { alreadyPassed } from './passing-entry.js';
import { type ArchiveReader, contentOf, type EntryChoice, type ReadableEntry } from './readable-entry.js';
import { reconcile } from './reconcile.js';
import { entryOf, type Row } from './row.js';
import { SeekingArchive } from './seeking-archive.js';
import { StreamLog, Use } from './stream-log.js';
import type { SetAside } from './unsized-data.js';

export class ForwardArchive implements EntryOwner, ArchiveReader {
  /** Until the directory is known, each name is judged by itself. */
  readonly legacyText = false;
  readonly #reader: ByteReader;
  readonly #local: LocalEntries;
  readonly #spill: SpillStore;
  #head: Uint8Array = NO_BYTES;
  #setAside: Promise<SetAside> | undefined;
  /** The central directory, once it has been found to agree with the stream. */
  #rest: SeekingArchive | undefined;
  /** The one entry that callers of `iterate` may read now. */
  #current: ReadableEntry | undefined;

  /** The chunks must stay valid. */
  constructor(
    chunks: AsyncIterable<Uint8Array>,
    readonly context: ReadContext,
    spill: SpillStore,
  ) {
    this.#spill = spill;
    this.#reader = new ByteReader(chunks);
    this.#reader.joinsChunks = false;
    this.#local = new LocalEntries(this.#reader, this, new StreamLog(spill), () => this.#setAsideRest());
  }

  get charset(): Charset | undefined {
    return this.context.charset;
  }

  /** Known with `count`. */
  get comment(): string {
    return this.#rest?.comment ?? '';
  }

  get count(): number | undefined {
    return this.#rest?.count;
  }

  entryAt(index: number): ListedEntry {
    return (this.#rest as SeekingArchive).entryAt(index);
  }

  rowAt(index: number): Row {
    return (this.#rest as SeekingArchive).rowAt(index);
  }

  firstNamed(name: string): number {
    return (this.#rest as SeekingArchive).firstNamed(name);
  }

  listed(): Iterable<ListedEntry> {
    return this.#rest?.listed() ?? [];
  }

  checkRoomForEntries(): void {
    const { log } = this.#local;
    if (this.#rest) this.#rest.checkRoomForEntries();
    else this.context.checkRoomForEntries(log.count, log.headerBytes);
  }

  /** Entries one at a time. A doubled name counts as taken only if its content is read. */
  async *iterate(): AsyncGenerator<Entry> {
    const { log } = this.#local;
    const names = this.context.duplicates === 'first' ? new Set<string>() : undefined;
    const handedOut = new HandedOut();
    const offer = (row: Row): boolean => {
      const entry = entryOf(row);
      handedOut.add(entry);
      if (names) this.checkRoomForEntries();
      if (!names || names.size < names.add(tidyName(entry.name)).size) return true;
      log.setUse(entry.index, Use.withheld);
      return false;
    };
    for await (const group of this.#read(offer, ({ entry }) => !entry?.superseded, { everyDuplicate: true })) {
      for (const readable of group) {
        if (this.context.lane.failure) throw this.context.lane.failure;
        this.#current = readable;
        yield entryOf(readable.row);
        this.#current = undefined;
      }
    }
    await handedOut.complete(this.#rest as SeekingArchive);
  }

  content(entry: Entry): AsyncIterable<Uint8Array> {
    const readable = this.#claim(entry);
    this.context.charge(contentSize(entry), entry.name);
    return contentOf(readable);
  }

  packed(entry: Entry): AsyncIterable<Uint8Array> {
    const { packed, packedPieces } = this.#claim(entry);
    return packedPieces?.() ?? once(packed as Uint8Array);
  }

  keepSize(entry: Entry): void {
    this.#local.log.setRealSize(entry.index, entry.size as number);
  }

  readEntries(choose: (row: Row) => boolean, choice: EntryChoice = {}): AsyncGenerator<ReadableEntry[]> {
    const take = (row: Row): boolean => {
      const chosen = choose(row);
      if (chosen && !choice.everyDuplicate) this.#local.log.setUse(row.index, Use.taken);
      return chosen;
    };
    return this.#read(take, choose, choice);
  }

  async close(): Promise<void> {
    await this.#reader.close();
    await this.#spill.close();
  }

  #claim(entry: Entry): ReadableEntry {
    const readable = this.#current;
    if (readable?.row.entry !== entry) throw alreadyPassed(entry);
    this.#current = undefined;
    this.#local.log.setUse(entry.index, Use.taken);
    return readable;
  }

  async *#read(
    chooseStreamed: (row: Row) => boolean,
    chooseListed: (row: Row) => boolean,
    choice: EntryChoice,
  ): AsyncGenerator<ReadableEntry[]> {
    const { log, held } = this.#local;
    const head = await this.#readHead();
    this.#head = head;
    try {
      yield* this.#local.read(chooseStreamed);
    } catch (error) {
      const cutShort = error instanceof ZipError && error.code === 'TRUNCATED';
      throw cutShort && uint32At(head, 0) === Signature.split ? missingEndError(head) : error;
    }
    const { rest, start } = await this.#setAsideRest();
    const late = await reconcile(rest, { owner: this, log, held, end: start });
    this.#rest = rest;
    for (const readable of late) if (isChosen(readable.row, chooseListed, choice.everyDuplicate)) yield [readable];
    yield* readListed(rest, chooseListed, choice, log.count + late.length);
  }

  /** Resolves to the first bytes, and moves past the mark of a split archive. */
  async #readHead(): Promise<Uint8Array> {
    const reader = this.#reader;
    await reader.fill(4);
    const signature = uint32At(reader.buffered, 0);
    const marked = signature === Signature.split || signature === Signature.singlePart;
    // Only what is no archive needs a longer look, and waiting for it would hold up a short first entry.
    if (!marked && signature !== Signature.localHeader) await reader.fill(SNIFF_BYTES);
    const head = copyOf(reader.buffered.subarray(0, SNIFF_BYTES));
    refuseOtherArchives(head);
    if (marked) reader.skip(4);
    return head;
  }

  /** Ends the reading forward. */
  #setAsideRest(): Promise<SetAside> {
    const { log } = this.#local;
    const start = this.#reader.position;
    const passed = { position: start, head: this.#head, hadHeaderAt: (offset: number) => log.hasHeaderAt(offset) };
    this.#setAside ??= this.#spillRest().then(async (channel) => ({
      rest: await SeekingArchive.open({ channel, passed }, this.context),
      start,
    }));
    return this.#setAside;
  }

  /** The rest of the stream, at the positions that it has in the whole. */
  async #spillRest(): Promise<RandomAccessChannel> {
    const reader = this.#reader;
    const spill = this.#spill;
    const { context } = this;
    const start = reader.position;
    while (await reader.fill(1)) {
      await writeAll(spill, reader.consume(reader.buffered.length));
      context.enforce('maxSize', reader.position - start - context.limits.maxDirectorySize);
      await context.lane.yieldIfDue();
    }
    // The log has the first part of the store.
    const shift = this.#local.log.storedBytes - start;
    return { size: async () => reader.position, readAt: (target, position) => spill.readAt(target, position + shift) };
  }
}

async function* once(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  yield bytes;
}
