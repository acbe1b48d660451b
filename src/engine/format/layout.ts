// Turns an entry and its place in the archive into header bytes. docs/headers.md gives the reason for each value.

import { entryError } from '../base/errors.js';
import { Flag, MAX_UINT16, MAX_UINT32, Signature, Version } from './constants.js';
import { uint16At, uint32At, uint64At, type WriteCursor } from './cursor.js';
import type { Totals } from './data-descriptor.js';
import { EXTRA_HEADER_BYTES, ExtraId } from './extra-fields.js';
import { CENTRAL_HEADER_BYTES, LOCAL_HEADER_BYTES } from './headers.js';

/** When to write Zip64 records. `always-compatible` widens the sizes but, unlike `always`, not offsets that fit. */
export type Zip64Mode = 'as-needed' | 'never' | 'always' | 'always-compatible';

/** An entry as its headers describe it. */
export interface EntryRecord extends Totals {
  /** The name as text, for messages. */
  label: string;
  name: Uint8Array;
  comment: Uint8Array;
  flags: number;
  method: number;
  dosTime: number;
  /** What the content needs; Zip64 raises it. */
  versionNeeded: number;
  host: number;
  /** Set if readers go by this version, together with the host, to tell the encoding of the name. */
  versionMadeBy: number | undefined;
  internalAttributes: number;
  externalAttributes: number;
  /** Without the Zip64 and alignment fields, which depend on the place. */
  localExtra: Uint8Array;
  centralExtra: Uint8Array;
  /** The data starts at a multiple of this; 1 asks for nothing. */
  align: number;
}

/** Where a local header stands, and how wide its sizes are. */
export interface Placement {
  disk: number;
  offset: number;
  /** `spare` keeps the room of a Zip64 field as padding, so that the header can still be rewritten as `wide`. */
  sizes: 'narrow' | 'spare' | 'wide';
}

const ZIP64_SIZES_BYTES = 16;
const NO_TOTALS: Totals = { crc32: 0, compressedSize: 0, size: 0 };
const GROWTH_HINT_MARK = 0xa028;
const ALIGNMENT_FIELD_BYTES = EXTRA_HEADER_BYTES + 2;
/** The field has 15 bits for the alignment. */
export const MAX_ALIGNMENT = 16384;

/** The limits are inclusive, because the largest value of each field is the mark for "see Zip64". */
export function exceeds32Bits(value: number, other = 0): boolean {
  return value >= MAX_UINT32 || other >= MAX_UINT32;
}

/** The version of the specification that brought each method: store, Deflate, Deflate64, bzip2, LZMA, Zstandard, xz, PPMd. */
const METHOD_VERSIONS: Readonly<Record<number, number>> = {
  0: 10,
  8: 20,
  9: 21,
  12: 46,
  14: 63,
  93: 63,
  95: 63,
  98: 63,
};

/** The least "version needed" of a compression method (APPNOTE 4.4.3.2), if it is one that is known here. */
export function versionForMethod(method: number): number | undefined {
  return METHOD_VERSIONS[method];
}

function versionNeeded(record: EntryRecord, place: Placement): number {
  const zip64 = place.sizes === 'wide' || exceeds32Bits(place.offset) || place.disk >= MAX_UINT16;
  return Math.max(record.versionNeeded, zip64 ? Version.zip64 : 0);
}

function localExtraLength(record: EntryRecord, place: Placement): number {
  const length = record.localExtra.length + (place.sizes === 'narrow' ? 0 : EXTRA_HEADER_BYTES + ZIP64_SIZES_BYTES);
  if (record.align === 1) return length;
  const unpadded = place.offset + LOCAL_HEADER_BYTES + record.name.length + length + ALIGNMENT_FIELD_BYTES;
  return length + ALIGNMENT_FIELD_BYTES + ((record.align - (unpadded % record.align)) % record.align);
}

export function localHeaderSize(record: EntryRecord, place: Placement): number {
  return LOCAL_HEADER_BYTES + record.name.length + localExtraLength(record, place);
}

/**
 * The fixed part of a header is put together here, and leaves in one copy. Field by field through a cursor, it takes a
 * hundred calls, and most headers are written before their code has been optimised.
 */
const fixedPart = new DataView(new ArrayBuffer(CENTRAL_HEADER_BYTES));
const fixedCentral = new Uint8Array(fixedPart.buffer);
const fixedLocal = fixedCentral.subarray(0, LOCAL_HEADER_BYTES);

/** The fields from "version needed" to the extra length, which both headers have, starting `at` this place. */
function setSharedFields(at: number, record: EntryRecord, place: Placement, totals: Totals, extraLength: number): void {
  if (extraLength > MAX_UINT16) {
    const problem = `has ${extraLength} bytes of extra fields, and a header holds ${MAX_UINT16}. Shorten them.`;
    throw entryError('LIMIT_EXCEEDED', record.label, problem);
  }
  const wide = place.sizes === 'wide';
  fixedPart.setUint16(at, versionNeeded(record, place), true);
  fixedPart.setUint16(at + 2, record.flags, true);
  fixedPart.setUint16(at + 4, record.method, true);
  fixedPart.setUint32(at + 6, record.dosTime, true);
  fixedPart.setUint32(at + 10, totals.crc32, true);
  fixedPart.setUint32(at + 14, wide ? MAX_UINT32 : totals.compressedSize, true);
  fixedPart.setUint32(at + 18, wide ? MAX_UINT32 : totals.size, true);
  fixedPart.setUint16(at + 22, record.name.length, true);
  fixedPart.setUint16(at + 24, extraLength, true);
}

