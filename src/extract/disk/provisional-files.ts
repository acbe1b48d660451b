// Files that are written before the layout is settled, as from a stream. Each goes where its local header says. The
// central directory may then give it another name, mode or time, or show that it is not wanted.

import { lstatSync, renameSync, rmdirSync, unlinkSync } from 'node:fs';
import { ZipError } from '../../engine/base/errors.js';
import { parentOf } from '../../engine/base/name-parts.js';
import { NameRegister } from '../../engine/format/name-register.js';
import type { ReadContext } from '../../engine/read/options.js';
import { modifiedOf, type Row } from '../../engine/read/row.js';
import { forEachInSteps } from '../../engine/read/steps.js';
import { systemPath } from '../../platform/node/raw-names.js';
import { temporaryName } from '../../platform/node/temporary-name.js';
import type { Layout } from '../layout.js';
import { setMode, setTime } from './metadata.js';
import { modeFor } from './modes.js';
import { collisionError, type DiskFile, forEntry, makeFolders } from './new-file.js';

export class ProvisionalFiles {
  /** By the entry's index: the mode that its file was given, or zero if it has none, and the time. */
  #modes = new Uint16Array(0);
  #times = new Float64Array(0);
  /** Where each file is, unless that is at a signed name. */
  readonly #paths: (string | undefined)[] = [];
  readonly #names = new NameRegister({ onFolder: () => this.#folders++ });
  #folders = 0;
  /** A file waits under a name with this start while its own is taken. */
  readonly #parking = temporaryName();
  #parked = 0;
  readonly #root: string;
  readonly #permitted: number;
  readonly #layout: Layout;
  readonly #context: ReadContext;
  readonly #namesAreSigned: boolean;

  /** Signed names come once each, and the central directory is refused if it has others. */
  constructor(root: string, permitted: number, layout: Layout, context: ReadContext, namesAreSigned: boolean) {
    this.#namesAreSigned = namesAreSigned;
    this.#root = root;
    this.#permitted = permitted;
    this.#layout = layout;
    this.#context = context;
  }

  place(row: Row): DiskFile | undefined {
    const asked = this.#layout.pathOf(row);
    if (asked === undefined) return undefined;
    const { index, name } = row;
    let path = asked;
    if (!this.#namesAreSigned || asked !== name) {
      if (!this.#claim(asked, name)) path = this.#parkingPlace();
      // Without gaps, V8 keeps it a plain array.
      while (this.#paths.length < index) this.#paths.push(undefined);
      this.#paths[index] = path;
    }
    if (index >= this.#modes.length) this.#makeRoom(2 * index + 64);
    const file = { path, mode: modeFor(row), modified: modifiedOf(row) };
    this.#modes[index] = file.mode;
    this.#times[index] = file.modified;
    return file;
  }

  #makeRoom(count: number): void {
    const [modes, times] = [this.#modes, this.#times];
    this.#modes = new Uint16Array(count);
    this.#times = new Float64Array(count);
    this.#modes.set(modes);
    this.#times.set(times);
  }

  /** Brings the files into line with the layout, once every entry has made its claim there. */
  async settle(): Promise<void> {
    const { lane } = this.#context;
    const moving: number[] = [];
    const vacated = new Set<string>();
    await forEachInSteps(this.#modes.length, lane, (index) => {
      if (this.#modes[index] === 0) return;
      this.#workOn(index, (row, path) => {
        const at = this.#whereIs(row);
        if (path === at) return this.#amend(row, at);
        vacated.add(parentOf(at));
        if (path === undefined) return unlinkSync(this.#onDisk(at));
        this.#move(row, this.#parkingPlace());
        moving.push(index);
      });
    });
    for (const folder of vacated) {
      this.#removeIfEmpty(folder);
      await lane.yieldIfDue();
    }
    // Only now is every name free that another entry has given up.
    await forEachInSteps(moving.length, lane, (step) => {
      this.#workOn(moving[step] as number, (row, path = '') => {
        makeFolders(`${this.#root}/${parentOf(path)}`);
        // A rename would replace a file whose name the file system takes for the same.
        if (lstatSync(this.#onDisk(path), { throwIfNoEntry: false })) throw collisionError(row.name);
        this.#move(row, path);
        this.#amend(row, path);
      });
    });
  }

  /** `work` gets the file's entry as the central directory has it, and the path that the file is to have. */
  #workOn(index: number, work: (row: Row, path: string | undefined) => void): void {
    const row = this.#layout.rowAt(index);
    const path = row.type === 'directory' ? undefined : this.#layout.claimedBy(row);
    forEntry(row.name, () => work(row, path));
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

  #whereIs({ index, name }: Row): string {
    return this.#paths[index] ?? name;
  }

  #move(row: Row, path: string): void {
    renameSync(this.#onDisk(this.#whereIs(row)), this.#onDisk(path));
    this.#paths[row.index] = path;
  }

  #amend(row: Row, path: string): void {
    if (row.type !== 'file') return;
    const mode = modeFor(row) & this.#permitted;
    if (mode !== ((this.#modes[row.index] as number) & this.#permitted)) setMode(`${this.#root}/${path}`, mode);
    const modified = modifiedOf(row);
    if (modified !== this.#times[row.index]) setTime(`${this.#root}/${path}`, modified);
  }

  #removeIfEmpty(folder: string): void {
    try {
      for (let path = folder; path !== ''; path = parentOf(path)) rmdirSync(this.#onDisk(path));
    } catch {
      // It still holds something, or went with an earlier one.
    }
  }
}
