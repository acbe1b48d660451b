// An entry of one archive as an entry for another, with its data left as it is.

import { checkText, invalidArgument } from '../engine/base/arguments.js';
import { NO_BYTES } from '../engine/base/bytes.js';
import { entryError } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import { HOST_UNIX } from '../engine/format/attributes.js';
import { isAscii } from '../engine/format/charset.js';
import { BACKSLASH, Flag, Method, Version } from '../engine/format/constants.js';
import { ExtraId, parseExtraFields } from '../engine/format/extra-fields.js';
import type { Header } from '../engine/format/headers.js';
import { versionForMethod } from '../engine/format/layout.js';
import { escapesOnWindows } from '../engine/format/names.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { ZipEntry } from '../engine/read/entry-types.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import { findIndex, mayHaveIndex, type SozipIndex } from '../engine/read/sozip-index.js';
import type { NewEntry, OriginalHeaders, RawContent, StoredText } from '../engine/write/new-entry.js';
import type { EntryDetails } from '../engine/write/options.js';
import { checkEntryDetails } from '../engine/write/settings.js';
import { alignmentOf, dataStartOf } from './alignment.js';

const bytesAsText = new TextDecoder();

/** Java writes folders as two bytes of DEFLATE, which other readers stumble over. */
const NO_CONTENT: RawContent = {
  kind: 'raw',
  open: () => NO_BYTES,
  atHand: () => NO_BYTES,
  method: Method.store,
  flags: 0,
  versionNeeded: Version.base,
  totals: { size: 0, compressedSize: 0, crc32: 0 },
};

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
  const { local, data } = await archive.localHeaderAndData(entry);
  const oldName = withSlashFor(type, tidyName(entry.name));
  const name = newName === undefined ? oldName : withSlashFor(type, newName);
  const keepsName = newName === undefined || name === entry.name;
  return {
    name: keepsName ? oldName : name,
    literalBackslashes: keepsName || name === oldName,
    type,
    details: isMediaType(entry, local) ? { extras: false, ...details } : details,
    content: (await holdsNothing(entry)) ? NO_CONTENT : rawContentOf(entry, local, data),
    original: {
      text: keepsName ? storedTextOf(entry) : undefined,
      comment: entry.comment,
      dosTime: header.dosTime,
      modified: entry.times.modified,
      host: header.versionMadeBy >> 8,
      internalAttributes: header.internalAttributes,
      externalAttributes: header.externalAttributes,
      align: await alignmentOf(entry, local),
      localExtra: parseExtraFields(local.extra),
      centralExtra: parseExtraFields(header.extra),
    },
  };
}

/** The copy, aligned at least so far if it is stored. */
export function withAlignment(copy: NewEntry, least: number): NewEntry {
  const original = copy.original as OriginalHeaders;
  return least > original.align ? { ...copy, original: { ...original, align: least } } : copy;
}

/** EPUB and OpenDocument open with a stored `mimetype` whose data must stay at byte 38, so it can take no extras. */
function isMediaType(entry: ListedEntry, local: Header): boolean {
  return entry.offset === 0 && entry.name === 'mimetype' && local.method === Method.store && local.extra.length === 0;
}

/** How an entry stood, for the one that replaces it. A damaged entry can still be replaced, and then tells nothing. */
export async function placementOf(replaced: ListedEntry): Promise<{ align: number; isBare: boolean }> {
  const local = await (replaced.owner as SeekingArchive).localHeader(replaced).catch(() => undefined);
  if (!local) return { align: 1, isBare: false };
  return { align: await alignmentOf(replaced, local), isBare: isMediaType(replaced, local) };
}

/** Whether some program reads a stored entry straight from the archive, as Android and Spring Boot do. */
export function mustStayStored({ methodId, name, offset }: ListedEntry, align: number): boolean {
  const isNeededAsItIs = name === 'resources.arsc' || name.endsWith('.jar') || (name === 'mimetype' && offset === 0);
  return methodId === Method.store && (align > 1 || isNeededAsItIs);
}

/** Whether a copy keeps the bytes of the name. Most names tell without being decoded again. */
export function keepsStoredText(entry: ListedEntry): boolean {
  const { header, owner, name } = entry;
  const isPlain = !owner.charset && !header.hasExtra(ExtraId.unicodePath) && !escapesOnWindows(name);
  return isPlain || storedTextOf(entry) !== undefined;
}

