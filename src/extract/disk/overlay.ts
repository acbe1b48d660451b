// Lays a finished tree over a destination folder. Nothing moves until all is known to fit, and a failure undoes it.

import { chmodSync, lstatSync, mkdirSync, renameSync, type Stats } from 'node:fs';
import { chmod, cp, readdir, realpath, rmdir } from 'node:fs/promises';
import { dirname, join, resolve, toNamespacedPath } from 'node:path';
import { entryError, quote, systemCode, writeError } from '../../engine/base/errors.js';
import { PERMISSION_MASK } from '../../engine/format/attributes.js';
import { ignore } from '../../engine/io/waiting.js';
import type { Lane } from '../../engine/pool/lane.js';
import { clearAfterDeadRuns } from '../../platform/node/dead-runs.js';
import { systemPath, textOfName } from '../../platform/node/raw-names.js';
import { removeTree } from '../../platform/node/remove-tree.js';
import { setAsideName, temporaryName } from '../../platform/node/temporary-name.js';
import { existsError } from '../extraction.js';
import type { UnzipOptions } from '../options.js';
import { SAFE_PERMISSIONS } from './modes.js';
import { extractionError } from './new-file.js';
import type { TreeBuilder } from './tree-builder.js';

const OWNER_ALL = 0o700;

interface Move {
  path: string;
  replaces: boolean;
}

