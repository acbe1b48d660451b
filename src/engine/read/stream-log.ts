// What a forward reader remembers of the entries that have streamed by, until the central directory can be compared
// with it: each local header as its bytes, packed into a few large blocks.

import { Flag } from '../format/constants.js';
import { uint32At, uint64At, WriteCursor } from '../format/cursor.js';
import type { Totals } from '../format/data-descriptor.js';
import { Header } from '../format/headers.js';

/** What became of an entry. */
export const Use = { passed: 0, taken: 1, withheld: 2 } as const;
export type Use = (typeof Use)[keyof typeof Use];

/** Blocks double in size from the first to the largest, which holds the longest header several times over. */
const FIRST_BLOCK_BYTES = 2048;
const LARGEST_BLOCK_BYTES = 1024 * 1024;
/** A record is the use and the offset, then the header, and then the totals if they came in a descriptor. */
const LEAD_BYTES = 1 + 8;
const TOTALS_BYTES = 4 + 8 + 8;
const PLACES_PER_PAGE = 4096;

export class StreamLog {
  count = 0;
  /** The length of all headers together. */
  headerBytes = 0;
  readonly #blocks: Uint8Array[] = [];
  #used = 0;
  /** Where each record starts, as if all blocks were of the largest size. In pages, so that growing copies nothing. */
  readonly #places: number[][] = [];
  readonly #realSizes = new Map<number, number>();
  readonly #scratch = new WriteCursor();

  /** Copies a header, because a view would keep its whole chunk alive. Returns the copy. */
  add(header: Header, offset: number): Header {
    const { bytes } = header;
    const length = LEAD_BYTES + bytes.length + (header.flags & Flag.dataDescriptor ? TOTALS_BYTES : 0);
    let block = this.#blocks.at(-1);
    if (!block || this.#used + length > block.length) {
      const planned = Math.min(FIRST_BLOCK_BYTES * 2 ** this.#blocks.length, LARGEST_BLOCK_BYTES);
      block = new Uint8Array(Math.max(planned, length));
      this.#blocks.push(block);
      this.#used = 0;
    }
    const start = this.#used;
    this.#write(block, start + 1, this.#scratch.uint64(offset));
    block.set(bytes, start + LEAD_BYTES);
    this.#used += length;
    this.headerBytes += bytes.length;
    if (this.count++ % PLACES_PER_PAGE === 0) this.#places.push([]);
    this.#places.at(-1)?.push((this.#blocks.length - 1) * LARGEST_BLOCK_BYTES + start);
    return new Header('local', block, start + LEAD_BYTES);
  }

  header(index: number): Header {
    return new Header('local', this.#blockOf(index), this.#startOf(index) + LEAD_BYTES);
  }

  offset(index: number): number {
    return uint64At(this.#blockOf(index), this.#startOf(index) + 1);
  }

  use(index: number): Use {
    return this.#blockOf(index)[this.#startOf(index)] as Use;
  }

  setUse(index: number, use: Use): void {
    this.#blockOf(index)[this.#startOf(index)] = use;
  }

  /** The CRC and sizes by which the entry was read. */
  totals(index: number, header: Header): Totals {
    const block = this.#blockOf(index);
    const { end } = header;
    const described = header.flags & Flag.dataDescriptor;
    return {
      crc32: described ? uint32At(block, end) : header.crc32,
      compressedSize: described ? uint64At(block, end + 4) : header.compressedSize,
      size: this.#realSizes.get(index) ?? (described ? uint64At(block, end + 12) : header.size),
    };
  }

  /** For an entry that promised a descriptor. */
  setTotals(index: number, { crc32, compressedSize, size }: Totals): void {
    const totals = this.#scratch.uint32(crc32).uint64(compressedSize).uint64(size);
    this.#write(this.#blockOf(index), this.header(index).end, totals);
  }

  /** For an entry whose size had wrapped. */
  setRealSize(index: number, size: number): void {
    this.#realSizes.set(index, size);
  }

  hasHeaderAt(offset: number): boolean {
    let [low, high] = [0, this.count];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.offset(middle) < offset) low = middle + 1;
      else high = middle;
    }
    return low < this.count && this.offset(low) === offset;
  }

  #write(block: Uint8Array, start: number, scratch: WriteCursor): void {
    block.set(scratch.view(), start);
    scratch.length = 0;
  }

  #placeOf(index: number): number {
    return this.#places[Math.floor(index / PLACES_PER_PAGE)]?.[index % PLACES_PER_PAGE] as number;
  }

  #blockOf(index: number): Uint8Array {
    return this.#blocks[Math.floor(this.#placeOf(index) / LARGEST_BLOCK_BYTES)] as Uint8Array;
  }

  #startOf(index: number): number {
    return this.#placeOf(index) % LARGEST_BLOCK_BYTES;
  }
}
