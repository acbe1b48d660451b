// The part of a walk that asks the disk: it lists folders and inspects their items, depth first, for a few hundred
// items. What is left comes back cut into stretches, which other threads can scan side by side.
import { accessSync, constants, lstatSync, readlinkSync, type Stats, statfsSync, statSync } from 'node:fs';
import { sep } from 'node:path';
import type { Job } from '../../engine/pool/job.js';
import { systemPath } from './raw-names.js';
import { sortedNames } from './sorted-names.js';
import { cutRest, type OpenFolder, type Stretch } from './stretches.js';
import { isTemporaryName } from './temporary-name.js';

/** A folder whose own size is above this holds thousands of names, too many to list on the calling thread. */
const LARGE_FOLDER_BYTES = 64 * 1024;
/** Linux's proc, sysfs, cgroup, cgroup2, debugfs, tracefs, securityfs and configfs. */
const GENERATING_FILE_SYSTEMS = [
  0x9fa0, 0x62656572, 0x27e0eb, 0x63677270, 0x64626720, 0x74726163, 0x73636673, 0x62656570,
];
/** Their files state a size of 0 or of one page. */
const LARGEST_PAGE = 64 * 1024;

/** The code of the failure for a followed link that would make the walk endless. */
export const FOLDER_LOOP = 'FOLDER_LOOP';

/** What holds for a whole walk. Items are named by their path below the root, with `/`; the root itself is ''. */
export interface Tree {
  path: string;
  /** The root's path with one final separator. */
  folder: string;
  followRoot: boolean;
  followLinks: boolean;
  recursive: boolean;
  /** Whether to find out now if a file can be read. */
  checkAccess: boolean;
}

/** What few items have. A failure is kept as data, since it counts only when the walk gets there. */
export interface Oddity {
  linkTarget?: Uint8Array;
  /** The system makes up the content as it is read, and the size says nothing. */
  generated?: boolean;
  failure?: { message: string; code?: string };
}

/** The items that a scan met, in columns. */
export interface Scanned {
  names: string[];
  modes: number[];
  sizes: number[];
  times: number[];
  inodes: number[];
  devices: number[];
  oddities: Map<number, Oddity>;
  rest: Stretch[];
}

/** What only a scan on the calling thread has: the caller's rules, and the duty to stop soon. */
export interface Guide {
  /** Asked before the disk is, so that excluding a broken item works. */
  isExcluded(name: string): boolean;
  choose(name: string, path: string, isFolder: boolean): 'add' | 'only-enter' | 'leave-out';
  isTimeUp(): boolean;
}

export function pathIn(tree: Tree, name: string): string {
  if (name === '') return tree.path;
  return tree.folder + (sep === '/' ? name : name.replaceAll('/', sep));
}

/** Scans the start of a stretch. With a `limit` of 0, it only lists the folder that the stretch begins with. */
export function scan(tree: Tree, stretch: Stretch, limit: number, guide?: Guide): Scanned {
  return new Scan(tree, stretch, guide).run(limit);
}

export const scanStretch: Job<{ tree: Tree; stretch: Stretch; limit: number }, Scanned> = {
  name: 'scanStretch',
  run: ({ tree, stretch, limit }) => scan(tree, stretch, limit),
};

