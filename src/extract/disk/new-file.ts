// Creates one extracted file.
import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { sep } from 'node:path';
import { entryError, quote, systemCode, withRemedy, writeError, type ZipError } from '../../engine/base/errors.js';
import { option, remedy } from '../../engine/base/remedies.js';
import type { WritePiece } from '../../engine/read/decode-loop.js';
import { systemPath } from '../../platform/node/raw-names.js';

export const ON_WINDOWS = sep === '\\';

/** Where a file or folder goes, and what it is to get. */
export interface DiskFile {
  path: string;
  mode: number;
  modified: number;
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

/** Exclusive, so it neither replaces anything nor follows a link. The umask applies. */
export function createFile(path: string, mode: number): number {
  return openSync(systemPath(path), 'wx', mode);
}

/** A network file system may report only now that the writes have failed. */
export function closeFile(fd: number, name: string): void {
  forEntry(name, () => closeSync(fd));
}

export function writeWhole(fd: number, bytes: Uint8Array, position: number): void {
  const { length } = bytes;
  for (let done = 0; done < length; ) done += writeSync(fd, bytes, done, length - done, position + done);
}

/** Writes pieces one after another, from `start` on. */
export function writeAt(fd: number, start: number): WritePiece {
  let position = start;
  return (piece) => {
    writeWhole(fd, piece, position);
    position += piece.length;
  };
}
