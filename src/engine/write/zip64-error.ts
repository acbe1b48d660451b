import { entryError, ZipError } from '../base/errors.js';
import type { Zip64Mode } from '../format/layout.js';

const SWITCH_IT_ON = "which needs Zip64, but zip64 is 'never'. Use 'as-needed' (--zip64 as-needed).";

/** `limit` is a clause that says which limit was passed. */
export function archiveNeedsZip64(limit: string): ZipError {
  return new ZipError('ZIP64_REQUIRED', `${limit}, ${SWITCH_IT_ON}`);
}

export function offsetNeedsZip64(entry: string): ZipError {
  return entryError('ZIP64_REQUIRED', entry, `starts at an offset of 4 GiB or more, ${SWITCH_IT_ON}`);
}

export function sizeNeedsZip64(entry: string, mode: Zip64Mode): ZipError {
  const unannounced =
    "but its header is already written without Zip64. Give it a size or a sizeHint, or set zip64 to 'always'.";
  return entryError(
    'ZIP64_REQUIRED',
    entry,
    `has a size of 4 GiB or more, ${mode === 'never' ? SWITCH_IT_ON : unannounced}`,
  );
}
