// Keeps the central directory while entries are written, then writes it and the end records.

import { entryError, withRemedy } from '../base/errors.js';
import { option, remedy } from '../base/remedies.js';
import { MAX_UINT16, Signature } from '../format/constants.js';
import { WriteCursor } from '../format/cursor.js';
import {
  type DirectorySummary,
  END_BYTES,
  writeEnd,
  writeZip64End,
  ZIP64_END_BYTES,
  ZIP64_LOCATOR_BYTES,
} from '../format/end-records.js';
import { Header } from '../format/headers.js';
import { type EntryRecord, exceeds32Bits, type Placement, writeCentralHeader } from '../format/layout.js';
import type { Pausable } from '../read/steps.js';
import type { Output } from './output.js';
import type { Settings } from './settings.js';
import { archiveNeedsZip64 } from './zip64-error.js';

/** The directory is kept as finished bytes, in blocks of about this size, and not as an object for each entry. */
const BLOCK_BYTES = 256 * 1024;
const TOO_MANY_ENTRIES = 'The archive has 65,535 entries or more';

export function headerTooLongForPart(record: EntryRecord): Error {
  const error = entryError('LIMIT_EXCEEDED', record.label, 'has a header longer than one part.');
  return withRemedy(error, remedy`Raise ${option('split')}.`);
}

export class DirectoryWriter {
  entries = 0;
  readonly #blocks: Uint8Array[] = [];
  readonly #cursor = new WriteCursor();
  #anyZip64 = false;
  readonly #output: Output;
  readonly #settings: Settings;

  constructor(output: Output, settings: Settings) {
    this.#output = output;
    this.#settings = settings;
  }

  add(record: EntryRecord, place: Placement): void {
    const start = this.#cursor.length;
    if (writeCentralHeader(this.#cursor, record, place, this.#settings.zip64)) this.#anyZip64 = true;
    if (this.#cursor.length - start > this.#settings.partSize) throw headerTooLongForPart(record);
    this.#count(1);
  }

  /** Adds central headers that a job has written. */
  addFinished(headers: Uint8Array, count: number, withZip64: boolean): void {
    this.#cursor.bytes(headers);
    this.#anyZip64 ||= withZip64;
    this.#count(count);
  }

  #count(added: number): void {
    this.entries += added;
    if (this.entries >= MAX_UINT16 && this.#settings.zip64 === 'never') throw archiveNeedsZip64(TOO_MANY_ENTRIES);
    if (this.#cursor.length >= BLOCK_BYTES) this.#blocks.push(this.#cursor.take());
  }

  *write(): Pausable<void> {
    const output = this.#output;
    const settings = this.#settings;
    const marked = settings.partSize < Infinity && output.position > 0;
    this.#blocks.push(this.#cursor.handOver());
    const endBytes = ZIP64_END_BYTES + ZIP64_LOCATOR_BYTES + END_BYTES + settings.comment.length;
    // 7-Zip cannot open some archives whose directory starts in the first part and ends in another.
    if (output.place().disk === 0) output.keepWhole(this.#blocks.reduce((sum, { length }) => sum + length, endBytes));
    const summary = yield* this.#writeHeaders();
    // A comment is at most one part less these records, so they always fit.
    output.keepWhole(endBytes);
    const { disk, offset } = output.place();
    if (disk !== summary.disk) Object.assign(summary, { disk, entriesOnDisk: 0 });

    const limit = passedLimit(summary);
    if (limit && settings.zip64 === 'never') throw archiveNeedsZip64(limit);
    if (limit || this.#anyZip64) writeZip64End(output.cursor, summary, offset);
    writeEnd(output.cursor, summary, settings.comment);
    if (disk === 0 && marked) output.patch(0, new WriteCursor().uint32(Signature.singlePart).take());
  }

  *#writeHeaders(): Pausable<DirectorySummary> {
    const output = this.#output;
    const start = output.position;
    const split = this.#settings.partSize < Infinity;
    let first: { disk: number; offset: number } | undefined;
    let disk = output.place().disk;
    let entriesOnDisk = split ? 0 : this.entries;
    for (const block of this.#blocks.splice(0)) {
      if (!split) {
        first ??= output.place();
        output.give(block);
      }
      for (let offset = 0; split && offset < block.length; entriesOnDisk++) {
        const { end } = new Header('central', block, offset);
        output.keepWhole(end - offset);
        const place = output.place();
        first ??= place;
        if (place.disk !== disk) [disk, entriesOnDisk] = [place.disk, 0];
        output.cursor.bytes(block.subarray(offset, end));
        offset = end;
      }
      yield output.drain();
    }
    first ??= output.place();
    const directorySize = output.position - start;
    return {
      disk,
      directoryDisk: first.disk,
      entriesOnDisk,
      entries: this.entries,
      directorySize,
      directoryOffset: first.offset,
    };
  }
}

function passedLimit(summary: DirectorySummary): string | undefined {
  if (summary.entries >= MAX_UINT16) return TOO_MANY_ENTRIES;
  if (summary.disk >= MAX_UINT16) return 'The archive has more than 65,535 parts';
  if (exceeds32Bits(summary.directorySize)) return 'The central directory has a size of 4 GiB or more';
  if (exceeds32Bits(summary.directoryOffset)) return 'The central directory starts at an offset of 4 GiB or more';
  return undefined;
}
