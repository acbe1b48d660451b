// Reads a file whose size is known, to hash or copy it, and notices if it is no longer that file.

import { closeSync, constants, openSync, read, readSync } from 'node:fs';
import { promisify } from 'node:util';
import { changedError, quote, readError } from '../../engine/base/errors.js';

/** Hashing this much takes about a millisecond. A shorter file is read at once, which costs less than a promise. */
export const PIECE_BYTES = 512 * 1024;

export interface PlainFile {
  /** The entry's name, for messages. */
  name: string;
  path: string;
  size: number;
}

/** The content of a file that must have exactly this size, in pieces that the caller may keep. */
export async function* readPlainFile({ name, path, size }: PlainFile): AsyncGenerator<Uint8Array> {
  // If a FIFO has taken the file's place, a plain open would wait for ever.
  const flags = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0) | (constants.O_NOFOLLOW ?? 0);
  try {
    const fd = openSync(path, flags);
    try {
      let position = 0;
      do {
        // Asking for one byte more shows growth.
        const piece = new Uint8Array(Math.min(size - position, PIECE_BYTES) + 1);
        const count =
          size <= PIECE_BYTES
            ? readSync(fd, piece, 0, piece.length, position)
            : (await promisify(read)(fd, piece, 0, piece.length, position)).bytesRead;
        position += count;
        if (position > size || (count === 0 && position < size))
          throw changedError(name, `it no longer has ${size} bytes`);
        yield piece.subarray(0, count);
      } while (position < size);
    } finally {
      closeSync(fd);
    }
  } catch (error) {
    throw readError(error, quote(name), name);
  }
}
