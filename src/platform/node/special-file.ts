// Reads a path that is no regular file.
import { constants, createReadStream, openSync, type Stats } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { quote, readError } from '../../engine/base/errors.js';

/**
 * A file stream on a silent FIFO blocks one of Node's threads, where no abort reaches it, and the process cannot exit.
 * So a FIFO is polled like a socket. Only Linux lets that wait for a writer who has yet to come.
 */
export function openSpecialFile(path: string, stats: Stats): Readable {
  if (!stats.isFIFO() || process.platform !== 'linux') return createReadStream(path);
  try {
    return new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  } catch (error) {
    throw readError(error, quote(path));
  }
}
