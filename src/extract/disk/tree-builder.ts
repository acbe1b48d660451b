// The tree that an extraction builds, in a private folder that began empty. Until `complete` it holds only plain files
// and folders, so no write can be led astray by a link.

import { chmodSync, lstatSync, mkdirSync, renameSync, rmdirSync, unlinkSync, utimesSync } from 'node:fs';
import { sep } from 'node:path';
import { entryError, quote, systemCode, writeError } from '../../engine/base/errors.js';
import { parentOf } from '../../engine/base/name-parts.js';
import { DEFAULT_MODE, typeOfMode, unixModeOf } from '../../engine/format/attributes.js';
import { extractionPath, NameRegister } from '../../engine/format/names.js';
import type { Entry } from '../../engine/read/entry.js';
import type { ReadContext } from '../../engine/read/options.js';
import { temporaryName } from '../../platform/node/temporary-name.js';
import { createLinks } from './links.js';
import { collisionError, fileTime, forEntry, type NewFile } from './new-file.js';

/** Set-uid, set-gid and sticky bits are never taken from an archive. */
const SAFE_PERMISSIONS = 0o777;
const READ_BITS = 0o444;

/** An entry that was placed by its local header alone. The central one may yet say more. */
interface Provisional {
  entry: Entry;
  /** Where it is. */
  path: string;
  /** Whether `path` is only a place to wait in. */
  parked: boolean;
  modified: number;
}

function modeFor(entry: Entry): number {
  if (entry.type === 'symlink') return DEFAULT_MODE.file;
  // No permissions at all is what some writers put for "unknown".
  const mode = (entry.mode ?? 0) & SAFE_PERMISSIONS || DEFAULT_MODE[entry.type];
  if (entry.type === 'file') return mode;
  // Python and others can give a folder the mode of a file, with which nobody could enter it.
  const meant = typeOfMode(unixModeOf(entry.header.versionMadeBy, entry.externalAttributes)) === 'directory';
  return meant ? mode : mode | ((mode & READ_BITS) >> 2);
}

export class TreeBuilder {
  readonly #names = new NameRegister((path, name) => this.#makeFolder(path, name));
  readonly #provisional: Provisional[] = [];
  readonly #folders = new Map<string, Entry>();
  readonly #links = new Map<string, Entry>();
  #items = 0;
  #parkings = 0;
  /** The bits that the umask lets through. Asking Node for it means setting it for a moment, so the root tells. */
  readonly #permitted: number;
  readonly #root: string;
  readonly #context: ReadContext;

  /** `root` must have been made with the default mode, 0o777. */
  constructor(root: string, context: ReadContext) {
    this.#root = root;
    this.#context = context;
    try {
      this.#permitted = lstatSync(root).mode & SAFE_PERMISSIONS;
    } catch (error) {
      throw writeError(error, quote(root));
    }
  }

