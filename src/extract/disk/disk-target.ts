// The target whose jobs write files by themselves, so that content never comes back to the calling thread. On its own
// it gives no entry a place, and so only checks them. TreeBuilder adds the places.

import { Method } from '../../engine/format/constants.js';
import type { Lane } from '../../engine/pool/lane.js';
import type { Entry } from '../../engine/read/entry.js';
import type { EntryCoding } from '../../engine/read/entry-coding.js';
import type { ReadableEntry } from '../../engine/read/readable-entry.js';
import type { Batch, Digests } from '../batch.js';
import { type ExtractionTarget, type NewFile, nowhere } from '../target.js';
import { extractBatch } from './disk-jobs.js';
import { copyRegion, copyStream, inflatePieces } from './large-files.js';

export class DiskTarget implements ExtractionTarget {
  readonly holdsContent = false;
  readonly #lane: Lane;

  constructor(lane: Lane) {
    this.#lane = lane;
  }

  place(_entry: Entry): NewFile | undefined {
    return undefined;
  }

  writeBatch(batch: Batch, cost: number): Promise<Digests> {
    return this.#lane.run(extractBatch, batch, cost, batch.files[0]?.name ?? '');
  }

  writeStream(file: NewFile, content: AsyncIterable<Uint8Array>): Promise<void> {
    return copyStream(file, content);
  }

  writeByJobs(
    { entry, region, packedPieces }: ReadableEntry,
    coding: EntryCoding,
    onBytes: (count: number) => void,
  ): Promise<void> | undefined {
    const file = (): NewFile => this.place(entry) ?? nowhere(entry.name);
    if (region) return copyRegion(this.#lane, coding, region, file(), onBytes);
    if (!packedPieces || coding.method === Method.store) return undefined;
    return inflatePieces(this.#lane, coding, packedPieces(), file(), onBytes);
  }
}
