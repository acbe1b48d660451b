// The `first` option: orders the entries of a package so that those an app needs to start arrive first.

import { quote, ZipError } from '../engine/base/errors.js';
import { compileGlobs } from '../engine/base/globs.js';
import type { Lane } from '../engine/pool/lane.js';
import { forEachInSteps } from '../engine/read/steps.js';

/** Moves what the globs match to the front, in the order of the globs. Otherwise the order stays. */
export async function byPriority<Item extends { name: string }>(
  items: readonly Item[],
  globs: readonly string[],
  lane: Lane,
): Promise<Item[]> {
  const ordered: Item[] = [];
  const isPlaced = new Uint8Array(items.length);
  const place = (index: number): void => {
    if (!isPlaced[index]) ordered.push(items[index] as Item);
    isPlaced[index] = 1;
  };
  for (const glob of globs) {
    const match = await compileGlobs(glob, 'at-root');
    let matched = false;
    await forEachInSteps(items.length, lane, (index) => {
      if (match((items[index] as Item).name) < 0) return;
      place(index);
      matched = true;
    });
    if (!matched) {
      const advice = 'Give the name as it stands in the archive, with its folders.';
      throw new ZipError('ENTRY_NOT_FOUND', `No entry matches ${quote(glob)}, which should come first. ${advice}`);
    }
  }
  await forEachInSteps(items.length, lane, place);
  return ordered;
}
