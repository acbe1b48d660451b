// Turns the paths that callers give as inputs into places on disk and names in the archive.
import { lstatSync, statSync } from 'node:fs';
import { isAbsolute, normalize, parse, relative, resolve, sep } from 'node:path';
import { checkText } from '../../engine/base/arguments.js';
import { entryError, quote, readError, systemCode, type ZipError } from '../../engine/base/errors.js';
import type { PathFacts } from '../types.js';
import { toPath } from './paths.js';
import { systemPath } from './raw-names.js';

export function resolveFolder(cwd: string | URL | undefined): string {
  return resolve(toPath('cwd', cwd ?? '.'));
}

export function locateInput(path: string | URL, cwd: string): { path: string; name: string } {
  const typed = toPath('An input', path);
  // Joined, not resolved: the system takes "link/" and "link/.." otherwise than path arithmetic does.
  return { path: isAbsolute(typed) ? typed : cwd + sep + typed, name: nameOfPath(typed, cwd) };
}

/** The path as typed. As in tar, what would lead out of the archive is dropped: a root, and leading `..`. */
function nameOfPath(typed: string, cwd: string): string {
  const fromCwd = relative(cwd, resolve(cwd, typed));
  const inside = !isAbsolute(fromCwd) && fromCwd.split(sep)[0] !== '..';
  const path = inside ? fromCwd : normalize(typed);
  const segments = path.slice(parse(path).root.length).split(sep);
  return segments.filter((segment) => segment !== '' && segment !== '..').join('/');
}

export function globOfNames(glob: string, cwd: string): string {
  if (!isAbsolute(checkText('A glob', glob)) && !glob.startsWith('../')) return glob;
  return `./${nameOfPath(glob, cwd)}${glob.endsWith('/') ? '/' : ''}`;
}

export function inspectPath({ path, name }: { path: string; name: string }, followLink: boolean): PathFacts {
  try {
    const stats = followLink ? statSync(systemPath(path)) : lstatSync(systemPath(path));
    const kind = stats.isFile() ? 'file' : stats.isDirectory() ? 'directory' : 'other';
    return { kind, size: stats.size, modified: stats.mtimeMs, mode: stats.mode };
  } catch (error) {
    throw lookUpError(error, path, name);
  }
}

/** The error for an input that cannot be reached. */
export function lookUpError(error: unknown, path: string, name: string): ZipError {
  // In a program's arguments, Node replaces the bytes that it cannot decode.
  if (systemCode(error) === 'ENOENT' && name.includes('\ufffd')) {
    return entryError(
      'NOT_ENCODABLE',
      name,
      'cannot be found by a name that is not UTF-8. Give the folder that holds it.',
      error,
    );
  }
  return readError(error, quote(name || path), name || path);
}
