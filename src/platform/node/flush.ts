// Forces files and folders from the system's cache to the disk, so that a power cut after a rename loses nothing.
import { fsync } from 'node:fs';
import { chmod, lstat, open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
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

/** Some network file systems do not flush. */
const UNSUPPORTED = ['EINVAL', 'ENOTSUP'];
/** A folder may let us write but not read, and Node's permission model has no flush by descriptor. */
const NOT_ALLOWED = [...UNSUPPORTED, 'ENOSYS', 'EACCES', 'EPERM', 'ERR_ACCESS_DENIED'];

function excusing(codes: readonly string[]): (error: unknown) => void {
  return (error) => {
    if (!codes.includes(systemCode(error) ?? '')) throw error;
  };
}

/** Writes a file, by its path or its descriptor, to the disk, where that is possible. */
export function flushFile(file: string | number): Promise<void> {
  return (typeof file === 'number' ? promisify(fsync)(file) : flush(file)).catch(excusing(NOT_ALLOWED));
}

/** How long data gathers between two flushes of a file that is being filled. */
const FLUSH_PAUSE_MS = 10;

/** Keeps the disk busy while `filling` writes to `path`, so that the last flush finds little to do. */
export async function flushDuring(filling: Promise<void>, path: string): Promise<void> {
  const filled = filling.then(
    () => true,
    () => true,
  );
  try {
    // Windows lets nobody open a file that it is copying.
    while (!isWindows() && !(await Promise.race([filled, sleep(FLUSH_PAUSE_MS, false)]))) await flushFile(path);
  } finally {
    await filling;
  }
}

export function flushFolderIfAllowed(folder: string): Promise<void> {
  return flushFolder(folder).catch(excusing(NOT_ALLOWED));
}

/** Writes a folder's list of names to the disk. */
export async function flushFolder(folder: string | Buffer): Promise<void> {
  if (isWindows()) return;
  await flush(folder).catch(excusing(UNSUPPORTED));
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
