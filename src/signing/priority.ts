// The `first` option: orders the entries of a package so that those an app needs to start arrive first.

import { quote, ZipError } from '../engine/base/errors.js';
import { compileGlobs } from '../engine/base/globs.js';
import type { Lane } from '../engine/pool/lane.js';

/** Moves what the globs match to the front, in the order of the globs. Otherwise the order stays. */
export async function byPriority<Item extends { name: string }>(
  items: readonly Item[],
  globs: readonly string[],
  lane: Lane,
): Promise<Item[]> {
  const ordered = new Set<Item>();
  for (const glob of globs) {
    const match = await compileGlobs(glob, 'at-root');
    let matched = false;
    for (const item of items) {
      if (match(item.name) >= 0) {
        ordered.add(item);
        matched = true;
      }
      const pause = lane.yieldIfDue();
      if (pause) await pause;
    }
    if (!matched) {
      const advice = 'Give the name as it stands in the archive, with its folders.';
      throw new ZipError('ENTRY_NOT_FOUND', `No entry matches ${quote(glob)}, which should come first. ${advice}`);
    }
  }
  for (const item of items) ordered.add(item);
  return [...ordered];
}
