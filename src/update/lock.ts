// Lets one updater at a time download into a folder, and one at a time change its record.
//
// A lock is a private folder whose name says who holds it. Whatever the holder changes is renamed out of that folder or
// into it. A holder that was taken for dead has lost the folder, and so can change nothing when it wakes.

import { lstat, mkdir, readdir, rmdir, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { quote, systemCode, writeError } from '../engine/base/errors.js';
import { ignore } from '../engine/io/waiting.js';
import { destroy, newRunName, thisProcess } from '../install/staging-folders.js';
import { ignoreMissing } from '../platform/node/failures.js';
import { type Owner, processState } from '../platform/node/process-state.js';
import { removeTree } from '../platform/node/remove-tree.js';
import type { Call } from './call.js';
import { WORK } from './record.js';

type Purpose = 'download' | 'record';

const LOCK_NAME = /^(download|record)-([\da-f]{12})-([1-9]\d*)-(\d+)-[\da-f]{8}(\.trash)?$/;
const HEARTBEAT_MS = 2000;
/** For a holder that hangs, or whose process cannot be seen, as after a restart of the machine. */
const ABANDONED_AFTER_MS = 30_000;
const LONGEST_PAUSE_MS = 100;

interface FoundLock {
  path: string;
  purpose: string;
  isHeld: boolean;
}

/** Waits for its turn. `work` gets the lock's folder, which is removed afterwards with all that it holds. */
export async function withLock<Result>(
  call: Call,
  purpose: Purpose,
  work: (folder: string) => Promise<Result>,
): Promise<Result> {
  const self = thisProcess();
  const parent = join(call.root, WORK);
  const folder = join(parent, `${purpose}-${newRunName(self)}`);
  const heartbeat = setInterval(() => utimes(folder, new Date(), new Date()).catch(ignore), HEARTBEAT_MS).unref();
  try {
    while (!(await tryLock(parent, folder, purpose, self))) {
      call.report('wait');
      await sleep(Math.random() * LONGEST_PAUSE_MS);
    }
    return await work(folder);
  } catch (error) {
    throw writeError(error, `to ${quote(call.root)}`);
  } finally {
    clearInterval(heartbeat);
    await destroy(folder)
      .catch(() => removeTree(folder))
      .catch(ignore);
    await rmdir(parent).catch(ignore);
  }
}

/** Whether a dead call has left its lock, or just the empty parent. */
export async function hasAbandonedLocks(root: string): Promise<boolean> {
  const parent = join(root, WORK);
  const names = await readdir(parent).catch(ignore);
  if (!names?.length) return names !== undefined;
  const locks = await findLocks(parent, thisProcess()).catch(() => []);
  return locks.some(({ isHeld }) => !isHeld);
}

/** Each makes its folder and then looks for others. Of two that do so at once, at least one sees the other. */
async function tryLock(parent: string, folder: string, purpose: Purpose, self: Owner): Promise<boolean> {
  const isRival = (lock: FoundLock): boolean => lock.purpose === purpose && lock.path !== folder;
  if ((await findLocks(parent, self)).some((lock) => lock.isHeld && isRival(lock))) return false;
  await mkdir(folder, { recursive: true }).catch(async (error) => {
    // Another updater has just removed the empty parent.
    if (systemCode(error) !== 'ENOENT') throw error;
    await mkdir(folder, { recursive: true });
  });
  for (const lock of await findLocks(parent, self)) {
    if (lock.isHeld && isRival(lock)) return rmdir(folder).then(() => false);
    if (lock.isHeld || lock.path === folder) continue;
    // Only a rival for the record could still do harm. Other leftovers can wait for the next call.
    if (isRival(lock) && purpose === 'record') await destroy(lock.path);
    else await (lock.purpose === 'trash' ? removeTree : destroy)(lock.path).catch(ignore);
  }
  return true;
}

async function findLocks(parent: string, self: Owner): Promise<FoundLock[]> {
  const locks: FoundLock[] = [];
  for (const name of (await readdir(parent).catch(ignoreMissing)) ?? []) {
    const [, purpose, scope = '', pid, started, trash] = LOCK_NAME.exec(name) ?? [];
    const path = join(parent, name);
    const stats = purpose && (await lstat(path).catch(ignoreMissing));
    if (!stats) continue;
    const state = processState({ scope, pid: Number(pid), started: Number(started) }, self);
    // A clock can also be set back.
    const isHeld = state !== 'ended' && Math.abs(Date.now() - stats.mtimeMs) < ABANDONED_AFTER_MS;
    locks.push({ path, purpose: trash ? 'trash' : purpose, isHeld });
  }
  return locks;
}
