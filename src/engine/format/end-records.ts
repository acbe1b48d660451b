// The end of central directory record (APPNOTE 4.3.16), with its Zip64 record (4.3.14) and locator (4.3.15).
import { MAX_UINT16, MAX_UINT32, Signature, Version } from './constants.js';
import { ReadCursor, uint16At, uint32At, type WriteCursor } from './cursor.js';

export const END_BYTES = 22;
export const ZIP64_END_BYTES = 56;
export const ZIP64_LOCATOR_BYTES = 20;

/** What both kinds of end record say about the central directory. */
export interface DirectorySummary {
  /** The part that holds the end record, counted from zero. */
  disk: number;
  directoryDisk: number;
  entriesOnDisk: number;
  entries: number;
  directorySize: number;
  directoryOffset: number;
}

export function writeEnd(cursor: WriteCursor, summary: DirectorySummary, comment: Uint8Array): void {
  cursor.uint32(Signature.end);
  for (const value of [summary.disk, summary.directoryDisk, summary.entriesOnDisk, summary.entries]) {
    cursor.uint16(Math.min(value, MAX_UINT16));
  }
  cursor.uint32(Math.min(summary.directorySize, MAX_UINT32)).uint32(Math.min(summary.directoryOffset, MAX_UINT32));
  cursor.uint16(comment.length).bytes(comment);
}

/** The Zip64 end record, which will stand at `offset` in its part, and the locator that points to it. */
export function writeZip64End(cursor: WriteCursor, summary: DirectorySummary, offset: number): void {
  // The length field counts neither itself nor the signature.
  cursor.uint32(Signature.zip64End).uint64(ZIP64_END_BYTES - 12);
  cursor.uint16(Version.zip64).uint16(Version.zip64).uint32(summary.disk).uint32(summary.directoryDisk);
  cursor.uint64(summary.entriesOnDisk).uint64(summary.entries);
  cursor.uint64(summary.directorySize).uint64(summary.directoryOffset);
  cursor.uint32(Signature.zip64Locator).uint32(summary.disk).uint64(offset);
  cursor.uint32(summary.disk + 1);
}

export function parseEnd(bytes: Uint8Array, start: number): DirectorySummary & { commentLength: number } {
  const cursor = new ReadCursor(bytes, start + 4);
  return {
    disk: cursor.uint16(),
    directoryDisk: cursor.uint16(),
    entriesOnDisk: cursor.uint16(),
    entries: cursor.uint16(),
    directorySize: cursor.uint32(),
    directoryOffset: cursor.uint32(),
    commentLength: cursor.uint16(),
  };
}

export interface Zip64Locator {
  disk: number;
  offset: number;
  disks: number;
}

export function parseZip64Locator(bytes: Uint8Array, start: number): Zip64Locator | undefined {
  if (start < 0 || uint32At(bytes, start) !== Signature.zip64Locator) return undefined;
  const cursor = new ReadCursor(bytes, start + 4);
  return { disk: cursor.uint32(), offset: cursor.uint64(), disks: cursor.uint32() };
}

export function parseZip64End(bytes: Uint8Array): DirectorySummary | undefined {
  if (bytes.length < ZIP64_END_BYTES || uint32At(bytes, 0) !== Signature.zip64End) return undefined;
  // Past the signature, the length and the two versions.
  const cursor = new ReadCursor(bytes, 16);
  return {
    disk: cursor.uint32(),
    directoryDisk: cursor.uint32(),
    entriesOnDisk: cursor.uint64(),
    entries: cursor.uint64(),
    directorySize: cursor.uint64(),
    directoryOffset: cursor.uint64(),
  };
}

/** Version 2 of the record adds the method, two sizes and the cipher of the central directory itself (APPNOTE 7.3.4). */
const CIPHER_FIELD = ZIP64_END_BYTES + 2 + 8 + 8;
export const ZIP64_END_V2_BYTES = CIPHER_FIELD + 2;
const VERSION_DIRECTORY_ENCRYPTION = 62;

/** Whether a Zip64 end record names a cipher for the central directory. */
export function namesDirectoryCipher(record: Uint8Array): boolean {
  const longEnough = uint32At(record, 4) + 12 >= ZIP64_END_V2_BYTES;
  return longEnough && (record[14] ?? 0) >= VERSION_DIRECTORY_ENCRYPTION && uint16At(record, CIPHER_FIELD) !== 0;
}
