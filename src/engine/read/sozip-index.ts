// Finds the SOZip index of a listed entry, and reads as much of it as is asked for. An index is only a hint from the
// archive's author: one that makes no sense counts as absent, and one that makes sense can still be wrong.
import { concat } from '../base/bytes.js';
import { crc32 } from '../codec/crc32.js';
import { Flag, Method, Signature } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import { readDescriptors } from '../format/data-descriptor.js';
import { Header, LOCAL_HEADER_BYTES } from '../format/headers.js';
import {
  INDEX_HEADER_BYTES,
  type IndexHeader,
  isIndexNameOf,
  parseChunkBounds,
  parseIndexHeader,
  placeOfChunkBounds,
} from '../format/sozip.js';
import type { RandomAccessChannel } from '../io/channel.js';
import { readFully } from '../io/random-access.js';
import { withoutReadCache } from '../io/read-cache.js';
import type { ListedEntry } from './entry.js';
import type { Location } from './location.js';

/** The least that is read of an index at a time: the offsets of 4,096 chunks. */
const PAGE_BYTES = 32 * 1024;

/** What the search needs of an archive with random access. */
export interface ListedArchive {
  readonly location: Pick<Location, 'channel' | 'start'>;
  readonly count: number;
  entryAt(index: number): ListedEntry;
}

/** Whether an entry could have an index. It reads nothing, and is false for nearly every entry that has none. */
export function mayHaveIndex(entry: ListedEntry): boolean {
  if (entry.methodId !== Method.deflate || entry.flags & Flag.encrypted) return false;
  const room = entry.limit - entry.offset - entry.compressedSize;
  return room > 2 * (LOCAL_HEADER_BYTES + entry.header.name.length) + INDEX_HEADER_BYTES;
}

/** `dataStart` is where the entry's data starts in the archive, behind its local header. */
export async function findIndex(
  archive: ListedArchive,
  entry: ListedEntry,
  dataStart: number,
): Promise<SozipIndex | undefined> {
  if (!mayHaveIndex(entry)) return undefined;
  const channel = withoutReadCache(archive.location.channel);
  const nextOffset = entry.index + 1 < archive.count ? archive.entryAt(entry.index + 1).offset : Infinity;
  const dataEnd = dataStart + entry.compressedSize;
  const room = Math.min(nextOffset, archive.location.start) - dataEnd;
  if (room <= LOCAL_HEADER_BYTES + INDEX_HEADER_BYTES) return undefined;
  const { name } = entry.header;
  // A second name may stand in a Unicode extra field.
  const bytes = await readFully(channel, dataEnd, Math.min(room, PAGE_BYTES + 4 * name.length));
  const descriptors = entry.flags & Flag.dataDescriptor ? readDescriptors(bytes, 0, entry.compressedSize) : [];
  const start = [0, ...descriptors.map(({ length }) => length)].find(
    (position) => uint32At(bytes, position) === Signature.localHeader,
  );
  if (start === undefined) return undefined;
  const hidden = new Header('local', bytes, start);
  const isPlain = hidden.method === Method.store && !(hidden.flags & Flag.encrypted);
  if (!isPlain || !isIndexNameOf(hidden.name, name) || hidden.end + hidden.size > room) return undefined;
  const firstPage = bytes.subarray(hidden.end, hidden.end + hidden.size);
  const header = parseIndexHeader(firstPage, hidden.size, entry);
  if (!header) return undefined;
  const index = new SozipIndex(channel, dataEnd + hidden.end, header, hidden, firstPage);
  // All of a short index is at hand, so checking it costs no read.
  return firstPage.length < hidden.size || (await index.bytes()) ? index : undefined;
}

export class SozipIndex {
  readonly chunkSize: number;
  readonly chunkCount: number;
  /** The length of the index itself. */
  readonly length: number;
  readonly #channel: RandomAccessChannel;
  readonly #position: number;
  readonly #header: IndexHeader;
  readonly #crc32: number;
  /** What was read last. A reader mostly goes on from there. */
  #page: { start: number; bytes: Uint8Array };

  constructor(
    channel: RandomAccessChannel,
    position: number,
    header: IndexHeader,
    hidden: Header,
    firstPage: Uint8Array,
  ) {
    this.#channel = channel;
    this.#position = position;
    this.#header = header;
    this.#crc32 = hidden.crc32;
    this.#page = { start: 0, bytes: firstPage };
    this.chunkSize = header.chunkSize;
    this.chunkCount = header.chunkCount;
    this.length = hidden.size;
  }

  /**
   * Where each of the chunks from `first` up to `end` starts in the entry's data, and then where the last of them ends.
   * Undefined if that part of the index is damaged. It takes 16 bytes of memory for each chunk.
   */
  async bounds(first: number, end: number): Promise<Float64Array | undefined> {
    const place = placeOfChunkBounds(this.#header, first, end);
    return parseChunkBounds(this.#header, await this.#read(place.start, place.end), first, end);
  }

  /** The whole index, for a copy of the entry. Undefined if it fails its CRC, or its offsets are out of order. */
  async bytes(): Promise<Uint8Array | undefined> {
    const bytes = await this.#read(0, this.length);
    const header = this.#header;
    const bounds = parseChunkBounds(header, bytes.subarray(header.offsetsStart), 0, header.chunkCount);
    return bounds && crc32(bytes, 0) === this.#crc32 ? bytes : undefined;
  }

  async #read(start: number, end: number): Promise<Uint8Array> {
    let page = this.#page;
    const pageEnd = page.start + page.bytes.length;
    if (start < page.start || end > pageEnd) {
      const kept = start >= page.start && start < pageEnd ? [page.bytes.subarray(start - page.start)] : [];
      const from = kept.length > 0 ? pageEnd : start;
      const length = Math.min(Math.max(end - from, PAGE_BYTES), this.length - from);
      page = { start, bytes: concat([...kept, await readFully(this.#channel, this.#position + from, length)]) };
      this.#page = page;
    }
    return page.bytes.subarray(start - page.start, end - page.start);
  }
}
