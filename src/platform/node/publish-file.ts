// Gives a finished file its real name, and makes it fit to take the place of an older one.
import { chmodSync, chownSync, fchmodSync, fchownSync, linkSync, lstatSync, type Stats } from 'node:fs';
import { rename, unlink } from 'node:fs/promises';
import { dirname } from 'node:path';
import { quote, systemCode, withRemedy, writeError, ZipError } from '../../engine/base/errors.js';
import { option, remedy } from '../../engine/base/remedies.js';
import { ignore } from '../../engine/io/waiting.js';
import { flushFolderIfAllowed } from './flush.js';
import { retryWhileBusy } from './retry-busy.js';

export const statIfThere = (path: string): Stats | undefined => lstatSync(path, { throwIfNoEntry: false });

export function existsError(path: string): ZipError {
  const error = new ZipError('DESTINATION_EXISTS', `${quote(path)} already exists.`);
  return withRemedy(error, remedy`To replace it, set ${option('force')}.`);
}

export function move(from: string, to: string): Promise<void> {
  return retryWhileBusy(() => rename(from, to));
}

/** A rename would replace a file that appeared meanwhile; a hard link refuses to. */
export async function moveToFreeName(from: string, to: string): Promise<void> {
  try {
    linkSync(from, to);
  } catch (error) {
    if (systemCode(error) === 'EEXIST' || statIfThere(to)) throw existsError(to);
    // FAT and many network file systems have no hard links.
    return move(from, to);
  }
  await unlink(from).catch(ignore);
}

/** Makes the rename to `path` outlast a power cut. */
export async function flushNewName(path: string): Promise<void> {
  await flushFolderIfAllowed(dirname(path)).catch((error) => {
    throw writeError(error, `the folder of ${quote(path)} to the disk, though the new archive is in place`);
  });
}

/** Only root may give a file away, but anyone may give it to one of their own groups. */
export function keepOwner(fd: number, path: string, { uid, gid }: Stats): void {
  const giveTo = (user: number): boolean =>
    ifPermitted(
      () => fchownSync(fd, user, gid),
      () => chownSync(path, user, gid),
    );
  if (!giveTo(uid)) giveTo(-1);
}

export function keepMode(fd: number, path: string, mode: number): void {
  ifPermitted(
    () => fchmodSync(fd, mode),
    () => chmodSync(path, mode),
  );
}

/** FAT and many network file systems have no owners or modes to keep, and a container may not know the old owner. */
const NOT_PERMITTED = ['EPERM', 'EACCES', 'EINVAL', 'ENOTSUP', 'ENOSYS'];

function ifPermitted(byDescriptor: () => void, byPath?: () => void): boolean {
  try {
    byDescriptor();
    return true;
  } catch (error) {
    const code = systemCode(error) ?? '';
    // Node's permission model grants access by path, so it checks the call by path and has none by descriptor.
    if (code === 'ERR_ACCESS_DENIED' && byPath) return ifPermitted(byPath);
    if (NOT_PERMITTED.includes(code)) return false;
    throw error;
  }
}
