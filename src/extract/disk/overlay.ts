// Lays a finished tree over a destination folder. Nothing moves until all is known to fit, and a failure undoes it.
// Other calls may write to the destination meanwhile, so a move that no longer fits is planned again.

import { chmodSync, lstatSync, mkdirSync, type Stats } from 'node:fs';
import { chmod, readdir, realpath } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { entryError, quote, systemCode, writeError, ZipError } from '../../engine/base/errors.js';
import { parentOf } from '../../engine/base/name-parts.js';
import { PERMISSION_MASK } from '../../engine/format/attributes.js';
import { ignore } from '../../engine/io/waiting.js';
import type { Lane } from '../../engine/pool/lane.js';
import { clearAfterDeadRuns } from '../../platform/node/dead-runs.js';
import { systemPath, textOfName } from '../../platform/node/raw-names.js';
import { foldersUpTo, removeEmpty, removeTree } from '../../platform/node/remove-tree.js';
import { temporaryName } from '../../platform/node/temporary-name.js';
import { existsError } from '../extraction.js';
import type { UnzipOptions } from '../options.js';
import { SAFE_PERMISSIONS } from './modes.js';
import { type Move, Moves, OWNER_ALL, statIfThere } from './moves.js';
import { extractionError } from './new-file.js';
import type { TreeBuilder } from './tree-builder.js';

/** A round is lost only when another call wins one, so this is far more than any real contest needs. */
const MOST_ROUNDS = 100;

export class Overlay {
  /** Folders of the tree that the destination already had. They keep their own modes. */
  readonly #sharedFolders = new Set<string>();
  /** Read-only folders that are open for the time of the moves, outermost first, with their modes. */
  readonly #unlocked: [string, number][] = [];
  /** How often a path has been planned, if more than once. */
  readonly #rounds = new Map<string, number>();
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

  static async open(path: string, options: UnzipOptions, lane: Lane, round = 1): Promise<Overlay> {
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
      // Another call that made the same folders may have failed and removed them.
      if (systemCode(error) === 'ENOENT' && round < MOST_ROUNDS) return Overlay.open(path, options, lane, round + 1);
      throw writeError(error, `into ${quote(path)}`);
    }
  }

  /** If not, `keeps` need not be asked. */
  get mayKeep(): boolean {
    return !this.#wasEmpty && this.#options.overwrite !== true;
  }

  /** Whether what is at this path stays, by `keepExisting`. A file that `commit` would refuse is refused now. */
  keeps(path: string, name: string): boolean {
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
    await this.#finishClearing?.();
    let moves: Moves | undefined;
    let current = '';
    try {
      moves = new Moves(this.staging, this.destination, this.#lane);
      const plan: Move[] = [];
      await this.#planFolder('', plan, tree);
      for (const move of plan) {
        current = move.path;
        if (!(await moves.make(move))) await this.#planAgain(move.path, plan, moves, tree);
        await this.#lane.yieldIfDue();
      }
      await tree.finishFolders(this.destination, this.#sharedFolders);
    } catch (error) {
      await moves?.undo(pathsOf(tree));
      throw current === ''
        ? writeError(error, `into ${quote(this.destination)}`)
        : writeError(error, quote(current), current);
    }
    await moves.removeReplaced();
  }

  /** Locks folders again. Removes the workspace and, after a failure, the folders that were made for the destination. */
  async close(succeeded: boolean): Promise<void> {
    await this.#finishClearing?.();
    for (const [path, mode] of this.#unlocked.reverse()) await chmod(systemPath(path), mode).catch(ignore);
    await removeTree(this.#workspace).catch(ignore);
    if (!succeeded) await removeEmpty(this.#created);
  }

  async #planFolder(prefix: string, plan: Move[], tree: TreeBuilder): Promise<void> {
    for (const name of await readdir(systemPath(join(this.staging, prefix)), 'buffer')) {
      await this.#planItem(prefix + textOfName(name), plan, tree);
    }
  }

  /** Whatever the destination lacks moves as a whole, so a fresh extraction takes one move for each top-level name. */
  async #planItem(path: string, plan: Move[], tree: TreeBuilder): Promise<void> {
    const existing = statIfThere(join(this.destination, path));
    const isFolder = existing !== undefined && lstatSync(systemPath(join(this.staging, path))).isDirectory();
    if (existing?.isDirectory() && isFolder) {
      this.#sharedFolders.add(path);
      this.#unlock(path, existing, tree);
      return this.#planFolder(`${path}/`, plan, tree);
    }
    if (existing && !isFolder && this.#options.keepExisting) return;
    if (existing) this.#checkReplaceable(path, isFolder, existing);
    plan.push({ path, replaces: existing !== undefined });
    await this.#lane.yieldIfDue();
  }

  /** Another call has brought the same folder, or has taken back the one that this path was to go into. */
  async #planAgain(path: string, plan: Move[], moves: Moves, tree: TreeBuilder): Promise<void> {
    const round = (this.#rounds.get(path) ?? 1) + 1;
    if (round > MOST_ROUNDS)
      throw new ZipError('WRITE_FAILED', `Another program keeps changing ${quote(path)} in the destination.`);
    this.#rounds.set(path, round);
    const missing: string[] = [];
    for (let folder = parentOf(path); folder !== ''; folder = parentOf(folder)) {
      if (!statIfThere(join(this.destination, folder))) missing.unshift(folder);
    }
    for (const folder of missing) {
      if (mkdirSync(systemPath(join(this.destination, folder)), { recursive: true }) === undefined) continue;
      this.#sharedFolders.delete(folder);
      moves.noteFolder(folder);
    }
    await this.#planItem(path, plan, tree);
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

function* pathsOf({ layout }: TreeBuilder): Generator<string> {
  for (const [path] of layout.placed()) yield path;
}
