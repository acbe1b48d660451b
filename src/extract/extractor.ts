// The one extractor: takes entries from either reader, and has the pool decode them into a target. Small entries become
// the rows of a job, and each large one gets a driver.

import { lookAhead } from '../engine/io/look-ahead.js';
import { Batcher } from '../engine/pool/batcher.js';
import { Cost } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ListedEntry } from '../engine/read/entry.js';
import { codingOf, isKernelMethod } from '../engine/read/entry-coding.js';
import { isHollow } from '../engine/read/folder-entries.js';
import { LONGEST_GAP_BYTES } from '../engine/read/listed-entries.js';
import type { ReadContext } from '../engine/read/options.js';
import { contentOf, type ReadableEntry, type Records } from '../engine/read/readable-entry.js';
import { entryOf, type Row, rowOf } from '../engine/read/row.js';
import { LargeExtraction, suitsSteps } from './large-entry.js';
import type { UnzipProgress } from './options.js';
import { DIGEST_BYTES, decodeRows, gatherRows, type RowResults, type SmallEntry } from './rows.js';
import type { Digests, ExtractionTarget } from './target.js';

export interface ExtractorOptions {
  totalBytes?: number | undefined;
  totalEntries?: number | undefined;
  onProgress?: ((progress: UnzipProgress) => void) | undefined;
  /** Only for a disk. */
  digests?: Digests | undefined;
  /** So many of the first entries get a job each, which the calling thread can do before any worker has started. */
  urgentEntries?: number | undefined;
}

/** Content of unknown size that ends within this many bytes becomes a row after all. */
const LOOKAHEAD_BYTES = 256 * 1024;
/** What a large entry has in flight. It also bounds how many are open at once. */
const BYTES_PER_LARGE_ENTRY = 2 * 1024 * 1024;
/** What a row's bookkeeping weighs, so that a flood of empty files meets the memory budget too. */
const BYTES_PER_ROW = 1024;
/** Long jobs save messages, and keep threads out of each other's folders. Near the end, short ones share out evenly. */
const JOB_COST = { least: 256 * 1024, most: 2 * 1024 * 1024 };
/** Twice as many as a worker may have waiting. */
const JOBS_LEFT_PER_THREAD = 8;
/** Decoding it, creating its file, setting its time and closing it. */
const ROW_COST = 2 * Cost.file;
const LONGEST_REGION_BYTES = 2 * 1024 * 1024;

export class Extractor {
  entries = 0;
  bytes = 0;
  #rows = 0;
  #jobCost: number;
  #largeEntries = 0;
  /** The part of the archive's file that holds the records of the next job. */
  #region: { start: number; end: number } | undefined;
  #password: Uint8Array | undefined;
  readonly #batcher: Batcher<SmallEntry>;
  readonly #lane: Lane;
  readonly #target: ExtractionTarget;
  readonly #context: ReadContext;
  readonly #options: ExtractorOptions;

  constructor(target: ExtractionTarget, context: ReadContext, options: ExtractorOptions) {
    this.#target = target;
    this.#context = context;
    this.#options = options;
    this.#lane = context.lane;
    this.#jobCost = this.#nextJobCost();
    this.#batcher = new Batcher((entries, cost) => this.#submit(entries, cost), context.lane);
  }

  /** Resolves once every file is closed. After a failure, the lane must be stopped and settled before the target goes. */
  async extract(groups: AsyncIterable<readonly ReadableEntry[]>): Promise<void> {
    const lane = this.#lane;
    for await (const group of groups) {
      let mayPause = true;
      for (let place = 0; place < group.length; place++) {
        const readable = group[place] as ReadableEntry;
        // Most entries are small, and asking for the time for each would cost as much as queueing them.
        const room = mayPause && lane.waitForRoom();
        if (room) await room;
        const taken = this.#take(readable);
        if (taken) await taken;
        mayPause = taken !== undefined || this.#batcher.isEmpty || !(readable.records || readable.packed);
      }
    }
    // Work that ends may add rows: a large entry that turns out small, or a record that had to be judged.
    do {
      this.#batcher.flush();
      await lane.guard(lane.settle());
    } while (!this.#batcher.isEmpty);
    await lane.yieldIfDue();
  }

  #take(readable: ReadableEntry): Promise<void> | undefined {
    const { row } = readable;
    const isSmall = readable.records ?? readable.packed;
    this.#context.charge(row.contentSize, row.name);
    if (readable.copyFrom !== undefined || (row.isPlain && isSmall)) return this.#addRow(readable);
    const entry = entryOf(row);
    if (isHollow(entry)) return readable.records ? this.#addRow(readable) : this.#passFolder(readable);
    const { method, cipher } = codingOf(entry);
    if (isSmall && isKernelMethod(method))
      return cipher && !this.#password ? this.#unlockAndAdd(readable) : this.#addRow(readable);
    const work = this.#addLarge(readable);
    // The rare decoders can need tens of megabytes each, so they take turns.
    if (readable.isPassing || !isKernelMethod(method)) return work;
    this.#holdUntil(BYTES_PER_LARGE_ENTRY, work);
    return undefined;
  }

