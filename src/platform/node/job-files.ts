// File reads for jobs. They block, which is what a worker is for.
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { changedError, quote, readError } from '../../engine/base/errors.js';
import { truncatedError } from '../../engine/format/sniff.js';
import type { JobFiles } from '../../engine/pool/job.js';

/** If a FIFO has taken a file's place since it was listed, a plain open would wait for ever. */
const READ_WITHOUT_WAITING = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0);

function withFile(file: string | number, entry: string, use: (fd: number) => void): void {
  try {
    const fd = typeof file === 'number' ? file : openSync(file, READ_WITHOUT_WAITING);
    try {
      use(fd);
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

export const jobFiles: JobFiles = {
  readRegion({ file, position, length, expected }, target, entry) {
    withFile(file, entry, (fd) => {
      const count = readAtLeast(fd, target, position, length, length);
      if (!expected) {
        if (count < length) throw truncatedError(`inside entry ${quote(entry)}`, entry);
        return;
      }
      // After the read, so that a change during it is seen too.
      const { size, mtimeMs } = fstatSync(fd);
      if (count < length || size !== expected.size) throw sizeChanged(entry, fd, expected.size);
      if (mtimeMs !== expected.modified) throw changedError(entry, 'its modification time moved');
    });
  },

  readWhole(path, size, target, entry) {
    withFile(path, entry, (fd) => {
      // Asking for one byte more shows growth, and saves a stat call for each small file.
      if (readAtLeast(fd, target, 0, size, size + 1) !== size) throw sizeChanged(entry, fd, size);
    });
  },
};

export function loadFile(path: string, size: number, entry: string): Uint8Array {
  const bytes = new Uint8Array(size + 1);
  jobFiles.readWhole(path, size, bytes, entry);
  return bytes.subarray(0, size);
}
