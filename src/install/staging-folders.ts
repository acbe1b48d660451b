// The private folders that an install keeps beside its destination: how they are named, and what the next run does with
// those of a run that died. folder-swap.ts makes and uses them.

import { randomBytes } from 'node:crypto';
import { lstat, readdir, rmdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { systemCode } from '../engine/base/errors.js';
import { mayBeForged } from '../platform/node/dead-runs.js';
import { describeThisProcess, type Owner, processState } from '../platform/node/process-state.js';
import { move } from '../platform/node/publish-file.js';
import { removeTree } from '../platform/node/remove-tree.js';
import { sha256Of } from '../signing/digest.js';
import { occupantOf } from './destination-checks.js';

export interface StagingFolder {
  /** The private folder. */
  folder: string;
  /** The new version, in `folder`. */
  tree: string;
  /** An empty file in `folder`. It is missing if the folder was cleared away and a late write made it again. */
  seal: string;
  /** The old version during the switch. It stays in its parent: a read-only folder cannot move to another. */
  displaced: string;
}

/** A run touches its folder this often, for the runs that cannot see its process. */
export const HEARTBEAT_MS = 20_000;
/** Long enough for a stalled machine, or for two clocks that disagree. */
const ABANDONED_AFTER_MS = 10 * 60_000;
const TRASH = '.trash';
const RUN_NAME = /^(([\da-f]{12})-([1-9]\d*)-(\d+)-[\da-f]{8})(?:\.old)?(?:\.trash)?$/;

const shortHash = (text: string): string => sha256Of(text).slice(0, 12);

/** With a scope that fits into a folder's name. */
export function thisProcess(): Owner {
  const self = describeThisProcess();
  return { ...self, scope: shortHash(self.scope) };
}

/**
 * Whether a folder's process still runs is read from this part of its name, which exists from the same instant as the
 * folder. So there is no moment at which a live run looks abandoned.
 */
export function newRunName({ scope, pid, started }: Owner): string {
  return `${scope}-${pid}-${started}-${randomBytes(4).toString('hex')}`;
}

/** A hash, because the destination's own name may already be as long as a name can be. */
function prefixFor(destination: string): string {
  return `.zipflume-${shortHash(basename(destination))}-`;
}

export function stagingFolderNamed(destination: string, run: string): StagingFolder {
  const folder = join(dirname(destination), prefixFor(destination) + run);
  return { folder, tree: join(folder, 'tree'), seal: join(folder, 'seal'), displaced: `${folder}.old` };
}

/** Renames, and says whether there was anything to rename. */
export async function moveIfPresent(from: string, to: string): Promise<boolean> {
  try {
    await move(from, to);
    return true;
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return false;
    throw error;
  }
}

/** Renames before it removes, so that no half-removed tree ever has a name from which it could be installed. */
export async function destroy(path: string): Promise<void> {
  await removeTree(path + TRASH);
  if (await moveIfPresent(path, path + TRASH)) await removeTree(path + TRASH);
}

export async function destroyStagingFolder({ folder, displaced }: StagingFolder): Promise<void> {
  await destroy(folder);
  await destroy(displaced);
}

interface Leftover extends StagingFolder {
  /** False if its owner may still be at work, in another container or on another machine. */
  abandoned: boolean;
  /** When the old version was moved aside, if the new one never took its place. */
  interruptedAt: number | undefined;
}

/** The staging folders beside a destination, but for those whose process is known to run. */
async function findLeftovers(destination: string, self: Owner): Promise<Leftover[]> {
  const parent = dirname(destination);
  const prefix = prefixFor(destination);
  const leftovers = new Map<string, Leftover>();
  for (const name of await readdir(parent)) {
    const [, run, scope = '', pid, started] =
      (name.startsWith(prefix) && RUN_NAME.exec(name.slice(prefix.length))) || [];
    if (!run || leftovers.has(run)) continue;
    const state = processState({ scope, pid: Number(pid), started: Number(started) }, self);
    if (state === 'running') continue;
    const staging = stagingFolderNamed(destination, run);
    const [item, folder, tree, displaced] = await Promise.all(
      [join(parent, name), staging.folder, staging.tree, staging.displaced].map((path) =>
        lstat(path).catch(() => undefined),
      ),
    );
    if (mayBeForged(staging.folder, folder ?? item)) continue;
    // With the folder gone, its owner was only clearing up, and anyone may finish that.
    const abandoned = state === 'ended' || !folder || Date.now() - folder.mtimeMs > ABANDONED_AFTER_MS;
    const interruptedAt = tree && displaced?.isDirectory() ? displaced.ctimeMs : undefined;
    leftovers.set(run, { ...staging, abandoned, interruptedAt });
  }
  return [...leftovers.values()];
}

/**
 * Puts the old version back if a run stopped between the two renames of its switch. It does not wait to be sure that
 * the run is dead: a live one finds the destination taken, and switches again.
 */
export async function recoverDestination(destination: string, self: Owner): Promise<void> {
  const occupant = await occupantOf(destination);
  if (occupant === 'tree' || occupant === 'file') return;
  const [latest] = (await findLeftovers(destination, self))
    .filter(({ interruptedAt }) => interruptedAt !== undefined)
    .sort((left, right) => Number(right.interruptedAt) - Number(left.interruptedAt));
  if (!latest) return;
  // Windows does not rename onto an empty folder.
  await rmdir(destination).catch(() => {});
  try {
    await moveIfPresent(latest.displaced, destination);
  } catch (error) {
    if ((await occupantOf(destination)) !== 'tree') throw error;
  }
}

/**
 * Removes what dead runs left. An old version that could not be put back stays until a new one is `installed`. This
 * never fails: what cannot be removed now is no reason to refuse an install, and the next run tries again.
 */
export async function clearLeftovers(destination: string, self: Owner, installed: boolean): Promise<void> {
  for (const leftover of await findLeftovers(destination, self).catch(() => [])) {
    if (leftover.abandoned && (installed || leftover.interruptedAt === undefined)) {
      await destroyStagingFolder(leftover).catch(() => {});
    }
  }
}
