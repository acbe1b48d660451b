// The permissions that an extracted file or folder gets, before the umask.

import { DEFAULT_MODE, typeOfMode, unixModeOf } from '../../engine/format/attributes.js';
import type { Entry } from '../../engine/read/entry.js';

/** Set-uid, set-gid and sticky bits are never taken from an archive. */
export const SAFE_PERMISSIONS = 0o777;
const READ_BITS = 0o444;

export function modeFor(entry: Entry): number {
  if (entry.type === 'symlink') return DEFAULT_MODE.file;
  // No permissions at all is what some writers put for "unknown".
  const mode = (entry.mode ?? 0) & SAFE_PERMISSIONS || DEFAULT_MODE[entry.type];
  if (entry.type === 'file') return mode;
  // Python and others can give a folder the mode of a file, with which nobody could enter it.
  const meant = typeOfMode(unixModeOf(entry.header.versionMadeBy, entry.externalAttributes)) === 'directory';
  return meant ? mode : mode | ((mode & READ_BITS) >> 2);
}
