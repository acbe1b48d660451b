// Small entries as the rows of a table. A range of rows is the work of one job, and its columns cross to a worker many
// times faster than objects do. They are also small enough to keep, as a package must until its manifest is signed.
import { NO_BYTES } from '../base/bytes.js';
import { WriteCursor } from '../format/cursor.js';
import type { EntryRecord } from '../format/layout.js';
import { asWritten, toDosTime } from '../format/times.js';
import { Batcher } from '../pool/batcher.js';
import { Cost } from '../pool/job.js';
import type { Lane } from '../pool/lane.js';
import { lengthOf, type Rereadable } from './chunks.js';
import { allowsPlainEntries, attributesOf, describeEntry, isPlain, modifiedOf } from './entry-record.js';
import { allowsGrowth, type FileContent, type NewEntry } from './new-entry.js';
import type { EntryDetails } from './options.js';
import { isSmall, packingOf } from './packing.js';
import { FileFlag, type Rows } from './rows-job.js';
import type { Settings } from './settings.js';

/** What an entry's bookkeeping weighs, so that a flood of empty files meets the memory budget too. */
const BYTES_PER_RECORD = 4096;
const BYTES_PER_PLAIN_ROW = 1024;

/** Rows that are ready for their job. */
export interface RowRange {
  rows: Rows;
  /** The content of those that are not files, one after another. */
  bytes: Uint8Array;
  /** By row, for the entries whose headers need more than the columns hold. */
  described: Map<number, { record: EntryRecord; claimed: EntryDetails }>;
  cost: number;
  heldBytes: number;
}

function emptyRange(): RowRange {
  const columns = { sizes: [], packings: [], modified: [], dosTimes: [], attributes: [], crcs: [] };
  const files = { paths: '', inodes: [], times: [], flags: [] };
  return { rows: { names: '', ...columns, files }, bytes: NO_BYTES, described: new Map(), cost: 0, heldBytes: 0 };
}

/** Turns entries into rows, and hands them on a range at a time. */
export class RowGatherer {
  readonly #batcher: Batcher<string>;
  readonly #settings: Settings;
  readonly #allowsPlain: boolean;
  /** Content from memory is copied here at once, so that the caller may reuse its buffer. */
  readonly #contents = new WriteCursor();
  readonly #paths: string[] = [];
  #range = emptyRange();
  /** Entries from memory, and files that were unpacked together, share their time. */
  #latestTime = { modified: Number.NaN, dosTime: 0 };

  constructor(settings: Settings, lane: Lane, onRange: (range: RowRange) => void) {
    this.#settings = settings;
    this.#allowsPlain = allowsPlainEntries(settings);
    // Rows that were left over at a failure come by a timer, where nobody would catch an error.
    this.#batcher = new Batcher((names, cost) => lane.failure ?? onRange(this.#take(names, cost)), lane);
  }

  /** False if the entry cannot be a row, because its content is large or a stream. */
  add(entry: NewEntry): boolean {
    const settings = this.#settings;
    const content = entry.content as Rereadable;
    if (content.kind !== 'file' && content.kind !== 'bytes') return false;
    const size = lengthOf(content);
    if (!isSmall(size, settings)) return false;
    const range = this.#range;
    const { rows } = range;
    const record = this.#allowsPlain && isPlain(entry) ? undefined : describeEntry(entry, settings);
    if (record) range.described.set(rows.sizes.length, { record, claimed: entry.details });
    if (content.kind === 'file') this.#addFile(content, allowsGrowth(entry));
    else {
      this.#paths.push('');
      this.#contents.bytes(content.bytes);
    }
    const packing = packingOf(entry, settings);
    const modified = asWritten(modifiedOf(entry, settings));
    if (modified !== this.#latestTime.modified)
      this.#latestTime = { modified, dosTime: toDosTime(modified, settings.timeZone) };
    rows.sizes.push(size);
    rows.packings.push(packing);
    rows.modified.push(modified);
    rows.dosTimes.push(this.#latestTime.dosTime);
    rows.attributes.push(attributesOf(entry, settings));
    range.heldBytes += size + (record ? BYTES_PER_RECORD : BYTES_PER_PLAIN_ROW);
    const work = packing.method === 'store' ? Cost.copy(size) : Cost.deflate(size, packing.level);
    this.#batcher.add(entry.name, Cost.file + (packing.encrypt === 'aes' ? Cost.key : 0) + work);
    return true;
  }

  /** The rows that wait for their job. */
  get count(): number {
    return this.#range.rows.sizes.length;
  }

  flush(): void {
    this.#batcher.flush();
  }

  #addFile({ path, inode, modified, throughLink, maySkip, crc32 }: FileContent, mayGrow: boolean): void {
    const { files, crcs, sizes } = this.#range.rows;
    this.#paths.push(path);
    files.inodes.push(inode);
    files.times.push(modified);
    files.flags.push(
      (throughLink ? FileFlag.throughLink : 0) | (mayGrow ? FileFlag.mayGrow : 0) | (maySkip ? FileFlag.maySkip : 0),
    );
    if (crc32 !== undefined) crcs[sizes.length] = crc32;
  }

  #take(names: string[], cost: number): RowRange {
    const range = this.#range;
    this.#range = emptyRange();
    range.cost = cost;
    for (const name of ['packings', 'modified', 'dosTimes', 'attributes'] as const) {
      const column: unknown[] = range.rows[name];
      if (column.every((value) => value === column[0])) Object.assign(range.rows, { [name]: [column[0]] });
    }
    range.rows.names = names.join('\0');
    range.rows.files.paths = this.#paths.splice(0).join('\0');
    range.bytes = this.#contents.handOver();
    return range;
  }
}
