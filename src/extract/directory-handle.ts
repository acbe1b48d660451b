// Extracts into a directory handle of the File System API: a folder that the user picked, or the origin's private one.
// The web build has this file's `unzip` in the place of the one for disks.

import { toPath } from '#platform';
import { invalidArgument } from '../engine/base/arguments.js';
import { utf8 } from '../engine/base/bytes.js';
import { copyOptions } from '../engine/base/copy-options.js';
import { asZipError, quote, ZipError } from '../engine/base/errors.js';
import { parentOf } from '../engine/base/name-parts.js';
import { hasMethod } from '../engine/io/checks.js';
import { ignore } from '../engine/io/waiting.js';
import type { ZipSource } from '../open/archive-source.js';
import { isPath } from '../platform/paths.js';
import type { UnzipOptions, UnzipResult } from './options.js';
import { extractToStore, type FileStore, type PendingFile, RefusedName, type StoreItem } from './store.js';

/** What `unzip` uses of a `FileSystemDirectoryHandle`. */
export interface WritableDirectory {
  /** Finds or creates a folder in this one. */
  getDirectoryHandle(name: string, options?: { create?: boolean }): Promise<WritableDirectory>;
  /** Finds or creates a file in this folder. */
  getFileHandle(name: string, options?: { create?: boolean }): Promise<WritableFile>;
  /** Removes a file from this folder. */
  removeEntry(name: string): Promise<void>;
}

/** What `unzip` uses of a `FileSystemFileHandle`. */
interface WritableFile {
  /** Opens a stream whose bytes replace the file's content when it is closed. */
  createWritable(): Promise<{ write(data: never): Promise<void>; close(): Promise<void>; abort(): Promise<void> }>;
}

export function isWritableDirectory(value: unknown): value is WritableDirectory {
  return hasMethod(value, 'getFileHandle') && hasMethod(value, 'getDirectoryHandle');
}

export async function unzip(source: ZipSource, destination: unknown, options: UnzipOptions = {}): Promise<UnzipResult> {
  options = copyOptions(options);
  if (isWritableDirectory(destination)) return extractToStore(source, new HandleStore(destination), options);
  // A runtime without paths has its own error for one.
  if (isPath(destination)) toPath('The destination', destination);
  throw invalidArgument('The destination', 'a directory handle', destination);
}

const LONGEST_NAME_BYTES = 255;

const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
const failedAs = (error: unknown, name: string): boolean => (error as Error | undefined)?.name === name;

/** Turns the browser's word for a full disk into ours. */
function withSpace<Result>(step: Promise<Result>, path: string): Promise<Result> {
  return step.catch((error) => {
    throw failedAs(error, 'QuotaExceededError') ? asZipError(error, 'DISK_FULL', `Cannot write ${quote(path)}`) : error;
  });
}

/** Chrome refuses a folder called `.git` only once it is there, and has no word of its own for a name that is too long. */
function isRefusal(error: unknown, path: string): boolean {
  const isTooLong = (name: string): boolean => utf8(name).length > LONGEST_NAME_BYTES;
  return failedAs(error, 'SecurityError') || (failedAs(error, 'InvalidStateError') && path.split('/').some(isTooLong));
}

function creating<Result>(step: Promise<Result>, path: string): Promise<Result> {
  return withSpace(step, path).catch((error) => Promise.reject(isRefusal(error, path) ? new RefusedName() : error));
}

class HandleStore implements FileStore {
  /** Each call is a round trip to the browser's main process, and a file takes six. */
  readonly concurrency = 16;
  readonly #folders = new Map<string, Promise<WritableDirectory>>();
  /** The files begun so far, by their paths as a disk that ignores case and normal form sees them. */
  readonly #begun = new Map<string, { path: string; created: Promise<unknown> }[]>();
  readonly #refusedNames = new Map<string, Promise<boolean>>();
  readonly #root: WritableDirectory;

  constructor(root: WritableDirectory) {
    this.#root = root;
  }

