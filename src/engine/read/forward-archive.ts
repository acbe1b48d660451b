// Reads an archive as it streams by. From the first thing that is not a local header, normally the central directory,
// the rest is set aside and read by seeking, so both readers judge an archive with the same code.
import { copyOf } from '../base/bytes.js';
import { ZipError } from '../base/errors.js';
import type { Charset } from '../format/charset.js';
import { Signature } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import type { Totals } from '../format/data-descriptor.js';
import { Header, LOCAL_HEADER_BYTES, localHeaderLength } from '../format/headers.js';
import { missingEndError, refuseOtherArchives, SNIFF_BYTES, truncatedError } from '../format/sniff.js';
import type { RandomAccessChannel, WritableChannel } from '../io/channel.js';
import { writeAll } from '../io/sink.js';
import { checkAgreement, inconsistent } from './agreement.js';
import { ByteReader } from './byte-reader.js';
import { Entry, type EntryOwner, type ListedEntry } from './entry.js';
import type { ReadContext } from './options.js';
import { alreadyPassed, PassingEntry } from './passing-entry.js';
import { type ArchiveReader, bufferedEntry, isSmall, type ReadableEntry } from './readable-entry.js';
import { SeekingArchive } from './seeking-archive.js';

/** Scratch space, handed in by the platform. Closing it discards it. */
export type SpillStore = WritableChannel & RandomAccessChannel & { close(): Promise<void> };

export class ForwardArchive implements EntryOwner, ArchiveReader {
  entries: ListedEntry[] | undefined;
  /** Known with `entries`. */
  comment = '';
  readonly #reader: ByteReader;
  readonly #seen: Entry[] = [];
  #headerBytes = 0;
  /** The one entry that callers of `iterate` may read now. */
  #current: ReadableEntry | undefined;
  readonly #context: ReadContext;
  readonly #spill: SpillStore;

  /** The chunks must stay valid. */
  constructor(chunks: AsyncIterable<Uint8Array>, context: ReadContext, spill: SpillStore) {
    this.#context = context;
    this.#spill = spill;
    this.#reader = new ByteReader(chunks);
  }

  get charset(): Charset | undefined {
    return this.#context.charset;
  }

  /** Entries one at a time. */
  async *iterate(): AsyncGenerator<Entry> {
    for await (const group of this.readEntries(() => true)) {
      for (const readable of group) {
        if (this.#context.lane.failure) throw this.#context.lane.failure;
        this.#current = readable;
        yield readable.entry;
        this.#current = undefined;
      }
    }
  }

  content(entry: Entry): AsyncIterable<Uint8Array> {
    const readable = this.#claim(entry);
    this.#context.charge(entry.size ?? 0, entry.name);
    return readable.content();
  }

  packed(entry: Entry): AsyncIterable<Uint8Array> {
    const { packed, packedPieces } = this.#claim(entry);
    return packedPieces?.() ?? once(packed as Uint8Array);
  }

  async *readEntries(choose: (entry: Entry) => boolean): AsyncGenerator<ReadableEntry[]> {
    const reader = this.#reader;
    await reader.fill(4);
    const signature = uint32At(reader.buffered, 0);
    const marked = signature === Signature.split || signature === Signature.singlePart;
    // Only what is no archive needs a longer look, and waiting for it would hold up a short first entry.
    if (!marked && signature !== Signature.localHeader) await reader.fill(SNIFF_BYTES);
    const head = copyOf(reader.buffered.subarray(0, SNIFF_BYTES));
    refuseOtherArchives(head);
    if (marked) reader.skip(4);
    try {
      yield* this.#readLocalEntries(choose);
    } catch (error) {
      const cutShort = error instanceof ZipError && error.code === 'TRUNCATED';
      throw cutShort && signature === Signature.split ? missingEndError(head) : error;
    }
    const passed = { position: reader.position, head };
    const rest = await SeekingArchive.open({ channel: await this.#spillRest(), passed }, this.#context);
    this.#reconcile(rest, passed.position);
    yield* rest.readEntries((entry) => entry.offset >= passed.position && choose(entry));
  }

  async close(): Promise<void> {
    await this.#reader.close();
    await this.#spill.close();
  }

  #claim(entry: Entry): ReadableEntry {
    const readable = this.#current;
    if (readable?.entry !== entry) throw alreadyPassed(entry);
    this.#current = undefined;
    return readable;
  }

  /** Small entries that are already at hand come as one group. Nothing is held back while the source is awaited. */
  async *#readLocalEntries(choose: (entry: Entry) => boolean): AsyncGenerator<ReadableEntry[]> {
    const reader = this.#reader;
    const context = this.#context;
    const group: ReadableEntry[] = [];
    const flush = (): ReadableEntry[][] => [group.splice(0)].filter(({ length }) => length > 0);
    for (;;) {
      if (reader.buffered.length < localHeaderLength(reader.buffered, 0)) {
        yield* flush();
        await this.#fillHeader();
      }
      if (uint32At(reader.buffered, 0) !== Signature.localHeader) break;
      const entry = this.#takeHeader();
      const chosen = choose(entry);
      if (isSmall(entry)) {
        const length = entry.compressedSize as number;
        if (reader.buffered.length < length) {
          yield* flush();
          await reader.require(length, entry.name);
        }
        const packed = reader.consume(length);
        if (chosen) group.push(bufferedEntry(entry, packed, context));
        continue;
      }
      yield* flush();
      const passing = new PassingEntry(reader, entry, context);
      if (chosen)
        yield [{ entry, packedPieces: () => passing.packed(), content: () => passing.content(), detached: false }];
      await passing.pass();
    }
    yield* flush();
  }

  async #fillHeader(): Promise<void> {
    const reader = this.#reader;
    await this.#context.lane.yieldIfDue();
    if (!(await reader.fill(4)) || uint32At(reader.buffered, 0) !== Signature.localHeader) return;
    const whole = (await reader.fill(LOCAL_HEADER_BYTES)) && (await reader.fill(localHeaderLength(reader.buffered, 0)));
    if (!whole) throw truncatedError('inside a header');
  }

