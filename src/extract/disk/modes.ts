// The permissions that an extracted file or folder gets, before the umask.

import type { Warnings } from '../../engine/base/warnings.js';
import { typeOfMode } from '../../engine/format/attributes.js';
import type { Row } from '../../engine/read/row.js';

/** Set-uid, set-gid and sticky bits are never taken from an archive. */
export const SAFE_PERMISSIONS = 0o777;
/** On a folder, it gives the folder's group to all that is made in it, and is passed on to new folders. */
export const SET_GID = 0o2000;
/** Where the archive states no mode, the umask alone decides. A link is first a file that holds its target. */
const UNSTATED_MODE = { file: 0o666, directory: 0o777, symlink: 0o666 } as const;
const READ_BITS = 0o444;

export function modeFor({ unixMode, type }: Row): number {
  // No permissions at all is what some writers put for "unknown".
  const mode = unixMode & SAFE_PERMISSIONS;
  if (mode === 0 || type === 'symlink') return UNSTATED_MODE[type];
  return type === 'file' ? mode : withSearchBits(mode);
}

/** Python, gulp-zip and others can give a folder the mode of a file, with which nobody could enter it. */
function withSearchBits(mode: number): number {
  return mode | ((mode & READ_BITS) >> 2);
}

/** A mode whose type says "file" was never meant for a folder, so mending that overrules nobody. */
export function warnIfClosed({ unixMode, name }: Row, warnings: Warnings): void {
  const mode = unixMode & SAFE_PERMISSIONS;
  if (typeOfMode(unixMode) !== 'directory' || withSearchBits(mode) === mode) return;
  const problem = `is a folder with the mode ${mode.toString(8)}, which lets some list it and not enter it.`;
  warnings.addForEntry('CLOSED_FOLDER', name, `${problem} It is taken as ${withSearchBits(mode).toString(8)}.`);
}
