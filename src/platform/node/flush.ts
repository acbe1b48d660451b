// Forces files and folders from the system's cache to the disk, so that a power cut after a rename loses nothing.
import { chmod, lstat, open } from 'node:fs/promises';
import { systemCode } from '../../engine/base/errors.js';
import { folderItems, forEachPath } from './folder-items.js';

/** Windows flushes only what is open for writing, and has no way to flush a folder. */
const isWindows = (): boolean => process.platform === 'win32';

async function flush(path: string | Buffer): Promise<void> {
  const handle = await open(path, isWindows() ? 'r+' : 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Writes a folder's list of names to the disk. */
export async function flushFolder(folder: string | Buffer): Promise<void> {
  if (isWindows()) return;
  await flush(folder).catch((error) => {
    // Some network file systems do not flush folders.
    if (systemCode(error) !== 'EINVAL' && systemCode(error) !== 'ENOTSUP') throw error;
  });
}

/** A package may give a file or a folder a mode that shuts out even its owner. */
async function withAccess(path: Buffer, action: (path: Buffer) => Promise<void>): Promise<void> {
  try {
    await action(path);
  } catch (error) {
    if (systemCode(error) !== 'EACCES' && systemCode(error) !== 'EPERM') throw error;
    const { mode } = await lstat(path);
    await chmod(path, mode | 0o700);
    await action(path).finally(() => chmod(path, mode));
  }
}

async function flushBranch(folder: Buffer): Promise<void> {
  const { folders, files } = await folderItems(folder);
  await forEachPath(files, (file) => withAccess(file, flush));
  for (const child of folders) await withAccess(child, flushBranch);
  await flushFolder(folder);
}

/** Writes every file and folder of a tree to the disk. Links are not followed. */
export function flushTree(root: string): Promise<void> {
  return flushBranch(Buffer.from(root));
}