export function writeLocalHeader(cursor: WriteCursor, record: EntryRecord, place: Placement): void {
  const extraLength = localExtraLength(record, place);
  // Also where the totals are known, as for a copy that must keep its descriptor (APPNOTE 4.4.4).
  const totals = record.flags & Flag.dataDescriptor ? NO_TOTALS : record;
  fixedPart.setUint32(0, Signature.localHeader, true);
  setSharedFields(4, record, place, totals, extraLength);
  cursor.bytes(fixedLocal).bytes(record.name);

  const end = cursor.length + extraLength;
  if (place.sizes === 'wide') {
    cursor.uint16(ExtraId.zip64).uint16(ZIP64_SIZES_BYTES).uint64(totals.size).uint64(totals.compressedSize);
  }
  cursor.bytes(record.localExtra);
  if (place.sizes === 'spare') {
    const padding = ZIP64_SIZES_BYTES - 4;
    cursor.uint16(ExtraId.growthHint).uint16(ZIP64_SIZES_BYTES).uint16(GROWTH_HINT_MARK).uint16(padding).zeros(padding);
  }
  if (record.align > 1) writeAlignmentField(cursor, record.align, end - cursor.length - ALIGNMENT_FIELD_BYTES);
}

function writeAlignmentField(cursor: WriteCursor, align: number, padding: number): void {
  cursor.uint16(ExtraId.alignment).uint16(2 + padding);
  cursor.uint16(align).zeros(padding);
}

/** Returns whether the header has a Zip64 field. */
export function writeCentralHeader(
  cursor: WriteCursor,
  record: EntryRecord,
  place: Placement,
  mode: Zip64Mode,
): boolean {
  const wide = {
    // Both sizes or neither, so that the two headers of an entry agree.
    sizes: place.sizes === 'wide',
    offset: mode === 'always' || exceeds32Bits(place.offset),
    disk: place.disk >= MAX_UINT16,
  };
  const zip64Length = (wide.sizes ? ZIP64_SIZES_BYTES : 0) + (wide.offset ? 8 : 0) + (wide.disk ? 4 : 0);
  const extraLength =
    (zip64Length > 0 ? EXTRA_HEADER_BYTES + zip64Length : 0) +
    record.centralExtra.length +
    (record.align > 1 ? ALIGNMENT_FIELD_BYTES : 0);

  fixedPart.setUint32(0, Signature.centralHeader, true);
  fixedPart.setUint8(4, record.versionMadeBy ?? Math.max(versionNeeded(record, place), Version.deflate));
  fixedPart.setUint8(5, record.host);
  setSharedFields(6, record, place, record, extraLength);
  fixedPart.setUint16(32, record.comment.length, true);
  fixedPart.setUint16(34, Math.min(place.disk, MAX_UINT16), true);
  fixedPart.setUint16(36, record.internalAttributes, true);
  fixedPart.setUint32(38, record.externalAttributes, true);
  fixedPart.setUint32(42, wide.offset ? MAX_UINT32 : place.offset, true);
  cursor.bytes(fixedCentral).bytes(record.name);

  if (zip64Length > 0) cursor.uint16(ExtraId.zip64).uint16(zip64Length);
  if (wide.sizes) cursor.uint64(record.size).uint64(record.compressedSize);
  if (wide.offset) cursor.uint64(place.offset);
  if (wide.disk) cursor.uint32(place.disk);
  cursor.bytes(record.centralExtra);
  if (record.align > 1) writeAlignmentField(cursor, record.align, 0);
  cursor.bytes(record.comment);
  return zip64Length > 0;
}

/** Where a central header keeps the lengths of its name, extra fields and comment, its offset, and its name. */
const Central = { lengths: 28, offset: 42, name: 46 } as const;

/** Adds `distance` to the offsets in a run of central headers with narrow sizes. No offset may cross the 32-bit limit. */
export function moveCentralHeaders(headers: Uint8Array, distance: number): void {
  const view = new DataView(headers.buffer, headers.byteOffset, headers.length);
  for (let start = 0; start < headers.length; ) {
    const extraStart = start + Central.name + uint16At(headers, start + Central.lengths);
    const offset = uint32At(headers, start + Central.offset);
    const wideAt = extraStart + EXTRA_HEADER_BYTES;
    if (offset === MAX_UINT32) view.setBigUint64(wideAt, BigInt(uint64At(headers, wideAt) + distance), true);
    else view.setUint32(start + Central.offset, offset + distance, true);
    start =
      extraStart + uint16At(headers, start + Central.lengths + 2) + uint16At(headers, start + Central.lengths + 4);
  }
}
