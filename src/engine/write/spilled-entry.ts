// An indexed entry on its way to a sink that cannot seek. SOZip readers look for the index right behind the data, where
// a data descriptor would stand. So the data waits in a spill store until its header can state the totals.

import type { Totals } from '../format/data-descriptor.js';
import type { EntryRecord } from '../format/layout.js';
import type { SpillStore } from '../io/channel.js';
import { readRange } from '../io/random-access.js';
import { writeAll } from '../io/sink.js';
import { ignore } from '../io/waiting.js';
import { OpenEntry } from './open-entry.js';
import type { WriterParts } from './writer-parts.js';

const PIECE_BYTES = 1024 * 1024;

/** It is used like an `OpenEntry`, but each call must be awaited. */
export class SpilledEntry {
  dataLength = 0;
  readonly #parts: WriterParts;
  readonly #record: EntryRecord;
  readonly #store: SpillStore;
  readonly #unwatch: () => void;

  constructor(parts: WriterParts, record: EntryRecord, store: SpillStore) {
    this.#parts = parts;
    this.#record = record;
    this.#store = store;
    this.#unwatch = parts.lane.onStop(() => void store.close().catch(ignore));
    parts.progress.entry = record.label;
  }

  write(bytes: Uint8Array): Promise<void> {
    this.dataLength += bytes.length;
    return writeAll(this.#store, bytes);
  }

  async end({ size, crc32 }: Pick<Totals, 'size' | 'crc32'>, index: Uint8Array | undefined): Promise<void> {
    const totals = { size, crc32, compressedSize: this.dataLength };
    const entry = new OpenEntry(this.#parts, this.#record, false, totals);
    for await (const piece of readRange(this.#store, 0, this.dataLength, PIECE_BYTES)) {
      entry.write(piece);
      await this.#parts.output.drain();
      await this.#parts.lane.yieldIfDue();
    }
    entry.end(totals, index);
    this.#unwatch();
    await this.#store.close();
  }
}
