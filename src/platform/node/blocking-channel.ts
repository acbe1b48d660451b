// Reads an archive file with blocking calls, which suits the command.

import { readSync } from 'node:fs';
import { quote, readError } from '../../engine/base/errors.js';
import type { RandomAccessChannel } from '../../engine/io/channel.js';

/** Node takes the length of a read as a 32-bit integer. */
const LARGEST_READ = 2 ** 30;

/**
 * An open file, for a command whose main thread also runs jobs. A read that waited for Node's file threads would wait
 * for a whole job, and the workers would have nothing to do meanwhile.
 */
export function blockingChannel(fd: number, size: number, path: string): RandomAccessChannel {
  return {
    size: async () => size,
    async readAt(target, position) {
      try {
        return readSync(fd, target, 0, Math.min(target.length, LARGEST_READ), position);
      } catch (error) {
        throw readError(error, quote(path));
      }
    },
  };
}
