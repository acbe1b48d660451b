// The one extractor: takes entries from either reader, and has the pool decode them into a staged tree.

import { concat, copyOf } from '../engine/base/bytes.js';
import { crc32 } from '../engine/codec/crc32.js';
import { Method } from '../engine/format/constants.js';
import type { Progress } from '../engine/io/channel.js';
import { lookAhead } from '../engine/io/look-ahead.js';
import { Batcher } from '../engine/pool/batcher.js';
import { Cost } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import type { Entry } from '../engine/read/entry.js';
import { codingOf, type EntryCoding, isKernelMethod } from '../engine/read/entry-coding.js';
import type { ReadContext } from '../engine/read/options.js';
import type { ReadableEntry } from '../engine/read/readable-entry.js';
import type { TreeBuilder } from './disk/tree-builder.js';
import { extractBatch, type SmallFile } from './extract-jobs.js';
import { copyRegion, copyStream, inflatePieces, withNewFile } from './large-files.js';

/** How far an extraction has come. `bytes` counts content after decompression. */
export interface UnzipProgress extends Progress {
  /** Entries finished so far. */
  entries: number;
  /** The name of the entry that moved last. */
  entry: string;
}

export interface ExtractorOptions {
  totalBytes?: number | undefined;
  onProgress?: ((progress: UnzipProgress) => void) | undefined;
  /** Hears of each file or link placeholder once it is whole, checked and closed. Throwing stops the extraction. */
  onFile?: ((entry: Entry, path: string, sha256: string) => void) | undefined;
}

/** Content of unknown size that ends within this many bytes joins a batch after all. */
const LOOKAHEAD_BYTES = 256 * 1024;
/** What a large entry has in flight. It also bounds how many are open at once. */
const BYTES_PER_LARGE_ENTRY = 2 * 1024 * 1024;
/** What a small entry's bookkeeping weighs, so that a flood of empty files meets the memory budget too. */
const BYTES_PER_SMALL_ENTRY = 1024;
/** Creating a file, setting its time and closing it. */
const CREATE_COST = 2 * Cost.file;

interface Small {
  entry: Entry;
  coding: EntryCoding;
  packed: Uint8Array;
}

export class Extractor {
  entries = 0;
  bytes = 0;
  readonly #lane: Lane;
  readonly #batcher = new Batcher<Small & { file: SmallFile }>((batch, cost) => this.#submit(batch, cost));
  /** Empty entries from a stream wait for the central directory, which may say that they are folders. */
  readonly #undecided: Small[] = [];
  #password: Uint8Array | undefined;
  readonly #tree: TreeBuilder | undefined;
  readonly #context: ReadContext;
  readonly #options: ExtractorOptions;

  /** Without a tree, entries are only checked. */
  constructor(tree: TreeBuilder | undefined, context: ReadContext, options: ExtractorOptions) {
    this.#tree = tree;
    this.#context = context;
    this.#options = options;
    this.#lane = context.lane;
  }

  /** Resolves once every file is closed. After a failure, the lane must be stopped and settled before the tree goes. */
  async extract(groups: AsyncIterable<readonly ReadableEntry[]>): Promise<void> {
    const lane = this.#lane;
    for await (const group of groups) {
      for (const readable of group) {
        // Most entries are small, and awaiting nothing for each would cost as much as queueing them.
        const room = lane.waitForRoom();
        if (room) await room;
        const taken = this.#take(readable);
        if (taken) await taken;
      }
    }
    // Large entries that turn out small may still add to the batch.
    this.#batcher.flush();
    await lane.guard(lane.settle());
    for (const small of this.#undecided.splice(0)) this.#addSmall(small);
    this.#batcher.flush();
    await lane.guard(lane.settle());
    await lane.yieldIfDue();
  }

  #take(readable: ReadableEntry): Promise<void> | undefined {
    const { entry } = readable;
    this.#context.charge(entry.size ?? 0, entry.name);
    if (entry.type === 'directory' && entry.size === 0) {
      this.#tree?.place(entry);
      this.#report(entry, 0, 1);
      return undefined;
    }
    const coding = codingOf(entry);
    if (coding.cipher && !this.#password) return this.#unlockAndTake(readable, coding);
    return this.#takeFile(readable, coding);
  }

  async #unlockAndTake(readable: ReadableEntry, coding: EntryCoding): Promise<void> {
    this.#password = await this.#context.password(coding.name);
    await this.#takeFile(readable, coding);
  }

