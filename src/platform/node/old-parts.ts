// Finds the parts that belong to an archive which is about to be replaced, by what the archive itself says.
import { MAX_UINT16, Signature } from '../../engine/format/constants.js';
import { uint32At } from '../../engine/format/cursor.js';
import { END_BYTES, parseEnd, parseZip64Locator, ZIP64_LOCATOR_BYTES } from '../../engine/format/end-records.js';
import { startsLikeZip } from '../../engine/format/sniff.js';
import { partPath } from './part-names.js';
import { readBytesAt } from './paths.js';
import { statIfThere } from './publish-file.js';

const TAIL_BYTES = ZIP64_LOCATOR_BYTES + END_BYTES + MAX_UINT16;

/** The indexes of the other parts, if `path` is the last of a split archive. What cannot be read has none. */
export function partsOfSplitArchive(path: string): number[] {
  try {
    const count = Math.min(partsBefore(readBytesAt(path, -TAIL_BYTES, TAIL_BYTES)), MAX_UINT16);
    const isFile = (index: number): boolean => statIfThere(partPath(path, index))?.isFile() === true;
    const parts = Array.from({ length: count }, (_, index) => index).filter(isFile);
    // Only the first part has a mark. If that is something else, the names are in use for other things.
    return parts[0] === 0 && !startsLikeZip(readBytesAt(partPath(path, 0), 0, 4)) ? [] : parts;
  } catch {
    return [];
  }
}

/** Stricter than the reader, since files are removed on its word: the end record must end the file exactly. */
function partsBefore(tail: Uint8Array): number {
  for (let start = tail.length - END_BYTES; start >= 0; start--) {
    if (uint32At(tail, start) !== Signature.end) continue;
    const { disk, commentLength } = parseEnd(tail, start);
    if (start + END_BYTES + commentLength !== tail.length) continue;
    if (disk < MAX_UINT16) return disk;
    return Math.max((parseZip64Locator(tail, start - ZIP64_LOCATOR_BYTES)?.disks ?? 0) - 1, 0);
  }
  return 0;
}
