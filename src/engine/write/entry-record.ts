// Settles what an entry's headers say, from the caller's word, the archive's defaults and the entry's origin, in that order.

import { entryError } from '../base/errors.js';
import { DEFAULT_MODE, externalAttributesFor, HOST_UNIX, normalizeMode } from '../format/attributes.js';
import { Flag, Method, Version } from '../format/constants.js';
import { uint16At } from '../format/cursor.js';
import { type ExtraField, ExtraId, joinExtraFields } from '../format/extra-fields.js';
import { type EntryRecord, MAX_ALIGNMENT } from '../format/layout.js';
import { checkNewName } from '../format/names.js';
import { type Times, timeExtraFields, toDosTime } from '../format/times.js';
import { type EntryText, encodeEntryText } from './entry-text.js';
import type { NewEntry } from './new-entry.js';
import type { Settings } from './settings.js';

const TIME_IDS: readonly number[] = [
  ExtraId.extendedTimestamp,
  ExtraId.ntfsTimes,
  ExtraId.infoZipUnix,
  ExtraId.pkwareUnix,
];
/** Fields of a copied entry that describe its old place or its old encoding. */
const STALE_IDS: readonly number[] = [
  ExtraId.zip64,
  ExtraId.alignment,
  ExtraId.androidAlignment,
  ExtraId.growthHint,
  ExtraId.unicodePath,
  ExtraId.unicodeComment,
  // Loose zero padding parses as empty fields with this id.
  0,
];

/** The record of an entry, with the method and totals of an empty one. */
export function describeEntry(entry: NewEntry, settings: Settings): EntryRecord {
  const { name, details, original } = entry;
  const defaults = settings.options;
  checkNewName(name);
  const withExtras = details.extras ?? defaults.extras ?? true;
  const text = textOf(entry, settings, withExtras);
  const times = timesOf(entry, settings);
  const attributes = details.externalAttributes ?? defaults.externalAttributes;
  const mode = modeOf(entry, settings);
  // ZipCrypto with a descriptor checks the password against the DOS time, so that field must stay.
  const pinsTime = entry.content.kind === 'raw' && (entry.content.flags & Flag.dataDescriptor) !== 0;
  const localExtra = joinExtraFields(extraFieldsOf('local', entry, settings, withExtras, text, times));
  // The usual entry has only its modification time.
  const sameInBoth =
    !(original || text.commentField || details.extraFields || defaults.extraFields) &&
    (times?.accessed ?? times?.created) === undefined;

  return {
    label: name,
    name: text.name,
    comment: text.comment,
    flags: text.utf8Flag ? Flag.utf8 : 0,
    method: Method.store,
    dosTime:
      entry.dosTime ??
      (times && !(pinsTime && original) ? toDosTime(times.modified, settings.timeZone) : (original?.dosTime ?? 0)),
    crc32: 0,
    compressedSize: 0,
    size: 0,
    versionNeeded: entry.type === 'directory' ? Version.deflate : Version.base,
    host: mode === undefined ? (original?.host ?? HOST_UNIX) : HOST_UNIX,
    internalAttributes: details.internalAttributes ?? defaults.internalAttributes ?? original?.internalAttributes ?? 0,
    externalAttributes:
      attributes ??
      (mode === undefined ? (original?.externalAttributes ?? 0) : externalAttributesFor(entry.type, mode)),
    localExtra,
    centralExtra: sameInBoth
      ? localExtra
      : joinExtraFields(extraFieldsOf('central', entry, settings, withExtras, text, times)),
    align: alignmentOf(entry, settings, withExtras),
  };
}

function textOf({ name, details, original }: NewEntry, settings: Settings, withExtras: boolean): EntryText {
  const comment = details.comment ?? settings.options.entryComment;
  if (!original?.legacyName) return encodeEntryText(name, comment ?? original?.comment ?? '', settings, withExtras);
  const kept = { name: original.legacyName, comment: original.legacyComment, utf8Flag: false };
  if (comment === undefined) return kept;
  // The flag would cover the name too, so only an extra field can say that the new comment is UTF-8.
  const asUtf8: Settings = { ...settings, charset: undefined, options: { unicodeExtra: 'always' } };
  const { comment: bytes, commentField } = encodeEntryText(name, comment, asUtf8, withExtras);
  return { ...kept, comment: bytes, commentField };
}

/** Undefined if a copied entry keeps its own. */
function timesOf({ details, found, original }: NewEntry, { options, defaultTime }: Settings): Times | undefined {
  const given = (details.modified ?? options.modified)?.getTime();
  const accessed = (details.accessed ?? options.accessed)?.getTime();
  const created = (details.created ?? options.created)?.getTime();
  if (original && !found && !options.reproducible && (given ?? accessed ?? created) === undefined) return undefined;
  const modified = given ?? (options.reproducible ? undefined : (found ?? original)?.modified) ?? defaultTime;
  return { modified, accessed, created };
}

/** Undefined if a copied entry keeps its own. */
function modeOf({ type, details, found, original }: NewEntry, settings: Settings): number | undefined {
  const given = details.mode ?? (type === 'symlink' ? undefined : settings.options.mode);
  // One mode can stand for a whole tree, whose folders must still open for whoever may read them.
  if (given !== undefined) return type === 'directory' && !(given & 0o100) ? given | ((given & 0o444) >> 2) : given;
  if (!found) return original ? undefined : DEFAULT_MODE[type];
  return settings.normalizeModes ? normalizeMode(type, found.mode) : found.mode;
}

function extraFieldsOf(
  header: 'local' | 'central',
  { details, original }: NewEntry,
  { options }: Settings,
  withExtras: boolean,
  text: EntryText,
  times: Times | undefined,
): ExtraField[] {
  const inherited = (header === 'local' ? original?.localExtra : original?.centralExtra) ?? [];
  const bare = !withExtras || options.reproducible;
  let fields = inherited.filter(
    ({ id }) => id === ExtraId.aes || !(bare || STALE_IDS.includes(id) || (times && TIME_IDS.includes(id))),
  );
  if (withExtras && times) fields.push(...timeExtraFields(times, header));
  if (text.pathField) fields.push(text.pathField);
  if (text.commentField && header === 'central') fields.push(text.commentField);

  const own = details.extraFields ?? (withExtras ? options.extraFields : undefined);
  if (!own) return fields;
  fields = fields.filter((field) => !own.some(({ id }) => id === field.id));
  for (const field of own) {
    const data = field[header] ?? field.data;
    if (data) fields.push({ id: field.id, data });
  }
  return fields;
}

function alignmentOf({ name, type, details, original }: NewEntry, { options }: Settings, withExtras: boolean): number {
  if (!withExtras && (details.align ?? 1) > 1) {
    throw entryError('INVALID_ARGUMENT', name, 'cannot be aligned without extras: the padding is an extra field.');
  }
  if (!withExtras || type !== 'file') return 1;
  const field = original?.localExtra.find(({ id }) => id === ExtraId.alignment || id === ExtraId.androidAlignment);
  // The top bit of the old field is a flag.
  const old = field ? uint16At(field.data, 0) & 0x7fff : 0;
  const usable = old > 0 && old <= MAX_ALIGNMENT && (old & (old - 1)) === 0;
  return details.align ?? options.align ?? (usable ? old : 1);
}
