// Turns the placeholders of links into links, and refuses those that lead out of the tree unless the caller allows them.
import { isUtf8 } from 'node:buffer';
import { existsSync, lstatSync, readFileSync, readlinkSync, type Stats, symlinkSync, unlinkSync } from 'node:fs';
import { entryError, quote, systemCode, withRemedy } from '../../engine/base/errors.js';
import { parentOf } from '../../engine/base/name-parts.js';
import { option, remedy } from '../../engine/base/remedies.js';
import { followLinks, leavesTree, type TargetAt } from '../../engine/format/link-targets.js';
import type { ReadContext } from '../../engine/read/options.js';
import { modifiedOf, type Row } from '../../engine/read/row.js';
import { systemPath, TAKES_RAW_NAMES, textOfName } from '../../platform/node/raw-names.js';
import { retryWhileBusy } from '../../platform/node/retry-busy.js';
import type { Layout } from '../layout.js';
import { isRefusal, setLinkTime } from './metadata.js';
import { statIfThere } from './moves.js';
import { extractionError, forEntry, ON_WINDOWS } from './new-file.js';

/** PATH_MAX on Linux, the most generous system. */
const LONGEST_TARGET = 4096;

type LinkType = 'file' | 'dir' | undefined;
type Links = ReadonlyMap<string, Row>;

/**
 * Each link's path below the first root holds a plain file with its target. A second root is a folder that the tree
 * will be laid over: its own links count when a chain is followed.
 */
export async function createLinks(
  context: ReadContext,
  roots: readonly string[],
  links: Map<string, Row>,
  layout: Layout,
): Promise<void> {
  const { lane } = context;
  const targets = new Map<string, string>();
  for (const [path, row] of links) {
    targets.set(path, await takeTarget(`${roots[0]}/${path}`, row));
    await lane.yieldIfDue();
  }
  const typeOf = linkTypes(roots, targets);
  for (const [path, row] of links) {
    if (!forEntry(row.name, () => makeLink(`${roots[0]}/${path}`, targets.get(path) as string, typeOf(path), row))) {
      const problem = 'is a link, which this Windows account may not create';
      const advice = remedy`Turn on Developer Mode, or set ${option('links', 'skip')}.`;
      if (context.unambiguous) throw withRemedy(entryError('WRITE_FAILED', row.name, `${problem}.`), advice);
      lane.warnings.addForEntry('LINK_SKIPPED', row.name, `${problem}, and is left out. Developer Mode allows links.`);
      layout.drop(row);
      links.delete(path);
    }
    await lane.yieldIfDue();
  }
  // Chains are followed on the disk, which alone knows whether it takes "A" and "a" for one name.
  const targetAt = linkReader(roots);
  for (const [path, row] of links) {
    const culprit = forEntry(row.name, () => linkThatLeaves(path, links, targetAt));
    const { name } = links.get(culprit ?? path) as Row;
    const target = targetAt(culprit ?? path) as string;
    const link = `is a link to ${quote(target)}`;
    if (culprit !== undefined) {
      const problem = `${link}, which leads out of the destination.`;
      const choice = remedy`To make it as it is, set ${option('links', 'any')}. To leave links out, set ${option('links', 'skip')}.`;
      if (layout.links !== 'any') throw withRemedy(entryError('UNSAFE_LINK', name, problem), choice);
      lane.warnings.addForEntry('UNSAFE_LINK', name, problem);
    } else if (layout.renames && !roots.some((root) => existsSync(systemPath(`${root}/${parentOf(path)}/${target}`)))) {
      lane.warnings.addForEntry(
        'DOUBTFUL_ARGUMENT',
        name,
        `${link}, where nothing is. Renaming does not change targets.`,
      );
    }
    await lane.yieldIfDue();
  }
}

/** Undefined if the link stays inside. Of a chain that leaves, the last link is named if it leaves by itself too. */
function linkThatLeaves(path: string, links: Links, targetAt: TargetAt): string | undefined {
  let last = path;
  const noting: TargetAt = (step) => {
    const target = targetAt(step);
    if (target !== undefined) last = step;
    return target;
  };
  if (!leavesTree(path, noting, ON_WINDOWS)) return undefined;
  return links.has(last) && leavesTree(last, targetAt, ON_WINDOWS) ? last : path;
}

/** Reads a placeholder, and removes it. */
async function takeTarget(at: string, row: Row): Promise<string> {
  const path = systemPath(at);
  try {
    const target = (row.size ?? 0) < LONGEST_TARGET ? readFileSync(path) : undefined;
    if (!target?.length || target.includes(0) || !(TAKES_RAW_NAMES || isUtf8(target))) {
      throw entryError('UNSAFE_LINK', row.name, 'is a link whose target is empty, too long or no valid path.');
    }
    await retryWhileBusy(async () => unlinkSync(path));
    return textOfName(target);
  } catch (error) {
    throw extractionError(error, row.name);
  }
}

/**
 * Windows has links to files and links to folders. Node would choose by what the target is at that moment, when it may
 * be a link that is yet to be made, or lie in the folder beneath. It is left to choose for a link that leaves the tree.
 */
function linkTypes(roots: readonly string[], targets: ReadonlyMap<string, string>): (path: string) => LinkType {
  const onDisk = linkReader(roots);
  return (path) => {
    const end = followLinks(path, (step) => targets.get(step) ?? onDisk(step), ON_WINDOWS);
    if (end === undefined) return undefined;
    return findIn(roots, end)?.stats.isDirectory() ? 'dir' : 'file';
  };
}

/** False if Windows would not make the link. */
function makeLink(at: string, target: string, type: LinkType, row: Row): boolean {
  const path = systemPath(at);
  try {
    symlinkSync(systemPath(target), path, type);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    if (!ON_WINDOWS || systemCode(error) !== 'EPERM') {
      const refused = entryError('WRITE_FAILED', row.name, 'is a link, which this file system refuses to make.', error);
      throw withRemedy(refused, remedy`To leave links out, set ${option('links', 'skip')}.`);
    }
  }
  // Wine reports success, and makes nothing.
  if (ON_WINDOWS && !lstatSync(path, { throwIfNoEntry: false })) return false;
  setLinkTime(at, modifiedOf(row));
  return true;
}

/** Looks in the first root that has anything at the path. */
function findIn(roots: readonly string[], path: string): { at: string; stats: Stats } | undefined {
  for (const root of roots) {
    const at = `${root}/${path}`;
    const stats = statIfThere(at);
    if (stats) return { at, stats };
  }
  return undefined;
}

function linkReader(roots: readonly string[]): TargetAt {
  const known = new Map<string, string | undefined>();
  const read: TargetAt = (path) => {
    const found = findIn(roots, path);
    return found?.stats.isSymbolicLink() ? textOfName(readlinkSync(systemPath(found.at), 'buffer')) : undefined;
  };
  return (path) => {
    if (!known.has(path)) known.set(path, read(path));
    return known.get(path);
  };
}
