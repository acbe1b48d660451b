// Turns a path into entries: the thing itself and, for a folder, all below it, in byte order of the names. The disk is
// asked by scans, which can run on any thread. Here their findings become entries, reports and errors.

import { constants } from 'node:fs';
import { basename, sep } from 'node:path';
import { NO_BYTES } from '../../engine/base/bytes.js';
import { entryError, withRemedy, type ZipError } from '../../engine/base/errors.js';
import { remedyInCode } from '../../engine/base/remedies.js';
import { decodeText } from '../../engine/read/header-text.js';
import type { Content, NewEntry } from '../../engine/write/new-entry.js';
import type { EntryDetails } from '../../engine/write/options.js';
import type { WalkRoot, WalkRules } from '../types.js';
import { lookUpError } from './input-paths.js';
import { streamGenerated } from './job-files.js';
import { systemPath, TAKES_RAW_NAMES } from './raw-names.js';
import { FOLDER_LOOP, type Guide, type Oddity, pathIn, type Scanned, scan, type Tree } from './scan.js';
import { ScanQueue } from './scan-queue.js';
import { isTemporaryName } from './temporary-name.js';

/** Entries are handed on in groups, because a promise for each would cost more than its stat call. */
const GROUP_SIZE = 64;
/** Behind a slow destination, a file may change long after it was scanned. It is then inspected again. */
const FRESH_MILLISECONDS = 1000;
const NOTHING: Content = { kind: 'bytes', bytes: NO_BYTES };
const { S_IFMT, S_IFREG, S_IFDIR, S_IFSOCK, S_IFIFO } = constants;

export async function* walk(root: WalkRoot, rules: WalkRules): AsyncGenerator<NewEntry[]> {
  const { lane } = rules;
  const walker = new Walker(root, rules, root.recursive);
  if (walker.rootIsTemporary) {
    lane.warnings.addForEntry('ENTRY_SKIPPED', root.name, "is left out: it is unfinished work of zipflume's own.");
    return;
  }
  const scans = new ScanQueue(walker.tree, lane, walker.guide, rules.hasExclusions === false && !rules.choose);
  try {
    for (let scanned = await scans.next(); scanned; scanned = await scans.next()) {
      for (let start = 0; start < scanned.names.length; start += GROUP_SIZE) {
        const stale = performance.now() - scanned.time > FRESH_MILLISECONDS;
        const group: NewEntry[] = [];
        for (let row = start; row < Math.min(start + GROUP_SIZE, scanned.names.length); row++) {
          const again = stale && isFileAt(scanned, row);
          const entry = again ? walker.inspect(scanned.names[row] as string) : walker.entryAt(scanned, row);
          if (entry) group.push(entry);
          if (again) await lane.yieldIfDue();
        }
        if (group.length > 0) yield group;
      }
      await lane.yieldIfDue();
    }
  } finally {
    scans.stop();
  }
}

/** The entry of the root alone. Undefined if it gives none. */
export function rootEntry(root: WalkRoot, rules: WalkRules): NewEntry | undefined {
  const walker = new Walker(root, rules, false, true);
  return walker.rootIsTemporary ? undefined : walker.inspect('');
}

function isFileAt(scanned: Scanned, row: number): boolean {
  return ((scanned.modes[row] as number) & S_IFMT) === S_IFREG;
}

class Walker {
  readonly tree: Tree;
  readonly guide: Guide;
  readonly #prefix: string;
  /** The details that describe one entry are not handed down to those below it. */
  readonly #inherited: EntryDetails;
  readonly #root: WalkRoot;
  readonly #rules: WalkRules;
  readonly #skipsFailures: boolean;
  /** False if the caller made up a name that only a disk may give, which is refused like any other such name. */
  readonly #rootNameIsOnDisk: boolean;

