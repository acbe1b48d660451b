// An entry of several chunks: they are packed side by side, and joined in order.

import { type EntryRecord, exceeds32Bits } from '../format/layout.js';
import { writeIndex } from '../format/sozip.js';
import { ignore } from '../io/waiting.js';
import { type Pausable, wait } from '../read/steps.js';
import { ChunkJoiner } from './chunk-joiner.js';
import { survey } from './chunk-reads.js';
import { cutContent, cutStream, lengthOf, type Rereadable } from './chunks.js';
import { statedCrc } from './encryption.js';
import { GrowingFile } from './growing-file.js';
import type { Forecast } from './header-writer.js';
import { OpenEntry } from './open-entry.js';
import type { EntryDetails } from './options.js';
import type { Chunk, PackedChunk } from './pack-jobs.js';
import {
  canStore,
  checkClaims,
  checkEarlierCrc,
  longestDeflated,
  markMethod,
  type Packing,
  packingOfLongStream,
  sizeMismatch,
} from './packing.js';
import { INDEXED_CHUNK_BYTES } from './sozip-chunks.js';
import { SpilledEntry } from './spilled-entry.js';
import { LOOKAHEAD_BYTES } from './stream-content.js';
import type { WriterParts } from './writer-parts.js';
import { sizeNeedsZip64 } from './zip64-error.js';

export class LargeEntry {
  #size: number | undefined;
  /** The CRC that a first pass over the content found. */
  #surveyedCrc: number | undefined;
  /** The CRC that was found before the entry reached the writer. Unlike that one, it has no say in the header. */
  #earlierCrc: number | undefined;
  #growing: GrowingFile | undefined;
  /** Where in the data each indexed chunk starts. */
  readonly #chunkStarts: number[] = [];
  readonly #parts: WriterParts;
  readonly #record: EntryRecord;
  readonly #details: EntryDetails;
  #packing: Packing;

  constructor(parts: WriterParts, record: EntryRecord, details: EntryDetails, packing: Packing) {
    this.#parts = parts;
    this.#record = record;
    this.#details = details;
    this.#packing = packing;
    this.#size = details.size;
  }

  *addContent(given: Rereadable, mayGrow: boolean): Pausable<void> {
    const { lane, queue } = this.#parts;
    const name = this.#record.label;
    if (given.kind === 'file') {
      this.#earlierCrc = given.crc32;
      if (mayGrow && given.crc32 === undefined) this.#growing = yield* wait(GrowingFile.open(lane, name, given));
    }
    const content = this.#growing?.content ?? given;
    this.#size = lengthOf(content);
    if (this.#size !== (this.#details.size ?? this.#size))
      throw sizeMismatch(name, this.#details.size ?? 0, this.#size);
    this.#refuseOversize();
    if (this.#packing.method === 'auto') {
      const { compressible, crc32 } = yield* survey(queue, name, content, 'sample');
      this.#surveyedCrc = crc32;
      if (!compressible && this.#canStore()) this.#packing = { ...this.#packing, method: 'store' };
    } else if (this.#packing.method === 'store' && !this.#canStore()) {
      this.#surveyedCrc = (yield* survey(queue, name, content, 'whole')).crc32;
    }
    const add = this.#start();
    for (const chunk of cutContent(name, content, this.#usesDictionary)) yield add(chunk);
  }

  async addStream(pieces: AsyncIterable<Uint8Array>): Promise<void> {
    this.#refuseOversize();
    this.#packing = packingOfLongStream(this.#packing, this.#details, this.#parts.output.seekable);
    const add = this.#start();
    for await (const chunk of cutStream(this.#record.label, pieces, this.#usesDictionary)) await add(chunk);
  }

  #refuseOversize(): void {
    const { zip64 } = this.#parts.settings;
    if (zip64 === 'never' && exceeds32Bits(this.#size ?? 0)) throw sizeNeedsZip64(this.#record.label, zip64);
  }

  get #usesDictionary(): boolean {
    return this.#packing.method !== 'store' && !this.#packing.indexed;
  }

  /** The CRC for the header, if it is known before the data. */
  get #headerCrc(): number | undefined {
    return statedCrc(this.#packing.encrypt, this.#details.crc32 ?? this.#surveyedCrc);
  }

  #canStore(): boolean {
    return canStore(this.#packing, { size: this.#size, crc32: this.#headerCrc }, this.#parts.output.seekable);
  }

  /** Queues the header. Returns the function that adds a chunk, and says what to await before the next. */
  #start(): (chunk: Chunk) => Promise<void> | undefined {
    const { queue, lane } = this.#parts;
    const joiner = new ChunkJoiner(this.#parts, this.#packing);
    let entry: OpenEntry | SpilledEntry;
    queue.push(0, undefined, () => {
      entry = this.#begin();
    });
    return (chunk) => {
      const { length, last } = chunk;
      const packed = joiner.pack(chunk);
      this.#growing?.note(packed, length);
      if (last && this.#growing) queue.push(0, this.#growing.confirm(), ignore);
      joiner.join(chunk, packed, (result) => {
        this.#checkContent(joiner, last);
        const writing = this.#emit(entry, result, joiner.size, length);
        if (!last) return writing;
        const end = (): void | Promise<void> => entry.end(joiner, this.#index(joiner.size, entry.dataLength));
        return writing ? writing.then(end) : end();
      });
      return last ? undefined : lane.waitForRoom();
    };
  }

  #begin(): OpenEntry | SpilledEntry {
    const { method, encrypt, indexed } = this.#packing;
    const { output, createSpillStore } = this.#parts;
    const size = this.#size;
    const crc32 = this.#headerCrc;
    markMethod(this.#record, method !== 'store');
    if (indexed && method !== 'store' && !output.seekable && createSpillStore)
      return new SpilledEntry(this.#parts, this.#record, createSpillStore());
    const final = method === 'store' && size !== undefined && crc32 !== undefined;
    const known = final ? { crc32, size, compressedSize: size } : this.#forecast();
    return new OpenEntry(this.#parts, this.#record, encrypt, known);
  }

  #forecast(): Forecast {
    const details = this.#details;
    const { method, indexed } = this.#packing;
    const size = this.#size;
    const defaults = this.#parts.settings.options;
    const content = size ?? details.sizeHint ?? defaults.sizeHint ?? 0;
    return {
      largest: method === 'store' ? content : longestDeflated(content, indexed),
      // Also when the size is known, so that a long stream gives the same bytes as a file.
      spare: (size ?? Infinity) > LOOKAHEAD_BYTES && (details.extras ?? defaults.extras ?? true),
    };
  }

  #checkContent({ size, crc32 }: ChunkJoiner, isWhole: boolean): void {
    const { label } = this.#record;
    if (!isWhole) {
      if (this.#size !== undefined && size > this.#size) throw sizeMismatch(label, this.#size, 'more');
      return;
    }
    checkEarlierCrc(label, this.#earlierCrc ?? this.#surveyedCrc, crc32);
    checkClaims(label, this.#details, size, crc32);
  }

  #emit(
    entry: OpenEntry | SpilledEntry,
    { bytes, starts = [] }: PackedChunk,
    size: number,
    length: number,
  ): void | Promise<void> {
    for (const start of starts) this.#chunkStarts.push(entry.dataLength + start);
    this.#parts.progress.bytes += length;
    return entry.write(bytes, size);
  }

  #index(size: number, compressedSize: number): Uint8Array | undefined {
    const offsets = this.#chunkStarts.slice(1);
    return offsets.length > 0 ? writeIndex({ size, compressedSize }, INDEXED_CHUNK_BYTES, offsets) : undefined;
  }
}
