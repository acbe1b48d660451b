// Reads an archive by its central directory.
import { tidyName } from '../base/name-parts.js';
import type { Charset } from '../format/charset.js';
import { Signature } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import { Header, LOCAL_HEADER_BYTES, localHeaderLength } from '../format/headers.js';
import { readRange } from '../io/random-access.js';
import { checkAgreement, checkEmptiness, EMPTINESS_BYTES, inconsistent } from './agreement.js';
import { ByteReader } from './byte-reader.js';
import { decode } from './decode.js';
import { type Directory, readDirectory } from './directory.js';
import type { Entry, EntryOwner, ListedEntry } from './entry.js';
import { decodeText } from './header-text.js';
import { type ArchiveSource, type Location, locateDirectory } from './locate.js';
import type { ReadContext } from './options.js';
import { type ArchiveReader, bufferedEntry, isSmall, type ReadableEntry } from './readable-entry.js';

/** Reading through a gap of this size is quicker than another request. */
const MERGE_GAP_BYTES = 64 * 1024;
/** From this size, a job that reads the archive by itself beats the two copies that a batch needs. */
const REGION_FROM_BYTES = 128 * 1024;
const READ_BYTES = 512 * 1024;

export class SeekingArchive implements EntryOwner, ArchiveReader {
  #directory: Directory = { entries: [], byOffset: [], byName: new Map() };
  readonly #context: ReadContext;
  /** The descriptor of the file behind the channel, if it is one file. */
  readonly #fd: number | undefined;

  private constructor(
    readonly location: Location,
    context: ReadContext,
    fd: number | undefined,
  ) {
    this.#context = context;
    this.#fd = fd;
  }

  static async open(source: ArchiveSource & { fd?: number }, context: ReadContext): Promise<SeekingArchive> {
    const location = await locateDirectory(source);
    const archive = new SeekingArchive(location, context, location.channel === source.channel ? source.fd : undefined);
    archive.#directory = await readDirectory(location, archive, context);
    return archive;
  }

  get charset(): Charset | undefined {
    return this.#context.charset;
  }

  get entries(): ListedEntry[] {
    return this.#directory.entries;
  }

  get byOffset(): ListedEntry[] {
    return this.#directory.byOffset;
  }

  get comment(): string {
    return decodeText(this.location.comment, this.charset).text;
  }

  get(name: string): ListedEntry | undefined {
    return this.#directory.byName.get(tidyName(name));
  }

  async *content(entry: Entry): AsyncGenerator<Uint8Array> {
    this.#context.enforce('maxSize', entry.size ?? 0, entry.name);
    yield* decode(entry, this.packed(entry), this.#context);
  }

  async *packed(entry: Entry): AsyncGenerator<Uint8Array> {
    await this.#context.lane.yieldIfDue();
    const reader = this.#readerFor(entry.offset, entry.limit);
    try {
      await this.#readLocal(reader, entry as ListedEntry);
      yield* reader.until(reader.position + (entry as ListedEntry).compressedSize, entry.name);
    } finally {
      await reader.close();
    }
  }

  /** Checked against the central one. */
  localHeader(entry: ListedEntry): Promise<Header> {
    const reader = this.#readerFor(entry.offset, entry.limit - entry.compressedSize);
    return this.#readLocal(reader, entry).finally(() => reader.close());
  }

  async *readEntries(choose: (entry: Entry) => boolean): AsyncGenerator<ReadableEntry[]> {
    const remote = this.location.channel.readRange !== undefined;
    let run: ListedEntry[] = [];
    for (const entry of this.byOffset.filter(choose)) {
      // Over a network one long request beats many; on a disk, large entries are read side by side.
      const alone = !remote && (!isSmall(entry) || this.#suitsRegion(entry));
      if (run.length > 0 && (alone || entry.offset - (run.at(-1) as ListedEntry).limit > MERGE_GAP_BYTES)) {
        yield* this.#readRun(run);
        run = [];
      }
      if (alone) yield [await this.#detach(entry)];
      else run.push(entry);
    }
    if (run.length > 0) yield* this.#readRun(run);
  }

  #suitsRegion(entry: ListedEntry): boolean {
    return entry.compressedSize > REGION_FROM_BYTES && this.#fd !== undefined && entry.encryption === undefined;
  }

  async #detach(entry: ListedEntry): Promise<ReadableEntry> {
    const readable = this.#inPieces(entry, () => this.packed(entry), true);
    if (this.#fd === undefined) return readable;
    const position = entry.offset + (await this.localHeader(entry)).end;
    return { ...readable, region: { file: this.#fd, position, length: entry.compressedSize } };
  }

  #inPieces(entry: Entry, packedPieces: () => AsyncIterable<Uint8Array>, detached: boolean): ReadableEntry {
    return { entry, packedPieces, content: () => decode(entry, packedPieces(), this.#context), detached };
  }

  /** Neighbouring entries from one pass over their bytes. A group ends where the bytes at hand do. */
  async *#readRun(run: ListedEntry[]): AsyncGenerator<ReadableEntry[]> {
    const reader = this.#readerFor((run[0] as ListedEntry).offset, (run.at(-1) as ListedEntry).limit);
    let group: ReadableEntry[] = [];
    try {
      for (const entry of run) {
        const gap = entry.offset - reader.position;
        const small = isSmall(entry);
        const wanted = entry.compressedSize || EMPTINESS_BYTES;
        if (small && gap + localHeaderLength(reader.buffered, gap) + wanted <= reader.buffered.length) {
          if (gap > 0) reader.skip(gap);
          this.#takeLocal(reader, entry);
        } else {
          if (group.length > 0) yield group;
          group = [];
          for await (const _ of reader.until(entry.offset, entry.name));
          await this.#readLocal(reader, entry);
          if (small) await reader.require(entry.compressedSize, entry.name);
        }
        if (small) group.push(bufferedEntry(entry, reader.consume(entry.compressedSize), this.#context));
        else {
          const packed = reader.until(reader.position + entry.compressedSize, entry.name);
          yield [this.#inPieces(entry, () => packed, false)];
        }
      }
      if (group.length > 0) yield group;
    } finally {
      await reader.close();
    }
  }

  #readerFor(start: number, end: number): ByteReader {
    return new ByteReader(readRange(this.location.channel, start, end, READ_BYTES), start);
  }

  async #readLocal(reader: ByteReader, entry: ListedEntry): Promise<Header> {
    await reader.require(LOCAL_HEADER_BYTES, entry.name);
    await reader.fill(localHeaderLength(reader.buffered, 0) + (entry.compressedSize === 0 ? EMPTINESS_BYTES : 0));
    return this.#takeLocal(reader, entry);
  }

  #takeLocal(reader: ByteReader, entry: ListedEntry): Header {
    const { buffered } = reader;
    if (uint32At(buffered, 0) !== Signature.localHeader)
      throw inconsistent(entry.name, 'has no local header where it should');
    const local = new Header('local', buffered, 0);
    if (local.end > buffered.length || entry.offset + local.end + entry.compressedSize > entry.limit) {
      throw inconsistent(entry.name, 'overlaps what follows it');
    }
    checkAgreement(entry, local);
    reader.skip(local.end);
    if (entry.compressedSize === 0) checkEmptiness(entry, local, reader.buffered);
    return local;
  }
}