  constructor(root: WalkRoot, rules: WalkRules, recursive: boolean, alwaysFails = false) {
    const { path, name } = root;
    const { followLinks, skipUnreadable, lane } = rules;
    const { comment, size, crc32, ...inherited } = root.details;
    this.#root = root;
    this.#rules = rules;
    this.#inherited = inherited;
    this.#prefix = name && `${name}/`;
    this.#skipsFailures = skipUnreadable && !alwaysFails;
    this.#rootNameIsOnDisk = name
      .split('/')
      .every((part) => !/[\\\p{Surrogate}]/u.test(part) || path.split(sep).includes(part));
    const folder = path.endsWith(sep) ? path : path + sep;
    // The folder whose contents are asked for may be reached through a link.
    this.tree = {
      path,
      folder,
      followRoot: followLinks || name === '',
      followLinks,
      recursive,
      checkAccess: skipUnreadable,
    };
    this.guide = {
      isExcluded: (below) => rules.isExcluded(this.#nameOf(below)),
      choose: (below, itemPath, isFolder) => {
        const itemName = this.#nameOf(below);
        if (isFolder && rules.isExcluded(`${itemName}/`)) return 'leave-out';
        return rules.choose?.(itemName, itemPath, isFolder) ?? 'add';
      },
      isTimeUp: () => lane.yieldEvenIfStopped() !== undefined,
    };
  }

  /** A shell's glob can name a leftover just as a walk can meet it. */
  get rootIsTemporary(): boolean {
    return this.#root.name !== '' && isTemporaryName(basename(this.#root.path));
  }

  /** The entry of one item as it is now. */
  inspect(below: string): NewEntry | undefined {
    const scanned = scan({ ...this.tree, recursive: false }, [{ folder: '', names: below, outer: [] }], 1, this.guide);
    return scanned.names.length > 0 ? this.entryAt(scanned, 0) : undefined;
  }

  entryAt(scanned: Scanned, row: number): NewEntry | undefined {
    const below = scanned.names[row] as string;
    const path = pathIn(this.tree, below);
    const mode = scanned.modes[row] as number;
    const isFolder = (mode & S_IFMT) === S_IFDIR;
    // Only a folder can do without a name. Anything else goes on, to be refused.
    if (isFolder && below === '' && this.#prefix === '') return undefined;
    const typed = isFolder ? `${this.#nameOf(below)}/` : this.#nameOf(below);
    const onDisk = systemPath(typed);
    const nameBytes = TAKES_RAW_NAMES && this.#rootNameIsOnDisk && typeof onDisk !== 'string' ? onDisk : undefined;
    // Named as a reader will name it, so that an update finds its old entry.
    const name = nameBytes ? decodeText(nameBytes, this.#rules.charset).text : typed;
    const oddity = scanned.oddities.size > 0 ? scanned.oddities.get(row) : undefined;
    if (oddity?.failure) return this.#fail(oddity.failure, path, name);
    const content = isFolder ? NOTHING : this.#contentAt(scanned, row, path, name, oddity);
    if (!content) return undefined;
    return {
      name,
      type: isFolder ? 'directory' : oddity?.linkTarget ? 'symlink' : 'file',
      content,
      details: below === '' ? this.#root.details : this.#inherited,
      found: { modified: scanned.times[row] as number, mode },
      literalBackslashes: this.#rootNameIsOnDisk && name.includes('\\'),
      nameBytes,
    };
  }

  #nameOf(below: string): string {
    return below === '' ? this.#root.name : this.#prefix + below;
  }

  #contentAt(
    scanned: Scanned,
    row: number,
    path: string,
    name: string,
    oddity: Oddity | undefined,
  ): Content | undefined {
    const rules = this.#rules;
    if (oddity?.linkTarget) return { kind: 'bytes', bytes: oddity.linkTarget };
    if (!isFileAt(scanned, row)) {
      const type = (scanned.modes[row] as number) & S_IFMT;
      const reason = type === S_IFSOCK ? 'socket' : type === S_IFIFO ? 'fifo' : 'device';
      if (scanned.names[row] === '') {
        const error = entryError('SOURCE_UNREADABLE', name, `is a ${reason}, not a file.`);
        throw withRemedy(error, remedyInCode('To add what it gives, pass a stream as data.'));
      }
      rules.onSkip({ path, reason });
      return undefined;
    }
    const identity = { ino: scanned.inodes[row] as number, dev: scanned.devices[row] as number };
    if (rules.isOutput(identity)) {
      rules.onSkip({ path, reason: 'the archive itself' });
      return undefined;
    }
    if (oddity?.generated) return { kind: 'stream', open: () => streamGenerated(path) };
    return {
      kind: 'file',
      path,
      size: scanned.sizes[row] as number,
      modified: scanned.times[row] as number,
      inode: identity.ino,
    };
  }

  #fail(failure: NonNullable<Oddity['failure']>, path: string, name: string): undefined {
    const error = walkError(Object.assign(new Error(failure.message), failure), path, name);
    if (!this.#skipsFailures || failure.code === FOLDER_LOOP) throw error;
    this.#rules.onSkip({ path, reason: error.code === 'SOURCE_NOT_FOUND' ? 'missing' : 'unreadable' });
    return undefined;
  }
}

function walkError(error: Error & { code?: string }, path: string, name: string): ZipError {
  if (error.code === 'ELOOP' || error.code === FOLDER_LOOP) {
    return entryError(
      'LINK_LOOP',
      name,
      'is a link that leads back to itself. Exclude it, or do not follow links.',
      error,
    );
  }
  return lookUpError(error, path, name);
}
