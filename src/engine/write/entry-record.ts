// Settles what an entry's headers say, from the caller's word, the archive's defaults and the entry's origin, in that order.

import { NO_BYTES } from '../base/bytes.js';
import { entryError } from '../base/errors.js';
import { DEFAULT_MODE, externalAttributesFor, HOST_UNIX, normalizeMode } from '../format/attributes.js';
import { isAscii } from '../format/charset.js';
import { Flag, MAX_UINT16, Method, Version } from '../format/constants.js';
import { type ExtraField, ExtraId, joinExtraFields } from '../format/extra-fields.js';
import type { EntryRecord } from '../format/layout.js';
import { checkNewName } from '../format/names.js';
import { type Times, timeExtraFields, toDosTime } from '../format/times.js';
import { type EntryText, encodeEntryText } from './entry-text.js';
import type { NewEntry, StoredText } from './new-entry.js';
import type { EntryOptions } from './options.js';
import type { Settings } from './settings.js';

const TIME_IDS: readonly number[] = [
  ExtraId.extendedTimestamp,
  ExtraId.ntfsTimes,
  ExtraId.infoZipUnix,
  ExtraId.pkwareUnix,
];
/** Fields of a copied entry that describe its old place. */
const STALE_IDS: readonly number[] = [
  ExtraId.zip64,
  ExtraId.alignment,
  ExtraId.androidAlignment,
  ExtraId.growthHint,
  // Loose zero padding parses as empty fields with this id.
  0,
];

/** A UTF-16 unit takes up to three bytes, so a name of this length is sure to fit a header. */
const LONGEST_PLAIN_NAME = MAX_UINT16 / 3;

function asksForNothingMore(options: EntryOptions): boolean {
  const { accessed, created, internalAttributes, externalAttributes, align, extraFields, extras } = options;
  return (
    (accessed ?? created ?? internalAttributes ?? externalAttributes ?? align ?? extraFields) === undefined &&
    extras !== false
  );
}

export function allowsPlainEntries({ options, charset }: Settings): boolean {
  const { entryComment, utf8Flag, unicodeExtra } = options;
  return !charset && !entryComment && utf8Flag !== false && unicodeExtra !== 'always' && asksForNothingMore(options);
}

/** Most entries are plain: their headers hold a UTF-8 name, one time and a mode, so a job can write them from a row. */
export function isPlain({ name, details, original, nameBytes, dosTime }: NewEntry): boolean {
  if (original || nameBytes || dosTime !== undefined || name.length > LONGEST_PLAIN_NAME) return false;
  return (details.comment ?? details.size ?? details.crc32) === undefined && asksForNothingMore(details);
}

let encoder: InstanceType<typeof TextEncoder> | undefined;
let nameBuffer: Uint8Array | undefined;
let latestTimeField = { modified: Number.NaN, bytes: NO_BYTES };

/** The record of a plain entry, with the method and totals of an empty one. Its name's bytes last until the next call. */
export function plainRecord(name: string, modified: number, dosTime: number, externalAttributes: number): EntryRecord {
  encoder ??= new TextEncoder();
  nameBuffer ??= new Uint8Array(MAX_UINT16);
  if (modified !== latestTimeField.modified)
    latestTimeField = { modified, bytes: joinExtraFields(timeExtraFields({ modified }, 'local')) };
  return {
    label: name,
    name: nameBuffer.subarray(0, encoder.encodeInto(name, nameBuffer).written),
    comment: NO_BYTES,
    flags: Flag.utf8,
    method: Method.store,
    dosTime,
    crc32: 0,
    compressedSize: 0,
    size: 0,
    versionNeeded: name[name.length - 1] === '/' ? Version.deflate : Version.base,
    host: HOST_UNIX,
    versionMadeBy: undefined,
    internalAttributes: 0,
    externalAttributes,
    localExtra: latestTimeField.bytes,
    centralExtra: latestTimeField.bytes,
    align: 1,
  };
}

