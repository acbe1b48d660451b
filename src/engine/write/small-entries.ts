// Entries shorter than one chunk travel in batches, and come back whole, so their headers are final at once.

import { WriteCursor } from '../format/cursor.js';
import type { EntryRecord } from '../format/layout.js';
import { Batcher } from '../pool/batcher.js';
import { Cost } from '../pool/job.js';
import { type Batch, completeRecord, MAY_NOT_GROW, type PackedBatch, packBatch } from './batch-job.js';
import { lengthOf, type Rereadable } from './chunks.js';
import { warnOfGrowth } from './growing-file.js';
import type { NewEntry } from './new-entry.js';
import type { EntryDetails } from './options.js';
import { checkClaims, type Packing, packingOf } from './packing.js';
import { addRow, plainRecord } from './plain-entries.js';
import type { WriterParts } from './writer-parts.js';

/** What an entry's bookkeeping weighs, so that a flood of empty files meets the memory budget too. */
const BYTES_PER_RECORD = 4096;
const BYTES_PER_PLAIN_ROW = 1024;

/** What the calling thread keeps of an entry that is not plain. */
interface Described {
  record: EntryRecord;
  claimed: EntryDetails;
}

function emptyBatch(): Batch {
  return { names: [], paths: [], sizes: [], inodes: [], packings: [], modified: [], dosTimes: [], attributes: [] };
}

export class SmallEntries {
  readonly #batcher: Batcher<Described | undefined>;
  #batch = emptyBatch();
  #heldBytes = 0;
  /** Content from memory is copied here at once, so that the caller may reuse its buffer. */
  readonly #contents = new WriteCursor();
  readonly #parts: WriterParts;

  constructor(parts: WriterParts) {
    this.#parts = parts;
    this.#batcher = new Batcher((described, cost) => this.#submit(described, cost), parts.lane);
  }

  /** An entry without a record is plain. */
  add(entry: NewEntry, record: EntryRecord | undefined, content: Rereadable, mayGrow: boolean): void {
    const { settings } = this.#parts;
    const batch = this.#batch;
    const packing = packingOf(entry, settings);
    const size = lengthOf(content);
    const onDisk = content.kind === 'file';
    if (!onDisk) this.#contents.bytes(content.bytes);
    batch.names.push(entry.name);
    batch.paths.push(onDisk ? content.path : '');
    batch.sizes.push(size);
    batch.inodes.push(onDisk && mayGrow && content.mayGrow !== false ? (content.inode ?? MAY_NOT_GROW) : MAY_NOT_GROW);
    batch.packings.push(packing);
    addRow(batch, record ? undefined : entry, settings);
    this.#heldBytes += size + (record ? BYTES_PER_RECORD : BYTES_PER_PLAIN_ROW);
    const work = packing.method === 'store' ? Cost.copy(size) : Cost.deflate(size, packing.level);
    this.#batcher.add(
      record && { record, claimed: entry.details },
      Cost.file + (packing.encrypt ? Cost.key : 0) + work,
    );
  }

  flush(): void {
    this.#batcher.flush();
  }

  #submit(described: (Described | undefined)[], cost: number): void {
    const { lane, queue, headers, settings, progress } = this.#parts;
    const batch = this.#batch;
    const held = this.#heldBytes;
    this.#batch = emptyBatch();
    this.#heldBytes = 0;
    const offset = described.some(Boolean) ? undefined : headers.provisionalOffset();
    const joined = { ...batch, names: batch.names.join('\0'), paths: batch.paths.join('\0') };
    const input = { batch: joined, bytes: this.#contents.handOver(), password: settings.password, offset };
    queue.push(held, lane.run(packBatch, input, cost, batch.names[0] as string), (packed) => {
      const { names } = batch;
      for (const row of packed.grown) warnOfGrowth(lane, names[row] as string, packed.sizes[row] as number);
      if (
        offset !== undefined &&
        headers.addFinished(packed.bytes, packed.dataEnds.at(-1) as number, names.length, offset)
      ) {
        progress.reached(names.at(-1) as string);
        progress.advance(packed.sizes.reduce((sum, size) => sum + size, 0));
      } else for (const [row, own] of described.entries()) this.#emit(batch, packed, row, own);
    });
  }

  #emit(batch: Batch, packed: PackedBatch, row: number, described: Described | undefined): void {
    const { progress, headers, output } = this.#parts;
    const record = described?.record ?? plainRecord(batch.names[row] as string, batch, row);
    const data = packed.bytes.subarray(packed.dataStarts[row], packed.dataEnds[row]);
    progress.reached(record.label);
    completeRecord(record, packed, row, batch.packings[row] as Packing, data.length);
    if (described) checkClaims(record.label, described.claimed, record.size, packed.crcs[row] as number);
    const begun = headers.begin(record);
    output.cursor.bytes(data);
    headers.end(begun);
    progress.advance(record.size);
  }
}
