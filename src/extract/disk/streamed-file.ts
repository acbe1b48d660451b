// Writes a large entry that the calling thread decodes: one that is encrypted, hashed, of unknown size or of a rare method.

import { closeSync } from 'node:fs';
import { writeInParts } from '../../engine/io/sink.js';
import { ignore } from '../../engine/io/waiting.js';
import { writeInBackground } from '../../platform/node/file-writes.js';
import type { NewFile } from '../target.js';
import { beginLargeFile, extractionError, finishLargeFile, forEntry, isOnDisk } from './new-file.js';

/** Each piece is written while the next is decoded. */
export async function copyStream(file: NewFile, content: AsyncIterable<Uint8Array>): Promise<void> {
  if (!isOnDisk(file)) {
    for await (const _ of content);
    return;
  }
  const fd = forEntry(file.name, () => beginLargeFile(file));
  let writing: Promise<void> | undefined;
  let position = 0;
  const write = (piece: Uint8Array, start: number): Promise<void> =>
    writeInParts(piece, (rest, offset) => writeInBackground(fd, rest, start + offset)).catch((error) => {
      throw extractionError(error, file.name);
    });
  try {
    for await (const piece of content) {
      await writing;
      writing = write(piece, position);
      // It may fail while the next piece is decoded, and is awaited afterwards.
      writing.catch(ignore);
      position += piece.length;
    }
    await writing;
  } finally {
    // The descriptor must outlive the write.
    await writing?.catch(ignore);
    forEntry(file.name, () => closeSync(fd));
  }
  forEntry(file.name, () => finishLargeFile(file));
}