/** The record of any entry: the plain one, with all that the entry and the archive say beyond it. */
export function describeEntry(entry: NewEntry, settings: Settings): EntryRecord {
  const { name, details, original } = entry;
  const defaults = settings.options;
  checkNewName(name, entry.literalBackslashes);
  const withExtras = details.extras ?? defaults.extras ?? true;
  const kept = keptTextOf(entry, settings);
  const text = textOf(entry, kept, settings, withExtras);
  const times = timesOf(entry, settings);
  const mode = modeOf(entry, settings);
  // ZipCrypto with a descriptor checks the password against the DOS time, so that field must stay.
  const pinsTime = entry.content.kind === 'raw' && (entry.content.flags & Flag.dataDescriptor) !== 0;
  const localExtra = joinExtraFields(extraFieldsOf('local', entry, settings, withExtras, text, times));
  // The usual entry has only its modification time.
  const sameInBoth =
    !(original || text.commentField || details.extraFields || defaults.extraFields) &&
    (times?.accessed ?? times?.created) === undefined;
  const dosTime =
    entry.dosTime ??
    (times && !(pinsTime && original) ? toDosTime(times.modified, settings.timeZone) : (original?.dosTime ?? 0));
  return {
    ...plainRecord(name, 0, dosTime, attributesOf(entry, settings)),
    name: text.name,
    comment: text.comment,
    flags: text.utf8Flag ? Flag.utf8 : 0,
    host: mode === undefined ? (original?.host ?? HOST_UNIX) : HOST_UNIX,
    versionMadeBy: kept?.needsHost && mode === undefined ? kept.versionMadeBy : undefined,
    internalAttributes: details.internalAttributes ?? defaults.internalAttributes ?? original?.internalAttributes ?? 0,
    localExtra,
    centralExtra: sameInBoth
      ? localExtra
      : joinExtraFields(extraFieldsOf('central', entry, settings, withExtras, text, times)),
    align: alignmentOf(entry, settings, withExtras),
  };
}

export function attributesOf(entry: NewEntry, settings: Settings): number {
  const given = entry.details.externalAttributes ?? settings.options.externalAttributes;
  const mode = modeOf(entry, settings);
  if (given !== undefined || mode === undefined) return given ?? entry.original?.externalAttributes ?? 0;
  return externalAttributesFor(entry.type, mode);
}

/** A mode needs the host Unix. If a name cannot move there as it is, a mode that the caller gave has it encoded anew. */
function keptTextOf({ type, details, original }: NewEntry, { options }: Settings): StoredText | undefined {
  const text = original?.text;
  const movesToUnix = (details.mode ?? (type === 'symlink' ? undefined : options.mode)) !== undefined;
  return text?.needsHost && !text.isGuess && movesToUnix ? undefined : text;
}

function textOf(
  { name, nameBytes, details, original }: NewEntry,
  kept: StoredText | undefined,
  settings: Settings,
  withExtras: boolean,
): EntryText {
  const comment = details.comment ?? settings.options.entryComment;
  const bytes = kept?.name ?? nameBytes;
  if (!bytes) return encodeEntryText(name, comment ?? original?.comment ?? '', settings, withExtras);
  const utf8Flag = kept?.utf8Flag ?? false;
  if (comment === undefined) return { name: bytes, comment: kept?.comment ?? NO_BYTES, utf8Flag };
  // The flag covers the name too. Where it would change the name, only an extra field can say that a comment is UTF-8.
  const flagSuits =
    utf8Flag || (isAscii(bytes) && !original?.centralExtra.some(({ id }) => id === ExtraId.unicodePath));
  const asUtf8: Settings = {
    ...settings,
    charset: undefined,
    options: { unicodeExtra: flagSuits ? 'never' : 'always' },
  };
  return {
    ...encodeEntryText(name, comment, asUtf8, withExtras),
    name: bytes,
    utf8Flag: flagSuits,
    pathField: undefined,
  };
}

export function modifiedOf({ details, found, original }: NewEntry, { options, defaultTime }: Settings): number {
  const given = (details.modified ?? options.modified)?.getTime();
  return given ?? (options.reproducible ? undefined : (found ?? original)?.modified) ?? defaultTime;
}

/** Undefined if a copied entry keeps its own. */
function timesOf(entry: NewEntry, settings: Settings): Times | undefined {
  const { details, found, original } = entry;
  const { options } = settings;
  const given = details.modified ?? options.modified;
  const accessed = (details.accessed ?? options.accessed)?.getTime();
  const created = (details.created ?? options.created)?.getTime();
  if (original && !found && !options.reproducible && (given ?? accessed ?? created) === undefined) return undefined;
  return { modified: modifiedOf(entry, settings), accessed, created };
}

/** Undefined if a copied entry keeps its own. */
function modeOf({ type, details, found, original }: NewEntry, settings: Settings): number | undefined {
  const given = details.mode ?? (type === 'symlink' ? undefined : settings.options.mode);
  // One mode can stand for a whole tree, whose folders must still open for whoever may read them.
  if (given !== undefined) return type === 'directory' && !(given & 0o100) ? given | ((given & 0o444) >> 2) : given;
  if (original?.text?.needsHost) return undefined;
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
  let fields = inherited.filter(({ id }) => {
    // A Unicode field is part of the text that it stands beside.
    if (id === ExtraId.unicodePath) return text.name === original?.text?.name;
    if (id === ExtraId.unicodeComment) return text.comment === original?.text?.comment;
    return id === ExtraId.aes || !(bare || STALE_IDS.includes(id) || (times && TIME_IDS.includes(id)));
  });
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
  return details.align ?? options.align ?? original?.align ?? 1;
}
