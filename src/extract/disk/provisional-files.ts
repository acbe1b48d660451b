// Files that are written before the layout is settled, as from a stream. Each goes where its local header says. The
// central directory may then give it another name, mode or time, or show that it is not wanted.

import { lstatSync, renameSync, rmdirSync, unlinkSync } from 'node:fs';
import { ZipError } from '../../engine/base/errors.js';
import { parentOf } from '../../engine/base/name-parts.js';
import { NameRegister } from '../../engine/format/name-register.js';
import type { Entry } from '../../engine/read/entry.js';
import type { ReadContext } from '../../engine/read/options.js';
import { forEachInSteps } from '../../engine/read/steps.js';
import { systemPath } from '../../platform/node/raw-names.js';
import { temporaryName } from '../../platform/node/temporary-name.js';
import type { Layout } from '../layout.js';
import type { NewFile } from '../target.js';
import { setMode, setTime } from './metadata.js';
import { modeFor } from './modes.js';
import { collisionError, forEntry, makeFolders } from './new-file.js';

interface Provisional {
  index: number;
  /** Where it is, below the root. */
  path: string;
  mode: number;
  modified: number;
}

export class ProvisionalFiles {
  readonly #files: Provisional[] = [];
  readonly #names = new NameRegister((_path, name) => this.#count(name));
  #items = 0;
  /** A file waits under a name with this start while its own is taken. */
  readonly #parking = temporaryName();
  #parked = 0;
  readonly #root: string;
  readonly #permitted: number;
  readonly #layout: Layout;
  readonly #context: ReadContext;

  constructor(root: string, permitted: number, layout: Layout, context: ReadContext) {
    this.#root = root;
    this.#permitted = permitted;
    this.#layout = layout;
    this.#context = context;
  }

  place(entry: Entry): NewFile | undefined {
    const { name } = entry;
    const asked = this.#layout.pathOf(entry);
    // Folders are made at the end.
    if (asked === undefined || entry.type === 'directory') return undefined;
    const path = this.#claim(asked, name) ? asked : this.#parkingPlace();
    this.#count(name);
    const [mode, { modified }] = [modeFor(entry), entry.times];
    this.#files.push({ index: entry.index, path, mode, modified });
    return { name, path: `${this.#root}/${path}`, mode, modified };
  }

  /** Brings the files into line with the layout, once every entry has made its claim there. */
  async settle(): Promise<void> {
    const moving: Provisional[] = [];
    const vacated = new Set<string>();
    await this.#eachFile(this.#files, (file, entry, path) => {
      if (path === file.path) return this.#amend(file, entry);
      vacated.add(parentOf(file.path));
      if (path === undefined) return unlinkSync(this.#onDisk(file.path));
      this.#move(file, this.#parkingPlace());
      moving.push(file);
    });
    for (const folder of vacated) {
      this.#removeIfEmpty(folder);
      await this.#context.lane.yieldIfDue();
    }
    // Only now is every name free that another entry has given up.
    await this.#eachFile(moving, (file, entry, path = '') => {
      makeFolders(`${this.#root}/${parentOf(path)}`);
      // A rename would replace a file whose name the file system takes for the same.
      if (lstatSync(this.#onDisk(path), { throwIfNoEntry: false })) throw collisionError(entry.name);
      this.#move(file, path);
      this.#amend(file, entry);
    });
  }

  /** Gives each file with its entry as the central directory has it, and with the path that a file is to have. */
  async #eachFile(
    files: readonly Provisional[],
    work: (file: Provisional, entry: Entry, path: string | undefined) => void,
  ): Promise<void> {
    await forEachInSteps(files.length, this.#context.lane, (place) => {
      const file = files[place] as Provisional;
      const entry = this.#layout.entryAt(file.index);
      const path = entry.type === 'directory' ? undefined : this.#layout.pathAt(file.index);
      forEntry(entry.name, () => work(file, entry, path));
    });
  }

  /** A clash is for the layout to judge. Names may yet change, and an empty file may turn out to be a folder. */
  #claim(path: string, name: string): boolean {
    try {
      return this.#names.claim(path, false, name) === 'new';
    } catch (error) {
      if (error instanceof ZipError && error.code === 'DUPLICATE_NAME') return false;
      throw error;
    }
  }

  #count(name: string): void {
    this.#context.enforce('maxEntries', ++this.#items, name);
  }

  #onDisk(path: string): string | Buffer {
    return systemPath(`${this.#root}/${path}`);
  }

  #parkingPlace(): string {
    return `${this.#parking}${this.#parked++}`;
  }

  #move(file: Provisional, path: string): void {
    renameSync(this.#onDisk(file.path), this.#onDisk(path));
    file.path = path;
  }

  #amend({ path, mode, modified }: Provisional, entry: Entry): void {
    if (entry.type !== 'file') return;
    if ((modeFor(entry) ^ mode) & this.#permitted) setMode(`${this.#root}/${path}`, modeFor(entry) & this.#permitted);
    const time = entry.times.modified;
    if (time !== modified) setTime(`${this.#root}/${path}`, time);
  }

  #removeIfEmpty(folder: string): void {
    try {
      for (let path = folder; path !== ''; path = parentOf(path)) rmdirSync(this.#onDisk(path));
    } catch {
      // It still holds something, or went with an earlier one.
    }
  }
}