  /** Folders are made at the end. Reading one only has its data judged. */
  #passFolder(readable: ReadableEntry): Promise<void> | undefined {
    this.#report(readable.row.name, 0, 1);
    return readable.packedPieces && lookAhead(contentOf(readable), 0).then(() => undefined);
  }

  async #unlockAndAdd(small: SmallEntry): Promise<void> {
    const { name } = small.row;
    // Reading the entry shows which form of the password the archive has.
    if ((await this.#context.passwordForms(name)).length > 1) for await (const _ of contentOf(small));
    this.#password = await this.#context.password(name);
    this.#addRow(small);
  }

  #addRow(small: SmallEntry): undefined {
    const { row, records } = small;
    if (typeof records?.source === 'number') {
      const { start = row.offset, end = row.offset } = this.#region ?? {};
      if (row.offset - end > LONGEST_GAP_BYTES || row.limit - start > LONGEST_REGION_BYTES) this.#batcher.flush();
      this.#region ??= { start: row.offset, end };
      this.#region.end = row.limit;
    }
    const cost = ROW_COST + Cost.inflate(row.contentSize) + (row.entry?.encryption ? Cost.key : 0);
    this.#rows++;
    this.#batcher.add(small, cost, this.#jobCost);
    return undefined;
  }

  /** At which the next job leaves. */
  #nextJobCost(): number {
    const { totalEntries = 0, urgentEntries = 0 } = this.#options;
    const share = ((totalEntries - this.#rows) * ROW_COST) / (this.#lane.threads * JOBS_LEFT_PER_THREAD);
    return this.#rows < urgentEntries ? 0 : Math.min(Math.max(share, JOB_COST.least), JOB_COST.most);
  }

  #submit(entries: SmallEntry[], cost: number): void {
    this.#region = undefined;
    this.#jobCost = this.#nextJobCost();
    const target = this.#target;
    const range = gatherRows(entries, this.#password);
    const rows = entries.map(({ row }) => row);
    let held = range.bytes.length + rows.length * BYTES_PER_ROW;
    let running: Promise<RowResults>;
    if ('writeRows' in target) running = target.writeRows(range, rows, cost, this.#options.digests !== undefined);
    else {
      for (const row of rows) held += row.contentSize;
      running = this.#lane.run(decodeRows, range, cost, range.names[0] as string);
    }
    // A record can come back to be judged. The rows let go of their bytes meanwhile.
    const judge = entries.find(({ records }) => records)?.records?.archive;
    this.#holdUntil(
      held,
      running.then((results) => this.#finishRows(rows, judge, results)),
    );
  }

  async #finishRows(
    rows: Row[],
    judge: Records['archive'] | undefined,
    { doubtful, bytes, digests }: RowResults,
  ): Promise<void> {
    for (const [place, record] of doubtful) {
      const row = rows[place] as Row;
      const packed = judge?.packedIn(record, entryOf(row) as ListedEntry) as Uint8Array;
      if (row.type === 'directory') this.#report(row.name, 0, 1);
      else this.#addRow({ row, packed });
    }
    const kept: { row: Row; content: Uint8Array }[] = [];
    let size = 0;
    for (let place = 0; place < rows.length; place++) {
      const row = rows[place] as Row;
      if (row.type === 'directory' || (doubtful.size > 0 && doubtful.has(place))) continue;
      size += row.contentSize;
      if (digests) this.#options.digests?.check(row, digests, place * DIGEST_BYTES);
      if (bytes) kept.push({ row, content: bytes[place] as Uint8Array });
    }
    let count = rows.length - doubtful.size;
    const onKept = ({ name, contentSize }: Row): void => {
      size -= contentSize;
      count--;
      this.#report(name, contentSize, 1);
    };
    if ('keep' in this.#target) await this.#target.keep(kept, onKept);
    if (count > 0) this.#report((rows.at(-1) as Row).name, size, count);
  }

  async #addLarge(readable: ReadableEntry): Promise<void> {
    if (suitsSteps(readable)) return this.#writeLarge(readable, (driver) => driver.decode());
    const pieces = contentOf(readable);
    try {
      const decoded = await lookAhead(pieces, LOOKAHEAD_BYTES);
      if (!(decoded instanceof Uint8Array)) await this.#writeLarge(readable, (driver) => driver.copy(decoded));
      // Its size is known by now.
      else this.#addRow({ row: rowOf(entryOf(readable.row)), decoded });
    } finally {
      await pieces.return(undefined);
    }
  }

  async #writeLarge(readable: ReadableEntry, drive: (driver: LargeExtraction) => Promise<void>): Promise<void> {
    const lane = this.#lane;
    const { row } = readable;
    const { digests } = this.#options;
    const hash = digests?.createHash();
    const onBytes = (count: number): void => this.#report(row.name, count, 0);
    const hasIdleThread = (): boolean => lane.queue.length === 0 && 2 * this.#largeEntries <= lane.threads;
    this.#largeEntries++;
    await this.#target.writeLarge(row, (file) =>
      drive(new LargeExtraction(readable, file, this.#context, { hash, onBytes, hasIdleThread })),
    );
    this.#largeEntries--;
    if (hash) digests?.check(row, hash.digest(), 0);
    this.#report(row.name, 0, 1);
  }

  /** Lets work go on beside its caller, counted against the memory budget. Its failure stops the lane. */
  #holdUntil(bytes: number, work: Promise<unknown>): void {
    const lane = this.#lane;
    lane.hold(bytes);
    lane.track(work.catch((error) => lane.fail(error)).then(() => lane.release(bytes)));
  }

  #report(entry: string, bytes: number, entries: number): void {
    this.bytes += bytes;
    this.entries += entries;
    const { onProgress, totalBytes } = this.#options;
    if (onProgress) this.#lane.report(onProgress, { bytes: this.bytes, totalBytes, entries: this.entries, entry });
  }
}
