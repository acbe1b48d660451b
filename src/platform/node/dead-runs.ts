// Removes the temporary files and folders that killed runs of zip and unzip left in a folder. It takes only those
// whose process is known to have ended, so a run in another container or on another machine is never disturbed.
import { type Dir, lstatSync, opendirSync, readdirSync, rmdirSync, type Stats, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ignore } from '../../engine/io/waiting.js';
import { isTemporaryName, ownerState } from './temporary-name.js';

/** A millisecond or two of reading. */
const NAMES_PER_TURN = 2048;
const STICKY = 0o1000;

/** In a folder like /tmp, anyone can make something that looks like a leftover, and change it while we work on it. */
export function mayBeForged(path: string, stats: Stats | undefined): boolean {
  return (statSync(dirname(path)).mode & STICKY) !== 0 && stats?.uid !== process.geteuid?.();
}

/**
 * Starts to clear `folder` in the background. Call the result, and wait for it, before the run ends. A folder with very
 * many names is searched only until then, so that it does not hold up a short run. This never fails: what cannot be
 * removed now is no reason to refuse the work, and the next run tries again.
 */
export function clearAfterDeadRuns(folder: string): () => Promise<void> {
  let stopping = false;
  const clear = async (): Promise<void> => {
    const listing = opendirSync(folder, { bufferSize: 256 });
    try {
      for (let more = true; more; ) {
        const names = readNames(listing);
        for (const name of names.filter(isTemporaryName)) await removeIfDead(folder, name).catch(ignore);
        more = names.length === NAMES_PER_TURN && !stopping;
        if (more) await nextTurn();
      }
    } finally {
      listing.closeSync();
    }
  };
  const clearing = clear().catch(ignore);
  return () => {
    stopping = true;
    return clearing;
  };
}

function readNames(listing: Dir): string[] {
  const names: string[] = [];
  while (names.length < NAMES_PER_TURN) {
    const item = listing.readSync();
    if (!item) break;
    names.push(item.name);
  }
  return names;
}

async function removeIfDead(folder: string, name: string): Promise<void> {
  const path = join(folder, name);
  const stats = lstatSync(path);
  if (name.endsWith('.turn') && stats.isDirectory() && !mayBeForged(path, stats)) {
    for (const waiting of readdirSync(path)) await removeIfDead(path, waiting);
    // This fails unless it is empty, and a live run that loses it then makes it again.
    return rmdirSync(path);
  }
  if (ownerState(name, stats.ctimeMs) !== 'ended' || mayBeForged(path, stats)) return;
  const { removeTree } = await import('./remove-tree.js');
  await removeTree(path);
}
