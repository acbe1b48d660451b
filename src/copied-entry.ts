// An entry of one archive as an entry for another, with its data left as it is.
import { invalidArgument } from './format/arguments.js';
import { Flag, Version } from './format/constants.js';
import { entryError } from './format/errors.js';
import { parseExtraFields } from './format/extra-fields.js';
import { tidyName } from './format/names.js';
import type { ListedEntry } from './read/entry.js';
import type { ZipEntry } from './read/entry-types.js';
import type { SeekingArchive } from './read/seeking-archive.js';
import type { NewEntry, RawContent } from './write/new-entry.js';
import type { EntryDetails } from './write/options.js';
import { checkEntryDetails } from './write/settings.js';

/** What may change when an entry is copied. */
export interface CopyOptions extends Omit<EntryDetails, 'method' | 'level' | 'size' | 'sizeHint' | 'crc32'> {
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
  checkEntryDetails(details);
  const { header, type } = entry;
  const local = await archive.localHeader(entry);
  const keepsLegacyName = entry.nameIsGuess && newName === undefined;
  return {
    name: withSlashFor(type, newName ?? (entry.name.startsWith('/') ? entry.name : tidyName(entry.name))),
    type,
    details,
    content: rawContentOf(entry),
    heritage: {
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
      method: 0,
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
