// The one extractor: takes entries from either reader, and has the pool decode them into a target.

import { createSha256 } from '#primitives';
import { concat, copyOf } from '../engine/base/bytes.js';
import { crc32 } from '../engine/codec/crc32.js';
import { Method } from '../engine/format/constants.js';
import { lookAhead } from '../engine/io/look-ahead.js';
import { Batcher } from '../engine/pool/batcher.js';
import { Cost } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import type { Entry } from '../engine/read/entry.js';
import { codingOf, type EntryCoding, isKernelMethod } from '../engine/read/entry-coding.js';
import type { ReadContext } from '../engine/read/options.js';
import type { ArchiveReader, ReadableEntry } from '../engine/read/readable-entry.js';
import { SizeMeter } from '../engine/read/size-meter.js';
import { costOfSmallFile, type Digests, holdUntil, type SmallFile } from './batch.js';
import type { Choice } from './choice.js';
import type { UnzipProgress } from './options.js';
import { type ExtractionTarget, nowhere } from './target.js';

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
/** The layout settles doubled names, and asks the archive for what only its directory tells. */
const EVERY_ENTRY = { everyDuplicate: true, forget: true };

interface Small {
  entry: Entry;
  coding: EntryCoding;
  packed: Uint8Array;
}

export class Extractor {
  entries = 0;
  bytes = 0;
  readonly #lane: Lane;
  readonly #batcher: Batcher<Small & { file: SmallFile }>;
  /** For `onFile`, empty entries from a stream wait for the central directory, which may say that they are folders. */
  readonly #undecided: Small[] = [];
  #password: Uint8Array | undefined;
  readonly #target: ExtractionTarget;
  readonly #context: ReadContext;
  readonly #options: ExtractorOptions;

  constructor(target: ExtractionTarget, context: ReadContext, options: ExtractorOptions) {
    this.#target = target;
    this.#context = context;
    this.#options = options;
    this.#lane = context.lane;
    this.#batcher = new Batcher((batch, cost) => this.#submit(batch, cost), context.lane);
  }

  /** Extracts what is chosen, each entry by the quickest way that the target has to it. */
  async extractFrom(archive: ArchiveReader, { takes, takesListed }: Choice): Promise<void> {
    const shortcut = this.#target.shortcutFor?.(archive);
    if (!shortcut) return this.extract(archive.readEntries(takes, EVERY_ENTRY));
    const startByReader = (indexes: number[]): Promise<void> =>
      this.#start(archive.readEntries(() => true, { ...EVERY_ENTRY, indexes }));
    // Large entries start first, so that none is left to run alone at the end.
    await startByReader(await shortcut.choose(takesListed));
    await startByReader(await shortcut.extract((name, bytes, entries) => this.#report(name, bytes, entries)));
    await this.#finish();
  }

  /** Resolves once every file is closed. After a failure, the lane must be stopped and settled before the target goes. */
  async extract(groups: AsyncIterable<readonly ReadableEntry[]>): Promise<void> {
    await this.#start(groups);
    await this.#finish();
  }

  async #start(groups: AsyncIterable<readonly ReadableEntry[]>): Promise<void> {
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
    this.#batcher.flush();
  }

  async #finish(): Promise<void> {
    const lane = this.#lane;
    await lane.guard(lane.settle());
    for (const small of this.#undecided.splice(0)) this.#addSmall(small, true);
    // Large entries that turned out small may have added to the batch.
    this.#batcher.flush();
    await lane.guard(lane.settle());
    await lane.yieldIfDue();
  }

  #take(readable: ReadableEntry): Promise<void> | undefined {
    const { entry } = readable;
    if (entry.type === 'directory' && (entry.size === 0 || entry.isFolderWithSize)) {
      this.#target.place(entry);
      this.#report(entry.name, 0, 1);
      return undefined;
    }
    this.#context.charge(entry.size ?? 0, entry.name);
    const coding = codingOf(entry);
    if (coding.cipher && !this.#password) return this.#unlockAndTake(readable, coding);
    return this.#takeFile(readable, coding);
  }

  async #unlockAndTake(readable: ReadableEntry, coding: EntryCoding): Promise<void> {
    this.#password = await this.#context.password(coding.name);
    await this.#takeFile(readable, coding);
  }

