// Small entries are extracted many at a time, as the rows of one job. This is what such a job is given and what it does,
// whatever the source and the target: it checks local headers, decrypts, decodes and checks content.

import { concat, copyOf } from '../engine/base/bytes.js';
import { changedError, type ZipError } from '../engine/base/errors.js';
import { Flag, Method, Signature } from '../engine/format/constants.js';
import { uint32At } from '../engine/format/cursor.js';
import { Header } from '../engine/format/headers.js';
import type { FileRegion, Job, JobFiles } from '../engine/pool/job.js';
import { agreePlainly, isDescriptorOf, localHeaderAt, sameTotals } from '../engine/read/agreement.js';
import { decodeWhole } from '../engine/read/decode-loop.js';
import { codingOf, type EntryCoding } from '../engine/read/entry-coding.js';
import type { ReadableEntry } from '../engine/read/readable-entry.js';

/** A small entry. `decoded` is set if its content is at hand already, and checked. */
export type Row = ReadableEntry & { decoded?: Uint8Array };

export const DIGEST_BYTES = 32;

/** What a row's bytes are. */
const Form = { record: 0, packed: 1, decoded: 2, copied: 3 } as const;
/** A row's form, and where its bytes start and end. */
const NUMBERS_PER_ROW = 3;

export interface StoredRows {
  names: string[];
  /** One after another: central ones, or local ones where a stream has not told more. */
  headers: Uint8Array;
  numbers: Uint32Array;
  /** Holds the records, if the job reads those from the archive's file. */
  region: FileRegion | undefined;
  /** Holds the bytes of all other rows. */
  bytes: Uint8Array;
  /** The files of the rows that are copied. */
  copies: string[];
  password: Uint8Array | undefined;
}

export interface RowResults {
  /** The rows whose record is out of the ordinary, by their place. They are left for the reader to judge. */
  doubtful: Map<number, Uint8Array>;
  /** From a job whose content comes back: that of each row. */
  bytes?: Uint8Array[];
  /** From a job that hashes: the SHA-256 of each row. */
  digests?: Uint8Array;
}

/** The bytes that go to the job with this row. */
function bytesOfRow({ decoded, packed, record }: Row): Uint8Array | undefined {
  return decoded ?? packed ?? (record && !('file' in record) ? record : undefined);
}

/** Records in a file must come in the order in which they stand there. */
export function gatherRows(rows: readonly Row[], password: Uint8Array | undefined): StoredRows {
  const own = rows.map(bytesOfRow);
  const bytes = new Uint8Array(own.reduce((sum, data) => sum + (data?.length ?? 0), 0));
  const numbers = new Uint32Array(NUMBERS_PER_ROW * rows.length);
  const names: string[] = [];
  const copies: string[] = [];
  let region: FileRegion | undefined;
  let filled = 0;
  for (let place = 0, at = 0; place < rows.length; place++, at += NUMBERS_PER_ROW) {
    const row = rows[place] as Row;
    const data = own[place];
    names.push(row.entry.name);
    if (data) {
      bytes.set(data, filled);
      numbers[at] = row.decoded ? Form.decoded : row.packed ? Form.packed : Form.record;
      numbers[at + 1] = filled;
      filled += data.length;
      numbers[at + 2] = filled;
    } else if (row.record) {
      const { file, position, length } = row.record as FileRegion;
      region ??= { file, position, length };
      region.length = position + length - region.position;
      numbers[at] = Form.record;
      numbers[at + 1] = position - region.position;
      numbers[at + 2] = region.length;
    } else {
      numbers[at] = Form.copied;
      numbers[at + 1] = copies.push(row.copyFrom as string) - 1;
    }
  }
  return { names, headers: headersOf(rows), numbers, region, bytes, copies, password };
}

/** Headers that follow each other, as most do, are copied in one piece. */
function headersOf(rows: readonly Row[]): Uint8Array {
  const pieces: Uint8Array[] = [];
  let first = (rows[0] as Row).entry.header;
  let end = first.start;
  for (let place = 0; place < rows.length; place++) {
    const { header } = (rows[place] as Row).entry;
    if (header.start !== end || header.source !== first.source) {
      pieces.push(first.source.subarray(first.start, end));
      first = header;
    }
    end = header.end;
  }
  return concat([...pieces, first.source.subarray(first.start, end)]);
}

/** Kept between jobs only to spare the system from mapping fresh pages for each. */
let regionBuffer = new Uint8Array(0);

/** Gives `extract` the data of each row that needs no judging, and returns the others. */
export function forEachRow(
  { names, headers, numbers, region, bytes, copies }: StoredRows,
  files: JobFiles,
  extract: (place: number, coding: EntryCoding, packed: Uint8Array) => void,
): RowResults['doubtful'] {
  if (region && regionBuffer.length < region.length) regionBuffer = new Uint8Array(region.length);
  if (region) files.readRegion(region, regionBuffer, names[0] as string);
  const records = region ? regionBuffer : bytes;
  const doubtful: RowResults['doubtful'] = new Map();
  for (let place = 0, next = 0; place < names.length; place++) {
    const name = names[place] as string;
    const header = new Header(uint32At(headers, next) === Signature.localHeader ? 'local' : 'central', headers, next);
    next = header.end;
    const form = numbers[NUMBERS_PER_ROW * place];
    const start = numbers[NUMBERS_PER_ROW * place + 1] as number;
    const end = numbers[NUMBERS_PER_ROW * place + 2] as number;
    const { size, compressedSize, crc32 } = header;
    let data: Uint8Array | undefined;
    if (form === Form.record) data = plainData(name, header, records, start, end);
    else if (form !== Form.copied) data = bytes.subarray(start, end);
    else data = readCopy(copies[start] as string, size, name, files);
    if (!data) doubtful.set(place, copyOf(records.subarray(start, end)));
    else if (form === Form.record || form === Form.packed)
      extract(place, codingOf({ name, header, size, compressedSize, crc32 }), data);
    else extract(place, { name, method: Method.store, cipher: undefined, size: data.length, crc32: undefined }, data);
  }
  return doubtful;
}

function readCopy(file: string, length: number, name: string, files: JobFiles): Uint8Array {
  const content = new Uint8Array(length);
  try {
    files.readRegion({ file, position: 0, length }, content, name);
  } catch (error) {
    throw (error as ZipError).code === 'TRUNCATED' ? changedError(name, `it no longer has ${length} bytes`) : error;
  }
  return content;
}

/** The data in a record that says nothing but what its central header does. */
function plainData(
  name: string,
  central: Header,
  bytes: Uint8Array,
  start: number,
  end: number,
): Uint8Array | undefined {
  const local = localHeaderAt(bytes, start, end - start, central.compressedSize, name);
  const dataEnd = local.end + central.compressedSize;
  const isPlain =
    agreePlainly(local, central) &&
    (local.flags & Flag.dataDescriptor
      ? isDescriptorOf(central, bytes.subarray(dataEnd, end))
      : sameTotals(local, central)) &&
    !(name.endsWith('/') && (central.compressedSize || central.size || central.crc32));
  return isPlain ? bytes.subarray(local.end, dataEnd) : undefined;
}

/** For targets that the calling thread writes to. */
export const decodeRows: Job<StoredRows, RowResults> = {
  name: 'decodeRows',
  run(range, files) {
    const bytes: Uint8Array[] = [];
    const doubtful = forEachRow(range, files, (place, coding, packed) => {
      bytes[place] = decodeWhole(coding, packed, range.password);
    });
    return { doubtful, bytes };
  },
};
