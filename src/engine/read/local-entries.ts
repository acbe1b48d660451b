// The first part of reading forward: takes entries by their local headers, for as long as those can be followed.

import { copyOf } from '../base/bytes.js';
import { describeHeaders, Fact } from '../codec/plain-entries.js';
import { parseAesExtra } from '../format/aes-extra.js';
import { Flag, Method, Signature, SLASH } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import type { Totals } from '../format/data-descriptor.js';
import { Header, isHeaderSignature, LOCAL_HEADER_BYTES, localFlags, localHeaderLength } from '../format/headers.js';
import { encryptedDirectoryError, isMasked, truncatedError } from '../format/sniff.js';
import { INDEX_SUFFIX, isIndexNameOf, parseIndexHeader } from '../format/sozip.js';
import type { ByteReader } from './byte-reader.js';
import { Entry, type EntryOwner } from './entry.js';
import { checkFolder } from './folder-entries.js';
import { decodeName } from './header-text.js';
import { isFiller } from './padding.js';
import { PassingEntry } from './passing-entry.js';
import { isSmall, type ReadableEntry } from './readable-entry.js';
import { entryOf, plainRows, type Row, rowOf } from './row.js';
import { ENTRIES_PER_STEP } from './steps.js';
import type { StreamLog } from './stream-log.js';
import type { SetAside } from './unsized-data.js';

/** An entry that looks like a SOZip index, and so is not handed out unless the central directory lists it. */
export interface HeldIndex {
  name: string;
  offset: number;
  local: Header;
  packed: Uint8Array;
  /** Whether its content is an index of the entry before it. */
  isReal: boolean;
}

/** An index has 8 bytes for each 32 KiB of content, so this is enough for 128 GiB. */
const MOST_HELD_BYTES = 32 * 1024 * 1024;
/** What holding an index weighs, apart from its bytes. */
const BYTES_PER_HELD_INDEX = 512;
/** The length of empty content in DEFLATE, and the most that a cipher adds. */
const EMPTY_DEFLATE_BYTES = 2;
const MOST_CIPHER_BYTES = 28;
const NO_LIMIT = [Infinity];

export class LocalEntries {
  readonly held: HeldIndex[] = [];
  #heldBytes = 0;
  #fillerBytes = 0;
  #previous: Row | undefined;
  readonly #reader: ByteReader;
  readonly #owner: EntryOwner;
  readonly #setAsideRest: () => Promise<SetAside>;

  constructor(
    reader: ByteReader,
    owner: EntryOwner,
    readonly log: StreamLog,
    setAsideRest: () => Promise<SetAside>,
  ) {
    this.#setAsideRest = setAsideRest;
    this.#reader = reader;
    this.#owner = owner;
  }

