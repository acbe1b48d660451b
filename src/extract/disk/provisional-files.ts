// Files that are written before the layout is settled, as from a stream. Each goes where its local header says. The
// central directory may then give it another name, mode or time, or show that it is not wanted.

import { chmodSync, lstatSync, renameSync, rmdirSync, unlinkSync, utimesSync } from 'node:fs';
import { parentOf } from '../../engine/base/name-parts.js';
import { NameRegister } from '../../engine/format/names.js';
import type { Entry } from '../../engine/read/entry.js';
import type { ReadContext } from '../../engine/read/options.js';
import { systemPath } from '../../platform/node/raw-names.js';
import { temporaryName } from '../../platform/node/temporary-name.js';
import type { Layout } from '../layout.js';
import type { NewFile } from '../target.js';
import { modeFor } from './modes.js';
import { collisionError, fileTime, forEntry, makeFolders } from './new-file.js';

interface Provisional {
  entry: Entry;
  /** Where it is, below the root. */
  path: string;
  mode: number;
  modified: number;
}

export class ProvisionalFiles {
  /** Folders too, which are made only at the end. */
  readonly #entries: Entry[] = [];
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
    if (asked === undefined) return undefined;
    this.#entries.push(entry);
    if (entry.type === 'directory') return undefined;
    // Two local headers that both say "??.txt" may yet get different Unicode names.
    const path = this.#names.claim(asked, false, name) === 'new' ? asked : this.#parkingPlace();
    this.#count(name);
    const [mode, { modified }] = [modeFor(entry), entry.times];
    this.#files.push({ entry, path, mode, modified });
    return { name, path: `${this.#root}/${path}`, mode, modified };
  }

  /** Brings the files into line with the settled layout. If nobody has settled it, the entries placed here do. */
  async settle(): Promise<void> {
    const layout = this.#layout;
    if (!layout.settled) await this.#each(this.#entries, (entry) => layout.claim(entry));
    layout.settled = true;
    const moving: [Provisional, string][] = [];
    const vacated = new Set<string>();
    await this.#each(this.#files, (file) =>
      forEntry(file.entry.name, () => {
        const path = layout.ownPathOf(file.entry);
        if (path === file.path) return this.#amend(file);
        vacated.add(parentOf(file.path));
        if (path === undefined) return unlinkSync(this.#onDisk(file.path));
        this.#move(file, this.#parkingPlace());
        moving.push([file, path]);
      }),
    );
    await this.#each(vacated, (folder) => this.#removeIfEmpty(folder));
    // Only now is every name free that another entry has given up.
    await this.#each(moving, ([file, path]) =>
      forEntry(file.entry.name, () => {
        makeFolders(`${this.#root}/${parentOf(path)}`);
        // A rename would replace a file whose name the file system takes for the same.
        if (lstatSync(this.#onDisk(path), { throwIfNoEntry: false })) throw collisionError(file.entry.name);
        this.#move(file, path);
        this.#amend(file);
      }),
    );
  }

  async #each<Item>(items: Iterable<Item>, work: (item: Item) => unknown): Promise<void> {
    for (const item of items) {
      work(item);
      const pause = this.#context.lane.yieldIfDue();
      if (pause) await pause;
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

  #amend({ entry, path, mode, modified }: Provisional): void {
    if (entry.type !== 'file') return;
    const file = this.#onDisk(path);
    if (modeFor(entry) !== mode) chmodSync(file, modeFor(entry) & this.#permitted);
    const time = entry.times.modified;
    if (time !== modified) utimesSync(file, fileTime(time), fileTime(time));
  }

  #removeIfEmpty(folder: string): void {
    try {
      for (let path = folder; path !== ''; path = parentOf(path)) rmdirSync(this.#onDisk(path));
    } catch {
      // It still holds something, or went with an earlier one.
    }
  }
}
