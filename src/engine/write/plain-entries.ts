// Most entries are plain: their headers hold a UTF-8 name, one time and a mode. Such an entry travels to its job as a
// few numbers, and the job writes its headers, so that the calling thread has next to nothing to do for it.
import { NO_BYTES } from '../base/bytes.js';
import { externalAttributesFor, HOST_UNIX } from '../format/attributes.js';
import { Flag, MAX_UINT16, Method, Version } from '../format/constants.js';
import { joinExtraFields } from '../format/extra-fields.js';
import type { EntryRecord } from '../format/layout.js';
import { timeExtraFields, toDosTime } from '../format/times.js';
import { modeOf, modifiedOf } from './entry-record.js';
import type { NewEntry } from './new-entry.js';
import type { EntryOptions } from './options.js';
import type { Settings } from './settings.js';

/** A UTF-16 unit takes up to three bytes, so a name of this length is sure to fit a header. */
const LONGEST_NAME = MAX_UINT16 / 3;

/** What the headers of a batch's entries say, with a row for each. The rows of entries that are not plain are unused. */
export interface PlainColumns {
  modified: number[];
  /** Worked out by the calling thread, since a worker does not notice when the process changes its time zone. */
  dosTimes: number[];
  attributes: number[];
}

function asksForNothingMore(options: EntryOptions): boolean {
  const { accessed, created, internalAttributes, externalAttributes, align, extraFields, extras } = options;
  return (
    (accessed ?? created ?? internalAttributes ?? externalAttributes ?? align ?? extraFields) === undefined &&
    extras !== false
  );
}

/** Whether an archive with these settings can have plain entries. */
export function allowsPlainEntries({ options, charset }: Settings): boolean {
  const { entryComment, utf8Flag, unicodeExtra } = options;
  return !charset && !entryComment && utf8Flag !== false && unicodeExtra !== 'always' && asksForNothingMore(options);
}

export function isPlain({ name, details, original, nameBytes, dosTime }: NewEntry): boolean {
  if (original || nameBytes || dosTime !== undefined || name.length > LONGEST_NAME) return false;
  return (details.comment ?? details.size ?? details.crc32) === undefined && asksForNothingMore(details);
}

/** Adds the row of a plain entry, or else an unused one. */
export function addRow(columns: PlainColumns, entry: NewEntry | undefined, settings: Settings): void {
  const { modified, dosTimes, attributes } = columns;
  const time = entry ? modifiedOf(entry, settings) : Number.NaN;
  // Entries from memory, and files that were unpacked together, share their time.
  const same = time === modified.at(-1) ? dosTimes.at(-1) : undefined;
  dosTimes.push(entry ? (same ?? toDosTime(time, settings.timeZone)) : 0);
  modified.push(time);
  attributes.push(entry ? externalAttributesFor(entry.type, modeOf(entry, settings) as number) : 0);
}

let encoder: InstanceType<typeof TextEncoder> | undefined;
let nameBuffer: Uint8Array | undefined;
let lastTimeField = { modified: Number.NaN, bytes: NO_BYTES };

function timeField(modified: number): Uint8Array {
  if (modified !== lastTimeField.modified) {
    lastTimeField = { modified, bytes: joinExtraFields(timeExtraFields({ modified }, 'local')) };
  }
  return lastTimeField.bytes;
}

/** What `describeEntry` would give for the entry in this row. The bytes of its name last until the next call. */
export function plainRecord(name: string, columns: PlainColumns, row: number): EntryRecord {
  encoder ??= new TextEncoder();
  nameBuffer ??= new Uint8Array(MAX_UINT16);
  const extra = timeField(columns.modified[row] as number);
  return {
    label: name,
    name: nameBuffer.subarray(0, encoder.encodeInto(name, nameBuffer).written),
    comment: NO_BYTES,
    flags: Flag.utf8,
    method: Method.store,
    dosTime: columns.dosTimes[row] as number,
    crc32: 0,
    compressedSize: 0,
    size: 0,
    versionNeeded: name.endsWith('/') ? Version.deflate : Version.base,
    host: HOST_UNIX,
    versionMadeBy: undefined,
    internalAttributes: 0,
    externalAttributes: columns.attributes[row] as number,
    localExtra: extra,
    centralExtra: extra,
    align: 1,
  };
}
