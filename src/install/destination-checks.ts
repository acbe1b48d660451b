// Finds where the destination of an install really is, what is there now, and whether that may be replaced.

import { opendir, readlink, realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';
import { quote, systemCode, withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';

/**
 * The real path of a destination, whether or not it exists. A link is followed even when it dangles, as it does when
 * a run was killed in the middle of its switch.
 */
export async function realDestination(path: string, linksLeft = 40): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    if (systemCode(error) !== 'ENOENT' || dirname(path) === path) throw error;
  }
  const parent = await realDestination(dirname(path), linksLeft);
  const place = join(parent, basename(path));
  const target = await readlink(place).catch(() => undefined);
  if (target === undefined) return place;
  // A link to "missing/../itself" never ends, and the system reports it as missing and not as a loop.
  if (linksLeft === 0) throw new ZipError('LINK_LOOP', `The destination ${quote(path)} is a loop of links`);
  return realDestination(isAbsolute(target) ? target : parent + sep + target, linksLeft - 1);
}

export type Occupant = 'nothing' | 'empty folder' | 'tree' | 'file';

export async function occupantOf(path: string): Promise<Occupant> {
  try {
    const folder = await opendir(path);
    try {
      return (await folder.read()) ? 'tree' : 'empty folder';
    } finally {
      await folder.close();
    }
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return 'nothing';
    if (systemCode(error) === 'ENOTDIR') return 'file';
    throw error;
  }
}

/** Says what is at the destination, and throws if it may not be replaced. */
export async function checkDestination(path: string, replace: boolean): Promise<Occupant> {
  const occupant = await occupantOf(path);
  // Even with `replace`: a file here more likely means swapped arguments than an earlier version.
  if (occupant === 'file') {
    throw new ZipError(
      'DESTINATION_EXISTS',
      `The destination ${quote(path)} is a file. Name a folder, or remove the file`,
    );
  }
  if (occupant === 'tree' && !replace) {
    const error = new ZipError('DESTINATION_EXISTS', `The destination ${quote(path)} is not empty.`);
    throw withRemedy(error, remedy`To replace all that it holds, set ${option('replace', true)}.`);
  }
  return occupant;
}
