// The tree that an extraction builds, in a private folder that began empty. Until `complete` it holds only plain files
// and folders, so no write can be led astray by a link.

import { chmodSync, lstatSync, utimesSync } from 'node:fs';
import { quote, writeError } from '../../engine/base/errors.js';
import { DEFAULT_MODE, HOST_UNIX } from '../../engine/format/attributes.js';
import type { Entry } from '../../engine/read/entry.js';
import type { ReadContext } from '../../engine/read/options.js';
import { systemPath, TAKES_RAW_NAMES, textOfName } from '../../platform/node/raw-names.js';
import { Layout, type TargetRules } from '../layout.js';
import type { LayoutOptions } from '../options.js';
import type { NewFile } from '../target.js';
import { DiskTarget } from './disk-target.js';
import { createLinks } from './links.js';
import { modeFor, SAFE_PERMISSIONS } from './modes.js';
import { fileTime, forEntry, makeFolders, ON_WINDOWS } from './new-file.js';
import { ProvisionalFiles } from './provisional-files.js';

/** A name from Unix that states no encoding was those very bytes on its disk, and becomes them again. */
function nameOnDisk(entry: Entry): string {
  if (!entry.nameIsGuess || !TAKES_RAW_NAMES || entry.header.versionMadeBy >> 8 !== HOST_UNIX) return entry.name;
  return textOfName(entry.header.name);
}

export class TreeBuilder extends DiskTarget {
  readonly layout: Layout;
  readonly #provisional: ProvisionalFiles;
  readonly #folders: [string, Entry][] = [];
  /** The bits that the umask lets through. Asking Node for it means setting it for a moment, so the root tells. */
  readonly #permitted: number;
  readonly #root: string;
  readonly #context: ReadContext;

  /** `root` must have been made with the default mode, 0o777. */
  constructor(root: string, context: ReadContext, options: LayoutOptions = {}, keeps?: TargetRules['keeps']) {
    super(context.lane);
    this.#root = root;
    this.#context = context;
    this.layout = new Layout(options, { windows: ON_WINDOWS, nameOf: nameOnDisk, keeps }, context);
    try {
      this.#permitted = lstatSync(root).mode & SAFE_PERMISSIONS;
    } catch (error) {
      throw writeError(error, quote(root));
    }
    this.#provisional = new ProvisionalFiles(root, this.#permitted, this.layout, context);
  }

  override place(entry: Entry): NewFile | undefined {
    if (!this.layout.settled) return this.#provisional.place(entry);
    const path = entry.type === 'directory' ? undefined : this.layout.ownPathOf(entry);
    if (path === undefined) return undefined;
    return { name: entry.name, path: `${this.#root}/${path}`, mode: modeFor(entry), modified: entry.times.modified };
  }

  /**
   * Applies what only the central directory told, then adds the empty folders and the links. Every file must be closed.
   * `beneath` is a folder that the tree will be laid over.
   */
  async complete(beneath?: string): Promise<void> {
    const { lane } = this.#context;
    const { layout } = this;
    await this.#provisional.settle();
    const links = new Map<string, Entry>();
    for (const [path, entry] of layout.owners) {
      if (entry.type === 'symlink') links.set(path, entry);
      if (entry.type !== 'directory') continue;
      this.#folders.push([path, entry]);
      forEntry(entry.name, () => makeFolders(`${this.#root}/${path}`));
      const pause = lane.yieldIfDue();
      if (pause) await pause;
    }
    await createLinks(lane, beneath === undefined ? [this.#root] : [this.#root, beneath], links, layout);
  }

  /** The permissions that the archive gives a folder here, if it lists that folder. */
  folderMode(path: string): number | undefined {
    const entry = this.layout.owners.get(path);
    return entry?.type === 'directory' ? modeFor(entry) & this.#permitted : undefined;
  }

  /**
   * Gives folders their times and modes, deepest first. This comes last, since a read-only folder takes no more files
   * and cannot be moved. `root` is where the tree stands by now, and `foreign` are folders that were there before.
   */
  async finishFolders(root = this.#root, foreign: ReadonlySet<string> = new Set()): Promise<void> {
    for (const [path, entry] of this.#folders.sort(([left], [right]) => right.length - left.length)) {
      if (foreign.has(path)) continue;
      const time = fileTime(entry.times.modified);
      const mode = modeFor(entry);
      forEntry(entry.name, () => {
        utimesSync(systemPath(`${root}/${path}`), time, time);
        if (mode !== DEFAULT_MODE.directory) chmodSync(systemPath(`${root}/${path}`), mode & this.#permitted);
      });
      const pause = this.#context.lane.yieldEvenIfStopped();
      if (pause) await pause;
    }
  }
}
