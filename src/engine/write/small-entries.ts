// Entries shorter than one chunk travel in batches, and come back whole, so their headers are final at once.

import { WriteCursor } from '../format/cursor.js';
import type { EntryRecord } from '../format/layout.js';
import { Batcher } from '../pool/batcher.js';
import { Cost } from '../pool/job.js';
import type { BytesContent, FileContent } from './new-entry.js';
import type { EntryDetails } from './options.js';
import { type BatchItem, type PackedItem, packBatch } from './pack-jobs.js';
import { checkClaims, markMethod, type Packing } from './packing.js';
import type { WriterParts } from './writer-parts.js';

/** What an entry's bookkeeping weighs, so that a flood of empty files meets the memory budget too. */
const BYTES_PER_RECORD = 4096;

interface Waiting {
  record: EntryRecord;
  claimed: EntryDetails;
  item: BatchItem;
}

export class SmallEntries {
  readonly #batcher: Batcher<Waiting>;
  /** Content from memory is copied here at once, so that the caller may reuse its buffer. */
  readonly #contents = new WriteCursor();
  readonly #parts: WriterParts;

  constructor(parts: WriterParts) {
    this.#parts = parts;
    this.#batcher = new Batcher((batch, cost) => this.#submit(batch, cost), parts.lane);
  }

  add(record: EntryRecord, claimed: EntryDetails, content: BytesContent | FileContent, packing: Packing): void {
    const { method, level, encrypt } = packing;
    const path = content.kind === 'file' ? content.path : undefined;
    const size = content.kind === 'file' ? content.size : content.bytes.length;
    if (content.kind === 'bytes') this.#contents.bytes(content.bytes);
    const cost =
      Cost.file + (encrypt ? Cost.key : 0) + (method === 'store' ? Cost.copy(size) : Cost.deflate(size, level));
    this.#batcher.add({ record, claimed, item: { name: record.label, size, path, method, level, encrypt } }, cost);
  }

  flush(): void {
    this.#batcher.flush();
  }

  #submit(batch: Waiting[], cost: number): void {
    const parts = this.#parts;
    const items = batch.map(({ item }) => item);
    const held = items.reduce((sum, { size }) => sum + size + BYTES_PER_RECORD, 0);
    const input = { items, bytes: this.#contents.take(), password: parts.settings.password };
    parts.queue.push(held, parts.lane.run(packBatch, input, cost, items[0]?.name ?? ''), (result) => {
      let offset = 0;
      for (const [index, waiting] of batch.entries()) {
        const packed = result.items[index] as PackedItem;
        this.#emit(waiting, packed, result.bytes.subarray(offset, offset + packed.compressedSize));
        offset += packed.compressedSize;
      }
    });
  }

  #emit({ record, claimed, item }: Waiting, packed: PackedItem, data: Uint8Array): void {
    const parts = this.#parts;
    parts.progress.reached(record.label);
    checkClaims(record.label, claimed, item.size, packed.crc32);
    const encrypted = item.encrypt && item.size > 0;
    markMethod(record, packed.deflated, encrypted);
    record.crc32 = encrypted ? 0 : packed.crc32;
    record.size = item.size;
    record.compressedSize = data.length;
    const begun = parts.headers.begin(record);
    parts.output.cursor.bytes(data);
    parts.headers.end(begun);
    parts.progress.advance(item.size);
  }
}
