// Removes the folders that extractions and installs build, whatever modes the archive gave them.
import { chmod, lstat, rmdir, unlink } from 'node:fs/promises';
import { resolve } from 'node:path';
import { asZipError, quote, systemCode } from '../../engine/base/errors.js';
import { ignoreMissing } from './failures.js';
import { folderItems, forEachPath } from './folder-items.js';
import { systemPath } from './raw-names.js';
import { retryWhileBusy } from './retry-busy.js';

/**
 * Removes a file, a link or a folder with all that it holds. Unlike `fs.rm`, it gets through read-only folders. Links
 * are never followed, and what is already gone is no error.
 */
export async function removeTree(path: string): Promise<void> {
  // Resolving drops a trailing slash, which would make the system follow a link.
  const root = Buffer.from(systemPath(resolve(path)));
  try {
    await ((await lstat(root)).isDirectory() ? removeFolder(root) : removeFile(root));
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw asZipError(error, 'WRITE_FAILED', `Cannot remove ${quote(path)}`);
  }
}

async function removeFolder(folder: Buffer): Promise<void> {
  // Only its owner may change a folder's mode, but others may still be allowed to empty it.
  await chmod(folder, 0o700).catch(() => {});
  const { folders, files, others } = await folderItems(folder);
  await forEachPath([...files, ...others], removeFile);
  for (const child of folders) await removeFolder(child).catch(ignoreMissing);
  await retryWhileBusy(() => rmdir(folder));
}

function removeFile(path: Buffer): Promise<void> {
  return retryWhileBusy(() => unlink(path)).catch(ignoreMissing);
}
