// Large inputs, built by repeating the workloads' data.
import { link, mkdir, open, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { loadWorkload } from './workloads.js';

/** Writes a file of `size` bytes: the export, the binary and the photos, over and over. */
export async function writeBigFile(path, size) {
  const parts = [];
  for (const name of ['export', 'binary', 'photos']) parts.push(...(await loadWorkload(name)).files);
  const file = await open(path, 'w');
  try {
    for (let left = Math.round(size), index = 0; left > 0; index++) {
      const bytes = (await readFile(parts[index % parts.length].path)).subarray(0, left);
      await file.writeFile(bytes);
      left -= bytes.length;
    }
  } finally {
    await file.close();
  }
}

const FILES_PER_FOLDER = 1000;
const SMALL_FILE_BYTES = 16 * 1024;

/** Fills a folder with `fileCount` hard links to the same thousand small files, taken from all over the tree. */
export async function linkSmallFiles(folder, fileCount) {
  const small = (await loadWorkload('tree')).files.filter((file) => file.size <= SMALL_FILE_BYTES);
  const stride = Math.floor(small.length / FILES_PER_FOLDER);
  for (let made = 0; made < fileCount; made += FILES_PER_FOLDER) {
    const subfolder = join(folder, `from-${made}`);
    await mkdir(subfolder);
    const linkOne = (_, index) => link(small[index * stride].path, join(subfolder, `file-${index}.txt`));
    await Promise.all(Array.from({ length: Math.min(FILES_PER_FOLDER, fileCount - made) }, linkOne));
  }
}
