// Extracts into any asynchronous store, such as a bucket or a browser's directory handle. A file is committed only
// after its content has passed its checks, but files appear one by one, and a failure leaves those before it in place.

import { entryError, quote, writeError } from '../engine/base/errors.js';
import { Condition, ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ReadContext } from '../engine/read/options.js';
import { modifiedOf, type Row } from '../engine/read/row.js';
import type { ZipSource } from '../open/archive-source.js';
import { existsError, extractOnce } from './extraction.js';
import { Layout } from './layout.js';
import type { UnzipOptions, UnzipResult } from './options.js';
import type { LargeFile } from './target.js';

/** A file or folder that a store is to hold. */
export interface StoreItem {
  /** Relative, with `/` between folders and none at the end. It has passed the rules on names. */
  path: string;
  /** As the archive states it. The content is longer only if the size has wrapped at 4 GiB. */
  size: number;
  /** In milliseconds since 1970. */
  modified: number;
  /** Aborts when the extraction fails or is stopped. */
  signal: AbortSignal;
}

/** A large file on its way into a store. Calls come one at a time. */
export interface PendingFile {
  /** The piece stays valid, and must not be changed. */
  write(piece: Uint8Array): Promise<void>;
  /** Makes the file appear. Its content has passed all checks. */
  commit(): Promise<void>;
  /** Leaves no trace of the file. It follows any failure, also one of `commit`. */
  discard(): Promise<void>;
}

/** What `put`, `begin` and `makeFolder` throw for a path that `refuses` could not rule out beforehand. */
export class RefusedName extends Error {}

/** A store makes a file's folders by itself, if it has such things. An error that is no ZipError is WRITE_FAILED. */
export interface FileStore {
  /** The most files that are asked about or written at once. */
  readonly concurrency: number;
  /** Whether paths must also be valid on Windows. */
  readonly windows?: boolean;
  /** Asked about every file and folder first. One whose path the store cannot hold is left out, with a warning. */
  refuses?(item: StoreItem): Promise<boolean>;
  /** Asked about every file before any is written, unless the caller set `overwrite`. */
  has(file: StoreItem): Promise<boolean>;
  /** Stores the whole of a small file, which has passed its checks. */
  put(file: StoreItem, content: Uint8Array): Promise<void>;
  /** Begins a large file, which must stay invisible until it is committed. */
  begin(file: StoreItem): Promise<PendingFile>;
  /** Called at the end for each folder that the archive lists, since it may be empty. */
  makeFolder?(folder: StoreItem): Promise<void>;
}

/** A store has no links, so they are left out with a warning. When this settles, no call to the store is under way. */
export async function extractToStore(source: ZipSource, store: FileStore, options: UnzipOptions): Promise<UnzipResult> {
  // With no restart, since files of the first version of a changed download may have been committed.
  return extractOnce(source, options, {
    needsDirectory: true,
    open(context, archive) {
      const { strip, rename } = options;
      const layout = new Layout(
        { strip, rename, links: 'skip' },
        { windows: store.windows === true },
        context,
        archive,
      );
      const target = new StoreTarget(store, layout, context);
      return {
        target,
        layout,
        prepare: () => target.prepare(options),
        finish: () => target.makeFolders(),
      };
    },
  });
}

type NamedItem = Omit<StoreItem, 'signal'> & { name: string };

function itemOf(path: string, row: Row): NamedItem {
  return { name: row.name, path, size: row.size ?? 0, modified: modifiedOf(row) };
}

class StoreTarget {
  #running = 0;
  readonly #finished = new Condition();
  readonly #signal: AbortSignal;
  readonly #store: FileStore;
  readonly #layout: Layout;
  readonly #lane: Lane;
  readonly #needsAll: boolean;

  constructor(store: FileStore, layout: Layout, { lane, unambiguous }: ReadContext) {
    this.#needsAll = unambiguous;
    this.#store = store;
    this.#layout = layout;
    this.#lane = lane;
    this.#signal = lane.signal;
  }

