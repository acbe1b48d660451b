// An archive says most things twice. Readers that believe different halves would see different files.

import { entryError, quote, type ZipError } from '../base/errors.js';
import { tidyName } from '../base/name-parts.js';
import { parseAesExtra } from '../format/aes-extra.js';
import { Flag, Method, Signature } from '../format/constants.js';
import { uint32At, uint64At } from '../format/cursor.js';
import type { Totals } from '../format/data-descriptor.js';
import type { Header } from '../format/headers.js';
import type { Entry } from './entry.js';
import { decodeName, unicodeText } from './header-text.js';

export function inconsistent(entry: string, problem: string): ZipError {
  return entryError('CORRUPT_ARCHIVE', entry, `${problem}. The archive is damaged or has been tampered with.`);
}

function disagreement(entry: Entry, what: string, local: string | number, central: string | number): ZipError {
  return inconsistent(
    entry.name,
    `has the ${what} ${local} in its local header, but ${central} in the central directory`,
  );
}

/** Compares a local header with the central one. `totals` are those of its descriptor, if that was read. */
export function checkAgreement(entry: Entry, local: Header, totals?: Totals): void {
  const central = entry.header;
  checkNames(entry, local);
  if (local.method !== central.method) throw disagreement(entry, 'method', local.method, central.method);
  if (local.method === Method.aes) {
    const method = parseAesExtra(local.extra)?.method ?? entry.methodId;
    if (method !== entry.methodId) throw disagreement(entry, 'method', method, entry.methodId);
  }
  if ((local.flags ^ central.flags) & Flag.encrypted) {
    throw disagreement(entry, 'encryption flag', local.flags & Flag.encrypted, central.flags & Flag.encrypted);
  }
  const stated = totals ?? (local.flags & Flag.dataDescriptor ? central : local);
  if (stated.crc32 !== central.crc32)
    throw disagreement(entry, 'CRC', stated.crc32.toString(16), central.crc32.toString(16));
  if (stated.size !== central.size) throw disagreement(entry, 'size', stated.size, central.size);
  if (stated.compressedSize !== central.compressedSize) {
    throw disagreement(entry, 'compressed size', stated.compressedSize, central.compressedSize);
  }
}

/** A descriptor's signature, CRC and compressed size. */
export const EMPTINESS_BYTES = 12;

/**
 * A descriptor need not be read by seeking, since the CRC shows a wrong central header. The exception is one that is
 * zeroed, which would pass for an empty file. `following` are the bytes after the local header.
 */
export function checkEmptiness(entry: Entry, local: Header, following: Uint8Array): void {
  if (!(local.flags & Flag.dataDescriptor) || entry.limit - entry.offset - local.end < EMPTINESS_BYTES) return;
  if (uint64At(following, uint32At(following, 0) === Signature.dataDescriptor ? 4 : 0) === 0) return;
  throw inconsistent(entry.name, 'is empty by the central directory, but has data');
}

/** A Unicode name may stand in one header alone, beside the same legacy bytes in both. */
function checkNames(entry: Entry, local: Header): void {
  if (local.hasSameRawName(entry.header) && (entry.nameIsGuess || unicodeText(local, 'name') === undefined)) return;
  const { text } = decodeName(local, entry.owner.charset);
  if (tidyName(text) !== tidyName(entry.name) || (text.endsWith('/') && entry.type !== 'directory')) {
    throw disagreement(entry, 'name', quote(text), quote(entry.name));
  }
}

/** Build tools do list one file twice. That is harmless only if both are the same. */
export function checkRepeat(first: Entry, second: Entry): void {
  const bothFolders = first.type === 'directory' && second.type === 'directory';
  const comparable = first.aes?.hasCrc !== false && second.aes?.hasCrc !== false;
  if (
    bothFolders ||
    (comparable && first.type === second.type && first.size === second.size && first.crc32 === second.crc32)
  )
    return;
  throw entryError(
    'DUPLICATE_NAME',
    second.name,
    'is in the archive twice, with different content. There is no telling which is meant.',
  );
}
