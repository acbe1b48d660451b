// What a forward reader remembers of the entries that have streamed by, until the central directory can be compared
// with it: each local header as its bytes, packed into blocks. Only the first few blocks stay in memory.

import { Flag } from '../format/constants.js';
import { uint32At, uint64At, WriteCursor } from '../format/cursor.js';
import type { Totals } from '../format/data-descriptor.js';
import { Header, localFlags, localHeaderLength } from '../format/headers.js';
import type { RandomAccessChannel, WritableChannel } from '../io/channel.js';
import { readInto } from '../io/random-access.js';
import { writeAll } from '../io/sink.js';
import type { Lane } from '../pool/lane.js';
import { ENTRIES_PER_STEP } from './steps.js';

/** What became of an entry. */
export const Use = { passed: 0, taken: 1, withheld: 2 } as const;
export type Use = (typeof Use)[keyof typeof Use];

/** Blocks double in size from the first to the largest. */
const FIRST_BLOCK_BYTES = 2048;
const LARGEST_BLOCK_BYTES = 256 * 1024;
/** About 6 MB, or the headers of 80,000 entries. */
const BLOCKS_IN_MEMORY = 32;
/** These follow a header that promises a descriptor. */
const TOTALS_BYTES = 4 + 8 + 8;
const PAGE_LENGTH = 4096;
/** An entry's offset and its use share one number. */
const USES = 4;

export class StreamLog {
  count = 0;
  /** The length of all headers together. */
  headerBytes = 0;
  /** How much of the store is taken, from its start. */
  storedBytes = 0;
  readonly #store: WritableChannel & RandomAccessChannel;
  /** The full blocks, or their lengths once they are in the store. */
  readonly #blocks: (Uint8Array | number)[] = [];
  #nextToStore = BLOCKS_IN_MEMORY;
  #block = new WriteCursor(0);
  #room = 0;
  /** In pages, so that growing copies nothing. */
  readonly #pages: number[][] = [];
  readonly #realSizes = new Map<number, number>();

  constructor(store: WritableChannel & RandomAccessChannel) {
    this.#store = store;
  }

  /** Copies a header, because a view would keep its whole chunk alive. Returns where the copy starts in `block`. */
  add(bytes: Uint8Array, offset: number): number {
    if (this.#block.length + bytes.length + TOTALS_BYTES > this.#room) {
      if (this.#block.length > 0) this.#blocks.push(this.#block.view());
      const planned = Math.min(FIRST_BLOCK_BYTES * 2 ** this.#blocks.length, LARGEST_BLOCK_BYTES);
      this.#room = Math.max(planned, bytes.length + TOTALS_BYTES);
      this.#block = new WriteCursor(this.#room);
    }
    this.headerBytes += bytes.length;
    if (this.count++ % PAGE_LENGTH === 0) this.#pages.push([]);
    this.#pages.at(-1)?.push(offset * USES);
    return this.#block.bytes(bytes).length - bytes.length;
  }

  /** Holds the latest header. */
  get block(): Uint8Array {
    return this.#block.buffer;
  }

  /** Must follow `add` if the header promises a descriptor. */
  addTotals({ crc32, compressedSize, size }: Totals): void {
    this.#block.uint32(crc32).uint64(compressedSize).uint64(size);
  }

  /** For an entry whose size had wrapped. */
  setRealSize(index: number, size: number): void {
    this.#realSizes.set(index, size);
  }

  get hasBlocksToStore(): boolean {
    return this.#nextToStore < this.#blocks.length;
  }

  async storeBlocks(): Promise<void> {
    for (; this.hasBlocksToStore; this.#nextToStore++) {
      const block = this.#blocks[this.#nextToStore] as Uint8Array;
      await writeAll(this.#store, block);
      this.#blocks[this.#nextToStore] = block.length;
      this.storedBytes += block.length;
    }
  }

  /**
   * Goes through the headers in order, which do not stay valid. One that does not itself state the CRC and sizes by which
   * it was read comes with those.
   */
  async replay(lane: Lane, visit: (index: number, local: Uint8Array, totals?: Totals) => void): Promise<void> {
    let index = 0;
    let position = 0;
    const buffer = new Uint8Array(this.storedBytes > 0 ? LARGEST_BLOCK_BYTES : 0);
    for (const kept of [...this.#blocks.splice(0), this.#block.view()]) {
      const block = typeof kept === 'number' ? await readInto(buffer.subarray(0, kept), this.#store, position) : kept;
      if (typeof kept === 'number') position += kept;
      for (let at = 0; at < block.length; ) {
        const local = block.subarray(at, at + localHeaderLength(block, at));
        at += local.length;
        if (localFlags(local) & Flag.dataDescriptor) {
          const size = this.#realSizes.get(index) ?? uint64At(block, at + 12);
          visit(index, local, { crc32: uint32At(block, at), compressedSize: uint64At(block, at + 4), size });
          at += TOTALS_BYTES;
        } else if (this.#realSizes.has(index)) {
          const { crc32, compressedSize } = new Header('local', local, 0);
          visit(index, local, { crc32, compressedSize, size: this.#realSizes.get(index) as number });
        } else visit(index, local);
        if (++index % ENTRIES_PER_STEP === 0) await lane.yieldIfDue();
      }
    }
  }

  offset(index: number): number {
    return Math.floor((this.#pageOf(index)[index % PAGE_LENGTH] as number) / USES);
  }

  use(index: number): Use {
    return ((this.#pageOf(index)[index % PAGE_LENGTH] as number) % USES) as Use;
  }

  setUse(index: number, use: Use): void {
    this.#pageOf(index)[index % PAGE_LENGTH] = this.offset(index) * USES + use;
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

  #pageOf(index: number): number[] {
    return this.#pages[Math.floor(index / PAGE_LENGTH)] as number[];
  }
}