/** Undefined if the name is to be written anew. */
function storedTextOf(entry: ListedEntry): StoredText | undefined {
  const { header, nameIsGuess } = entry;
  const { name, comment, versionMadeBy } = header;
  const utf8Flag = (header.flags & Flag.utf8) !== 0;
  if (!nameIsGuess && (isConverted(entry) || escapesOnWindows(bytesAsText.decode(name).replace(/^\/+/, ''))))
    return undefined;
  const needsHost = versionMadeBy >> 8 !== HOST_UNIX && (name.includes(BACKSLASH) || !(utf8Flag || isAscii(name)));
  return { name, comment, utf8Flag, needsHost, isGuess: nameIsGuess, versionMadeBy: versionMadeBy & 0xff };
}

/** Naming the encoding of a source asks for its legacy text to be written in the encoding of the new archive. */
function isConverted({ header, owner: { charset } }: ListedEntry): boolean {
  if (!charset || header.flags & Flag.utf8) return false;
  const isLegacy = (text: Uint8Array, fieldId: number): boolean =>
    !isAscii(text) && !header.findExtra(fieldId) && charset.decode(text) !== undefined;
  return isLegacy(header.name, ExtraId.unicodePath) || isLegacy(header.comment, ExtraId.unicodeComment);
}

function withSlashFor(type: NewEntry['type'], name: string): string {
  return name.replace(/\/?$/, type === 'directory' ? '/' : '');
}

async function trueSizeOf(entry: ListedEntry): Promise<number> {
  await (entry.owner as SeekingArchive).measure(entry);
  return entry.size;
}

/** A size of 0 is not taken on trust: in a damaged header, or wrapped at 4 GiB, it would cost the entry its data. */
async function holdsNothing(entry: ListedEntry): Promise<boolean> {
  const { size, compressedSize, header } = entry;
  if (entry.type === 'directory' && compressedSize === 0) return true;
  if (size !== 0 || entry.encryption !== undefined || header.crc32 !== 0) return false;
  // Two bytes of DEFLATE have no room for a literal.
  if (compressedSize <= (header.method === Method.deflate ? 2 : 0)) return true;
  // What cannot be decoded is copied as it is.
  return !entry.mayWrap && (await trueSizeOf(entry).catch(() => undefined)) === 0;
}

/** Nothing decodes a copy, so no CRC would show that its file was overwritten meanwhile. */
function checkSourceOf({ owner }: ListedEntry): void {
  if (!owner.context.lane.failure) (owner as SeekingArchive).file?.checkUnchanged();
}

async function* dataOf(entry: ListedEntry): AsyncGenerator<Uint8Array> {
  try {
    yield* entry.owner.packed(entry);
  } finally {
    checkSourceOf(entry);
  }
}

function indexOf(entry: ListedEntry, local: Header): Promise<SozipIndex | undefined> {
  return findIndex(entry.owner as SeekingArchive, entry, dataStartOf(entry, local));
}

function rawContentOf(entry: ListedEntry, local: Header, data: (() => Uint8Array) | undefined): RawContent {
  const { header, size, compressedSize, crc32 } = entry;
  // ZipCrypto's password check depends on whether there is a descriptor.
  const kept = Flag.encrypted | Flag.methodOptions | (entry.encryption === 'zipcrypto' ? Flag.dataDescriptor : 0);
  const stated = header.versionNeeded & 0xff;
  // Whether Zip64 is needed is decided anew, and some writers state less than the method needs.
  const least = Math.max(versionForMethod(header.method) ?? 0, entry.encryption ? Version.deflate : Version.base);
  return {
    kind: 'raw',
    open: () => dataOf(entry),
    atHand:
      data &&
      (() => {
        checkSourceOf(entry);
        return data();
      }),
    method: header.method,
    flags: header.flags & kept,
    versionNeeded: Math.max(least, stated === Version.zip64 ? Version.deflate : stated),
    totals: { size, compressedSize, crc32 },
    trueSize: entry.mayWrap && !entry.encryption ? () => trueSizeOf(entry) : undefined,
    index: mayHaveIndex(entry) ? async () => (await indexOf(entry, local))?.bytes() : undefined,
  };
}
