// Turns a path into entries: the thing itself and, for a folder, all below it, in byte order of the names. The calling
// thread lists folders and applies the caller's rules to the names, so the disk is never asked about what they exclude.
// Jobs inspect the chosen items ahead of time.

import { constants, lstatSync, type Stats } from 'node:fs';
import { basename, resolve, sep } from 'node:path';
import { NO_BYTES } from '../../engine/base/bytes.js';
import { changedError, entryError, withRemedy } from '../../engine/base/errors.js';
import { remedyInCode } from '../../engine/base/remedies.js';
import { Cost } from '../../engine/pool/job.js';
import { decodeText } from '../../engine/read/header-text.js';
import type { Content, NewEntry } from '../../engine/write/new-entry.js';
import type { EntryDetails } from '../../engine/write/options.js';
import { resultsInOrder } from '../../engine/write/output-queue.js';
import type { WalkRoot, WalkRules } from '../types.js';
import { lookUpError } from './input-paths.js';
import { streamGenerated } from './job-files.js';
import { systemPath, TAKES_RAW_NAMES } from './raw-names.js';
import { isTemporaryName } from './temporary-name.js';
import {
  type Failure,
  failureOf,
  type InspectedItems,
  type ItemsInput,
  inspect,
  inspectItems,
  listFolder,
  namesIn,
  pathIn,
  statItem,
  type Tree,
} from './walk-jobs.js';

/** Under 2 ms of system calls. */
const ITEMS_PER_JOB = 256;
/** Entries are handed on in groups, because a promise for each would cost more than its stat call. */
const GROUP_SIZE = 64;
/** Behind a slow destination, a file may change long after it was inspected. It is then inspected again. */
const FRESH_MILLISECONDS = 1000;
/** A folder whose own size is above this holds thousands of names, too many to list on the calling thread. */
const LARGE_FOLDER_BYTES = 64 * 1024;
/** What packing is taken to cost, before anything is known but names. */
const USUAL_COST = { file: 2 * Cost.file, folder: 64 * Cost.file };
const FOLDER_LOOP = 'FOLDER_LOOP';
const NOTHING: Content = { kind: 'bytes', bytes: NO_BYTES };
const { S_IFMT, S_IFREG, S_IFDIR, S_IFSOCK, S_IFIFO } = constants;

/** Items that the rules have chosen, in order. */
interface Chosen extends Pick<ItemsInput, 'folders'> {
  names: string[];
}

interface Inspected extends Chosen {
  items: InspectedItems;
  /** By `performance.now()`. */
  time: number;
}

/** A folder that the walk is in. `names` are as `namesIn` gives them, and the next starts at `next`. */
interface OpenFolder {
  name: string;
  stats: Stats;
  names: string;
  next: number;
}

export async function* walk(root: WalkRoot, rules: WalkRules): AsyncGenerator<NewEntry[]> {
  const { lane } = rules;
  if (isTemporary(root)) {
    lane.warnings.addForEntry('ENTRY_SKIPPED', root.name, "is left out: it is unfinished work of zipflume's own.");
    return;
  }
  const walker = new Walker(root, rules, rules.skipUnreadable);
  // One job gives work for a few more, so this keeps all threads busy with a few thousand items in hand.
  const ahead = 3 + lane.threads;
  for await (const all of resultsInOrder(walker.choose(), ahead, (chosen) => walker.inspect(chosen))) {
    for (let start = 0; start < all.names.length; start += GROUP_SIZE) {
      const isStale = performance.now() - all.time > FRESH_MILLISECONDS;
      const group = isStale
        ? walker.entriesOf(await walker.inspect({ ...all, names: all.names.slice(start, start + GROUP_SIZE) }), 0)
        : walker.entriesOf(all, start);
      if (group.length > 0) yield group;
    }
    await lane.yieldIfDue();
  }
}

