// Creates one extracted file.
import { closeSync, lstatSync, mkdirSync, openSync } from 'node:fs';
import { sep } from 'node:path';
import { entryError, quote, systemCode, withRemedy, writeError, type ZipError } from '../../engine/base/errors.js';
import { option, remedy } from '../../engine/base/remedies.js';
import { ignore } from '../../engine/io/waiting.js';
import { writeAllSync } from '../../platform/node/file-writes.js';
import { systemPath } from '../../platform/node/raw-names.js';
import type { WritePiece } from '../batch.js';
import type { NewFile } from '../target.js';
import { setMode, setTime } from './metadata.js';

export const ON_WINDOWS = sep === '\\';
const OWNER_READ_WRITE = 0o600;

/** A file that has a place on the disk. */
export type DiskFile = NewFile & { path: string };

export function isOnDisk(file: NewFile): file is DiskFile {
  return file.path !== undefined;
}

export function extractionError(error: unknown, name: string): ZipError {
  if (systemCode(error) === 'EILSEQ') {
    const refused = entryError('WRITE_FAILED', name, 'has a name that this file system does not take.', error);
    return withRemedy(refused, remedy`If it is not UTF-8, set ${option('encoding')}.`);
  }
  // The staging folder began empty, and no two entries have one name.
  const collides = systemCode(error) === 'EEXIST' || systemCode(error) === 'ENOTDIR';
  return collides ? collisionError(name, error) : writeError(error, quote(name), name);
}

export function collisionError(name: string, cause?: unknown): ZipError {
  const problem =
    'collides with another entry: this file system ignores case, or how accents are composed. Extract them separately.';
  return entryError('DUPLICATE_NAME', name, problem, cause);
}

/** Runs file system calls for an entry, and names it in their errors. */
export function forEntry<T>(name: string, calls: () => T): T {
  try {
    return calls();
  } catch (error) {
    throw extractionError(error, name);
  }
}

/** Makes a folder with those above it. Threads may race for one, and where case is ignored, "A" and "a" become one. */
export function makeFolders(path: string): void {
  mkdirSync(systemPath(path), { recursive: true });
}

export function folderOf({ path }: DiskFile): string {
  return path.slice(0, path.lastIndexOf('/'));
}

/** Exclusive, so it neither replaces anything nor follows a link. The umask applies. */
export function createFile({ path, mode }: DiskFile): number {
  return openSync(systemPath(path), 'wx', mode);
}

export function finishFile(fd: number, { path, modified }: DiskFile): void {
  try {
    setTime(path, modified, fd);
  } finally {
    closeSync(fd);
  }
}

/**
 * Adds to a large file, which may go from thread to thread by its path. It stays open to its owner until `fill` says
 * that it is done, whatever mode it is to have.
 */
export function writePart<Result extends { done: boolean }>(
  file: NewFile,
  isFirst: boolean,
  fill: (write: WritePiece) => Result,
): Result {
  if (!isOnDisk(file)) return fill(ignore);
  return forEntry(file.name, () => {
    const fd = isFirst ? beginLargeFile(file) : openSync(systemPath(file.path), 'a');
    let result: Result;
    try {
      result = fill((piece) => writeAllSync(fd, piece));
    } finally {
      closeSync(fd);
    }
    if (result.done) finishLargeFile(file);
    return result;
  });
}

export function beginLargeFile(file: DiskFile): number {
  makeFolders(folderOf(file));
  return createFile({ ...file, mode: file.mode | OWNER_READ_WRITE });
}

export function finishLargeFile({ path, mode, modified }: DiskFile): void {
  setTime(path, modified);
  if (~mode & OWNER_READ_WRITE) setMode(path, lstatSync(systemPath(path)).mode & mode);
}
