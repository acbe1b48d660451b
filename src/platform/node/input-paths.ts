// Turns the paths that callers give as inputs into places on disk and names in the archive.
import { lstatSync, statSync } from 'node:fs';
import { isAbsolute, normalize, parse, relative, resolve, sep } from 'node:path';
import { checkText } from '../../engine/base/arguments.js';
import { quote, readError } from '../../engine/base/errors.js';
import type { PathFacts } from '../types.js';
import { toPath } from './paths.js';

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
    const stats = followLink ? statSync(path) : lstatSync(path);
    const kind = stats.isFile() ? 'file' : stats.isDirectory() ? 'directory' : 'other';
    return { kind, size: stats.size, modified: stats.mtimeMs, mode: stats.mode };
  } catch (error) {
    throw readError(error, quote(name || path), name || path);
  }
}
