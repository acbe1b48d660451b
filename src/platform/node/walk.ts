// Turns a path into entries: the thing itself and, for a folder, all below it, in byte order of the names.

import { accessSync, constants, lstatSync, readdirSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { sep } from 'node:path';
import { NO_BYTES } from '../../engine/base/bytes.js';
import { entryError, quote, readError, systemCode, withRemedy, ZipError } from '../../engine/base/errors.js';
import { remedyInCode } from '../../engine/base/remedies.js';
import type { NewEntry } from '../../engine/write/new-entry.js';
import type { EntryDetails } from '../../engine/write/options.js';
import type { WalkRoot, WalkRules } from '../types.js';

/** Entries are handed on in groups, because a promise for each would cost more than its stat call. */
const GROUP_SIZE = 64;
/** A folder whose own size is above this holds thousands of names, too many to list on the calling thread. */
const LARGE_FOLDER_BYTES = 64 * 1024;

interface OpenFolder {
  path: string;
  prefix: string;
  stats: Stats;
  children: Iterator<string>;
}

export async function* walk(root: WalkRoot, rules: WalkRules): AsyncGenerator<NewEntry[]> {
  const { comment, size, crc32, ...inherited } = root.details;
  const folders: OpenFolder[] = [];
  let group: NewEntry[] = [];
  let next: { path: string; name: string } | undefined = root;

  for (; next; next = nextChild(folders)) {
    const { path, name } = next;
    const isRoot = next === root;
    try {
      const stats = look(path, name, rules);
      const choice = stats ? (rules.choose?.(name, path, stats.isDirectory()) ?? 'add') : 'leave-out';
      const entry =
        stats && choice === 'add' && entryFor(path, name, stats, isRoot ? root.details : inherited, rules, isRoot);
      if (stats?.isDirectory() && choice !== 'leave-out' && root.recursive) {
        refuseLoop(folders, stats, path, name);
        const names = stats.size > LARGE_FOLDER_BYTES ? await readdir(path) : readdirSync(path);
        const folder = path.endsWith(sep) ? path : path + sep;
        folders.push({ path: folder, prefix: name && `${name}/`, stats, children: names.sort(byCodePoint).values() });
      }
      // Only a folder can do without a name. Anything else goes on, to be refused.
      if (entry && entry.name !== '/') group.push(entry);
    } catch (error) {
      const failure = walkError(error, path, name);
      if (error instanceof ZipError || !rules.skipUnreadable) throw failure;
      rules.onSkip({ path, reason: failure.code === 'SOURCE_NOT_FOUND' ? 'missing' : 'unreadable' });
    }
    const pause = rules.lane.yieldIfDue();
    if (pause) await pause;
    if (group.length >= GROUP_SIZE) {
      yield group;
      group = [];
    }
  }
  if (group.length > 0) yield group;
}

/** The entry of the root alone. Undefined if it gives none. */
export function rootEntry({ path, name, details }: WalkRoot, rules: WalkRules): NewEntry | undefined {
  try {
    const stats = look(path, name, rules);
    if (stats && (rules.choose?.(name, path, stats.isDirectory()) ?? 'add') !== 'add') return undefined;
    const entry = stats && entryFor(path, name, stats, details, rules, true);
    return entry?.name === '/' ? undefined : entry;
  } catch (error) {
    throw walkError(error, path, name);
  }
}

function nextChild(folders: OpenFolder[]): { path: string; name: string } | undefined {
  for (let folder = folders.at(-1); folder; folder = folders.at(-1)) {
    const child = folder.children.next();
    if (!child.done) return { path: folder.path + child.value, name: folder.prefix + child.value };
    folders.pop();
  }
  return undefined;
}

/** Undefined if the item is excluded. A name is tried before the disk, so that excluding a broken item works. */
function look(path: string, name: string, rules: WalkRules): Stats | undefined {
  if (rules.isExcluded(name)) return undefined;
  // The folder whose contents are asked for may be reached through a link.
  const stats = rules.followLinks || name === '' ? statSync(path) : lstatSync(path);
  return (stats.isDirectory() ? rules.isExcluded(`${name}/`) : rules.isTemporary(stats)) ? undefined : stats;
}

function entryFor(
  path: string,
  name: string,
  stats: Stats,
  details: EntryDetails,
  rules: WalkRules,
  isRoot: boolean,
): NewEntry | undefined {
  const found = { modified: stats.mtimeMs, mode: stats.mode };
  if (stats.isFile() && !rules.isOutput(stats)) {
    if (rules.skipUnreadable) accessSync(path, constants.R_OK);
    return {
      name,
      type: 'file',
      content: { kind: 'file', path, size: stats.size, modified: stats.mtimeMs },
      details,
      found,
    };
  }
  if (stats.isDirectory()) {
    return { name: `${name}/`, type: 'directory', content: { kind: 'bytes', bytes: NO_BYTES }, details, found };
  }
  if (stats.isSymbolicLink()) {
    // As bytes, because a target need not be valid UTF-8.
    const bytes = sep === '/' ? readlinkSync(path, 'buffer') : Buffer.from(readlinkSync(path).replaceAll(sep, '/'));
    return { name, type: 'symlink', content: { kind: 'bytes', bytes }, details, found };
  }
  const special = stats.isSocket() ? 'socket' : stats.isFIFO() ? 'fifo' : 'device';
  if (isRoot && !stats.isFile()) {
    const error = entryError('SOURCE_UNREADABLE', name, `is a ${special}, not a file.`);
    throw withRemedy(error, remedyInCode('To add what it gives, pass a stream as data.'));
  }
  rules.onSkip({ path, reason: stats.isFile() ? 'the archive itself' : special });
  return undefined;
}

function refuseLoop(folders: readonly OpenFolder[], stats: Stats, path: string, name: string): void {
  // Some network file systems give every item the same number, so only a link can be trusted to mean a loop.
  const again = folders.some((outer) => outer.stats.ino === stats.ino && outer.stats.dev === stats.dev);
  if (again && lstatSync(path).isSymbolicLink()) throw loopError(name);
}

function loopError(name: string, cause?: unknown): ZipError {
  return entryError(
    'LINK_LOOP',
    name,
    'is a link that leads back to itself. Exclude it, or do not follow links.',
    cause,
  );
}

function walkError(error: unknown, path: string, name: string): ZipError {
  if (systemCode(error) === 'ELOOP') return loopError(name, error);
  // Node replaces the bytes that it cannot decode, and then finds no such file.
  if (systemCode(error) === 'ENOENT' && name.includes('\ufffd')) {
    return entryError('NOT_ENCODABLE', name, 'has a name on disk that is not UTF-8. Rename or exclude it.', error);
  }
  return readError(error, quote(name || path), name || path);
}

/** The order of the names' UTF-8 bytes. It differs from JavaScript's own only where surrogates meet U+E000 and above. */
function byCodePoint(left: string, right: string): number {
  let index = 0;
  while (index < left.length && left.charCodeAt(index) === right.charCodeAt(index)) index++;
  return (left.codePointAt(index) ?? -1) - (right.codePointAt(index) ?? -1);
}
