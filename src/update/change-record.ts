// Changes an updater's folder. Renaming the new record into place is the one step that decides. The link and the removal
// of old versions follow from the record, so the next call can finish them after a kill.

import { existsSync, realpathSync } from 'node:fs';
import { lstat, readdir, readFile, readlink, realpath, rename, symlink, writeFile } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { ignore } from '../engine/io/waiting.js';
import { isRefusal } from '../extract/disk/metadata.js';
import { tryOr } from '../platform/node/failures.js';
import { flushFile, flushFolderIfAllowed } from '../platform/node/flush.js';
import { move } from '../platform/node/publish-file.js';
import type { Call } from './call.js';
import { hasAbandonedLocks, withLock } from './lock.js';
import {
  FILES,
  type FolderRecord,
  type KeptVersion,
  keptVersions,
  LINK,
  RECORD,
  readRecord,
  VERSION_FOLDER,
  VERSIONS,
} from './record.js';

/** Where this program runs from. It is taken before the first switch, since the path may lead through the link. */
const OWN_PATHS = [process.execPath, process.argv[1]].flatMap((path) =>
  path ? tryOr(() => [realpathSync.native(path)], []) : [],
);

/** `change` gets the record while no other call can alter it, and returns the same object to leave it as it is. */
export function changeRecord(
  call: Call,
  change: (record: FolderRecord) => Promise<FolderRecord>,
): Promise<FolderRecord> {
  const { root, lane } = call;
  return withLock(call, 'record', async (own) => {
    const before = await readRecord(root);
    const record = await change(before);
    const relinks = record.current !== undefined && !(await isLinked(root, record.current));
    // All that takes space comes first, so that a full disk changes nothing.
    if (relinks) await makeLink(root, join(own, LINK), record.current as KeptVersion);
    if (record !== before) {
      await writeFile(join(own, RECORD), `${JSON.stringify(record, undefined, 2)}\n`);
      await flushFile(join(own, RECORD));
      await lane.yieldIfDue();
      await move(join(own, RECORD), join(root, RECORD));
    }
    if (relinks) await replaceLink(root, own);
    await flushFolderIfAllowed(root);
    // Windows refuses this while a program runs from the folder. A later call tries again.
    for (const name of await surplus(root, record))
      await rename(join(root, VERSIONS, name), join(own, name)).catch(ignore);
    return record;
  });
}

/** Finishes what a killed call left undone. If there is no such thing, it only reads. */
export async function tidy(call: Call, record: FolderRecord): Promise<FolderRecord> {
  const { root } = call;
  const isUntidy =
    (record.current && !(await isLinked(root, record.current))) ||
    (await surplus(root, record)).length > 0 ||
    (await hasAbandonedLocks(root));
  return isUntidy ? changeRecord(call, async (same) => same) : record;
}

function targetOf({ folder }: KeptVersion): string {
  return `${VERSIONS}/${folder}/${FILES}`;
}

async function isLinked(root: string, kept: KeptVersion): Promise<boolean> {
  const link = join(root, LINK);
  const target = await readlink(link)
    .catch(() => readFile(link, 'utf8'))
    .catch(() => '');
  return resolve(root, target.trimEnd()) === resolve(root, targetOf(kept));
}

/** Where there can be no link, as on a FAT disk, a text file holds its target. */
async function makeLink(root: string, path: string, kept: KeptVersion): Promise<void> {
  // A junction needs no privilege, but its target must be absolute.
  const target = process.platform === 'win32' ? resolve(root, targetOf(kept)) : targetOf(kept);
  await symlink(target, path, 'junction').catch((error) => {
    if (!isRefusal(error) && !['EISDIR', 'EINVAL'].includes(error.code)) throw error;
  });
  // Wine can report success, and make nothing or an empty folder.
  const made = await lstat(path).catch(ignore);
  if (made?.isSymbolicLink()) return;
  if (made) await rename(path, `${path}.failed`);
  await writeFile(path, `${targetOf(kept)}\n`);
}

async function replaceLink(root: string, own: string): Promise<void> {
  const [next, link, old] = [join(own, LINK), join(root, LINK), join(own, 'old-link')];
  try {
    await rename(next, link);
  } catch (error) {
    // Windows renames nothing onto a junction, and no system onto the folder that a copy may have made of the link.
    const found = await lstat(link).catch(ignore);
    if (!found || (process.platform !== 'win32' && !found.isDirectory())) throw error;
    await move(link, old);
    await move(next, link).catch(async (failure) => {
      await rename(old, link).catch(ignore);
      throw failure;
    });
  }
}

/** The folders of versions that the record no longer names, and that this program does not run from. */
async function surplus(root: string, record: FolderRecord): Promise<string[]> {
  const versions = await realpath(join(root, VERSIONS)).catch(ignore);
  const names = versions ? await readdir(versions).catch(() => []) : [];
  const kept = keptVersions(record).map(({ folder }) => folder);
  // If the record has been lost, these are all that is left.
  if (kept.length === 0 && !existsSync(join(root, RECORD))) return [];
  const isInUse = (name: string): boolean =>
    OWN_PATHS.some((path) => path.startsWith(`${versions}${sep}${name}${sep}`));
  return names.filter((name) => VERSION_FOLDER.test(name) && !kept.includes(name) && !isInUse(name));
}
