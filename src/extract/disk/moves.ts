// Moves finished files and folders into a destination that other calls may be filling too, and takes them back after a
// failure. A move never replaces what has appeared meanwhile, and taking back never removes what another has added.

import {
  createReadStream,
  createWriteStream,
  linkSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  renameSync,
  type Stats,
  symlinkSync,
  unlinkSync,
} from 'node:fs';
import { rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { systemCode } from '../../engine/base/errors.js';
import { parentOf } from '../../engine/base/name-parts.js';
import { PERMISSION_MASK } from '../../engine/format/attributes.js';
import { ignore } from '../../engine/io/waiting.js';
import type { Lane } from '../../engine/pool/lane.js';
import { attempt, tryOr } from '../../platform/node/failures.js';
import { systemPath, textOfName } from '../../platform/node/raw-names.js';
import { removeTree } from '../../platform/node/remove-tree.js';
import { retryWhileBusy } from '../../platform/node/retry-busy.js';
import { setAsideName, temporaryName } from '../../platform/node/temporary-name.js';
import { setLinkTime, setMode, setTime } from './metadata.js';
import { SAFE_PERMISSIONS, SET_GID } from './modes.js';

export const OWNER_ALL = 0o700;
const OWNER_READ = 0o400;
const COPY_BYTES = 1024 * 1024;

export interface Move {
  /** The same below the staging folder and below the destination. */
  path: string;
  replaces: boolean;
}

export function statIfThere(path: string): Stats | undefined {
  try {
    return lstatSync(systemPath(path), { throwIfNoEntry: false });
  } catch (error) {
    if (systemCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

const statOf = (path: string): Stats => lstatSync(systemPath(path));

export class Moves {
  /** The files and links that were moved by themselves. */
  readonly #files = new Map<string, Stats>();
  /** The folders that were moved whole, each with the time of its move by the file system's clock. */
  readonly #folders = new Map<string, number>();
  /** Where each replaced file waits, and where it was. */
  readonly #replaced: [string, string][] = [];
  readonly #staging: string;
  readonly #destination: string;
  readonly #lane: Lane;
  readonly #signal: AbortSignal;
  readonly #stagingGroup: number | undefined;

  constructor(staging: string, destination: string, lane: Lane) {
    this.#staging = staging;
    this.#destination = destination;
    this.#lane = lane;
    this.#signal = lane.signal;
    this.#stagingGroup = groupGivenBy(statOf(staging));
  }

  /** False if the destination is no longer as it was when the move was planned. */
  async make({ path, replaces }: Move): Promise<boolean> {
    const [from, to] = [join(this.#staging, path), join(this.#destination, path)];
    try {
      if (replaces) await this.#setAside(to);
      return await this.#bring(path, from, to);
    } catch (error) {
      if (systemCode(error) === 'ENOENT' && statIfThere(from)) return false;
      throw error;
    }
  }

  /** Notes a folder that was made in the destination, and not moved there. */
  noteFolder(path: string): void {
    this.#folders.set(path, statOf(join(this.#destination, path)).ctimeMs);
  }

  async removeReplaced(): Promise<void> {
    for (const [aside] of this.#replaced) await removeTree(aside).catch(ignore);
  }

  /** `paths` are those of all entries. This never fails: what cannot be undone stays. */
  async undo(paths: Iterable<string>): Promise<void> {
    await this.#emptyFolders(paths);
    for (const [path, moved] of this.#files) {
      await this.#removeIf(path, ({ ino, mtimeMs }) => ino === moved.ino && mtimeMs === moved.mtimeMs);
    }
    // A file whose place another call has taken stays aside, since that call may yet fail too.
    for (const [aside, place] of this.#replaced.reverse()) await moveIfFree(aside, place).catch(ignore);
  }

  async #setAside(path: string): Promise<void> {
    const aside = join(dirname(path), setAsideName());
    await retryWhileBusy(async () => renameSync(systemPath(path), systemPath(aside)));
    this.#replaced.push([aside, path]);
  }

  /** A rename cannot reach another file system, and keeps the group that the staging folder gave. */
  async #bring(path: string, from: string, to: string): Promise<boolean> {
    const folder = dirname(to);
    if (groupGivenBy(statOf(folder)) === this.#stagingGroup) {
      try {
        return await this.#moveAndNote(path, from, to);
      } catch (error) {
        if (systemCode(error) !== 'EXDEV') throw error;
      }
    }
    const copy = join(folder, temporaryName());
    try {
      await this.#copy(from, copy);
      return await this.#moveAndNote(path, copy, to);
    } finally {
      await removeTree(copy);
    }
  }

  /** The note comes before any further call that could fail. */
  async #moveAndNote(path: string, from: string, to: string): Promise<boolean> {
    const stats = statOf(from);
    if (!(await moveIfFree(from, to))) return false;
    if (stats.isDirectory()) {
      this.#folders.set(path, Infinity);
      this.#folders.set(path, Math.max(statIfThere(to)?.ctimeMs ?? 0, statOf(dirname(to)).ctimeMs));
    } else this.#files.set(path, stats);
    return true;
  }

  /** Everything is made anew. `fs.cp` would also copy the group, and clear the set-gid bit. */
  async #copy(from: string, to: string): Promise<void> {
    await this.#lane.yieldIfDue();
    const [source, target, stats] = [systemPath(from), systemPath(to), statOf(from)];
    const mode = stats.mode & SAFE_PERMISSIONS;
    if (stats.isDirectory()) {
      mkdirSync(target, mode);
      for (const name of readdirSync(source, 'buffer').map(textOfName))
        await this.#copy(join(from, name), join(to, name));
    } else if (stats.isSymbolicLink()) {
      symlinkSync(readlinkSync(source, 'buffer'), target);
      setLinkTime(to, stats.mtimeMs);
    } else {
      if (!(mode & OWNER_READ)) setMode(from, mode | OWNER_READ);
      const output = createWriteStream(target, { flags: 'wx', mode });
      await pipeline(createReadStream(source, { highWaterMark: COPY_BYTES }), output, { signal: this.#signal });
      setTime(to, stats.mtimeMs);
    }
  }

  /** Removes the entries from the folders that were moved whole, and then those folders that hold nothing else. */
  async #emptyFolders(paths: Iterable<string>): Promise<void> {
    const folders = new Set(this.#folders.keys());
    const movedAt = new Map<string, number>();
    for (const path of paths) {
      const above: string[] = [];
      let top = path;
      for (; top !== '' && !this.#folders.has(top); top = parentOf(top)) above.push(parentOf(top));
      if (top === '') continue;
      movedAt.set(path, this.#folders.get(top) as number);
      for (const folder of above) folders.add(folder);
      await this.#lane.yieldEvenIfStopped();
    }
    const outermostFirst = [...folders].sort((left, right) => left.length - right.length);
    const relock = outermostFirst.map((path) => unlock(join(this.#destination, path)));
    // A file that another call has put in the place of ours got there after the move.
    for (const [path, time] of movedAt) await this.#removeIf(path, ({ ctimeMs }) => ctimeMs <= time);
    for (const path of outermostFirst.reverse()) {
      await rmdir(systemPath(join(this.#destination, path))).catch(relock.pop());
    }
  }

  /** A folder is removed if it is empty, and anything else if it `isOurs`. */
  async #removeIf(path: string, isOurs: (stats: Stats) => boolean): Promise<void> {
    const place = join(this.#destination, path);
    await retryWhileBusy(async () => {
      const stats = statIfThere(place);
      if (stats?.isDirectory()) await rmdir(systemPath(place));
      else if (stats && isOurs(stats)) unlinkSync(systemPath(place));
    }).catch(ignore);
    await this.#lane.yieldEvenIfStopped();
  }
}

/** The group of what is made in a folder, if the folder decides that. */
function groupGivenBy({ mode, gid }: Stats): number | undefined {
  return mode & SET_GID ? gid : undefined;
}

/** Opens a folder to its owner, and gives the way to lock it again. */
function unlock(folder: string): () => void {
  // It may have gone by the time of any of these calls.
  const changeMode = (mode: number): void => void attempt(() => setMode(folder, mode & PERMISSION_MASK));
  const mode = tryOr(() => statOf(folder).mode, undefined);
  if (mode === undefined || (mode & OWNER_ALL) === OWNER_ALL) return ignore;
  changeMode(mode | OWNER_ALL);
  return () => changeMode(mode);
}

/** False if the name is taken. A rename would replace a file there, and a hard link refuses to. */
function moveIfFree(from: string, to: string): Promise<boolean> {
  const [source, target] = [systemPath(from), systemPath(to)];
  return retryWhileBusy(async () => {
    // FAT and many network file systems have no hard links. Any other obstacle stops the rename too.
    if (statOf(from).isFile() && attempt(() => linkSync(source, target))) {
      await retryWhileBusy(async () => unlinkSync(source)).catch(ignore);
      return true;
    }
    if (statIfThere(to)) return false;
    try {
      renameSync(source, target);
      return true;
    } catch (error) {
      if (statIfThere(to)) return false;
      throw error;
    }
  });
}
