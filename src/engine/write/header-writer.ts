// Puts headers and descriptors around the data of entries, one entry after another.
import { Flag, MAX_UINT32, Version } from '../format/constants.js';
import { WriteCursor } from '../format/cursor.js';
import { LONGEST_DESCRIPTOR, type Totals, writeDescriptor } from '../format/data-descriptor.js';
import {
  type EntryRecord,
  exceeds32Bits,
  localHeaderSize,
  moveCentralHeaders,
  type Placement,
  writeLocalHeader,
} from '../format/layout.js';
import { type DirectoryWriter, headerTooLongForPart } from './directory-writer.js';
import type { Output } from './output.js';
import type { Settings } from './settings.js';
import { offsetNeedsZip64, sizeNeedsZip64 } from './zip64-error.js';

/** What can be said of an entry whose totals come only after its data. */
export interface Forecast {
  /** The most that either size may reach, as far as anyone has said. */
  largest: number;
  /** Whether a header that will be patched may keep spare room for Zip64. */
  spare: boolean;
}

/** An entry whose header is written. */
export interface BegunEntry {
  record: EntryRecord;
  place: Placement;
  /** Where the header stands, if it has to be written again. */
  patchAt: number | undefined;
}

export class HeaderWriter {
  readonly #output: Output;
  readonly #directory: DirectoryWriter;
  readonly #settings: Settings;

  constructor(output: Output, directory: DirectoryWriter, settings: Settings) {
    this.#output = output;
    this.#directory = directory;
    this.#settings = settings;
  }

  /** Writes a local header. Without a forecast, the record's totals are final. */
  begin(record: EntryRecord, forecast?: Forecast): BegunEntry {
    const output = this.#output;
    const settings = this.#settings;
    const patched = forecast !== undefined && output.seekable;
    if (forecast && !patched) {
      record.flags |= Flag.dataDescriptor;
      record.versionNeeded = Math.max(record.versionNeeded, Version.deflate);
    }
    const sizes = this.#widthFor(
      forecast?.largest ?? Math.max(record.size, record.compressedSize),
      patched && forecast.spare,
    );
    const { disk, offset } = output.place();
    const place: Placement = { disk, offset, sizes };
    if (settings.partSize < Infinity) {
      output.keepWhole(localHeaderSize(record, place));
      // In a new part the alignment padding, and so the length, is another.
      Object.assign(place, output.place());
      if (localHeaderSize(record, place) > settings.partSize) throw headerTooLongForPart(record);
    }
    if (settings.zip64 === 'never' && exceeds32Bits(place.offset)) throw offsetNeedsZip64(record.label);

    const begun = { record, place, patchAt: patched ? output.position : undefined };
    this.checkSizes(begun, record);
    writeLocalHeader(output.cursor, record, place);
    return begun;
  }

  /**
   * The offset at which a job may write the headers of small entries, before their place is known. It lies on the side of
   * the 32-bit limit that the archive has reached. Undefined if headers depend on their place in other ways.
   */
  provisionalOffset(): number | undefined {
    const { partSize, zip64 } = this.#settings;
    if (partSize < Infinity || zip64.startsWith('always')) return undefined;
    return zip64 === 'as-needed' && exceeds32Bits(this.#output.place().offset) ? MAX_UINT32 : 0;
  }

  /**
   * Adds entries that a job has written at a provisional offset, followed by their central headers.
   * False if their headers do not suit their real place.
   */
  addFinished(bytes: Uint8Array, centralStart: number, count: number, provisional: number): boolean {
    const { offset } = this.#output.place();
    const [entries, central] = [bytes.subarray(0, centralStart), bytes.subarray(centralStart)];
    const wide = exceeds32Bits(provisional);
    if (!wide && exceeds32Bits(offset + entries.length)) return false;
    moveCentralHeaders(central, offset - provisional);
    this.#directory.addFinished(central, count, wide);
    this.#output.give(entries);
    return true;
  }

  /** Throws as soon as an entry outgrows its header. */
  checkSizes({ record, place }: BegunEntry, { size, compressedSize }: Totals): void {
    if (place.sizes === 'narrow' && exceeds32Bits(size, compressedSize))
      throw sizeNeedsZip64(record.label, this.#settings.zip64);
  }

  /** Ends an entry whose data is written, and whose record now holds its totals. */
  end(begun: BegunEntry): void {
    const output = this.#output;
    const { record, place, patchAt } = begun;
    this.checkSizes(begun, record);
    if (place.sizes === 'spare' && exceeds32Bits(record.size, record.compressedSize)) place.sizes = 'wide';
    if (patchAt !== undefined) {
      const header = new WriteCursor();
      writeLocalHeader(header, record, place);
      output.patch(patchAt, header.take());
    }
    if (record.flags & Flag.dataDescriptor) {
      output.keepWhole(LONGEST_DESCRIPTOR);
      writeDescriptor(output.cursor, record, place.sizes === 'wide');
    }
    this.#directory.add(record, place);
  }

  #widthFor(largest: number, spare: boolean): Placement['sizes'] {
    const mode = this.#settings.zip64;
    if (mode !== 'as-needed') return mode === 'never' ? 'narrow' : 'wide';
    if (spare) return 'spare';
    return exceeds32Bits(largest) ? 'wide' : 'narrow';
  }
}
