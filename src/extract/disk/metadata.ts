// Sets the times and modes of what is extracted. A FAT disk or a network share may refuse them, which is no reason to
// refuse the files: the calls here go on, and `warnOfRefusedMetadata` says so once.
import {
  chmodSync,
  chownSync,
  closeSync,
  futimesSync,
  lstatSync,
  lutimesSync,
  openSync,
  unlinkSync,
  utimesSync,
} from 'node:fs';
import { quote, systemCode, writeError } from '../../engine/base/errors.js';
import type { Warnings } from '../../engine/base/warnings.js';
import { systemPath } from '../../platform/node/raw-names.js';
import { retryWhileBusy } from '../../platform/node/retry-busy.js';
import { temporaryName } from '../../platform/node/temporary-name.js';
import { SET_GID } from './modes.js';

const REFUSALS = ['EPERM', 'EACCES', 'ENOTSUP', 'ENOSYS'];

/** Whether the file system has answered that it does not do such a thing. */
export function isRefusal(error: unknown): boolean {
  return REFUSALS.includes(systemCode(error) ?? '');
}

function unlessRefused(call: () => void): boolean {
  try {
    call();
    return true;
  } catch (error) {
    if (isRefusal(error)) return false;
    throw error;
  }
}

/** Node reads a negative number of seconds as "now", but takes a Date before 1970. */
function fileTime(milliseconds: number): number | Date {
  return milliseconds < 0 ? new Date(milliseconds) : milliseconds / 1000;
}

/** `fd` spares the system a look-up, if the file is open. */
export function setTime(path: string, modified: number, fd?: number): boolean {
  const time = fileTime(modified);
  try {
    if (fd === undefined) utimesSync(systemPath(path), time, time);
    else futimesSync(fd, time, time);
    return true;
  } catch (error) {
    // Node's permission model forbids this call on a descriptor, but not on a path.
    if (fd !== undefined && systemCode(error) === 'ERR_ACCESS_DENIED') return setTime(path, modified);
    if (isRefusal(error)) return false;
    throw error;
  }
}

export function setLinkTime(path: string, modified: number): boolean {
  return unlessRefused(() => lutimesSync(systemPath(path), fileTime(modified), fileTime(modified)));
}

/** The umask does not apply. */
export function setMode(path: string, mode: number): boolean {
  return unlessRefused(() => chmodSync(systemPath(path), mode));
}

/** A folder keeps the set-gid bit that it has from its parent. */
export function setFolderMode(path: string, mode: number): boolean {
  return setMode(path, mode | (lstatSync(systemPath(path)).mode & SET_GID));
}

/** Makes an empty folder pass on the group that a set-gid folder does, whose place it is going to take. */
export function inheritGroup(folder: string, predecessor: string): void {
  const stats = lstatSync(predecessor, { throwIfNoEntry: false });
  if (!stats?.isDirectory() || !(stats.mode & SET_GID)) return;
  // Only a member of the group may do this.
  if (unlessRefused(() => chownSync(folder, -1, stats.gid))) setMode(folder, lstatSync(folder).mode | SET_GID);
}

/** Tries both on a file of its own in `folder`, so that no job has to report what it met. */
export async function warnOfRefusedMetadata(folder: string, warnings: Warnings): Promise<void> {
  const probe = `${folder}/${temporaryName()}`;
  let refused: string;
  try {
    closeSync(openSync(systemPath(probe), 'wx'));
    refused = [!setTime(probe, Date.now()) && 'times', !setMode(probe, 0o600) && 'modes'].filter(Boolean).join(' and ');
    await retryWhileBusy(async () => unlinkSync(systemPath(probe)));
  } catch (error) {
    throw writeError(error, `into ${quote(folder)}`);
  }
  if (refused) {
    const facts = `The destination's file system refuses to set ${refused}, so the files do not have those of the archive.`;
    warnings.add('METADATA_REFUSED', facts);
  }
}
