// How an entry's content is packed, and what that means for its headers.

import { changedError, crcMismatch, entryError } from '../base/errors.js';
import { CHUNK_BYTES, storedBlocksSize } from '../codec/deflate.js';
import { Method, Version } from '../format/constants.js';
import type { EntryRecord } from '../format/layout.js';
import { type Encryption, statedCrc } from './encryption.js';
import type { NewEntry } from './new-entry.js';
import type { EntryDetails } from './options.js';
import type { Settings } from './settings.js';
import { INDEXED_CHUNK_BYTES, longestIndexed } from './sozip-chunks.js';

const DEFAULT_LEVEL = 6;

export interface Packing {
  readonly method: 'auto' | 'deflate' | 'store';
  readonly level: number;
  readonly encrypt: Encryption;
  /** Whether deflated data is cut into chunks that can be decoded alone, and followed by their SOZip index. */
  readonly indexed?: boolean;
}

/** bsdtar reads a link's target only if it is stored in the clear. */
export const AS_IS: Packing = { method: 'store', level: 0, encrypt: false };

/** Entries in a row share one object, which their range then sends to its worker only once. */
let latest = AS_IS;

export function packingOf({ type, details }: NewEntry, { options, encryption: encrypt }: Settings): Packing {
  if (type !== 'file') return AS_IS;
  const level = details.level ?? options.level ?? DEFAULT_LEVEL;
  const method = details.method ?? options.method ?? 'auto';
  const chosen = method === 'auto' && level === 0 ? 'store' : method;
  const indexed = options.sozip === true && chosen !== 'store';
  if (latest.method !== chosen || latest.level !== level || latest.encrypt !== encrypt || latest.indexed !== indexed)
    latest = { method: chosen, level, encrypt, indexed };
  return latest;
}

/** Whether content of this size is packed whole, by a job that takes many entries. */
export function isSmall(size: number, { options }: Settings): boolean {
  return options.sozip === true ? size <= INDEXED_CHUNK_BYTES : size < CHUNK_BYTES;
}

/** Holds content of unknown length or CRC as well as storing would, and Java's ZipInputStream can find its end. */
const UNCOMPRESSED_BLOCKS = { method: 'deflate', level: 0 } as const;

/** A stored entry must not end in a descriptor, which Java's ZipInputStream refuses, so its totals must come first. */
export function canStore(packing: Packing, known: Pick<EntryDetails, 'size' | 'crc32'>, seekable: boolean): boolean {
  // ZipCrypto puts a byte of the CRC into the data, where it cannot be patched.
  if (seekable && packing.encrypt !== 'zipcrypto') return true;
  return known.size !== undefined && statedCrc(packing.encrypt, known.crc32) !== undefined;
}

/** How a stream is packed that is too long to be read ahead. */
export function packingOfLongStream(packing: Packing, details: EntryDetails, seekable: boolean): Packing {
  return packing.method === 'store' && !canStore(packing, details, seekable)
    ? { ...packing, ...UNCOMPRESSED_BLOCKS }
    : packing;
}

export function markMethod(record: EntryRecord, deflated: boolean): void {
  record.method = deflated ? Method.deflate : Method.store;
  if (deflated) record.versionNeeded = Version.deflate;
}

/** The length of `size` bytes in DEFLATE's uncompressed blocks, which no level exceeds. */
export function longestDeflated(size: number, indexed = false): number {
  if (size === Infinity) return size;
  if (indexed) return longestIndexed(size);
  return Math.floor(size / CHUNK_BYTES) * storedBlocksSize(CHUNK_BYTES) + storedBlocksSize(size % CHUNK_BYTES);
}

export function sizeMismatch(entry: string, expected: number, found: number | string): Error {
  return entryError('SIZE_MISMATCH', entry, `was given a size of ${expected} bytes, but its content has ${found}.`);
}

/** Holds the caller to the size and CRC that they gave. */
export function checkClaims(entry: string, claimed: EntryDetails, size: number, crc32: number): void {
  if (claimed.size !== undefined && claimed.size !== size) throw sizeMismatch(entry, claimed.size, size);
  if (claimed.crc32 !== undefined && claimed.crc32 !== crc32) {
    throw crcMismatch(entry, claimed.crc32, crc32, 'Either the CRC given is wrong, or the content has changed.');
  }
}

export function checkEarlierCrc(name: string, earlier: number | undefined, found: number): void {
  if (found !== (earlier ?? found)) throw changedError(name, 'two reads of it differ');
}
