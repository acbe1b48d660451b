// The three ways in which ZIP keeps time. All times here are milliseconds since 1970.
import { uint32At, WriteCursor } from './cursor.js';
import { type ExtraField, ExtraId, findExtraField } from './extra-fields.js';
import type { Header } from './headers.js';

export interface Times {
  modified: number;
  accessed?: number | undefined;
  created?: number | undefined;
}

const DOS_FIRST_YEAR = 1980;
const DOS_LAST_YEAR = 2107;
const DOS_EPOCH = Date.UTC(DOS_FIRST_YEAR, 0, 1);
/** For entries whose time must not show. It lies in 1980 in every zone, so the extracted files can be zipped again. */
export const FIXED_TIME = Date.UTC(DOS_FIRST_YEAR, 0, 2);
const DOS_END = Date.UTC(DOS_LAST_YEAR, 11, 31, 23, 59, 58);
const NTFS_EPOCH = Date.UTC(1601, 0, 1);
/** Windows takes the 64 bits as signed, which ends them during the year 30828. */
const NTFS_END = Date.UTC(30828, 0, 1);
const NTFS_TICKS_PER_MILLISECOND = 10_000n;
const NTFS_TIMES_TAG = 1;
const NTFS_TIMES_BYTES = 24;
/** Readers disagree on whether Unix times are signed, so only the range that they share is written. */
const UNIX_END = 2 ** 31 * 1000;

/** The date in the high 16 bits and the time in the low. Clamped after the zone shift, so that it never wraps. */
export function toDosTime(time: number, zone: 'local' | 'utc'): number {
  const shift = zone === 'local' ? new Date(time).getTimezoneOffset() * 60_000 : 0;
  const wall = new Date(Math.min(Math.max(time - shift, DOS_EPOCH), DOS_END));
  const date = ((wall.getUTCFullYear() - DOS_FIRST_YEAR) << 9) | ((wall.getUTCMonth() + 1) << 5) | wall.getUTCDate();
  const clock = (wall.getUTCHours() << 11) | (wall.getUTCMinutes() << 5) | (wall.getUTCSeconds() >> 1);
  return ((date << 16) | clock) >>> 0;
}

function fromDosTime(dosTime: number): number {
  const field = (shift: number, bits: number): number => (dosTime >>> shift) & ((1 << bits) - 1);
  // Some writers leave the whole field at zero, which has no month or day.
  const month = Math.max(field(21, 4), 1) - 1;
  const day = Math.max(field(16, 5), 1);
  return new Date(DOS_FIRST_YEAR + field(25, 7), month, day, field(11, 5), field(5, 6), field(0, 5) * 2).getTime();
}

/** Drops what no header would show of a modification time that stands alone, so that more entries share theirs. */
export function asWritten(modified: number): number {
  return modified >= 0 && modified < UNIX_END ? modified - (modified % 1000) : modified;
}

/** The extra fields that carry exact times. The NTFS field joins in when the Unix one cannot hold it all. */
export function timeExtraFields(times: Times, header: 'local' | 'central'): ExtraField[] {
  const all = [times.modified, times.accessed, times.created];
  const fitsUnix = all.every((time) => time === undefined || (time >= 0 && time < UNIX_END));
  const fields = fitsUnix ? [extendedTimestampField(all, header)] : [];
  if (!fitsUnix || times.accessed !== undefined || times.created !== undefined) fields.push(ntfsField(all));
  return fields;
}

function extendedTimestampField(all: readonly (number | undefined)[], header: 'local' | 'central'): ExtraField {
  const present = all.reduce<number>((bits, time, index) => (time === undefined ? bits : bits | (1 << index)), 0);
  const cursor = new WriteCursor().uint8(present);
  // The central form keeps the flags, but of the times only the first.
  for (const time of header === 'local' ? all : all.slice(0, 1)) {
    if (time !== undefined) cursor.uint32(Math.floor(time / 1000));
  }
  return { id: ExtraId.extendedTimestamp, data: cursor.take() };
}

function ntfsField(all: readonly (number | undefined)[]): ExtraField {
  const cursor = new WriteCursor().uint32(0).uint16(NTFS_TIMES_TAG).uint16(NTFS_TIMES_BYTES);
  for (const time of all) {
    const clamped = Math.min(Math.max(Math.floor(time ?? NTFS_EPOCH), NTFS_EPOCH), NTFS_END);
    const ticks = BigInt(clamped - NTFS_EPOCH) * NTFS_TICKS_PER_MILLISECOND;
    cursor.uint32(Number(ticks & 0xffffffffn)).uint32(Number(ticks >> 32n));
  }
  return { id: ExtraId.ntfsTimes, data: cursor.take() };
}

/** The most exact times that a header holds. */
export function parseTimes(header: Header): Times {
  return (
    ntfsTimes(header) ?? extendedTimes(header) ?? oldUnixTimes(header) ?? { modified: fromDosTime(header.dosTime) }
  );
}

/** Whether the local header has an exact time, and the central one only the DOS time. */
export function hasLocalTimeOnly(local: Header, central: Header): boolean {
  return hasTimeField(local) && !hasTimeField(central);
}

function hasTimeField(header: Header): boolean {
  return (
    header.hasExtra(ExtraId.extendedTimestamp, 5) ||
    header.hasExtra(ExtraId.ntfsTimes, NTFS_TIMES_BYTES) ||
    header.hasExtra(ExtraId.infoZipUnix, 8) ||
    header.hasExtra(ExtraId.pkwareUnix, 8)
  );
}

function ntfsTimes(header: Header): Times | undefined {
  const data = header.findExtra(ExtraId.ntfsTimes);
  // After four reserved bytes come tagged blocks, laid out like extra fields.
  const block = data && findExtraField(data.subarray(4), NTFS_TIMES_TAG);
  if (!block || block.length < NTFS_TIMES_BYTES) return undefined;
  const [modified, accessed, created] = [0, 8, 16].map((offset) => {
    const ticks = (BigInt(uint32At(block, offset + 4)) << 32n) | BigInt(uint32At(block, offset));
    return ticks === 0n ? undefined : Number(ticks / NTFS_TICKS_PER_MILLISECOND) + NTFS_EPOCH;
  });
  return modified === undefined ? undefined : { modified, accessed, created };
}

function extendedTimes(header: Header): Times | undefined {
  const data = header.findExtra(ExtraId.extendedTimestamp);
  const present = data?.[0] ?? 0;
  if (!data || !(present & 1) || data.length < 5) return undefined;
  // A set top bit means before 1970 or after 2037. As in Info-ZIP, the DOS year says which.
  const unsigned = DOS_FIRST_YEAR + (header.dosTime >>> 25) >= 2038;
  return {
    modified: unixTimeAt(data, 1, unsigned) as number,
    accessed: present & 2 ? unixTimeAt(data, 5, unsigned) : undefined,
    created: present & 4 ? unixTimeAt(data, present & 2 ? 9 : 5, unsigned) : undefined,
  };
}

function unixTimeAt(data: Uint8Array, offset: number, unsigned: boolean): number | undefined {
  if (offset + 4 > data.length) return undefined;
  return (unsigned ? uint32At(data, offset) : uint32At(data, offset) | 0) * 1000;
}

/** macOS Archive Utility still writes the first Info-ZIP field. PKWARE's own starts the same way. */
function oldUnixTimes(header: Header): Times | undefined {
  const data = header.findExtra(ExtraId.infoZipUnix) ?? header.findExtra(ExtraId.pkwareUnix);
  if (!data || data.length < 8) return undefined;
  return { accessed: uint32At(data, 0) * 1000, modified: uint32At(data, 4) * 1000 };
}
