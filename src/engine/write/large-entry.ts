// An entry of several chunks: they are packed side by side, and joined in order.

import { changedError } from '../base/errors.js';
import { type AesEncryptor, createAesEncryptor } from '../codec/aes.js';
import { combineCrc32 } from '../codec/crc32.js';
import type { Totals } from '../format/data-descriptor.js';
import { type EntryRecord, exceeds32Bits } from '../format/layout.js';
import { ignore } from '../io/waiting.js';
import { Cost } from '../pool/job.js';
import { cutContent, cutStream, lengthOf, type Rereadable } from './chunks.js';
import { GrowingFile } from './growing-file.js';
import type { BegunEntry, Forecast } from './header-writer.js';
import type { EntryDetails } from './options.js';
import { type Chunk, type PackedChunk, packChunk } from './pack-jobs.js';
import {
  canStore,
  checkClaims,
  encryptionOverhead,
  longestDeflated,
  markMethod,
  type Packing,
  packingOfLongStream,
  sizeMismatch,
} from './packing.js';
import { LOOKAHEAD_BYTES } from './stream-content.js';
import { checksum, survey } from './survey.js';
import type { WriterParts } from './writer-parts.js';
import { sizeNeedsZip64 } from './zip64-error.js';

export class LargeEntry {
  readonly #totals: Totals = { crc32: 0, compressedSize: 0, size: 0 };
  #size: number | undefined;
  /** The CRC that a first pass over the content found. */
  #surveyedCrc: number | undefined;
  #begun: BegunEntry | undefined;
  #encryptor: AesEncryptor | undefined;
  #growing: GrowingFile | undefined;
  #seam = 0;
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

  async addContent(given: Rereadable, mayGrow: boolean): Promise<void> {
    const { lane } = this.#parts;
    const name = this.#record.label;
    if (mayGrow && given.kind === 'file' && given.mayGrow !== false)
      this.#growing = await GrowingFile.open(lane, name, given);
    const content = this.#growing?.content ?? given;
    this.#size = lengthOf(content);
    if (this.#size !== (this.#details.size ?? this.#size))
      throw sizeMismatch(name, this.#details.size ?? 0, this.#size);
    this.#refuseOversize();
    if (this.#packing.method === 'auto') {
      const { compressible, crc32 } = await survey(lane, name, content);
      this.#surveyedCrc = crc32;
      if (!compressible && this.#canStore()) this.#packing = { ...this.#packing, method: 'store' };
    } else if (this.#packing.method === 'store' && !this.#canStore()) {
      this.#surveyedCrc = await checksum(lane, name, content);
    }
    await this.#addChunks(cutContent(name, content, this.#packing.method !== 'store'));
  }

  async addStream(pieces: AsyncIterable<Uint8Array>): Promise<void> {
    this.#refuseOversize();
    this.#packing = packingOfLongStream(this.#packing, this.#details, this.#parts.output.seekable);
    await this.#addChunks(cutStream(this.#record.label, pieces, this.#packing.method !== 'store'));
  }

  #refuseOversize(): void {
    const { zip64 } = this.#parts.settings;
    if (zip64 === 'never' && exceeds32Bits(this.#size ?? 0)) throw sizeNeedsZip64(this.#record.label, zip64);
  }

  /** The CRC for the header, if it is known before the data. */
  get #headerCrc(): number | undefined {
    return this.#packing.encrypt ? 0 : (this.#details.crc32 ?? this.#surveyedCrc);
  }

  #canStore(): boolean {
    return canStore(this.#packing, { size: this.#size, crc32: this.#headerCrc }, this.#parts.output.seekable);
  }

  async #addChunks(chunks: Iterable<Chunk> | AsyncIterable<Chunk>): Promise<void> {
    const parts = this.#parts;
    const packing = this.#packing;
    parts.queue.push(0, undefined, () => this.#begin());
    for await (const chunk of chunks) {
      const { length, last } = chunk;
      const plainCost = chunk.region ? Cost.copy(length) : Cost.checksum(length);
      const cost = packing.method === 'store' || packing.level === 0 ? plainCost : Cost.deflate(length, packing.level);
      // Stored content from memory comes back in the buffer that it came in.
      const scratch = chunk.region || packing.method !== 'store' ? parts.output.borrow() : undefined;
      const packed = parts.lane.run(packChunk, { ...chunk, ...packing, scratch }, cost, chunk.name);
      this.#growing?.note(packed, length);
      if (last && this.#growing) parts.queue.push(0, this.#growing.confirm(), ignore);
      parts.queue.push(length, packed, (result) => {
        this.#emit(result, length, last);
        if (scratch) parts.output.takeBack(result.bytes);
      });
      if (!last) await parts.lane.waitForRoom();
    }
  }

  #begin(): void {
    const parts = this.#parts;
    const record = this.#record;
    const packing = this.#packing;
    const size = this.#size;
    const headerCrc = this.#headerCrc;
    const { password } = parts.settings;
    parts.progress.reached(record.label);
    markMethod(record, packing.method !== 'store', packing.encrypt);
    const final = packing.method === 'store' && size !== undefined && headerCrc !== undefined;
    if (final) Object.assign(record, { crc32: headerCrc, size, compressedSize: size + encryptionOverhead(packing) });
    this.#begun = parts.headers.begin(record, final ? undefined : this.#forecast());
    if (!packing.encrypt || !password) return;
    this.#encryptor = createAesEncryptor(password);
    this.#write(this.#encryptor.header);
  }

  #forecast(): Forecast {
    const details = this.#details;
    const packing = this.#packing;
    const size = this.#size;
    const defaults = this.#parts.settings.options;
    const content = size ?? details.sizeHint ?? defaults.sizeHint ?? 0;
    return {
      largest: (packing.method === 'store' ? content : longestDeflated(content)) + encryptionOverhead(packing),
      // Also when the size is known, so that a long stream gives the same bytes as a file.
      spare: (size ?? Infinity) > LOOKAHEAD_BYTES && (details.extras ?? defaults.extras ?? true),
    };
  }

  #emit({ bytes, crc32, seams }: PackedChunk, length: number, last: boolean): void {
    const parts = this.#parts;
    const record = this.#record;
    const totals = this.#totals;
    const size = this.#size;
    if (seams && seams.before !== this.#seam) throw changedError(record.label, 'two reads of one part differ');
    this.#seam = seams?.after ?? 0;
    totals.crc32 = combineCrc32(totals.crc32, crc32, length);
    totals.size += length;
    if (!last && size !== undefined && totals.size > size) throw sizeMismatch(record.label, size, 'more');
    if (last) this.#checkContent();
    this.#write(this.#encryptor?.update(bytes) ?? bytes);
    parts.progress.advance(length);
    parts.headers.checkSizes(this.#begun as BegunEntry, totals);
    if (!last) return;
    if (this.#encryptor) this.#write(this.#encryptor.finish());
    Object.assign(record, totals, this.#encryptor && { crc32: 0 });
    parts.headers.end(this.#begun as BegunEntry);
  }

  #checkContent(): void {
    const record = this.#record;
    const totals = this.#totals;
    if ((this.#surveyedCrc ?? totals.crc32) !== totals.crc32)
      throw changedError(record.label, 'two reads of it differ');
    checkClaims(record.label, this.#details, totals.size, totals.crc32);
  }

  #write(bytes: Uint8Array): void {
    this.#totals.compressedSize += bytes.length;
    this.#parts.output.give(bytes);
  }
}
