// Turns the placeholders of links into links, and refuses those that lead out of the tree.
import { lstatSync, lutimesSync, readFileSync, readlinkSync, symlinkSync, unlinkSync } from 'node:fs';
import { sep } from 'node:path';
import { entryError, quote } from '../../engine/base/errors.js';
import { leavesTree } from '../../engine/format/link-targets.js';
import type { Lane } from '../../engine/pool/lane.js';
import type { Entry } from '../../engine/read/entry.js';
import { fileTime, forEntry } from './new-file.js';

/** PATH_MAX on Linux, the most generous system. */
const LONGEST_TARGET = 4096;

/**
 * Each link's path holds a plain file with its target. `beneath` is a folder that the tree will be laid over: its own
 * links count when a chain is followed.
 */
export async function createLinks(
  lane: Lane,
  root: string,
  links: ReadonlyMap<string, Entry>,
  beneath: string | undefined,
): Promise<void> {
  for (const [path, entry] of links) {
    forEntry(entry.name, () => replaceWithLink(`${root}/${path}`, entry));
    await lane.yieldIfDue();
  }
  // Chains are followed on the disk, which alone knows whether it takes "A" and "a" for one name.
  const targetAt = linkReader(beneath === undefined ? [root] : [root, beneath]);
  for (const [path, { name }] of links) {
    if (forEntry(name, () => leavesTree(path, targetAt, sep === '\\'))) {
      throw entryError(
        'UNSAFE_LINK',
        name,
        `is a link to ${quote(targetAt(path) ?? '')}, which leads out of the destination.`,
      );
    }
    await lane.yieldIfDue();
  }
}

function replaceWithLink(path: string, entry: Entry): void {
  const target = (entry.size ?? 0) < LONGEST_TARGET ? readFileSync(path) : undefined;
  // A target that is not UTF-8 could not be followed as the system will follow it.
  if (!target?.length || target.includes(0) || !Buffer.from(target.toString()).equals(target)) {
    throw entryError('UNSAFE_LINK', entry.name, 'is a link whose target is empty, too long or not a UTF-8 path.');
  }
  const time = fileTime(entry.times.modified);
  unlinkSync(path);
  symlinkSync(target.toString(), path);
  lutimesSync(path, time, time);
}

/** Gives the target of the link at a path, from the first root that has anything there. */
function linkReader(roots: readonly string[]): (path: string) => string | undefined {
  const known = new Map<string, string | undefined>();
  const read = (path: string): string | undefined => {
    for (const root of roots) {
      try {
        return lstatSync(`${root}/${path}`).isSymbolicLink() ? readlinkSync(`${root}/${path}`) : undefined;
      } catch (error) {
        if (!['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
      }
    }
    return undefined;
  };
  return (path) => {
    if (!known.has(path)) known.set(path, read(path));
    return known.get(path);
  };
}
