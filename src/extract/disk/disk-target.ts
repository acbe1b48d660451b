// The target whose jobs write files by themselves, so that content never comes back to the calling thread. On its own
// it gives no entry a place, and so only checks them. TreeBuilder adds the places.

import { Method } from '../../engine/format/constants.js';
import type { Entry } from '../../engine/read/entry.js';
import type { EntryCoding } from '../../engine/read/entry-coding.js';
import type { ReadContext } from '../../engine/read/options.js';
import type { ArchiveReader, ReadableEntry } from '../../engine/read/readable-entry.js';
import { SeekingArchive } from '../../engine/read/seeking-archive.js';
import type { Batch, Digests } from '../batch.js';
import { pieceInputs, regionInputs } from '../step-inputs.js';
import { type ExtractionTarget, type NewFile, nowhere, type Shortcut } from '../target.js';
import { extractBatch } from './disk-jobs.js';
import { LargeFile } from './large-file.js';
import { type Places, Runs } from './runs.js';
import { copyStream } from './streamed-file.js';

export class DiskTarget implements ExtractionTarget {
  readonly holdsContent = false;
  #largeFiles = 0;
  readonly #context: ReadContext;

  constructor(context: ReadContext) {
    this.#context = context;
  }

  shortcutFor(archive: ArchiveReader, places?: Places): Shortcut | undefined {
    if (!(archive instanceof SeekingArchive) || archive.fd === undefined) return undefined;
    return new Runs(archive, archive.fd, this.#context, places);
  }

  place(_entry: Entry): NewFile | undefined {
    return undefined;
  }

  writeBatch(batch: Batch, cost: number): Promise<Digests> {
    return this.#context.lane.run(extractBatch, batch, cost, batch.files[0]?.name ?? '');
  }

  writeStream(file: NewFile, content: AsyncIterable<Uint8Array>): Promise<void> {
    return copyStream(file, content);
  }

  writeByJobs(
    { entry, region, packedPieces }: ReadableEntry,
    coding: EntryCoding,
    onBytes: (count: number) => void,
  ): Promise<void> | undefined {
    // Stored pieces are best written as they come, with no copy.
    if (!region && (!packedPieces || coding.method === Method.store)) return undefined;
    const { lane } = this.#context;
    const file = new LargeFile(lane, coding, this.place(entry) ?? nowhere(entry.name), onBytes);
    const inputs = region ? regionInputs(region) : pieceInputs(packedPieces?.() as AsyncIterable<Uint8Array>);
    this.#largeFiles++;
    return file
      .extract(inputs, () => lane.queue.length === 0 && 2 * this.#largeFiles <= lane.threads)
      .finally(() => this.#largeFiles--);
  }
}