  #takeHeader(): Entry {
    const reader = this.#reader;
    const context = this.#context;
    const offset = reader.position;
    // A copy, because a view would keep the whole chunk alive until the central directory comes.
    const bytes = copyOf(reader.consume(localHeaderLength(reader.buffered, 0)));
    const entry = new Entry(this, new Header('local', bytes, 0), offset);
    this.#headerBytes += bytes.length;
    context.enforce('maxEntries', this.#seen.push(entry));
    context.enforce('maxDirectorySize', this.#headerBytes);
    return entry;
  }

  /** The rest of the stream, at the positions that it has in the whole. */
  async #spillRest(): Promise<RandomAccessChannel> {
    const reader = this.#reader;
    const spill = this.#spill;
    const context = this.#context;
    const start = reader.position;
    while (await reader.fill(1)) {
      await writeAll(spill, reader.consume(reader.buffered.length));
      context.enforce('maxSize', reader.position - start - context.limits.maxDirectorySize);
      await context.lane.yieldIfDue();
    }
    return { size: async () => reader.position, readAt: (target, position) => spill.readAt(target, position - start) };
  }

  /** Matches what streamed by with the central directory, one to one, and completes those entries from it. */
  #reconcile(rest: SeekingArchive, spillStart: number): void {
    const passed = new Map<Entry, Entry>();
    for (const [index, listed] of rest.byOffset.entries()) {
      const entry = this.#seen[index];
      if (!entry && listed.offset >= spillStart) break;
      if (entry && entry.offset < listed.offset) break;
      if (entry?.offset !== listed.offset)
        throw inconsistent(listed.name, 'is in the central directory, but was not in the stream');
      checkAgreement(listed, entry.header, entry as Totals);
      // An empty file may turn out to be a folder. Any other change of kind comes too late for what was written.
      if (entry.type === 'directory' ? listed.type !== 'directory' : listed.type === 'directory' && listed.size > 0) {
        throw inconsistent(listed.name, 'is a folder in one of its headers, and a file in the other');
      }
      passed.set(listed, entry);
    }
    const unlisted = this.#seen[passed.size];
    if (unlisted) throw inconsistent(unlisted.name, 'was in the stream, but is not in the central directory');
    for (const [listed, entry] of passed) entry.adopt(listed);
    this.comment = rest.comment;
    this.entries = rest.entries.map((listed) => (passed.get(listed) ?? listed) as ListedEntry);
  }
}

async function* once(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  yield bytes;
}
