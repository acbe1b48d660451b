// An archive says most things twice. Readers that believe different halves would see different files.
import { Flag } from '../format/constants.js';
import type { Totals } from '../format/data-descriptor.js';
import { entryError, quote, type ZipError } from '../format/errors.js';
import { ExtraId, findExtraField } from '../format/extra-fields.js';
import type { Header } from '../format/headers.js';
import { tidyName } from '../format/names.js';
import type { Entry } from './entry.js';
import { decodeName } from './header-text.js';

export function inconsistent(entry: string, problem: string): ZipError {
  return entryError('CORRUPT_ARCHIVE', entry, `${problem}. The archive is damaged or has been tampered with.`);
}

function disagreement(entry: Entry, what: string, local: string | number, central: string | number): ZipError {
  return inconsistent(entry.name, `has the ${what} ${local} in its local header, but ${central} in the central directory`);
}

/** Compares a local header with the central one. `totals` are those of its descriptor, if that was read. */
export function checkAgreement(entry: Entry, local: Header, totals?: Totals): void {
  const central = entry.header;
  const ownUnicodeName = !(local.flags & Flag.utf8) && findExtraField(local.extra, ExtraId.unicodePath);
  // A Unicode name may stand in the central header alone. Where both have one, they must agree.
  if (!local.hasSameRawName(central) || ownUnicodeName) {
    const { text } = decodeName(local, entry.owner.charset);
    const differs = tidyName(text) !== tidyName(entry.name) || (text.endsWith('/') && entry.type !== 'directory');
    const onlyLocalUnicode = local.hasSameRawName(central) && !findExtraField(central.extra, ExtraId.unicodePath);
    if (differs && !onlyLocalUnicode) throw disagreement(entry, 'name', quote(text), quote(entry.name));
  }
  if (local.method !== central.method) throw disagreement(entry, 'method', local.method, central.method);
  if ((local.flags ^ central.flags) & Flag.encrypted) {
    throw disagreement(entry, 'encryption flag', local.flags & Flag.encrypted, central.flags & Flag.encrypted);
  }
  const stated = totals ?? (local.flags & Flag.dataDescriptor ? central : local);
  if (stated.crc32 !== central.crc32) throw disagreement(entry, 'CRC', stated.crc32.toString(16), central.crc32.toString(16));
  if (stated.size !== central.size) throw disagreement(entry, 'size', stated.size, central.size);
  if (stated.compressedSize !== central.compressedSize) {
    throw disagreement(entry, 'compressed size', stated.compressedSize, central.compressedSize);
  }
}

/** Build tools do list one file twice. That is harmless only if both are the same. */
export function checkRepeat(first: Entry, second: Entry): void {
  const bothFolders = first.type === 'directory' && second.type === 'directory';
  const comparable = first.aes?.hasCrc !== false && second.aes?.hasCrc !== false;
  if (bothFolders || (comparable && first.type === second.type && first.size === second.size && first.crc32 === second.crc32)) return;
  throw entryError('DUPLICATE_NAME', second.name, 'is in the archive twice, with different content. There is no telling which is meant.');
}
