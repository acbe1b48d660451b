// Exchanges the parts of a split archive, which takes many renames, so that a kill at any of them loses nothing.
//
// The new parts and a plan are gathered in a hidden folder, which then takes the one name that goes with the archive:
// that keeps other runs out, and lets the next one find it. Old parts move into the folder, and new ones out of it.
// The last part replaces the old archive in one rename. Until then the exchange can be undone, and after it it is done.
import { mkdirSync, readdirSync, readFileSync, type Stats, writeFileSync } from 'node:fs';
import { rename, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { quote, systemCode, ZipError } from '../../engine/base/errors.js';
import { ignore } from '../../engine/io/waiting.js';
import { mayBeForged } from './dead-runs.js';
import { flushFile, flushFolderIfAllowed } from './flush.js';
import { partPath } from './part-names.js';
import { flushNewName, move, moveToFreeName, statIfThere } from './publish-file.js';
import { removeTree } from './remove-tree.js';
import { ownerState, setAsideName, swapFolderOf, temporaryName } from './temporary-name.js';

interface Plan {
  /** A temporary name, which tells the process. */
  owner: string;
  /** The version of the archive's own file before the exchange, and that of each new part but the last. */
  oldArchive: string;
  newParts: string[];
}

export interface Exchange {
  /** The finished parts, in order, under temporary names. */
  parts: readonly string[];
  /** The indexes of the old parts that give way. */
  oldParts: readonly number[];
  replace: boolean;
  /** Whether something is replaced, so that the renames must reach the disk in their order. */
  flush: boolean;
  /** Throws if the old archive must not be replaced after all. */
  guard: (() => void) | undefined;
}

const PLAN = 'plan';
const LAST = 'last';
/** An exchange takes a moment. One whose process cannot be seen is over after this, even if two clocks disagree. */
const ABANDONED_AFTER_MINUTES = 10;
const WAITS_FOR_OTHER_RUN = 20;
const WAIT_MS = 100;

/** Folders that this process made and then failed to clear up. Its next call may try again. */
const givenUp = new Set<string>();

/** Enough to notice that someone has put another file in a place. */
const versionOf = (stats: Stats | undefined): string => (stats ? `${stats.size} ${stats.mtimeMs}` : '');
const besides = (path: string, name: string): string => join(dirname(path), name);

export async function exchangeParts(path: string, exchange: Exchange): Promise<void> {
  const { oldParts, replace, flush, guard } = exchange;
  const folder = swapFolderOf(path);
  const plan = await gather(path, exchange);
  const flushNames = async (): Promise<void> => {
    if (flush) for (const changed of [folder, dirname(path)]) await flushFolderIfAllowed(changed);
  };
  try {
    guard?.();
    await flushNames();
    for (const index of oldParts) await move(partPath(path, index), join(folder, `old-${index}`));
    for (const index of plan.newParts.keys()) await moveToFreeName(join(folder, `new-${index}`), partPath(path, index));
    await flushNames();
    guard?.();
    await (replace ? move : moveToFreeName)(join(folder, LAST), path);
  } catch (error) {
    await settle(path, plan).catch(() => givenUp.add(folder));
    throw error;
  }
  try {
    if (flush) await flushNewName(path);
  } finally {
    await discard(folder).catch(() => givenUp.add(folder));
  }
}

/** Fills the folder under a temporary name, so that under its own it is never without its plan. */
async function gather(path: string, { parts, flush }: Exchange): Promise<Plan> {
  const owner = temporaryName();
  const folder = besides(path, owner);
  const newParts = parts.slice(0, -1).map((part) => versionOf(statIfThere(part)));
  const plan: Plan = { owner, oldArchive: versionOf(statIfThere(path)), newParts };
  mkdirSync(folder);
  try {
    writeFileSync(join(folder, PLAN), JSON.stringify(plan));
    if (flush) await flushFile(join(folder, PLAN));
    for (const [index, part] of parts.entries())
      await move(part, join(folder, index < newParts.length ? `new-${index}` : LAST));
    await move(folder, swapFolderOf(path)).catch((error) => {
      throw statIfThere(swapFolderOf(path)) ? busyError(path) : error;
    });
    return plan;
  } catch (error) {
    await removeTree(folder).catch(ignore);
    throw error;
  }
}

/** Undoes or finishes an exchange whose process has died. Waits a little for one that is still at work. */
export async function recoverParts(path: string): Promise<void> {
  const folder = swapFolderOf(path);
  for (let waits = 0; ; waits++) {
    const stats = statIfThere(folder);
    if (!stats?.isDirectory() || mayBeForged(folder, stats)) return;
    const plan = readPlan(folder);
    const state = ownerState(plan?.owner ?? '', stats.ctimeMs);
    const idle = Date.now() - stats.mtimeMs > ABANDONED_AFTER_MINUTES * 60_000;
    if (state === 'ended' || (state === 'unknown' && idle) || givenUp.has(folder)) {
      await settle(path, plan);
      givenUp.delete(folder);
      return;
    }
    if (waits === WAITS_FOR_OTHER_RUN) throw busyError(path);
    await sleep(WAIT_MS);
  }
}

function readPlan(folder: string): Plan | undefined {
  try {
    const plan: Plan | null = JSON.parse(readFileSync(join(folder, PLAN), 'utf8'));
    return typeof plan?.owner === 'string' && Array.isArray(plan.newParts) ? plan : undefined;
  } catch (error) {
    if (error instanceof SyntaxError || systemCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** Leaves the old archive or the new one whole, and the folder gone. It may itself be killed and run again. */
async function settle(path: string, plan: Plan | undefined): Promise<void> {
  const folder = swapFolderOf(path);
  const last = statIfThere(join(folder, LAST));
  const archive = statIfThere(path);
  const done = !last || isSameFile(last, archive);
  // If someone has been at the archive since, nobody can say which parts are wanted.
  if (!plan || (!done && archive && versionOf(archive) !== plan.oldArchive)) {
    return move(folder, besides(path, setAsideName()));
  }
  if (!done) await undoMoves(path, plan);
  await flushFolderIfAllowed(dirname(path));
  await discard(folder);
}

async function undoMoves(path: string, plan: Plan): Promise<void> {
  const folder = swapFolderOf(path);
  for (const [index, version] of plan.newParts.entries()) {
    const [home, place] = [join(folder, `new-${index}`), partPath(path, index)];
    const [waiting, placed] = [statIfThere(home), statIfThere(place)];
    // A move by hard link has two steps.
    if (waiting && isSameFile(waiting, placed)) await unlink(place);
    else if (!waiting && versionOf(placed) === version) await move(place, home);
  }
  for (const name of readdirSync(folder).filter((item) => /^old-\d+$/.test(item))) {
    const place = partPath(path, Number(name.slice('old-'.length)));
    if (!statIfThere(place)) await move(join(folder, name), place);
    else throw inTheWayError(place, join(folder, name));
  }
}

/** Renames before it removes, so that a folder which is half gone is never taken for an exchange. */
async function discard(folder: string): Promise<void> {
  const trash = besides(folder, temporaryName());
  await rename(folder, trash);
  await removeTree(trash).catch(ignore);
}

function isSameFile(one: Stats, other: Stats | undefined): boolean {
  return one.nlink > 1 && one.ino === other?.ino && one.dev === other.dev;
}

function busyError(path: string): ZipError {
  return new ZipError(
    'WRITE_FAILED',
    `Another run is replacing the parts of ${quote(path)}, by way of ${quote(swapFolderOf(path))}. Try again when it ` +
      `is done. If it was killed in another container or on another machine, try again in ${ABANDONED_AFTER_MINUTES} minutes.`,
  );
}

function inTheWayError(place: string, kept: string): ZipError {
  return new ZipError(
    'DESTINATION_EXISTS',
    `An interrupted run moved a part to ${quote(kept)}. To let it go back, move ${quote(place)} away.`,
  );
}
