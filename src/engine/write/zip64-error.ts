// The errors for an archive that needs Zip64 where it may not, or can no longer, be written.
import { entryError, withRemedy, ZipError } from '../base/errors.js';
import { option, remedy } from '../base/remedies.js';
import type { Zip64Mode } from '../format/layout.js';

const FORBIDDEN = "which needs Zip64, but zip64 is 'never'.";

function withZip64Allowed(error: ZipError): ZipError {
  return withRemedy(error, remedy`Set ${option('zip64', 'as-needed')}.`);
}

/** `limit` is a clause that says which limit was passed. */
export function archiveNeedsZip64(limit: string): ZipError {
  return withZip64Allowed(new ZipError('ZIP64_REQUIRED', `${limit}, ${FORBIDDEN}`));
}

export function offsetNeedsZip64(entry: string): ZipError {
  return withZip64Allowed(entryError('ZIP64_REQUIRED', entry, `starts at an offset of 4 GiB or more, ${FORBIDDEN}`));
}

export function sizeNeedsZip64(entry: string, mode: Zip64Mode): ZipError {
  const tooLarge = (why: string): ZipError =>
    entryError('ZIP64_REQUIRED', entry, `has a size of 4 GiB or more, ${why}`);
  if (mode === 'never') return withZip64Allowed(tooLarge(FORBIDDEN));
  return withRemedy(
    tooLarge('but its header is already written without Zip64.'),
    remedy`Give it a size or a sizeHint, or set ${option('zip64', 'always')}.`,
  );
}