  /**
   * Small entries that are already at hand come as one group. Nothing is held back while the source is awaited. It ends
   * in front of whatever only the central directory can explain.
   */
  async *read(choose: (row: Row) => boolean): AsyncGenerator<ReadableEntry[]> {
    const reader = this.#reader;
    const { log } = this;
    const { context } = this.#owner;
    const group: ReadableEntry[] = [];
    const flush = (): ReadableEntry[][] => [group.splice(0)].filter(({ length }) => length > 0);
    for (;;) {
      const due = log.count % ENTRIES_PER_STEP === 0 || log.hasBlocksToStore;
      if (due || reader.buffered.length < localHeaderLength(reader.buffered, 0)) {
        yield* flush();
        await log.storeBlocks();
        await this.#fillHeader();
      }
      if (uint32At(reader.buffered, 0) !== Signature.localHeader) break;
      const offset = reader.position;
      const headerBytes = reader.buffered.subarray(0, localHeaderLength(reader.buffered, 0));
      let row = this.#plainRow(headerBytes, offset);
      if (!row) {
        const header = new Header('local', headerBytes, 0);
        if (isMasked(header)) throw encryptedDirectoryError();
        if (isFiller(header)) {
          reader.skip(header.end);
          this.#fillerBytes += header.end;
          context.enforce('maxDirectorySize', this.#fillerBytes);
          yield* flush();
          await this.#fillHeader();
          continue;
        }
        if (!context.unambiguous) {
          if (header.compressedSize === 0 && reader.buffered.length < header.end + LOCAL_HEADER_BYTES) {
            yield* flush();
            await reader.fill(header.end + LOCAL_HEADER_BYTES);
          }
          if (hidesItsEnd(header, reader.buffered)) break;
        }
        const name = decodeName(header, this.#owner);
        if (this.#looksLikeIndex(header)) {
          yield* flush();
          if (await this.#hold(name.text, header)) continue;
          break;
        }
        const start = log.add(headerBytes, offset);
        row = rowOf(new Entry(this.#owner, new Header('local', log.block, start), name, offset, log.count - 1));
      }
      this.#previous = row;
      reader.skip(headerBytes.length);
      context.enforce('maxEntries', log.count);
      context.enforce('maxDirectorySize', log.headerBytes);
      const chosen = choose(row);
      if (isSmall(row)) {
        const length = row.compressedSize as number;
        if (reader.buffered.length < length) {
          yield* flush();
          await reader.require(length, row.name);
        }
        const packed = reader.consume(length);
        if (!chosen) continue;
        if (row.type === 'directory') checkFolder(entryOf(row), packed, context);
        group.push({ row, packed });
        continue;
      }
      yield* flush();
      const entry = entryOf(row);
      const passing = new PassingEntry(reader, entry, context, this.#setAsideRest);
      if (chosen)
        yield [{ row, packedPieces: () => passing.packed(), content: () => passing.content(), isPassing: true }];
      await passing.pass();
      if (localFlags(headerBytes) & Flag.dataDescriptor) log.addTotals(entry as Totals);
      if (passing.wasLast) break;
    }
    yield* flush();
  }

  /** Logs the header, and gives its row, if it is plain. */
  #plainRow(header: Uint8Array, offset: number): Row | undefined {
    if (localFlags(header) & Flag.dataDescriptor) return undefined;
    const described = describeHeaders(header, 1);
    if (!described.facts[Fact.kind] || described.names.endsWith(INDEX_SUFFIX)) return undefined;
    const { log } = this;
    const start = log.add(header, offset);
    return plainRows(described, {
      owner: this.#owner,
      headers: log.block,
      headerStarts: [start, start + header.length],
      offsets: [offset],
      limits: NO_LIMIT,
      indexes: log.count - 1,
    })[0];
  }

  async #fillHeader(): Promise<void> {
    const reader = this.#reader;
    await this.#owner.context.lane.yieldIfDue();
    if (!(await reader.fill(4)) || uint32At(reader.buffered, 0) !== Signature.localHeader) return;
    const whole = (await reader.fill(LOCAL_HEADER_BYTES)) && (await reader.fill(localHeaderLength(reader.buffered, 0)));
    if (!whole) throw truncatedError('inside a header');
  }

  /** GDAL follows `dir/name` with a stored `dir/.name.sozip.idx`, which it leaves out of the central directory. */
  #looksLikeIndex(header: Header): boolean {
    if (!this.#previous || header.method !== Method.store || header.flags & Flag.dataDescriptor) return false;
    return isIndexNameOf(header.name, entryOf(this.#previous).header.name);
  }

  /** False if there is no room for it. */
  async #hold(name: string, header: Header): Promise<boolean> {
    const reader = this.#reader;
    const length = header.end + header.compressedSize;
    this.#heldBytes += length + BYTES_PER_HELD_INDEX;
    if (this.#heldBytes > MOST_HELD_BYTES) return false;
    await reader.require(length, name);
    const offset = reader.position;
    const bytes = copyOf(reader.consume(length));
    const packed = bytes.subarray(header.end);
    const isReal = parseIndexHeader(packed, packed.length, entryOf(this.#previous as Row) as Totals) !== undefined;
    this.held.push({ name, offset, local: new Header('local', bytes, 0), packed, isReal });
    this.#previous = undefined;
    return true;
  }
}

/**
 * Whether the header has zeros where the entry's length or checks should be, with no descriptor to make up for them.
 * `bytes` start with the header. A wrong yes does no harm: the rest of the stream is then read by its directory.
 */
function hidesItsEnd(header: Header, bytes: Uint8Array): boolean {
  const { flags, method, size, compressedSize, end } = header;
  const next = uint32At(bytes, end);
  if (flags & Flag.dataDescriptor)
    return compressedSize === 0 && isHeaderSignature(next) && lacksDescriptor(header, bytes);
  if (compressedSize === 0) return !isHeaderSignature(next) || (size > 0 && header.crc32 !== 0);
  if (size > 0) return header.crc32 === 0 && (method !== Method.aes || parseAesExtra(header.extra)?.hasCrc === true);
  const emptyBytes =
    (method === Method.store ? 0 : EMPTY_DEFLATE_BYTES) + (flags & Flag.encrypted ? MOST_CIPHER_BYTES : 0);
  return header.crc32 !== 0 || compressedSize > emptyBytes;
}

/**
 * A header follows at once, where data or a descriptor should. That is ordinary only for a stored archive, so it counts
 * for a folder, at the central directory, and where the next entry too has sizes although it promises a descriptor.
 */
function lacksDescriptor(header: Header, bytes: Uint8Array): boolean {
  if (header.method !== Method.store || header.lastNameByte === SLASH) return true;
  if (uint32At(bytes, header.end) === Signature.centralHeader) return true;
  const next = new Header('local', bytes, header.end);
  return (next.flags & Flag.dataDescriptor) !== 0 && next.crc32 !== 0;
}