function statIfThere(path: string): Stats | undefined {
  try {
    return lstatSync(systemPath(path), { throwIfNoEntry: false });
  } catch (error) {
    if (systemCode(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}

export class Overlay {
  /** Folders of the tree that the destination already had. They keep their own modes. */
  readonly #sharedFolders = new Set<string>();
  /** Read-only folders that are open for the time of the moves, outermost first, with their modes. */
  readonly #unlocked: [string, number][] = [];
  #wasEmpty = true;
  #finishClearing: (() => Promise<void>) | undefined;
  readonly #workspace: string;
  /** Where the tree is built: inside the destination, so that it is on the same file system. */
  readonly staging: string;
  /** The folders that had to be made for the destination, innermost first. */
  readonly #created: readonly string[];
  readonly #options: UnzipOptions;
  readonly #lane: Lane;

  private constructor(
    readonly destination: string,
    created: readonly string[],
    options: UnzipOptions,
    lane: Lane,
  ) {
    this.#created = created;
    this.#options = options;
    this.#lane = lane;
    this.#workspace = join(destination, temporaryName());
    this.staging = join(this.#workspace, 'new');
  }

  static async open(path: string, options: UnzipOptions, lane: Lane): Promise<Overlay> {
    const folder = resolve(path);
    let created: string[] = [];
    let overlay: Overlay | undefined;
    try {
      created = foldersUpTo(folder, mkdirSync(folder, { recursive: true }));
      overlay = new Overlay(await realpath(folder), created, options, lane);
      overlay.#wasEmpty = created.length > 0 || (await readdir(folder)).length === 0;
      if (!overlay.#wasEmpty) overlay.#finishClearing = clearAfterDeadRuns(overlay.destination);
      mkdirSync(overlay.#workspace, 0o700);
      mkdirSync(overlay.staging);
      return overlay;
    } catch (error) {
      await (overlay ? overlay.close(false) : removeEmpty(created));
      throw writeError(error, `into ${quote(path)}`);
    }
  }

  /** Whether what is at this path stays, by `keepExisting`. A file that `commit` would refuse is refused now. */
  keeps(path: string, name: string): boolean {
    if (this.#wasEmpty || this.#options.overwrite === true) return false;
    try {
      const existing = statIfThere(join(this.destination, path));
      if (this.#options.keepExisting) return existing !== undefined;
      if (existing?.isDirectory() === false) throw existsError(name);
      return false;
    } catch (error) {
      throw extractionError(error, name);
    }
  }

  /** Moves the completed tree into place and finishes its folders. A failure undoes the moves. */
  async commit(tree: TreeBuilder): Promise<void> {
    const moves: Move[] = [];
    const undo: (() => Promise<void>)[] = [];
    const replaced: string[] = [];
    let current = '';
    await this.#finishClearing?.();
    try {
      await this.#plan('', moves, tree);
      for (const { path, replaces } of moves) {
        current = path;
        const target = join(this.destination, path);
        if (replaces) {
          const aside = join(dirname(target), setAsideName());
          rename(target, aside);
          undo.push(() => move(aside, target));
          replaced.push(aside);
        }
        await move(join(this.staging, path), target);
        undo.push(() => removeTree(target));
        await this.#lane.yieldIfDue();
      }
      await tree.finishFolders(this.destination, this.#sharedFolders);
    } catch (error) {
      for (const step of undo.reverse()) await step().catch(ignore);
      throw current === ''
        ? writeError(error, `into ${quote(this.destination)}`)
        : writeError(error, quote(current), current);
    }
    for (const aside of replaced) await removeTree(aside).catch(ignore);
  }

  /** Locks folders again. Removes the workspace and, after a failure, the folders that were made for the destination. */
  async close(succeeded: boolean): Promise<void> {
    await this.#finishClearing?.();
    for (const [path, mode] of this.#unlocked.reverse()) await chmod(systemPath(path), mode).catch(ignore);
    await removeTree(this.#workspace).catch(ignore);
    if (!succeeded) await removeEmpty(this.#created);
  }

  /** Whatever the destination lacks moves as a whole, so a fresh extraction takes one rename for each top-level name. */
  async #plan(prefix: string, moves: Move[], tree: TreeBuilder): Promise<void> {
    for (const name of await readdir(systemPath(join(this.staging, prefix)), 'buffer')) {
      const path = prefix + textOfName(name);
      const existing = statIfThere(join(this.destination, path));
      const isFolder = existing !== undefined && lstatSync(systemPath(join(this.staging, path))).isDirectory();
      if (existing?.isDirectory() && isFolder) {
        this.#sharedFolders.add(path);
        this.#unlock(path, existing, tree);
        await this.#plan(`${path}/`, moves, tree);
        continue;
      }
      if (existing) this.#checkReplaceable(path, isFolder, existing);
      moves.push({ path, replaces: existing !== undefined });
      await this.#lane.yieldIfDue();
    }
  }

  /** A folder that is read-only just as the archive would make it is no obstacle to `overwrite`. Any other is. */
  #unlock(path: string, { mode, uid }: Stats, tree: TreeBuilder): void {
    const isOurs = uid === process.geteuid?.() && (mode & SAFE_PERMISSIONS) === tree.folderMode(path);
    if (this.#options.overwrite !== true || !isOurs || (mode & OWNER_ALL) === OWNER_ALL) return;
    const folder = join(this.destination, path);
    chmodSync(systemPath(folder), (mode & PERMISSION_MASK) | OWNER_ALL);
    this.#unlocked.push([folder, mode & PERMISSION_MASK]);
  }

  #checkReplaceable(path: string, isFolder: boolean, existing: Stats): void {
    if (isFolder && existing.isSymbolicLink()) {
      throw entryError(
        'UNSAFE_LINK',
        `${path}/`,
        'would be written through a link that is in the destination. Remove the link, or extract elsewhere.',
      );
    }
    if (isFolder || existing.isDirectory()) {
      const [is, there] = isFolder ? ['folder', 'file'] : ['file', 'folder'];
      throw entryError(
        'DESTINATION_EXISTS',
        path,
        `is a ${is}, but the destination has a ${there} of that name. Move it away first.`,
      );
    }
    if (this.#options.overwrite !== true) throw existsError(path);
  }
}

function foldersUpTo(innermost: string, outermost: string | undefined): string[] {
  if (outermost === undefined) return [];
  const folders: string[] = [];
  // On Windows, mkdir answers with a namespaced path.
  const shortest = toNamespacedPath(outermost).length;
  for (let path = toNamespacedPath(innermost); path.length >= shortest; path = dirname(path)) folders.push(path);
  return folders;
}

async function removeEmpty(folders: readonly string[]): Promise<void> {
  for (const folder of folders) await rmdir(folder).catch(ignore);
}

function rename(from: string, to: string): void {
  renameSync(systemPath(from), systemPath(to));
}

/** A folder of the destination may be another file system, which no rename can reach. */
async function move(from: string, to: string): Promise<void> {
  try {
    rename(from, to);
  } catch (error) {
    if (systemCode(error) !== 'EXDEV') throw error;
    const copy = join(dirname(to), temporaryName());
    try {
      // Node copies only by names that are text, and would take others for different files.
      if (systemPath(from + to) !== from + to) throw error;
      await cp(from, copy, { recursive: true, verbatimSymlinks: true, preserveTimestamps: true });
      rename(copy, to);
    } finally {
      await removeTree(copy);
    }
    await removeTree(from);
  }
}
