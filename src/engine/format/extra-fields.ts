// The block of tagged extra fields that follows the name in both headers (APPNOTE 4.5).

import { NO_BYTES } from '../base/bytes.js';
import { ReadCursor, uint16At, uint32At, WriteCursor } from './cursor.js';

export const ExtraId = {
  zip64: 0x0001,
  ntfsTimes: 0x000a,
  pkwareUnix: 0x000d,
  extendedTimestamp: 0x5455,
  infoZipUnix: 0x5855,
  unicodeComment: 0x6375,
  unicodePath: 0x7075,
  aes: 0x9901,
  alignment: 0xa11e,
  growthHint: 0xa220,
  androidAlignment: 0xd935,
} as const;

/** An id and a length come before each field's data. */
export const EXTRA_HEADER_BYTES = 4;

/** One extra field of a header. */
export interface ExtraField {
  /** The header ID, such as 0x5455 for Unix times. */
  id: number;
  /** The content, without ID and length. */
  data: Uint8Array;
}

/** Stops at the first field that does not fit: Android's zipalign pads the block with loose zeros. */
export function parseExtraFields(block: Uint8Array): ExtraField[] {
  const fields: ExtraField[] = [];
  const cursor = new ReadCursor(block);
  while (cursor.remaining >= EXTRA_HEADER_BYTES) {
    const id = cursor.uint16();
    const length = cursor.uint16();
    if (length > cursor.remaining) break;
    fields.push({ id, data: cursor.bytes(length) });
  }
  return fields;
}

/** Where the data of the first field with this id starts, or -1. It runs several times for each entry, so it builds nothing. */
export function extraFieldStart(block: Uint8Array, id: number, from: number, to: number): number {
  for (let start = from + EXTRA_HEADER_BYTES; start <= to; ) {
    const idAndLength = uint32At(block, start - EXTRA_HEADER_BYTES);
    const end = start + (idAndLength >>> 16);
    if (end <= to && (idAndLength & 0xffff) === id) return start;
    start = end + EXTRA_HEADER_BYTES;
  }
  return -1;
}

/** The data of the first field with this id. */
export function findExtraField(block: Uint8Array, id: number, from = 0, to = block.length): Uint8Array | undefined {
  const start = extraFieldStart(block, id, from, to);
  return start < 0 ? undefined : block.subarray(start, start + uint16At(block, start - 2));
}

export function joinExtraFields(fields: readonly ExtraField[]): Uint8Array {
  if (fields.length === 0) return NO_BYTES;
  const cursor = new WriteCursor();
  for (const { id, data } of fields) cursor.uint16(id).uint16(data.length).bytes(data);
  return cursor.take();
}
