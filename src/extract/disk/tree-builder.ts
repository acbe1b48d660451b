// The tree that an extraction builds, in a private folder that began empty. Until `complete` it holds only plain files
// and folders, so no write can be led astray by a link.

import { lstatSync } from 'node:fs';
import { quote, writeError } from '../../engine/base/errors.js';
import { HOST_UNIX } from '../../engine/format/attributes.js';
import { Cost, type Job } from '../../engine/pool/job.js';
import type { ReadContext } from '../../engine/read/options.js';
import { modifiedOf, type Row } from '../../engine/read/row.js';
import { TAKES_RAW_NAMES, textOfName } from '../../platform/node/raw-names.js';
import { type Directory, Layout, type TargetRules } from '../layout.js';
import type { LayoutOptions } from '../options.js';
import { extractFolders, finishFolders } from './disk-jobs.js';
import { DiskTarget } from './disk-target.js';
import { createLinks } from './links.js';
import { warnOfRefusedMetadata } from './metadata.js';
import { modeFor, SAFE_PERMISSIONS, warnIfClosed } from './modes.js';
import { type DiskFile, ON_WINDOWS } from './new-file.js';
import { ProvisionalFiles } from './provisional-files.js';

/** A name from Unix that states no encoding was those very bytes on its disk, and becomes them again. */
function nameOnDisk({ name, entry }: Row): string {
  if (!entry?.nameIsGuess || !TAKES_RAW_NAMES || entry.header.versionMadeBy >> 8 !== HOST_UNIX) return name;
  return textOfName(entry.header.name);
}

export interface TreeSetting extends Pick<TargetRules, 'keeps'> {
  archive: Directory;
  /** Whether a signed manifest has vouched for each name that a stream gives. */
  namesAreSigned?: boolean;
}

/** Enough to be worth a message, and few enough for the calling thread to do between two turns. */
const FOLDERS_PER_JOB = 512;

export class TreeBuilder extends DiskTarget {
  readonly layout: Layout;
  readonly #provisional: ProvisionalFiles;
  /** The bits that the umask lets through. Asking Node for it means setting it for a moment, so the root tells. */
  readonly #permitted: number;
  readonly #context: ReadContext;

  /** `root` must have been made with the default mode, 0o777. */
  constructor(
    root: string,
    context: ReadContext,
    options: LayoutOptions,
    { archive, keeps, namesAreSigned = false }: TreeSetting,
  ) {
    super(context.lane, root);
    this.#context = context;
    this.layout = new Layout(options, { windows: ON_WINDOWS, nameOf: nameOnDisk, keeps }, context, archive);
    try {
      this.#permitted = lstatSync(root).mode & SAFE_PERMISSIONS;
    } catch (error) {
      throw writeError(error, quote(root));
    }
    this.#provisional = new ProvisionalFiles(root, this.#permitted, this.layout, context, namesAreSigned);
  }

  protected override place(row: Row): DiskFile | undefined {
    if (row.type === 'directory') return undefined;
    if (!this.layout.settled) return this.#provisional.place(row);
    const path = this.layout.claimedBy(row);
    return path === undefined ? undefined : { path, mode: modeFor(row), modified: modifiedOf(row) };
  }

  /**
   * Applies what only the central directory told, then adds the empty folders and the links. Every file must be closed.
   * `beneath` is a folder that the tree will be laid over.
   */
  async complete(beneath?: string): Promise<void> {
    const { lane } = this.#context;
    const { layout } = this;
    await this.#provisional.settle();
    const folders = this.#ofType('directory').map(([path, { name }]) => ({ name, path: `${this.root}/${path}` }));
    await this.#runOnFolders(extractFolders, folders);
    for (const [, row] of this.#ofType('directory')) warnIfClosed(row, lane.warnings);
    await warnOfRefusedMetadata(this.root, lane.warnings);
    const roots = beneath === undefined ? [this.root] : [this.root, beneath];
    await createLinks(this.#context, roots, new Map(this.#ofType('symlink')), layout);
  }

  /** The permissions that the archive gives a folder here, if it lists that folder. */
  folderMode(path: string): number | undefined {
    const row = this.layout.foldersAndLinks.get(path);
    return row?.type === 'directory' ? modeFor(row) & this.#permitted : undefined;
  }

  /**
   * Gives folders their times and modes, deepest first. This comes last, since a read-only folder takes no more files
   * and cannot be moved. `root` is where the tree stands by now, and `foreign` are folders that were there before.
   */
  async finishFolders(root = this.root, foreign: ReadonlySet<string> = new Set()): Promise<void> {
    const folders = this.#ofType('directory')
      .filter(([path]) => !foreign.has(path))
      .sort(([left], [right]) => right.length - left.length)
      .map(([path, row]) => ({
        name: row.name,
        path: `${root}/${path}`,
        mode: modeFor(row) & this.#permitted,
        modified: modifiedOf(row),
        keepsMode: (modeFor(row) & this.#permitted) === this.#permitted,
      }));
    await this.#runOnFolders(finishFolders, folders);
  }

  /** In order, some at a time. */
  async #runOnFolders<Folder extends { name: string }>(
    job: Job<{ folders: Folder[] }, object>,
    all: Folder[],
  ): Promise<void> {
    for (let start = 0; start < all.length; start += FOLDERS_PER_JOB) {
      const folders = all.slice(start, start + FOLDERS_PER_JOB);
      await this.#context.lane.run(job, { folders }, folders.length * Cost.file, folders[0]?.name ?? '');
    }
  }

  #ofType(wanted: Row['type']): [string, Row][] {
    return [...this.layout.foldersAndLinks].filter(([, { type }]) => type === wanted);
  }
}