/** The entry of the root alone. Undefined if it gives none. */
export function rootEntry(root: WalkRoot, rules: WalkRules): NewEntry | undefined {
  return isTemporary(root) ? undefined : new Walker(root, rules, false).rootEntry();
}

/** A shell's glob can name a leftover just as a walk can meet it. */
function isTemporary({ name, path }: WalkRoot): boolean {
  return name !== '' && isTemporaryName(basename(path));
}

class Walker {
  readonly #tree: Tree;
  readonly #prefix: string;
  readonly #origin: string;
  /** The details that describe one entry are not handed down to those below it. */
  readonly #inherited: EntryDetails;
  readonly #root: WalkRoot;
  readonly #rules: WalkRules;
  readonly #skipsFailures: boolean;
  /** False if the caller made up a name that only a disk may give, which is refused like any other such name. */
  readonly #rootNameIsOnDisk: boolean;
  /** The chosen items that were folders when they were listed, and have no entry yet. Some could not be listed. */
  readonly #folders = new Map<string, Failure | undefined>();
  #costSeen = 0;

  constructor(root: WalkRoot, rules: WalkRules, skipsFailures: boolean) {
    const { path, name } = root;
    const { followLinks, skipUnreadable: checkAccess } = rules;
    const { comment, size, crc32, ...inherited } = root.details;
    this.#root = root;
    this.#rules = rules;
    this.#inherited = inherited;
    this.#prefix = name && `${name}/`;
    this.#skipsFailures = skipsFailures;
    this.#rootNameIsOnDisk = name
      .split('/')
      .every((part) => !/[\\\p{Surrogate}]/u.test(part) || path.split(sep).includes(part));
    const folder = path.endsWith(sep) ? path : path + sep;
    // The folder whose contents are asked for may be reached through a link.
    this.#tree = { path, folder, followRoot: followLinks || name === '', followLinks, checkAccess };
    const whole = `${resolve(path).replaceAll(sep, '/')}/`;
    this.#origin = whole.endsWith(this.#prefix)
      ? whole.slice(0, whole.length - this.#prefix.length)
      : `${whole}\0${name}`;
  }

  /** Goes through the tree, depth first. */
  async *choose(): AsyncGenerator<Chosen> {
    const { lane } = this.#rules;
    const open: OpenFolder[] = [];
    const identityOf = ({ name, stats }: OpenFolder): [string, number] => [name, stats.ino ?? 0];
    let chosen: Chosen = { names: [], folders: [] };
    let entered = this.#visit('', true, chosen);
    for (let visited = 1; entered || open.length > 0; visited++) {
      if (entered && this.#root.recursive) {
        await this.#list(entered, open);
        open.push(entered);
        chosen.folders.push(identityOf(entered));
      }
      if (entered || visited % ITEMS_PER_JOB === 0) await lane.yieldIfDue();
      entered = undefined;
      if (chosen.names.length >= ITEMS_PER_JOB) {
        yield chosen;
        chosen = { names: [], folders: open.map(identityOf) };
      }
      const folder = open[open.length - 1];
      const end = folder ? folder.names.indexOf('\0', folder.next) : -1;
      if (!folder || end < 0) open.pop();
      else {
        const mayBeFolder = folder.names[end - 1] === '/';
        const child = folder.names.slice(folder.next, mayBeFolder ? end - 1 : end);
        folder.next = end + 1;
        if (child[0] !== '.' || !isTemporaryName(child))
          entered = this.#visit(folder.name === '' ? child : `${folder.name}/${child}`, mayBeFolder, chosen);
      }
    }
    if (chosen.names.length > 0) yield chosen;
  }

  async inspect({ names, folders }: Chosen): Promise<Inspected> {
    const { lane } = this.#rules;
    const input = { tree: this.#tree, names: names.join('\0'), folders };
    // One item costs less than its turn in the queue, and an iterator may name thousands one by one.
    const items =
      names.length === 1
        ? inspect(input)
        : await lane.run(inspectItems, input, (names.length * Cost.file) / 4, this.#tree.path, 'urgent');
    this.#expect(items.sizes.reduce((sum, size) => sum + Cost.copy(size), 0));
    return { names, folders, items, time: performance.now() };
  }

  entriesOf({ names, items }: Pick<Inspected, 'names' | 'items'>, start: number): NewEntry[] {
    if (items.swapped !== undefined)
      throw changedError(`${this.#nameOf(items.swapped) || '.'}/`, 'something else has taken its place');
    const group: NewEntry[] = [];
    for (let row = start; row < start + GROUP_SIZE && row < names.length; row++) {
      const entry = this.#entryAt(items, row, names[row] as string);
      if (entry) group.push(entry);
    }
    return group;
  }

  rootEntry(): NewEntry | undefined {
    const chosen: Chosen = { names: [], folders: [] };
    this.#visit('', true, chosen);
    return this.entriesOf({ names: chosen.names, items: inspect({ tree: this.#tree, names: '', folders: [] }) }, 0)[0];
  }

  /** Adds an item to `chosen` if the rules want it. Returns it if it is a folder to go into. */
  #visit(below: string, mayBeFolder: boolean, chosen: Chosen): OpenFolder | undefined {
    const { isExcluded, choose } = this.#rules;
    const name = this.#nameOf(below);
    if (isExcluded(name)) return undefined;
    let stats: Stats | undefined;
    try {
      if (mayBeFolder) stats = statItem(this.#tree, below);
    } catch (error) {
      this.#folders.set(below, failureOf(error));
      chosen.names.push(below);
      return undefined;
    }
    const isFolder = stats?.isDirectory() === true;
    if (isFolder && isExcluded(`${name}/`)) return undefined;
    const choice = choose?.(name, pathIn(this.#tree, below), isFolder) ?? 'add';
    if (choice === 'add') chosen.names.push(below);
    if (!stats || !isFolder || choice === 'leave-out') return undefined;
    if (choice === 'add') this.#folders.set(below, undefined);
    return { name: below, stats, names: '', next: 0 };
  }

  async #list(folder: OpenFolder, outer: readonly OpenFolder[]): Promise<void> {
    const { lane } = this.#rules;
    const { name, stats } = folder;
    const path = pathIn(this.#tree, name);
    try {
      const isAgain =
        this.#tree.followLinks && outer.some((it) => it.stats.ino === stats.ino && it.stats.dev === stats.dev);
      // Some network file systems give every item the same number, so only a link can be trusted to mean a loop.
      if (isAgain && lstatSync(systemPath(path)).isSymbolicLink())
        throw Object.assign(new Error('The link leads to a folder that it lies in'), { code: FOLDER_LOOP });
      folder.names =
        stats.size > LARGE_FOLDER_BYTES
          ? (await lane.run(listFolder, { path }, stats.size * 4, path, 'urgent')).names
          : namesIn(path);
    } catch (error) {
      if (lane.failure) throw lane.failure;
      const failure = failureOf((error as Error).cause ?? error);
      if (this.#folders.has(name)) this.#folders.set(name, failure);
      else this.#fail(failure, path, `${this.#nameOf(name)}/`);
    }
    const count = (text: string): number => folder.names.slice(0, LARGE_FOLDER_BYTES).split(text).length - 1;
    if (!lane.hasReadyWorker || lane.threads > 2)
      this.#expect(count('\0') * USUAL_COST.file + count('/') * USUAL_COST.folder);
  }

  /** Lets workers start while the first files are packed, and not only once that has proved to be much work. */
  #expect(cost: number): void {
    this.#costSeen += cost;
    this.#rules.lane.expect(this.#costSeen);
  }

  #nameOf(below: string): string {
    return below === '' ? this.#root.name : this.#prefix + below;
  }

  #entryAt(items: InspectedItems, row: number, below: string): NewEntry | undefined {
    const path = pathIn(this.#tree, below);
    const mode = items.modes[row] as number;
    const isFolder = (mode & S_IFMT) === S_IFDIR;
    const oddity = items.oddities.size > 0 ? items.oddities.get(row) : undefined;
    const wasFolder = this.#folders.has(below);
    const failure = (wasFolder ? this.#folders.get(below) : undefined) ?? oddity?.failure;
    if (wasFolder) this.#folders.delete(below);
    const typed = isFolder && !failure ? `${this.#nameOf(below)}/` : this.#nameOf(below);
    const onDisk = systemPath(typed);
    const nameBytes = TAKES_RAW_NAMES && this.#rootNameIsOnDisk && typeof onDisk !== 'string' ? onDisk : undefined;
    // Named as a reader will name it, so that an update finds its old entry.
    const name = nameBytes ? decodeText(nameBytes, this.#rules.charset).text : typed;
    if (failure) return this.#fail(failure, path, name);
    if (isFolder !== wasFolder) throw changedError(name, 'something else has taken its place');
    // Only a folder can do without a name. Anything else goes on, to be refused.
    if (isFolder && below === '' && this.#prefix === '') return undefined;
    const content = isFolder ? NOTHING : this.#contentAt(items, row, path, name);
    if (!content) return undefined;
    return {
      name,
      type: isFolder ? 'directory' : oddity?.linkTarget ? 'symlink' : 'file',
      content,
      details: below === '' ? this.#root.details : this.#inherited,
      found: { modified: items.times[row] as number, mode },
      origin: this.#origin,
      literalBackslashes: this.#rootNameIsOnDisk && name.includes('\\'),
      nameBytes,
    };
  }

  #contentAt(items: InspectedItems, row: number, path: string, name: string): Content | undefined {
    const rules = this.#rules;
    const type = (items.modes[row] as number) & S_IFMT;
    const oddity = items.oddities.size > 0 ? items.oddities.get(row) : undefined;
    const throughLink = rules.followLinks;
    if (oddity?.linkTarget) {
      const problem = 'is a link that leads nowhere, so it is stored as a link.';
      if (throughLink) rules.lane.warnings.addForEntry('DANGLING_LINK', name, problem);
      return { kind: 'bytes', bytes: oddity.linkTarget };
    }
    if (type !== S_IFREG) {
      const reason = type === S_IFSOCK ? 'socket' : type === S_IFIFO ? 'fifo' : 'device';
      if (path === this.#tree.path) {
        const error = entryError('SOURCE_UNREADABLE', name, `is a ${reason}, not a file.`);
        throw withRemedy(error, remedyInCode('To add what it gives, pass a stream as data.'));
      }
      rules.onSkip({ path, reason });
      return undefined;
    }
    const inode = items.inodes[row] as number;
    if (rules.isOutput(inode, items.devices[row] as number)) {
      rules.onSkip({ path, reason: 'the archive itself' });
      return undefined;
    }
    if (oddity?.generated) return { kind: 'stream', open: () => streamGenerated(path, throughLink) };
    const [size, modified] = [items.sizes[row] as number, items.times[row] as number];
    return {
      kind: 'file',
      path,
      size,
      modified,
      inode,
      throughLink,
      isRecent: items.recent[row],
      maySkip: this.#skipsFailures,
    };
  }

  #fail(failure: Failure, path: string, name: string): undefined {
    const cause = Object.assign(new Error(failure.message), failure);
    const loop = 'is a link that leads back to itself. Exclude it, or do not follow links.';
    const isLoop = failure.code === 'ELOOP' || failure.code === FOLDER_LOOP;
    const error = isLoop ? entryError('LINK_LOOP', name, loop, cause) : lookUpError(cause, path, name);
    if (!this.#skipsFailures || failure.code === FOLDER_LOOP) throw error;
    this.#rules.onSkip({ path, reason: error.code === 'SOURCE_NOT_FOUND' ? 'missing' : 'unreadable' });
    return undefined;
  }
}
