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
  const match = await compileGlobs(globs, 'at-root');
  const rest: Item[] = [];
  const groups = globs.map((): Item[] => []);
  await forEachInSteps(items.length, lane, (index) => {
    const item = items[index] as Item;
    (groups[match(item.name)] ?? rest).push(item);
  });
  const idle = globs.find((_, index) => !match.hasMatched(index));
  if (idle !== undefined) {
    const advice = 'Give the name as it stands in the archive, with its folders.';
    throw new ZipError('ENTRY_NOT_FOUND', `No entry matches ${quote(idle)}, which should come first. ${advice}`);
  }
  return groups.flat().concat(rest);
}
