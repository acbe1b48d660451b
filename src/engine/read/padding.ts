// Recognises the bytes that tools leave between an entry and the next record.
import { sameBytes, utf8 } from '../base/bytes.js';
import { Flag, Signature } from '../format/constants.js';
import { uint32At, uint64At } from '../format/cursor.js';
import type { Header } from '../format/headers.js';
import type { ByteReader } from './byte-reader.js';

/** More than any alignment asks for. */
const MOST_ZEROS = 64 * 1024;
const LARGEST_SIGNING_BLOCK = 1024 * 1024;
const SIGNING_BLOCK_MAGIC = 'APK Sig Block 42';

/** Android's build tools cover a gap with a local header that has no name and no data, and that no directory lists. */
export function isFiller({ lastNameByte, compressedSize, size, flags }: Header): boolean {
  return lastNameByte === undefined && compressedSize === 0 && size === 0 && !(flags & Flag.dataDescriptor);
}

/** Whether a header follows `start` after only zeros, an APK signing block, or both. Nothing is consumed. */
export async function paddingLeadsToHeader(reader: ByteReader, start: number): Promise<boolean> {
  let position = start;
  for (; position - start < MOST_ZEROS; position++) {
    if (position + 8 > reader.buffered.length) await reader.fill(2 * position + 8);
    if (reader.buffered[position] !== 0) break;
  }
  const signature = uint32At(reader.buffered, position);
  if (signature === Signature.localHeader || signature === Signature.centralHeader) return true;

  // The block starts with the length of its rest, and ends with its magic.
  const end = position + 8 + uint64At(reader.buffered, position);
  if (end - position > LARGEST_SIGNING_BLOCK || !(await reader.fill(end + 4))) return false;
  const magic = reader.buffered.subarray(end - SIGNING_BLOCK_MAGIC.length, end);
  return sameBytes(magic, utf8(SIGNING_BLOCK_MAGIC)) && uint32At(reader.buffered, end) === Signature.centralHeader;
}
