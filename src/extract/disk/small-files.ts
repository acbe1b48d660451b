// Writes the small files of one job, and makes the folders that they need.

import { ignore } from '../../engine/io/waiting.js';
import { writeAllSync } from '../../platform/node/file-writes.js';
import type { WritePiece } from '../batch.js';
import type { NewFile } from '../target.js';
import { createFile, finishFile, folderOf, forEntry, isOnDisk, makeFolders } from './new-file.js';

export class SmallFileWriter {
  readonly #madeFolders = new Set<string>();

  write(file: NewFile, decode: (write: WritePiece) => void): void {
    if (!isOnDisk(file)) {
      decode(ignore);
      return;
    }
    forEntry(file.name, () => {
      const folder = folderOf(file);
      if (!this.#madeFolders.has(folder)) {
        makeFolders(folder);
        this.#madeFolders.add(folder);
      }
      const fd = createFile(file);
      try {
        decode((piece) => writeAllSync(fd, piece));
      } finally {
        finishFile(fd, file);
      }
    });
  }
}