  async prepare({ overwrite, keepExisting }: UnzipOptions): Promise<void> {
    const store = this.#store;
    if (overwrite && !store.refuses) return;
    await this.#forEach(this.#layout.placed(), async ([path, row]) => {
      const item = itemOf(path, row);
      if (store.refuses && (await this.#call(item, async (asked) => store.refuses?.(asked))))
        return this.#leaveOut(row);
      if (overwrite || row.type === 'directory' || !(await this.#call(item, (file) => store.has(file)))) return;
      if (!keepExisting) throw existsError(row.name);
      this.#layout.drop(row);
    });
  }

  async makeFolders(): Promise<void> {
    await this.#forEach(this.#layout.foldersAndLinks, ([path, row]) =>
      this.#call(itemOf(path, row), async (folder) => this.#unlessRefused(row, this.#store.makeFolder?.(folder))),
    );
  }

  async keep(files: readonly { row: Row; content: Uint8Array }[], onKept: (row: Row) => void): Promise<void> {
    await this.#forEach(files, async ({ row, content }) => {
      const path = this.#layout.claimedBy(row);
      if (path !== undefined)
        await this.#call(itemOf(path, row), (file) => this.#unlessRefused(row, this.#store.put(file, content)));
      onKept(row);
    });
  }

  /** The file counts as one call to the store until it is committed or discarded. */
  async writeLarge(row: Row, fill: (file: LargeFile) => Promise<void>): Promise<void> {
    const path = this.#layout.claimedBy(row);
    if (path === undefined) return fill({ write: ignore });
    await this.#call(itemOf(path, row), async (file) => {
      const pending = await this.#unlessRefused(row, this.#store.begin(file));
      if (!pending) return fill({ write: ignore });
      try {
        await fill({ onlyAppends: true, write: (piece) => pending.write(piece) });
        if (this.#lane.failure) throw this.#lane.failure;
        await pending.commit();
      } catch (error) {
        await pending.discard().catch(ignore);
        throw error;
      }
    });
  }

  async #unlessRefused<Result>(row: Row, step: Promise<Result> | undefined): Promise<Result | undefined> {
    try {
      return await step;
    } catch (error) {
      if (!(error instanceof RefusedName)) throw error;
      return this.#leaveOut(row);
    }
  }

  #leaveOut(row: Row): undefined {
    const problem = 'has a name that the destination does not allow';
    if (this.#needsAll) throw entryError('WRITE_FAILED', row.name, `${problem}.`);
    this.#lane.warnings.addForEntry('NAME_REFUSED', row.name, `${problem}, and is left out.`);
    this.#layout.drop(row);
  }

  /** Works on several items at a time. The first failure stops the lane, and is thrown once the others have ended. */
  async #forEach<Item>(items: Iterable<Item>, work: (item: Item) => Promise<void>): Promise<void> {
    const lane = this.#lane;
    const rest = items[Symbol.iterator]();
    const drain = async (): Promise<void> => {
      for (let next = rest.next(); !next.done; next = rest.next()) {
        await lane.yieldIfDue();
        await work(next.value);
      }
    };
    await Promise.all(
      Array.from({ length: this.#store.concurrency }, () => drain().catch((error) => lane.fail(error))),
    );
    if (lane.failure) throw lane.failure;
  }

  /** Waits until the store has room for one more call. */
  async #call<Result>(
    { name, path, size, modified }: NamedItem,
    call: (item: StoreItem) => Promise<Result>,
  ): Promise<Result> {
    while (this.#running >= this.#store.concurrency) await this.#finished.changed();
    if (this.#lane.failure) throw this.#lane.failure;
    this.#running++;
    try {
      return await call({ path, size, modified, signal: this.#signal });
    } catch (error) {
      throw writeError(error, quote(path), name);
    } finally {
      this.#running--;
      this.#finished.notify();
    }
  }
}
