// Reads the small files that users name in options, such as keys, with a limit on their size.

import { createReadStream } from 'node:fs';
import { quote, readError, ZipError } from '../../engine/base/errors.js';

/** No key or signature comes near this, so a package named in place of one is refused at once. */
export const SMALL_FILE_LIMIT = 1 << 20;

/** Reads a key or a signature. It may be a pipe, as with a shell's `<(command)`. `what` names it in messages. */
export async function readSmallFile(path: string, what: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of createReadStream(path)) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > SMALL_FILE_LIMIT) {
        throw new ZipError(
          'LIMIT_EXCEEDED',
          `The ${what} ${quote(path)} is over 1 MiB. Check that it is the right file`,
        );
      }
    }
  } catch (error) {
    throw readError(error, `the ${what} ${quote(path)}`);
  }
  return Buffer.concat(chunks);
}
