// Removes the folders that extractions and installs build, whatever modes the archive gave them.
import { chmod, lstat, rmdir, unlink } from 'node:fs/promises';
import { dirname, resolve, toNamespacedPath } from 'node:path';
import { asZipError, quote, systemCode } from '../../engine/base/errors.js';
import { ignore } from '../../engine/io/waiting.js';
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
  await chmod(folder, 0o700).catch(ignore);
  const { folders, files, others } = await folderItems(folder);
  await forEachPath([...files, ...others], removeFile);
  for (const child of folders) await removeFolder(child).catch(ignoreMissing);
  await retryWhileBusy(() => rmdir(folder));
}

function removeFile(path: Buffer): Promise<void> {
  return retryWhileBusy(() => unlink(path)).catch(ignoreMissing);
}

/** The folders that a recursive `mkdir` of `innermost` has made, innermost first. `outermost` is what it returned. */
export function foldersUpTo(innermost: string, outermost: string | undefined): string[] {
  if (outermost === undefined) return [];
  const folders: string[] = [];
  // On Windows, mkdir answers with a namespaced path.
  const shortest = toNamespacedPath(outermost).length;
  for (let path = toNamespacedPath(innermost); path.length >= shortest; path = dirname(path)) folders.push(path);
  return folders;
}

export async function removeEmpty(folders: readonly string[]): Promise<void> {
  for (const folder of folders) await rmdir(folder).catch(ignore);
}