  /** Chrome refuses names such as `desktop.ini` in a folder of the user's, with a TypeError even for looking one up. */
  async refuses({ path }: Pick<StoreItem, 'path'>): Promise<boolean> {
    for (const name of path.split('/')) {
      const isRefused =
        this.#refusedNames.get(name) ??
        this.#root.getFileHandle(name).then(
          () => false,
          (error) => failedAs(error, 'TypeError'),
        );
      this.#refusedNames.set(name, isRefused);
      if (await isRefused) return true;
    }
    return false;
  }

  async has({ path }: Pick<StoreItem, 'path'>): Promise<boolean> {
    try {
      await (await this.#folder(parentOf(path), false)).getFileHandle(nameOf(path));
      return true;
    } catch (error) {
      if (failedAs(error, 'NotFoundError') || isRefusal(error, path)) return false;
      // A folder stands where the file should go, or a file where one of its folders should.
      if (failedAs(error, 'TypeMismatchError')) return true;
      throw error;
    }
  }

  async put(file: StoreItem, content: Uint8Array): Promise<void> {
    const pending = await this.begin(file);
    try {
      await pending.write(content);
      await pending.commit();
    } catch (error) {
      await pending.discard().catch(ignore);
      throw error;
    }
  }

  /** The browser holds the content back until the stream is closed. Until then, a new file is there, but empty. */
  async begin({ path }: StoreItem): Promise<PendingFile> {
    const folder = await creating(this.#folder(parentOf(path), true), path);
    const { file, isNew } = await creating(this.#claim(folder, path), path);
    const remove = async (): Promise<void> => (isNew ? folder.removeEntry(nameOf(path)) : undefined);
    const stream = await withSpace(openForWriting(file), path).catch(async (error) => {
      await remove().catch(ignore);
      throw error;
    });
    return {
      write: (piece) => withSpace(stream.write(piece as never), path),
      commit: () => withSpace(stream.close(), path),
      discard: () => stream.abort().catch(ignore).then(remove),
    };
  }

  async makeFolder({ path }: StoreItem): Promise<void> {
    await creating(this.#folder(path, true), path);
  }

  #folder(path: string, create: boolean): Promise<WritableDirectory> {
    if (path === '') return Promise.resolve(this.#root);
    const key = `${create}/${path}`;
    const folder =
      this.#folders.get(key) ??
      this.#folder(parentOf(path), create).then((parent) => parent.getDirectoryHandle(nameOf(path), { create }));
    this.#folders.set(key, folder);
    return folder;
  }

  /** The API cannot create a file only if it is new, so two names that are one on this disk are found by listing. */
  async #claim(folder: WritableDirectory, path: string): Promise<{ file: WritableFile; isNew: boolean }> {
    const created = findOrCreate(folder, nameOf(path));
    const key = path.normalize().toLowerCase();
    const alike = this.#begun.get(key) ?? [];
    this.#begun.set(key, [...alike, { path, created }]);
    const claimed = await created;
    for (const other of alike) {
      await other.created;
      if ((await this.#isListed(path)) && (await this.#isListed(other.path))) continue;
      const message = `${quote(path)} and ${quote(other.path)} are one file in this folder, which ignores the difference.`;
      throw new ZipError('DUPLICATE_NAME', message, { entry: path });
    }
    return claimed;
  }

  /** Whether each segment of the path exists in exactly this spelling. */
  async #isListed(path: string): Promise<boolean> {
    if (path === '') return true;
    // TypeScript declares `keys` in a library of its own, so the public type does not ask for it.
    const folder = (await this.#folder(parentOf(path), true)) as unknown as { keys(): AsyncIterable<string> };
    for await (const name of folder.keys()) if (name === nameOf(path)) return this.#isListed(parentOf(path));
    return false;
  }
}

async function openForWriting(file: WritableFile): ReturnType<WritableFile['createWritable']> {
  if (hasMethod(file, 'createWritable')) return file.createWritable();
  const facts = 'This browser, like Safari before version 26, cannot write through a file handle.';
  throw new ZipError('UNSUPPORTED_RUNTIME', `${facts} Use unzipBytes or a ZipReader.`);
}

async function findOrCreate(folder: WritableDirectory, name: string): Promise<{ file: WritableFile; isNew: boolean }> {
  try {
    return { file: await folder.getFileHandle(name), isNew: false };
  } catch (error) {
    if (!failedAs(error, 'NotFoundError')) throw error;
    return { file: await folder.getFileHandle(name, { create: true }), isNew: true };
  }
}