class Scan {
  readonly #found: Scanned = {
    names: [],
    modes: [],
    sizes: [],
    times: [],
    inodes: [],
    devices: [],
    oddities: new Map(),
    rest: [],
  };
  /** The last is the next. */
  readonly #open: OpenFolder[];
  readonly #generatingDevices = new Map<number, boolean>();
  #visited = 0;
  readonly #tree: Tree;
  readonly #guide: Guide | undefined;

  constructor(tree: Tree, stretch: Stretch, guide: Guide | undefined) {
    this.#tree = tree;
    this.#guide = guide;
    this.#open = stretch
      .map(({ folder, names, outer }) => ({ folder, names: names?.split('\0'), outer, next: 0, visitedBefore: 0 }))
      .reverse();
  }

  run(limit: number): Scanned {
    for (let open = this.#open.at(-1); open; open = this.#open.at(-1)) {
      if (!open.names && this.#guide) break;
      open.names ??= this.#listLate(open.folder.slice(0, -1));
      const child = open.names[open.next];
      if (child === undefined) this.#open.pop();
      else if (this.#visited >= limit || (this.#visited > 0 && this.#guide?.isTimeUp())) break;
      else {
        if (open.next++ === 0) open.visitedBefore = this.#visited;
        this.#visited++;
        if (!isTemporaryName(child)) this.#visit(open.folder + child, open);
      }
    }
    this.#found.rest = cutRest(this.#open.reverse(), this.#visited);
    return this.#found;
  }

  #visit(name: string, parent: OpenFolder): void {
    const tree = this.#tree;
    if (this.#guide?.isExcluded(name)) return;
    const path = pathIn(tree, name);
    const follow = name === '' ? tree.followRoot : tree.followLinks;
    let stats: Stats;
    try {
      stats = follow ? statSync(systemPath(path)) : lstatSync(systemPath(path));
    } catch (error) {
      this.#addFailure(name, error);
      return;
    }
    const isFolder = stats.isDirectory();
    const choice = this.#guide?.choose(name, path, isFolder) ?? 'add';
    if (choice === 'leave-out') return;
    try {
      if (isFolder && tree.recursive) this.#enter(name, path, stats, parent);
      if (choice === 'add') this.#add(name, stats, isFolder ? undefined : this.#oddityOf(systemPath(path), stats));
    } catch (error) {
      this.#addFailure(name, error);
    }
  }

  #enter(name: string, path: string, stats: Stats, parent: OpenFolder): void {
    let { outer } = parent;
    if (this.#tree.followLinks) {
      const identity = `${stats.dev} ${stats.ino}`;
      // Some network file systems give every item the same number, so only a link can be trusted to mean a loop.
      if (outer.includes(identity) && lstatSync(systemPath(path)).isSymbolicLink()) {
        throw Object.assign(new Error('The link leads to a folder that it lies in'), { code: FOLDER_LOOP });
      }
      outer = [...outer, identity];
    }
    const later = this.#guide && stats.size > LARGE_FOLDER_BYTES;
    if (later) accessSync(systemPath(path), constants.R_OK);
    const names = later ? undefined : sortedNames(path);
    this.#open.push({ folder: name && `${name}/`, names, outer, next: 0, visitedBefore: 0 });
  }

  #listLate(name: string): string[] {
    try {
      return sortedNames(pathIn(this.#tree, name));
    } catch (error) {
      this.#addFailure(name, error);
      return [];
    }
  }

  #oddityOf(path: string | Buffer, stats: Stats): Oddity | undefined {
    if (stats.isSymbolicLink()) {
      // As bytes, because a target need not be valid UTF-8.
      return {
        linkTarget:
          sep === '/'
            ? readlinkSync(path, 'buffer')
            : new TextEncoder().encode(readlinkSync(path).replaceAll(sep, '/')),
      };
    }
    if (!stats.isFile()) return undefined;
    if (this.#tree.checkAccess) accessSync(path, constants.R_OK);
    if (stats.blocks > 0 || stats.size > LARGEST_PAGE || process.platform !== 'linux') return undefined;
    const generated = this.#generatingDevices.get(stats.dev) ?? isGenerating(path);
    this.#generatingDevices.set(stats.dev, generated);
    return generated ? { generated } : undefined;
  }

  #addFailure(name: string, error: unknown): void {
    this.#add(name, undefined, { failure: { ...(error as object), message: (error as Error).message } });
  }

  #add(name: string, stats: Stats | undefined, oddity: Oddity | undefined): void {
    const found = this.#found;
    if (oddity) found.oddities.set(found.names.length, oddity);
    found.names.push(name);
    found.modes.push(stats?.mode ?? 0);
    found.sizes.push(stats?.size ?? 0);
    found.times.push(stats?.mtimeMs ?? 0);
    found.inodes.push(stats?.ino ?? 0);
    found.devices.push(stats?.dev ?? 0);
  }
}

function isGenerating(path: string | Buffer): boolean {
  try {
    return GENERATING_FILE_SYSTEMS.includes(statfsSync(path).type);
  } catch {
    // The file is then read like any other, which reports what is wrong with it.
    return false;
  }
}
