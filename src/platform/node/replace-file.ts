// Replaces an archive, and sees to it that an edit in place replaces only what it read.
//
// No system call renames on a condition, so runs take turns for the look and the rename. A run has its turn while its
// new archive is alone in a hidden folder that goes with the path, and the rename out of there ends the turn. Anyone
// may clear that folder away: a run that was only slow then finds its file gone, and replaces nothing.
import { mkdirSync, readdirSync, renameSync, rmdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { quote, systemCode, ZipError } from '../../engine/base/errors.js';
import { ignore } from '../../engine/io/waiting.js';
import type { MadeFrom } from '../types.js';
import { attempt, tryOr } from './failures.js';
import { isSameFile } from './paths.js';
import { move, statIfThere } from './publish-file.js';
import { isSameVersion } from './source-file.js';
import { ownerState, temporaryName, turnFolderOf } from './temporary-name.js';

/** A turn lasts a few system calls, or as long as Windows keeps the old archive locked. */
const LONGEST_TURN_MS = 3000;
const LONGEST_PAUSE_MS = 20;

/** For an edit in place, a check that throws once `path` holds anything but what was read. */
export function guardOfEdit(path: string, from: MadeFrom | undefined): (() => void) | undefined {
  if (!from) return undefined;
  const old = statIfThere(path);
  const read = from.files.find(
    ({ path: source, version }) =>
      (version.ino === old?.ino && version.dev === old.dev) ||
      (source !== undefined && (source === path || isSameFile(source, path))),
  );
  if (!read && !from.isUpdate) return undefined;
  return () => {
    const now = statIfThere(path);
    if (read ? !isSameVersion(read.version, now) : now?.isFile()) throw overtakenError(path);
  };
}

/** Renames `file`, which has a temporary name, to `path`, unless `guard` throws. After a failure it is back, or gone. */
export async function replaceInTurn(file: string, path: string, guard: () => void = ignore): Promise<void> {
  const folder = turnFolderOf(path);
  const waiting = (await takeTurn(file, folder)) ?? file;
  try {
    guard();
    await move(waiting, path);
  } catch (error) {
    if (!statIfThere(waiting)) throw overtakenError(path);
    await move(waiting, file).catch(ignore);
    throw error;
  } finally {
    attempt(() => rmdirSync(folder));
  }
}

/** Gives the file's place in the folder. Undefined if a folder is in the way that only another user may remove. */
async function takeTurn(file: string, folder: string): Promise<string | undefined> {
  const waiting = join(folder, basename(file));
  let holder: { names: string; since: number } | undefined;
  for (;;) {
    if (await enter(file, folder, waiting)) return waiting;
    const names = namesIn(folder);
    if (holder?.names !== names.join()) holder = { names: names.join(), since: performance.now() };
    const hasEnded = names.length > 0 && names.every((name) => ownerState(name, Date.now()) === 'ended');
    if (hasEnded || performance.now() - holder.since > LONGEST_TURN_MS) {
      if (!(await clearAway(folder))) return undefined;
      holder = undefined;
    } else await sleep(Math.random() * LONGEST_PAUSE_MS);
  }
}

async function enter(file: string, folder: string, waiting: string): Promise<boolean> {
  try {
    mkdirSync(folder, 0o755);
    await move(file, waiting);
  } catch (error) {
    const code = systemCode(error);
    if (code === 'EEXIST') return false;
    if (code === 'ENOENT' && statIfThere(file)) return false;
    attempt(() => rmdirSync(folder));
    throw error;
  }
  // The folder may by now be another's, if this run stood still for long.
  if (namesIn(folder).length <= 1) return true;
  await move(waiting, file);
  attempt(() => rmdirSync(folder));
  return false;
}

async function clearAway(folder: string): Promise<boolean> {
  const trash = join(dirname(folder), temporaryName());
  if (!attempt(() => renameSync(folder, trash))) return !statIfThere(folder);
  await (await import('./remove-tree.js')).removeTree(trash).catch(ignore);
  return true;
}

function namesIn(folder: string): string[] {
  return tryOr(() => readdirSync(folder), []);
}

function overtakenError(path: string): ZipError {
  const facts = `Another program wrote ${quote(path)} while this call was at work on it, so this call changed nothing.`;
  return new ZipError('SOURCE_CHANGED', `${facts} Try again.`);
}
