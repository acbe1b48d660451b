// The permissions that an extracted file or folder gets, before the umask.

import { DEFAULT_MODE, type EntryType, typeOfMode, unixModeOf } from '../../engine/format/attributes.js';
import type { Header } from '../../engine/format/headers.js';
import type { Entry } from '../../engine/read/entry.js';

/** Set-uid, set-gid and sticky bits are never taken from an archive. */
export const SAFE_PERMISSIONS = 0o777;
const READ_BITS = 0o444;

export function modeFor({ header, type }: Entry): number {
  return modeOfHeader(header, type);
}

export function modeOfHeader(header: Header, type: EntryType): number {
  if (type === 'symlink') return DEFAULT_MODE.file;
  const unixMode = unixModeOf(header.versionMadeBy, header.externalAttributes);
  // No permissions at all is what some writers put for "unknown".
  const mode = unixMode & SAFE_PERMISSIONS || DEFAULT_MODE[type];
  // Python and others can give a folder the mode of a file, with which nobody could enter it.
  return type === 'file' || typeOfMode(unixMode) === 'directory' ? mode : mode | ((mode & READ_BITS) >> 2);
}