  #takeFile(readable: ReadableEntry, coding: EntryCoding): Promise<void> | undefined {
    const { packed } = readable;
    if (packed && isKernelMethod(coding.method)) {
      this.#addSmall({ entry: readable.entry, coding, packed });
      return undefined;
    }
    const work = this.#addLarge(readable, coding);
    // The rare decoders can need tens of megabytes each, so they take turns.
    if (!readable.detached || !isKernelMethod(coding.method)) return work;
    holdUntil(this.#lane, BYTES_PER_LARGE_ENTRY, work);
    return undefined;
  }

  #addSmall({ entry, coding, packed }: Small, isDecided = false): void {
    const size = coding.size ?? 0;
    if (size === 0 && !isDecided && this.#options.onFile && entry.header.kind === 'local' && entry.type === 'file') {
      // A copy, because a view would keep its whole chunk alive.
      this.#undecided.push({ entry, coding, packed: copyOf(packed) });
      return;
    }
    const target = this.#target.place(entry);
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
    this.#batcher.add({ entry, coding, packed, file }, costOfSmallFile(size) + (coding.cipher ? Cost.key : 0));
  }

  #submit(batch: (Small & { file: SmallFile })[], cost: number): void {
    const lane = this.#lane;
    const password = this.#password;
    const { onFile } = this.#options;
    const bytes = concat(batch.map(({ packed }) => packed));
    const files = batch.map(({ file }) => file);
    const entries = onFile ? batch.map(({ entry }) => entry) : [];
    const size = files.reduce((sum, { size = 0 }) => sum + size, 0);
    const held = bytes.length + batch.length * BYTES_PER_SMALL_ENTRY + (this.#target.holdsContent ? size : 0);
    const finish = (digests: Digests | undefined): void => {
      for (const [index, entry] of entries.entries()) {
        const { path } = files[index] as SmallFile;
        if (path !== undefined) onFile?.(entry, path, digests?.sha256[index] as string);
      }
      this.#report((files.at(-1) as SmallFile).name, size, files.length);
    };
    const done = this.#target.writeBatch({ files, bytes, password, hash: onFile !== undefined }, cost);
    holdUntil(lane, held, done.then(finish));
  }

  async #addLarge(readable: ReadableEntry, coding: EntryCoding): Promise<void> {
    const { entry } = readable;
    const { onFile } = this.#options;
    const onBytes = (count: number): void => this.#report(entry.name, count, 0);
    // The state of a cipher or a hash cannot move between threads.
    const suitsJobs = isKernelMethod(coding.method) && !coding.cipher && !onFile && coding.size !== undefined;
    if (suitsJobs && (await this.#writeByJobs(readable))) return;
    const pieces = readable.content();
    try {
      const start = await lookAhead(pieces, LOOKAHEAD_BYTES);
      if (start instanceof Uint8Array) {
        const decoded = { ...coding, method: Method.store, cipher: undefined, size: start.length, crc32: crc32(start) };
        return this.#addSmall({ entry, coding: decoded, packed: start });
      }
      const file = this.#target.place(entry) ?? nowhere(entry.name);
      const digest = onFile && createSha256();
      await this.#target.writeStream(
        file,
        observed(start, (piece) => {
          digest?.update(piece);
          onBytes(piece.length);
        }),
        coding.size,
      );
      if (digest && file.path !== undefined) onFile(entry, file.path, digest.hex());
      this.#report(entry.name, 0, 1);
    } finally {
      await pieces.return(undefined);
    }
  }

  async #writeByJobs(readable: ReadableEntry): Promise<boolean> {
    const { name } = readable.entry;
    const meter = new SizeMeter(readable.entry, this.#context);
    const work = this.#target.writeByJobs?.(readable, meter.coding, (count) => {
      meter.add(count);
      this.#report(name, count, 0);
    });
    if (!work) return false;
    await work;
    meter.finish();
    this.#report(name, 0, 1);
    return true;
  }

  #report(entry: string, bytes: number, entries: number): void {
    this.bytes += bytes;
    this.entries += entries;
    const { onProgress, totalBytes } = this.#options;
    if (onProgress) this.#lane.report(onProgress, { bytes: this.bytes, totalBytes, entries: this.entries, entry });
  }
}

async function* observed(
  pieces: AsyncIterable<Uint8Array>,
  see: (piece: Uint8Array) => void,
): AsyncGenerator<Uint8Array> {
  for await (const piece of pieces) {
    yield piece;
    see(piece);
  }
}
