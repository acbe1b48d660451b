// What a folder's entry may hold: nothing. Writers do give it a size, a method or a cipher, and that is put up with.

import { entryError, ZipError } from '../base/errors.js';
import { decodeWhole } from './decode-loop.js';
import type { Entry } from './entry.js';
import { codingOf, isKernelMethod } from './entry-coding.js';
import type { ReadContext } from './options.js';

/** More than any way of deflating nothing takes. */
export const FOLDER_DATA_BYTES = 64;
const HAS_CONTENT = 'is named as a folder, but has content, which would be lost in an extraction.';

/** Whether it is a folder that has no content, whatever its data is. */
export function isHollow(entry: Entry): boolean {
  return entry.type === 'directory' && (entry.size === 0 || entry.isFolderWithSize);
}

/** As it counts in totals and against `maxSize`. Zero while it is unknown. */
export function contentSize(entry: Entry): number {
  return isHollow(entry) ? 0 : (entry.size ?? 0);
}

/** `data` starts with the entry's data, of which `FOLDER_DATA_BYTES` are enough. */
export function checkFolder(entry: Entry, data: Uint8Array, context: ReadContext): void {
  if (entry.type !== 'directory' || (entry.size === 0 && decodesToNothing(entry, data))) return;
  let problem = 'is a folder, but has damaged or hidden data.';
  if (!isHollow(entry)) problem = HAS_CONTENT;
  else if (entry.size) problem = `is a folder with no data, but states a size of ${entry.size}.`;
  if (context.strict) throw entryError('CORRUPT_ARCHIVE', entry.name, problem);
  context.warn('FOLDER_WITH_SIZE', entry.name, problem);
}

/** For an extraction, which has nowhere to put the content of a folder, and for a test of one. */
export function checkNothingIsLost({
  name,
  type,
  contentSize,
}: {
  name: string;
  type: string;
  contentSize: number;
}): void {
  if (type === 'directory' && contentSize > 0) throw entryError('CORRUPT_ARCHIVE', name, HAS_CONTENT);
}

/** An empty folder is worth neither a password nor loading a decoder, so those get the benefit of the doubt. */
function decodesToNothing(entry: Entry, data: Uint8Array): boolean {
  const length = entry.compressedSize as number;
  if (length === 0) return entry.crc32 === 0;
  if (length > FOLDER_DATA_BYTES) return false;
  if (entry.encryption || !isKernelMethod(entry.methodId)) return true;
  try {
    decodeWhole(codingOf(entry), data.subarray(0, length));
    return true;
  } catch (error) {
    if (error instanceof ZipError && error.entry !== undefined) return false;
    throw error;
  }
}
