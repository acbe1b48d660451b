// An entry of one archive as an entry for another, with its data left as it is.

import { checkText, invalidArgument } from '../engine/base/arguments.js';
import { entryError } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import { Flag, Method, Version } from '../engine/format/constants.js';
import { parseExtraFields } from '../engine/format/extra-fields.js';
import type { Header } from '../engine/format/headers.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { ZipEntry } from '../engine/read/entry-types.js';
import { decodeHeaderText } from '../engine/read/header-text.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { NewEntry, RawContent } from '../engine/write/new-entry.js';
import type { EntryDetails } from '../engine/write/options.js';
import { checkEntryDetails } from '../engine/write/settings.js';

/** What may change when an entry is copied. */
export interface CopyOptions extends Omit<EntryDetails, 'method' | 'level' | 'size' | 'sizeHint' | 'crc32'> {
  /** Default: the name that the entry has. */
  name?: string;
}

export async function copiedEntry(
  source: ZipEntry,
  { name: newName, ...details }: CopyOptions = {},
): Promise<NewEntry> {
  const entry = source as ListedEntry;
  const archive = entry?.owner as SeekingArchive | undefined;
  if (typeof archive?.localHeader !== 'function')
    throw invalidArgument('The entry to copy', 'one from a ZipReader', source);
  if (entry.encryption === 'unknown') {
    throw entryError(
      'UNSUPPORTED_ENCRYPTION',
      entry.name,
      'cannot be copied: its encryption may depend on the rest of its archive.',
    );
  }
  checkText('name', newName);
  checkEntryDetails(details);
  const { header, type } = entry;
  const local = await archive.localHeader(entry);
  const name = withSlashFor(type, newName ?? (entry.name.startsWith('/') ? entry.name : tidyName(entry.name)));
  const keepsLegacyName = newName === undefined && (entry.nameIsGuess || hasLegacyCommentOnly(entry, name));
  return {
    name,
    type,
    details: isMediaType(entry, local) ? { extras: false, ...details } : details,
    content: rawContentOf(entry),
    original: {
      legacyName: keepsLegacyName ? header.name : undefined,
      legacyComment: header.comment,
      comment: entry.comment,
      dosTime: header.dosTime,
      modified: entry.times.modified,
      host: header.versionMadeBy >> 8,
      internalAttributes: header.internalAttributes,
      externalAttributes: header.externalAttributes,
      localExtra: parseExtraFields(local.extra),
      centralExtra: parseExtraFields(header.extra),
    },
  };
}

/** EPUB and OpenDocument open with a stored `mimetype` whose data must stay at byte 38, so it can take no extras. */
export function isMediaType(entry: ListedEntry, local: Header): boolean {
  return entry.offset === 0 && entry.name === 'mimetype' && local.method === Method.store && local.extra.length === 0;
}

/** An ASCII name reads the same in any encoding, and so can stay beside a comment whose encoding is unknown. */
function hasLegacyCommentOnly({ header, owner, name: oldName }: ListedEntry, name: string): boolean {
  if (header.comment.length === 0 || name !== oldName || header.name.some((byte) => byte >= 0x80)) return false;
  return decodeHeaderText(header, 'comment', owner.charset).guessed;
}

function withSlashFor(type: NewEntry['type'], name: string): string {
  return name.replace(/\/?$/, type === 'directory' ? '/' : '');
}

function rawContentOf(entry: ListedEntry): RawContent {
  const { header, size, compressedSize, crc32 } = entry;
  // Java writes folders as two bytes of DEFLATE, which other readers stumble over.
  if (size === 0 && entry.encryption === undefined) {
    return {
      kind: 'raw',
      open: () => '',
      method: Method.store,
      flags: 0,
      versionNeeded: Version.base,
      totals: { size, compressedSize: 0, crc32: 0 },
    };
  }
  // ZipCrypto's password check depends on whether there is a descriptor.
  const kept = Flag.encrypted | Flag.methodOptions | (entry.encryption === 'zipcrypto' ? Flag.dataDescriptor : 0);
  const needed = header.versionNeeded & 0xff;
  return {
    kind: 'raw',
    open: () => entry.owner.packed(entry),
    method: header.method,
    flags: header.flags & kept,
    // Whether Zip64 is needed is decided anew.
    versionNeeded: needed === Version.zip64 ? Version.deflate : needed,
    totals: { size, compressedSize, crc32 },
  };
}
