// Creates one extracted file.
import { closeSync, futimesSync, openSync, utimesSync } from 'node:fs';
import { entryError, quote, systemCode, writeError, type ZipError } from '../../engine/base/errors.js';

export interface NewFile {
  /** The entry's name, for messages. */
  name: string;
  path: string;
  mode: number;
  modified: number;
}

export function extractionError(error: unknown, name: string): ZipError {
  // The staging folder began empty, and no two entries have one name.
  return systemCode(error) === 'EEXIST' ? collisionError(name, error) : writeError(error, quote(name), name);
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

/** Exclusive, so it neither replaces anything nor follows a link. The umask applies. */
export function createFile({ path, mode }: NewFile): number {
  return openSync(path, 'wx', mode);
}

/** Node reads a negative number of seconds as "now", but takes a Date before 1970. */
export function fileTime(milliseconds: number): number | Date {
  return milliseconds < 0 ? new Date(milliseconds) : milliseconds / 1000;
}

export function finishFile(fd: number, { path, modified }: NewFile): void {
  try {
    futimesSync(fd, fileTime(modified), fileTime(modified));
  } catch (error) {
    // Node's permission model forbids this call on a descriptor, but not on a path.
    if (systemCode(error) !== 'ERR_ACCESS_DENIED') throw error;
    utimesSync(path, fileTime(modified), fileTime(modified));
  } finally {
    closeSync(fd);
  }
}
