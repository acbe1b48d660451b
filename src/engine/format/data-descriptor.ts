// The record that follows an entry's data when its header could not hold the CRC and sizes (APPNOTE 4.3.9).
import { Signature, WRAP } from './constants.js';
import { ReadCursor, uint32At, type WriteCursor } from './cursor.js';
import { isHeaderSignature } from './headers.js';

export interface Totals {
  crc32: number;
  compressedSize: number;
  size: number;
}

export interface Descriptor extends Totals {
  length: number;
  /** Whether its sizes have 8 bytes. In 4 they may have wrapped. */
  wide: boolean;
  /** Whether a header or an end record starts right after it. */
  beforeRecord: boolean;
}

export const LONGEST_DESCRIPTOR = 24;
/** A descriptor of the longest form and the signature after it. */
export const DESCRIPTOR_LOOKAHEAD = LONGEST_DESCRIPTOR + 4;

export function writeDescriptor(cursor: WriteCursor, totals: Totals, zip64: boolean): void {
  cursor.uint32(Signature.dataDescriptor).uint32(totals.crc32);
  if (zip64) cursor.uint64(totals.compressedSize).uint64(totals.size);
  else cursor.uint32(totals.compressedSize).uint32(totals.size);
}

/**
 * Every way to read a descriptor at `start` that agrees with the bytes counted: with or without a signature, with
 * 4-byte or 8-byte sizes. Nothing in the header tells the forms apart reliably, so the caller picks by the totals.
 * With `wraps`, a 4-byte size need only be the low half of the count.
 */
export function readDescriptors(bytes: Uint8Array, start: number, compressedSize: number, wraps = false): Descriptor[] {
  const found: Descriptor[] = [];
  const signed = uint32At(bytes, start) === Signature.dataDescriptor;
  // A CRC can equal the signature, so the unsigned forms are always tried too.
  for (const skipped of signed ? [4, 0] : [0]) {
    for (const wide of [false, true]) {
      const cursor = new ReadCursor(bytes, start + skipped);
      const crc32 = cursor.uint32();
      if ((wide ? cursor.uint64() : cursor.uint32()) !== (wraps && !wide ? compressedSize % WRAP : compressedSize))
        continue;
      const size = wide ? cursor.uint64() : cursor.uint32();
      if (cursor.remaining < 0) continue;
      const beforeRecord = isHeaderSignature(uint32At(bytes, cursor.offset));
      found.push({ crc32, compressedSize, size, length: cursor.offset - start, wide, beforeRecord });
    }
  }
  return found;
}