  pathOf({ name }: Entry): string {
    return extractionPath(name, { windows: sep === '\\', maxDepth: this.#context.limits.maxDepth });
  }

  /** Makes the entry's folders, and says which file to create. Undefined for a folder, and for a known repeat. */
  place(entry: Entry): NewFile | undefined {
    const { name, type } = entry;
    let path = this.pathOf(entry);
    const isFolder = type === 'directory';
    if (isFolder && entry.size)
      throw entryError('CORRUPT_ARCHIVE', name, 'is named as a folder, but has content, which would be lost.');
    if (path === '') return undefined;
    const parked = this.#names.claim(path, isFolder, name) === 'repeat';
    // Two local headers that both say "??.txt" may yet get different Unicode names.
    if (parked && this.#provisional.length === 0) return undefined;
    if (parked) path = this.#parkingPlace();
    const modified = isFolder ? 0 : entry.times.modified;
    if (parked || entry.header.kind === 'local') this.#provisional.push({ entry, path, parked, modified });
    else this.#note(path, entry);
    if (isFolder) return undefined;
    this.#context.enforce('maxEntries', ++this.#items, name);
    return { name, path: `${this.#root}/${path}`, mode: modeFor(entry), modified };
  }

  /** Applies what only the central directory told, then creates the links. Every file must be closed. */
  async complete(beneath?: string): Promise<void> {
    const { lane } = this.#context;
    const vacated: string[] = [];
    const parked: Provisional[] = [];
    for (const item of this.#provisional.splice(0)) {
      forEntry(item.entry.name, () => {
        // Some writers put the Unicode name in the central header alone.
        if (!item.parked && item.entry.renamed && this.pathOf(item.entry) !== item.path) this.#park(item, vacated);
        if (item.parked) parked.push(item);
        else this.#amend(item, item.path);
      });
      const pause = lane.yieldIfDue();
      if (pause) await pause;
    }
    // Only now is every name free that another entry has given up.
    for (const item of parked) {
      forEntry(item.entry.name, () => this.#unpark(item));
      await lane.yieldIfDue();
    }
    this.#removeEmptyFolders(vacated);
    await createLinks(lane, this.#root, this.#links, beneath);
  }

  /**
   * Gives folders their times and modes, deepest first. This comes last, since a read-only folder takes no more files
   * and cannot be moved. `root` is where the tree stands by now, and `foreign` are folders that were there before.
   */
  async finishFolders(root = this.#root, foreign: ReadonlySet<string> = new Set()): Promise<void> {
    const deepestFirst = [...this.#folders].sort(([left], [right]) => right.length - left.length);
    for (const [path, entry] of deepestFirst) {
      if (foreign.has(path)) continue;
      const time = fileTime(entry.times.modified);
      const mode = modeFor(entry);
      forEntry(entry.name, () => {
        utimesSync(`${root}/${path}`, time, time);
        if (mode !== DEFAULT_MODE.directory) chmodSync(`${root}/${path}`, mode & this.#permitted);
      });
      const pause = this.#context.lane.yieldEvenIfStopped();
      if (pause) await pause;
    }
  }

  #note(path: string, entry: Entry): void {
    if (entry.type === 'directory') this.#folders.set(path, entry);
    else if (entry.type === 'symlink') this.#links.set(path, entry);
  }

  #parkingPlace(): string {
    return `${temporaryName()}${this.#parkings++}`;
  }

  #park(item: Provisional, vacated: string[]): void {
    const { entry, path } = item;
    item.parked = true;
    item.path = this.#parkingPlace();
    vacated.push(entry.type === 'directory' ? path : parentOf(path));
    if (entry.type === 'directory') return;
    renameSync(`${this.#root}/${path}`, `${this.#root}/${item.path}`);
    this.#names.release(path);
  }

  #unpark(item: Provisional): void {
    const { entry } = item;
    const path = this.pathOf(entry);
    const isFolder = entry.type === 'directory';
    // The central directory has shown by now that entries of one name have one content.
    const repeat = this.#names.claim(path, isFolder, entry.name) === 'repeat';
    const [from, to] = [`${this.#root}/${item.path}`, `${this.#root}/${path}`];
    if (isFolder) {
      if (path !== '' && !this.#folders.has(path)) this.#note(path, entry);
    } else if (repeat) unlinkSync(from);
    else {
      // A rename would replace a file whose name the file system takes for the same.
      if (lstatSync(to, { throwIfNoEntry: false })) throw collisionError(entry.name);
      renameSync(from, to);
      this.#amend(item, path);
    }
  }

  #amend({ entry, modified }: Provisional, path: string): void {
    const file = `${this.#root}/${path}`;
    this.#note(path, entry);
    if (entry.type !== 'file') return;
    const mode = modeFor(entry);
    if (mode !== DEFAULT_MODE.file) chmodSync(file, mode & this.#permitted);
    const time = entry.times.modified;
    if (time !== modified) utimesSync(file, fileTime(time), fileTime(time));
  }

  #removeEmptyFolders(vacated: readonly string[]): void {
    for (const start of vacated) {
      try {
        for (let path = start; path !== '' && !this.#folders.has(path); path = parentOf(path))
          rmdirSync(`${this.#root}/${path}`);
      } catch {
        // It still holds something, or went with an earlier one.
      }
    }
  }

  #makeFolder(path: string, name: string): void {
    this.#context.enforce('maxEntries', ++this.#items, name);
    forEntry(name, () => {
      try {
        mkdirSync(`${this.#root}/${path}`, DEFAULT_MODE.directory);
      } catch (error) {
        // Where case is ignored, "Docs" and "docs" become one folder, and nothing is lost.
        if (systemCode(error) !== 'EEXIST' || !lstatSync(`${this.#root}/${path}`).isDirectory()) throw error;
      }
    });
  }
}