  #takeFile(readable: ReadableEntry, coding: EntryCoding): Promise<void> | undefined {
    const lane = this.#lane;
    const { packed } = readable;
    if (packed && isKernelMethod(coding.method)) {
      this.#addSmall({ entry: readable.entry, coding, packed });
      return undefined;
    }
    const work = this.#addLarge(readable, coding);
    // The rare decoders can need tens of megabytes each, so they take turns.
    if (!readable.detached || !isKernelMethod(coding.method)) return work;
    lane.hold(BYTES_PER_LARGE_ENTRY);
    lane.track(work.catch((error) => lane.fail(error)).finally(() => lane.release(BYTES_PER_LARGE_ENTRY)));
    return undefined;
  }

  #addSmall({ entry, coding, packed }: Small): void {
    const size = coding.size ?? 0;
    if (size === 0 && entry.header.kind === 'local' && entry.type === 'file') {
      // A copy, because a view would keep its whole chunk alive.
      this.#undecided.push({ entry, coding, packed: copyOf(packed) });
      return;
    }
    const target = this.#tree?.place(entry);
    // Spelled out: a spread followed by new keys is slow in V8, and its garbage outweighs the entries themselves.
    const file: SmallFile = {
      name: coding.name,
      method: coding.method,
      cipher: coding.cipher,
      size: coding.size,
      crc32: coding.crc32,
      path: target?.path,
      mode: target?.mode ?? 0,
      modified: target?.modified ?? 0,
      packedLength: packed.length,
    };
    this.#batcher.add(
      { entry, coding, packed, file },
      CREATE_COST + Cost.inflate(size) + (coding.cipher ? Cost.key : 0),
    );
  }

  #submit(batch: (Small & { file: SmallFile })[], cost: number): void {
    const lane = this.#lane;
    const password = this.#password;
    const { onFile } = this.#options;
    const bytes = concat(batch.map(({ packed }) => packed));
    const files = batch.map(({ file }) => file);
    const entries = batch.map(({ entry }) => entry);
    const held = bytes.length + batch.length * BYTES_PER_SMALL_ENTRY;
    const finish = ({ sha256 }: { sha256: string[] }): void => {
      for (const [index, { path }] of onFile ? files.entries() : []) {
        if (path !== undefined) onFile?.(entries[index] as Entry, path, sha256[index] as string);
      }
      this.#report(
        entries.at(-1) as Entry,
        files.reduce((sum, { size = 0 }) => sum + size, 0),
        files.length,
      );
    };
    lane.hold(held);
    const done = lane.run(
      extractBatch,
      { files, bytes, password, hash: onFile !== undefined },
      cost,
      files[0]?.name ?? '',
    );
    lane.track(
      done
        .then(finish)
        .catch((error) => lane.fail(error))
        .finally(() => lane.release(held)),
    );
  }

  async #addLarge({ entry, region, packedPieces, content }: ReadableEntry, coding: EntryCoding): Promise<void> {
    const { onFile } = this.#options;
    const onBytes = (count: number): void => this.#report(entry, count, 0);
    // The state of a cipher or a hash cannot move between threads.
    const jobsCanWrite = isKernelMethod(coding.method) && !coding.cipher && !onFile && coding.size !== undefined;
    if (jobsCanWrite && region) {
      await withNewFile(this.#tree?.place(entry), (fd) => copyRegion(this.#lane, coding, region, fd, onBytes));
      return this.#report(entry, 0, 1);
    }
    if (jobsCanWrite && packedPieces && coding.method !== Method.store) {
      await withNewFile(this.#tree?.place(entry), (fd) =>
        inflatePieces(this.#lane, coding, packedPieces(), fd, onBytes),
      );
      return this.#report(entry, 0, 1);
    }
    const pieces = content();
    try {
      const start = await lookAhead(pieces, LOOKAHEAD_BYTES);
      if (start instanceof Uint8Array) {
        const decoded = { ...coding, method: Method.store, cipher: undefined, size: start.length, crc32: crc32(start) };
        return this.#addSmall({ entry, coding: decoded, packed: start });
      }
      const file = this.#tree?.place(entry);
      const sha256 = await withNewFile(file, (fd) => copyStream(entry.name, start, fd, onFile !== undefined, onBytes));
      // Only now is it known that a streamed folder has content, which is refused.
      if (entry.type === 'directory') this.#tree?.place(entry);
      if (file) onFile?.(entry, file.path, sha256);
      this.#report(entry, 0, 1);
    } finally {
      await pieces.return(undefined);
    }
  }

  #report(entry: Entry, bytes: number, entries: number): void {
    this.bytes += bytes;
    this.entries += entries;
    const { onProgress, totalBytes } = this.#options;
    if (!this.#lane.failure) onProgress?.({ bytes: this.bytes, totalBytes, entries: this.entries, entry: entry.name });
  }
}
