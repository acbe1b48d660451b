// The parts of a walk that any thread can do: listing a folder, and inspecting a few hundred items.
import { accessSync, constants, lstatSync, readdirSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { sep } from 'node:path';
import { systemCode } from '../../engine/base/errors.js';
import type { Job } from '../../engine/pool/job.js';
import { hasInode, isOn } from './job-files.js';
import { systemPath, TAKES_RAW_NAMES, textOfName } from './raw-names.js';

/** Files that the system makes up state a size of 0 or of one page. */
const LARGEST_PAGE = 64 * 1024;
/** The coarsest clock of a file system, FAT's, moves every two seconds. */
const RECENT_MILLISECONDS = 3000;

/** What holds for a whole walk. Items are named by their path below the root, with `/`; the root itself is ''. */
export interface Tree {
  path: string;
  /** The root's path with one final separator. */
  folder: string;
  followRoot: boolean;
  followLinks: boolean;
  /** Whether to find out now if a file can be read. */
  checkAccess: boolean;
}

/** An error as data. It counts only when the walk gets to its item. */
export interface Failure {
  message: string;
  code?: string;
}

/** What few items have. */
export interface Oddity {
  linkTarget?: Uint8Array;
  /** The system makes up the content as it is read, and the size says nothing. */
  generated?: boolean;
  failure?: Failure;
}

export interface ItemsInput {
  tree: Tree;
  /** Joined by NUL. */
  names: string;
  /** The folders that these items were listed in, and those around them, with the inode that each had then. */
  folders: [name: string, inode: number][];
}

/** A row for each item. */
export interface InspectedItems {
  modes: number[];
  sizes: number[];
  times: number[];
  inodes: number[];
  devices: number[];
  /** Whether it has changed in the last seconds. */
  recent: boolean[];
  oddities: Map<number, Oddity>;
  /** A folder that is no longer the one that was listed, so that these items may lie anywhere. */
  swapped: string | undefined;
}

export function pathIn(tree: Tree, name: string): string {
  if (name === '') return tree.path;
  return tree.folder + (sep === '/' ? name : name.replaceAll('/', sep));
}

export function failureOf(error: unknown): Failure {
  return { ...(error as object), message: (error as Error).message };
}

/** A link that is to be followed, but leads nowhere, is seen as the link that it is. */
export function statItem(tree: Tree, name: string): Stats {
  const path = systemPath(pathIn(tree, name));
  if (!(name === '' ? tree.followRoot : tree.followLinks)) return lstatSync(path);
  try {
    return statSync(path);
  } catch (error) {
    if (tree.followLinks && ['ENOENT', 'ENOTDIR'].includes(systemCode(error) ?? '')) return lstatSync(path);
    throw error;
  }
}

/**
 * The names in a folder, in the order of their bytes. Each ends in NUL, so that a million are one string. Those that are
 * not known to be files have a slash before it.
 */
export function namesIn(folder: string): string {
  const path = systemPath(folder);
  const others = new Set<string>();
  let names: string[] | undefined;
  try {
    names = readdirSync(path, { withFileTypes: true }).map((item) => {
      if (!item.isFile()) others.add(item.name);
      return item.name;
    });
  } catch (error) {
    // Where a listing has no types, Node inspects each item, and fails if one has gone.
    if (systemCode(error) !== 'ENOENT' && typeof path === 'string') throw error;
  }
  const all = names?.join('');
  // Node puts this character in place of the bytes that it cannot decode.
  if (!names || (TAKES_RAW_NAMES && all?.includes('\ufffd'))) {
    const raw = readdirSync(path, 'buffer').sort(Buffer.compare);
    return raw.map((name) => `${textOfName(name)}/\0`).join('');
  }
  // JavaScript's own order differs from that of the bytes only where surrogates meet U+E000 and above.
  names.sort(/[\ue000-\uffff]/.test(all as string) ? byBytes : undefined);
  if (names.length === 0) return '';
  return `${(others.size > 0 ? names.map((name) => (others.has(name) ? `${name}/` : name)) : names).join('\0')}\0`;
}

function byBytes(left: string, right: string): number {
  return Buffer.compare(Buffer.from(left), Buffer.from(right));
}

export const listFolder: Job<{ path: string }, { names: string }> = {
  name: 'listFolder',
  run: ({ path }) => ({ names: namesIn(path) }),
};

export function inspect({ tree, names, folders }: ItemsInput): InspectedItems {
  const found = { modes: [], sizes: [], times: [], inodes: [], devices: [], recent: [] };
  const items: InspectedItems = { ...found, oddities: new Map(), swapped: undefined };
  const recentFrom = Date.now() - RECENT_MILLISECONDS;
  const generatingDevices = new Map<number, boolean>();
  for (const name of names.split('\0')) {
    let stats: Stats | undefined;
    let oddity: Oddity | undefined;
    try {
      stats = statItem(tree, name);
      oddity = oddityOf(tree, name, stats, generatingDevices);
    } catch (error) {
      oddity = { failure: failureOf(error) };
    }
    if (oddity) items.oddities.set(items.modes.length, oddity);
    items.modes.push(stats?.mode ?? 0);
    items.sizes.push(stats?.size ?? 0);
    items.times.push(stats?.mtimeMs ?? 0);
    items.inodes.push(stats?.ino ?? 0);
    items.devices.push(stats?.dev ?? 0);
    items.recent.push(stats !== undefined && (stats.ctimeMs > recentFrom || stats.mtimeMs > recentFrom));
  }
  // After the items, so that a swap while they were inspected is seen too.
  items.swapped = folders.find(([name, inode]) => isSwapped(tree, name, inode))?.[0];
  return items;
}

export const inspectItems: Job<ItemsInput, InspectedItems> = { name: 'inspectItems', run: inspect };

function isSwapped(tree: Tree, name: string, inode: number): boolean {
  try {
    const stats = statItem(tree, name);
    // A link can get the inode of the folder that was removed for it.
    return !stats.isDirectory() || !hasInode(stats, inode, pathIn(tree, name));
  } catch {
    // Its items cannot be reached either, which is reported for each of them.
    return false;
  }
}

function oddityOf(tree: Tree, name: string, stats: Stats, generatingDevices: Map<number, boolean>): Oddity | undefined {
  const type = stats.mode & constants.S_IFMT;
  const mayBeGenerated = !stats.blocks && stats.size <= LARGEST_PAGE && process.platform === 'linux';
  if (type === constants.S_IFREG ? !tree.checkAccess && !mayBeGenerated : !stats.isSymbolicLink()) return undefined;
  const path = systemPath(pathIn(tree, name));
  if (type !== constants.S_IFREG) {
    // As bytes, because a target need not be valid UTF-8.
    return {
      linkTarget: sep === '/' ? readlinkSync(path, 'buffer') : Buffer.from(readlinkSync(path).replaceAll(sep, '/')),
    };
  }
  if (tree.checkAccess) accessSync(path, constants.R_OK);
  if (!mayBeGenerated) return undefined;
  const generated = generatingDevices.get(stats.dev) ?? isOn('generating', path);
  generatingDevices.set(stats.dev, generated);
  return generated ? { generated } : undefined;
}
