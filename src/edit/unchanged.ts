// Tells whether an update would leave an entry as it is: first by its content, and then by what its headers say.

import { sameBytes } from '../engine/base/bytes.js';
import { entryError, withRemedy } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { crc32 } from '../engine/codec/crc32.js';
import { Flag } from '../engine/format/constants.js';
import { ExtraId, joinExtraFields, parseExtraFields } from '../engine/format/extra-fields.js';
import { toDosTime } from '../engine/format/times.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';
import { checksum } from '../engine/write/chunk-reads.js';
import { describeEntry, modifiedOf } from '../engine/write/entry-record.js';
import { type NewEntry, sizeOf } from '../engine/write/new-entry.js';
import { checkClaims, packingOf } from '../engine/write/packing.js';
import type { Settings } from '../engine/write/settings.js';
import { dataStartOf } from './alignment.js';

/** With one of these, the caller cares for the very bytes of a header, and not only for what they mean. */
const EXACT_OPTIONS = [
  'accessed',
  'created',
  'externalAttributes',
  'extraFields',
  'extras',
  'reproducible',
  'timeZone',
  'unicodeExtra',
] as const;
const HEADER_OPTIONS = [
  ...EXACT_OPTIONS,
  'align',
  'encoding',
  'entryComment',
  'internalAttributes',
  'mode',
  'modified',
] as const;
const PLACE_IDS: readonly number[] = [ExtraId.zip64, ExtraId.alignment];
const TIME_IDS: readonly number[] = [ExtraId.extendedTimestamp, ExtraId.ntfsTimes, ExtraId.infoZipUnix];

/** A switch in its usual position asks for nothing. */
function isAsked(name: string, value: unknown): boolean {
  return value !== undefined && value !== (name === 'extras');
}

/** Whether an option may change the headers of entries that are only copied. */
export function setsHeaders({ options }: Settings): boolean {
  return HEADER_OPTIONS.some((name) => isAsked(name, options[name]));
}

/** By content, not by time: a time can stay the same through an edit, and changes with every checkout. */
export async function hasSameContent(
  { lane, settings }: ArchiveWriter,
  kept: ListedEntry,
  fresh: NewEntry,
): Promise<boolean> {
  const { content, name, type } = fresh;
  const password = type === 'file' ? settings.password : undefined;
  if (kept.encryption && !password && type === 'file') {
    const error = entryError('PASSWORD_REQUIRED', kept.name, 'is encrypted, and would be replaced in the clear.');
    throw withRemedy(error, remedy`Set ${option('password')}.`);
  }
  const comparable = content.kind === 'file' || content.kind === 'bytes';
  if (!comparable || kept.type !== type || kept.size !== sizeOf(fresh)) return false;
  if (type === 'directory') return true;
  const cipher = settings.encryption === 'zipcrypto' ? 'zipcrypto' : 'aes-256';
  const keepsZipCrypto = kept.encryption === 'zipcrypto' && settings.options.encryption === undefined;
  if (kept.encryption !== (password && cipher) && !keepsZipCrypto) return false;
  const { method } = packingOf(fresh, settings);
  if (method !== 'auto' && method !== kept.method) return false;
  const crc = await checksum(lane, name, content.kind === 'file' ? { ...content, mayGrow: true } : content);
  checkClaims(name, fresh.details, kept.size, crc);
  return crc === (password ? await decodedCrc(kept) : kept.crc32);
}

/** AES entries state no CRC. */
export async function decodedCrc(entry: ListedEntry): Promise<number> {
  let crc = 0;
  for await (const piece of entry.owner.content(entry)) crc = crc32(piece, crc);
  return crc;
}

/** Other programs word the same facts in other fields, which is no reason to write their archive anew. */
export async function hasSameHeaders(kept: ListedEntry, copy: NewEntry, settings: Settings): Promise<boolean> {
  const { header } = kept;
  const record = describeEntry(copy, settings);
  const isAlike =
    sameBytes(record.name, header.name) &&
    sameBytes(record.comment, header.comment) &&
    ((record.flags ^ header.flags) & Flag.utf8) === 0 &&
    record.internalAttributes === header.internalAttributes &&
    (record.externalAttributes >>> 16 === header.externalAttributes >>> 16 || needsNoMode(kept, copy, settings));
  if (!isAlike) return false;
  if (record.align > 1) {
    const local = await (kept.owner as SeekingArchive).localHeader(kept);
    if (dataStartOf(kept, local) % record.align !== 0) return false;
  }
  const fields = parseExtraFields(header.extra).filter(({ id }) => !PLACE_IDS.includes(id));
  const sameDosTime = record.dosTime === header.dosTime;
  const given = { ...settings.options, ...copy.details };
  if (EXACT_OPTIONS.some((name) => isAsked(name, given[name]))) {
    const sameAttributes = record.externalAttributes === header.externalAttributes;
    return sameDosTime && sameAttributes && sameBytes(record.centralExtra, joinExtraFields(fields));
  }
  // A DOS time counts in steps of two seconds, and Info-ZIP rounds up.
  if (!fields.some(({ id }) => TIME_IDS.includes(id)))
    return sameDosTime || toDosTime(modifiedOf(copy, settings) + 1000, settings.timeZone) === header.dosTime;
  return Math.floor(modifiedOf(copy, settings) / 1000) === Math.floor(kept.times.modified / 1000);
}

/** An entry from Java or Windows has no mode, and only a program or a private file would miss it. */
function needsNoMode({ mode, type }: ListedEntry, { details, found }: NewEntry, { options }: Settings): boolean {
  if (mode !== undefined || !found || (details.mode ?? options.mode) !== undefined) return false;
  return (found.mode & 0o004) !== 0 && (type === 'directory' || (found.mode & 0o111) === 0);
}
