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
import { setMode, setTime } from './metadata.js';
import { modeFor } from './modes.js';
import { collisionError, type DiskFile, forEntry, makeFolders } from './new-file.js';

export class ProvisionalFiles {
  /** A column each, by the order in which files were placed, so that a million need no objects. */
  readonly #indexes: number[] = [];
  readonly #paths: string[] = [];
  readonly #modes: number[] = [];
  readonly #times: number[] = [];
  readonly #names = new NameRegister(() => this.#folders++);
  #folders = 0;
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

  place(entry: Entry): DiskFile | undefined {
    const asked = this.#layout.pathOf(entry);
    if (asked === undefined) return undefined;
    const path = this.#claim(asked, entry.name) ? asked : this.#parkingPlace();
    const [mode, { modified }] = [modeFor(entry), entry.times];
    this.#indexes.push(entry.index);
    this.#paths.push(path);
    this.#modes.push(mode);
    this.#times.push(modified);
    return { path, mode, modified };
  }

  /** Brings the files into line with the layout, once every entry has made its claim there. */
  async settle(): Promise<void> {
    const { lane } = this.#context;
    const moving: number[] = [];
    const vacated = new Set<string>();
    await forEachInSteps(this.#paths.length, lane, (file) =>
      this.#workOn(file, (entry, path) => {
        const at = this.#paths[file] as string;
        if (path === at) return this.#amend(file, entry);
        vacated.add(parentOf(at));
        if (path === undefined) return unlinkSync(this.#onDisk(at));
        this.#move(file, this.#parkingPlace());
        moving.push(file);
      }),
    );
    for (const folder of vacated) {
      this.#removeIfEmpty(folder);
      await lane.yieldIfDue();
    }
    // Only now is every name free that another entry has given up.
    await forEachInSteps(moving.length, lane, (step) => {
      const file = moving[step] as number;
      this.#workOn(file, (entry, path = '') => {
        makeFolders(`${this.#root}/${parentOf(path)}`);
        // A rename would replace a file whose name the file system takes for the same.
        if (lstatSync(this.#onDisk(path), { throwIfNoEntry: false })) throw collisionError(entry.name);
        this.#move(file, path);
        this.#amend(file, entry);
      });
    });
  }

  /** `work` gets the file's entry as the central directory has it, and the path that the file is to have. */
  #workOn(file: number, work: (entry: Entry, path: string | undefined) => void): void {
    const entry = this.#layout.entryAt(this.#indexes[file] as number);
    const path = entry.type === 'directory' ? undefined : this.#layout.pathAt(entry.index);
    forEntry(entry.name, () => work(entry, path));
  }

  /**
   * A clash is for the layout to judge: names may yet change, and an empty file may turn out to be a folder. So is the
   * count of entries, but past its limit no more folders are made.
   */
  #claim(path: string, name: string): boolean {
    try {
      return this.#folders <= this.#context.limits.maxEntries && this.#names.claim(path, false, name) === 'new';
    } catch (error) {
      if (error instanceof ZipError && error.code === 'DUPLICATE_NAME') return false;
      throw error;
    }
  }

  #onDisk(path: string): string | Buffer {
    return systemPath(`${this.#root}/${path}`);
  }

  #parkingPlace(): string {
    return `${this.#parking}${this.#parked++}`;
  }

  #move(file: number, path: string): void {
    renameSync(this.#onDisk(this.#paths[file] as string), this.#onDisk(path));
    this.#paths[file] = path;
  }

  #amend(file: number, entry: Entry): void {
    if (entry.type !== 'file') return;
    const path = `${this.#root}/${this.#paths[file]}`;
    const [mode, { modified }] = [modeFor(entry), entry.times];
    if ((mode ^ (this.#modes[file] as number)) & this.#permitted) setMode(path, mode & this.#permitted);
    if (modified !== this.#times[file]) setTime(path, modified);
  }

  #removeIfEmpty(folder: string): void {
    try {
      for (let path = folder; path !== ''; path = parentOf(path)) rmdirSync(this.#onDisk(path));
    } catch {
      // It still holds something, or went with an earlier one.
    }
  }
}
