// Takes the plain small entries of an archive in a file past the reader, and hands them to jobs in runs of neighbours.
// With many small files, the calling thread would otherwise be the limit however many cores there are.

import { concat } from '../../engine/base/bytes.js';
import { Flag, Method } from '../../engine/format/constants.js';
import type { Header } from '../../engine/format/headers.js';
import { Cost } from '../../engine/pool/job.js';
import type { ReadContext } from '../../engine/read/options.js';
import type { SeekingArchive } from '../../engine/read/seeking-archive.js';
import { forEachInSteps } from '../../engine/read/steps.js';
import { costOfSmallFile, holdUntil } from '../batch.js';
import type { Layout } from '../layout.js';
import type { Shortcut, ShortcutReport, Takes } from '../target.js';
import { extractRun } from './run-job.js';

/** A larger entry is read piece by piece, straight into the kernel. */
const LONGEST_ENTRY_BYTES = 128 * 1024;
const LARGEST_CONTENT_BYTES = 4 * 1024 * 1024;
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
  /** They are only checked here, and made at the end. */
  readonly #folders = new Set<number>();
  readonly #unusual: number[] = [];
  readonly #archive: SeekingArchive;
  readonly #file: string | number;
  readonly #context: ReadContext;
  readonly #places: Places | undefined;

  /** Without places, entries are only checked. */
  constructor(archive: SeekingArchive, file: string | number, context: ReadContext, places: Places | undefined) {
    this.#archive = archive;
    this.#file = file;
    this.#context = context;
    this.#places = places;
  }

  async choose(takes: Takes): Promise<number[]> {
    const { table } = this.#archive;
    const links = new Set<number>();
    for (const { type, index } of this.#places?.layout.foldersAndLinks.values() ?? [])
      (type === 'directory' ? this.#folders : links).add(index);
    const others: number[] = [];
    await forEachInSteps(table.count, this.#context.lane, (index) => {
      const row = table.rowOf(index);
      const offset = table.get(row, 'offset');
      if (!takes(index, offset)) return;
      const isShort = table.get(row, 'limit') - offset <= LONGEST_ENTRY_BYTES;
      (isShort && !links.has(index) && this.#isPlain(table.header(row)) ? this.#indexes : others).push(index);
    });
    return others;
  }

  async extract(report: ShortcutReport): Promise<number[]> {
    const { lane } = this.#context;
    const indexes = this.#indexes;
    for (let next = 0; next < indexes.length; ) {
      const room = lane.waitForRoom();
      if (room) await room;
      const share = ((indexes.length - next) * Cost.file) / lane.threads;
      const { indexes: some, cost } = this.#gather(next, Math.min(Math.max(share, RUN_COST.least), RUN_COST.most));
      next += some.length;
      this.#submit(some, cost, report);
    }
    await lane.guard(lane.settle());
    return this.#unusual.sort((left, right) => left - right);
  }

  #isPlain(header: Header): boolean {
    const { flags, method, size, compressedSize, crc32 } = header;
    const { charset, legacyText } = this.#archive;
    return (
      !(flags & Flag.encrypted) &&
      size <= LARGEST_CONTENT_BYTES &&
      // What passes for empty without being so, such as a folder with a size, is for the reader to judge.
      (method === Method.store ? size === compressedSize : method === Method.deflate && compressedSize > 0) &&
      (size === 0 || crc32 !== 0) &&
      // A job decodes the name by itself, for its messages, and knows no old encodings.
      (!(charset || legacyText) || header.hasAsciiName())
    );
  }

  /** Goes by the table's numbers, since an object for each entry would double the calling thread's work. */
  #gather(from: number, enough: number): { indexes: number[]; cost: number } {
    const { table } = this.#archive;
    let [cost, start, end, next] = [0, 0, 0, from];
    for (; next < this.#indexes.length && cost < enough; next++) {
      const row = table.rowOf(this.#indexes[next] as number);
      const offset = table.get(row, 'offset');
      const limit = table.get(row, 'limit');
      if (next === from) start = offset;
      else if (offset - end > LONGEST_GAP_BYTES || limit - start > LONGEST_RUN_BYTES) break;
      cost += costOfSmallFile(table.header(row).size);
      end = limit;
    }
    return { indexes: this.#indexes.slice(from, next), cost };
  }

  #submit(indexes: number[], cost: number, report: ShortcutReport): void {
    const { lane } = this.#context;
    const { table } = this.#archive;
    const layout = this.#places?.layout;
    const rows = indexes.map((index) => table.rowOf(index));
    const position = table.get(rows[0] as number, 'offset');
    const { name, limit } = this.#archive.entryAt(indexes.at(-1) as number);
    const bounds = new Uint32Array(2 * rows.length);
    rows.forEach((row, place) => {
      bounds[2 * place] = table.get(row, 'offset') - position;
      bounds[2 * place + 1] = table.get(row, 'limit') - position;
    });
    const run = {
      region: { file: this.#file, position, length: limit - position },
      bytes: this.#headersOf(rows),
      paths: layout ? indexes.map((index) => (this.#folders.has(index) ? '' : layout.pathAt(index))).join('\0') : '',
      root: this.#places?.root ?? '',
      bounds,
    };
    const done = lane.run(extractRun, run, cost, name).then(({ size, unusual }) => {
      for (const place of unusual) this.#unusual.push(indexes[place] as number);
      this.#context.charge(size, name);
      report(name, size, indexes.length - unusual.length);
    });
    holdUntil(lane, indexes.length * BYTES_PER_ENTRY, done);
  }

  /** The headers of rows that follow each other are copied in one piece. */
  #headersOf(rows: readonly number[]): Uint8Array {
    const { table } = this.#archive;
    const pieces: Uint8Array[] = [];
    for (let first = 0, last = 0; first < rows.length; first = ++last) {
      while (rows[last + 1] === (rows[last] as number) + 1) last++;
      const { buffer, byteOffset } = table.header(rows[first] as number).bytes;
      const length = table.header(rows[last] as number).end - table.get(rows[first] as number, 'header');
      pieces.push(new Uint8Array(buffer, byteOffset, length));
    }
    return concat(pieces);
  }
}
