// Takes the plain small entries of an archive in a file past the reader, and hands them to jobs in runs of neighbours.
// With many small files, the calling thread would otherwise be the limit however many cores there are.

import { concat } from '../../engine/base/bytes.js';
import { Flag, Method } from '../../engine/format/constants.js';
import { Cost } from '../../engine/pool/job.js';
import type { Entry, ListedEntry } from '../../engine/read/entry.js';
import type { ReadContext } from '../../engine/read/options.js';
import { type ArchiveReader, isSmall } from '../../engine/read/readable-entry.js';
import { costOfSmallFile, holdUntil } from '../batch.js';
import type { Layout } from '../layout.js';
import type { Shortcut, ShortcutReport } from '../target.js';
import { extractRun } from './run-job.js';

/** A larger entry is read piece by piece, straight into the kernel. */
const LARGEST_STORED_BYTES = 128 * 1024;
const LONGEST_RUN_BYTES = 1024 * 1024;
/** Reading through a gap of this size is quicker than another job. */
const LONGEST_GAP_BYTES = 64 * 1024;
/** Long runs save messages, and keep threads out of each other's folders. Near the end, short ones share out evenly. */
const RUN_COST = { least: 512 * 1024, most: 2 * 1024 * 1024 };
/** What an entry's header, name and path weigh while its run waits. */
const BYTES_PER_ENTRY = 1024;

/** Where files go. */
export interface Places {
  root: string;
  layout: Layout;
}

export class Runs implements Shortcut {
  readonly #indexes: number[] = [];
  readonly #unusual = new Set<number>();
  readonly #archive: ArchiveReader;
  readonly #file: string | number;
  readonly #context: ReadContext;
  readonly #places: Places | undefined;

  /** Without places, entries are only checked. */
  constructor(archive: ArchiveReader, file: string | number, context: ReadContext, places: Places | undefined) {
    this.#archive = archive;
    this.#file = file;
    this.#context = context;
    this.#places = places;
  }

  takes(entry: Entry): boolean {
    const { header, type, size, compressedSize } = entry;
    const { method } = header;
    const isPlain =
      (type === 'file' || (type === 'directory' && size === 0)) &&
      !(header.flags & Flag.encrypted) &&
      (method === Method.store || (method === Method.deflate && compressedSize !== 0)) &&
      isSmall(entry) &&
      header.compressedSize <= LARGEST_STORED_BYTES;
    if (isPlain) this.#indexes.push(entry.index);
    return isPlain;
  }

  async extract(report: ShortcutReport): Promise<ReadonlySet<number>> {
    const { lane } = this.#context;
    const indexes = this.#indexes;
    for (let next = 0; next < indexes.length; ) {
      const room = lane.waitForRoom();
      if (room) await room;
      const share = ((indexes.length - next) * Cost.file) / lane.threads;
      const { entries, cost } = this.#gather(next, Math.min(Math.max(share, RUN_COST.least), RUN_COST.most));
      next += entries.length;
      this.#submit(entries, cost, report);
    }
    await lane.guard(lane.settle());
    return this.#unusual;
  }

  #gather(from: number, enough: number): { entries: ListedEntry[]; cost: number } {
    const entries: ListedEntry[] = [];
    let [cost, start, end] = [0, 0, 0];
    for (let next = from; next < this.#indexes.length && cost < enough; next++) {
      const entry = this.#archive.entryAt(this.#indexes[next] as number);
      if (next === from) start = entry.offset;
      else if (entry.offset - end > LONGEST_GAP_BYTES || entry.limit - start > LONGEST_RUN_BYTES) break;
      entries.push(entry);
      cost += costOfSmallFile(entry.size);
      end = entry.limit;
    }
    return { entries, cost };
  }

  #submit(entries: ListedEntry[], cost: number, report: ShortcutReport): void {
    const { lane } = this.#context;
    const layout = this.#places?.layout;
    const { offset: position, name: first } = entries[0] as ListedEntry;
    const { limit, name: last } = entries.at(-1) as ListedEntry;
    const bounds: number[] = [];
    for (const entry of entries) bounds.push(entry.offset - position, entry.limit - position);
    const indexes = entries.map(({ index }) => index);
    const run = {
      region: { file: this.#file, position, length: limit - position },
      bytes: concat(entries.map(({ header }) => header.bytes)),
      names: entries.map(({ name }) => name),
      paths: entries.map(({ type, index }) => (type === 'file' ? layout?.pathAt(index) : undefined)),
      root: this.#places?.root ?? '',
      bounds,
    };
    const done = lane.run(extractRun, run, cost, first).then(({ size, unusual }) => {
      for (const place of unusual) this.#unusual.add(indexes[place] as number);
      this.#context.charge(size, last);
      report(last, size, indexes.length - unusual.length);
    });
    holdUntil(lane, indexes.length * BYTES_PER_ENTRY, done);
  }
}
