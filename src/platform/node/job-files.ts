// File reads for jobs. They block, which is what a worker is for.
import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from 'node:fs';
import { open } from 'node:fs/promises';
import { copyOf, sameBytes } from '../../engine/base/bytes.js';
import { changedError, quote, readError } from '../../engine/base/errors.js';
import { truncatedError } from '../../engine/format/sniff.js';
import type { JobFiles } from '../../engine/pool/job.js';
import { systemPath } from './raw-names.js';

/** If a FIFO has taken a file's place since it was listed, a plain open would wait for ever. */
const READ_WITHOUT_WAITING = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0);

/** Long enough for a writer that the scheduler has interrupted. It is waited for only on the way to an error. */
const WRITE_MILLISECONDS = 10;

function withFile<T>(file: string | number, entry: string, use: (fd: number) => T): T {
  try {
    const fd = typeof file === 'number' ? file : openSync(systemPath(file), READ_WITHOUT_WAITING);
    try {
      return use(fd);
    } finally {
      if (fd !== file) closeSync(fd);
    }
  } catch (error) {
    throw readError(error, quote(entry), entry);
  }
}

/** Reads until `least` bytes have come or the file ends, asking for `most`. Returns the count. */
function readAtLeast(fd: number, target: Uint8Array, position: number, least: number, most: number): number {
  let filled = 0;
  for (;;) {
    const count = readSync(fd, target, filled, most - filled, position + filled);
    filled += count;
    if (count === 0 || filled >= least) return filled;
  }
}

function sizeChanged(entry: string, fd: number, expected: number): Error {
  const { size } = fstatSync(fd);
  return changedError(
    entry,
    size === expected
      ? `its content is not the ${size} bytes of its size`
      : `its size went from ${expected} to ${size} bytes`,
  );
}

/** Whether a file is longer than it was, and has not been swapped for another, as a rotated log is. */
function hasGrown({ size, ino }: Stats, listedSize: number, growingInode: number | undefined): boolean {
  return size > listedSize && ino === growingInode;
}

/** What a file is like once a write that may be under way has had time to end. */
function statAfterWrite(fd: number): Stats {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, WRITE_MILLISECONDS);
  return fstatSync(fd);
}

/** Reads a file again that was longer than `size`. Its start must be as the first reading left it in `target`. */
function readGrown(fd: number, size: number, target: Uint8Array, entry: string): number {
  const before = copyOf(target.subarray(0, size + 1));
  const length = readAtLeast(fd, target, 0, target.length, target.length);
  if (length > size && sameBytes(before, target.subarray(0, size + 1))) return length;
  throw changedError(entry, 'it was rewritten');
}

export const jobFiles: JobFiles = {
  readRegion({ file, position, length, expected, growingInode }, target, entry) {
    return withFile(file, entry, (fd) => {
      const count = readAtLeast(fd, target, position, length, length);
      if (!expected) {
        if (count < length) throw truncatedError(`inside entry ${quote(entry)}`, entry);
        return undefined;
      }
      // After the read, so that a change during it is seen too.
      const stats = fstatSync(fd);
      if (count === length && hasGrown(stats, expected.size, growingInode))
        return { size: stats.size, modified: stats.mtimeMs };
      if (count < length || stats.size !== expected.size) throw sizeChanged(entry, fd, expected.size);
      if (stats.mtimeMs === expected.modified) return undefined;
      // An append sets the time a moment before the size.
      const later = growingInode === undefined ? stats : statAfterWrite(fd);
      if (hasGrown(later, expected.size, growingInode)) return { size: later.size, modified: later.mtimeMs };
      throw changedError(entry, 'its modification time moved');
    });
  },

  readWhole(path, size, target, entry, growingInode) {
    return withFile(path, entry, (fd) => {
      // Asking for one byte more shows growth, and saves a stat call for each small file.
      const length = readAtLeast(fd, target, 0, size, size + 1);
      if (length === size) return size;
      if (length > size && hasGrown(fstatSync(fd), size, growingInode)) return readGrown(fd, size, target, entry);
      throw sizeChanged(entry, fd, size);
    });
  },
};

/** The content of a file that the system makes up as it is read, such as those in /proc. */
export async function streamGenerated(path: string): Promise<AsyncIterable<Uint8Array>> {
  return (await open(systemPath(path), READ_WITHOUT_WAITING)).createReadStream();
}

export function loadFile(path: string, size: number, entry: string): Uint8Array {
  const bytes = new Uint8Array(size + 1);
  jobFiles.readWhole(path, size, bytes, entry);
  return bytes.subarray(0, size);
}
