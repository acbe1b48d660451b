// Small entries are extracted many at a time, as the rows of one job. This is what such a job is given and what it does,
// whatever the source and the target: it checks local headers, decrypts, decodes and checks content.

import { concat, copyOf, NO_BYTES } from '../engine/base/bytes.js';
import { changedError, type ZipError } from '../engine/base/errors.js';
import { Agreement, compareHeaders, plainContent } from '../engine/codec/plain-entries.js';
import { Flag } from '../engine/format/constants.js';
import { type Header, headerAt } from '../engine/format/headers.js';
import type { FileRegion, Job, JobFiles } from '../engine/pool/job.js';
import { isDescriptorOf, localHeaderAt, sameTotals } from '../engine/read/agreement.js';
import { decodeAll, type WritePiece } from '../engine/read/decode-loop.js';
import { codingOf } from '../engine/read/entry-coding.js';
import { type ReadableEntry, recordOf } from '../engine/read/readable-entry.js';
import { WholeContent } from '../engine/read/whole-content.js';

/** A small entry. `decoded` is set if its content is at hand already, and checked. */
export type SmallEntry = ReadableEntry & { decoded?: Uint8Array };

export const DIGEST_BYTES = 32;

/** What a row's bytes are. */
const Form = { record: 0, packed: 1, decoded: 2, copied: 3 } as const;
/** A row's form, where its bytes start and end, where its header ends, and the size of its content. */
const NUMBERS_PER_ROW = 5;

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

/** Records in a file must come in the order in which they stand there. */
export function gatherRows(entries: readonly SmallEntry[], password: Uint8Array | undefined): StoredRows {
  const numbers = new Uint32Array(NUMBERS_PER_ROW * entries.length);
  const names: string[] = [];
  const copies: string[] = [];
  const pieces: Uint8Array[] = [];
  let region: FileRegion | undefined;
  let filled = 0;
  let headerBytes = 0;
  for (let place = 0, at = 0; place < entries.length; place++, at += NUMBERS_PER_ROW) {
    const { row, decoded, packed, records, copyFrom } = entries[place] as SmallEntry;
    const data = decoded ?? packed ?? (records && recordOf(row, records));
    if (data) {
      pieces.push(data);
      numbers[at] = decoded ? Form.decoded : packed ? Form.packed : Form.record;
      numbers[at + 1] = filled;
      filled += data.length;
      numbers[at + 2] = filled;
    } else if (records) {
      region ??= { file: records.source as number, position: row.offset, length: 0 };
      region.length = row.limit - region.position;
      numbers[at + 1] = row.offset - region.position;
      numbers[at + 2] = region.length;
    } else {
      numbers[at] = Form.copied;
      numbers[at + 1] = copies.push(copyFrom as string) - 1;
    }
    names.push(row.name);
    headerBytes += row.headerEnd - row.headerStart;
    numbers[at + 3] = headerBytes;
    numbers[at + 4] = row.contentSize;
  }
  return { names, headers: headersOf(entries), numbers, region, bytes: concat(pieces), copies, password };
}

/** Headers that follow each other, as most do, are copied in one piece. */
function headersOf(entries: readonly SmallEntry[]): Uint8Array {
  const pieces: Uint8Array[] = [];
  let first = (entries[0] as SmallEntry).row;
  let end = first.headerStart;
  for (let place = 0; place < entries.length; place++) {
    const { row } = entries[place] as SmallEntry;
    if (row.headerStart !== end || row.headers !== first.headers) {
      pieces.push(first.headers.subarray(first.headerStart, end));
      first = row;
    }
    end = row.headerEnd;
  }
  return concat([...pieces, first.headers.subarray(first.headerStart, end)]);
}

/** Kept between jobs only to spare the system from mapping fresh pages for each. */
let regionBuffer = NO_BYTES;

/** A row's checked content, valid until the next row, or else a function that decodes it, and returns only if it passes. */
export type RowContent = Uint8Array | ((write: WritePiece) => void);

/** Gives `extract` each row that needs no judging, and returns the others. */
export function forEachRow(
  { names, headers, numbers, region, bytes, copies, password }: StoredRows,
  files: JobFiles,
  extract: (place: number, content: RowContent, size: number) => void,
): RowResults['doubtful'] {
  if (region && regionBuffer.length < region.length) regionBuffer = new Uint8Array(region.length);
  if (region) files.readRegion(region, regionBuffer, names[0] as string);
  const records = region ? regionBuffer : bytes;
  const doubtful: RowResults['doubtful'] = new Map();
  for (let place = 0, at = 0, headerStart = 0; place < names.length; place++, at += NUMBERS_PER_ROW) {
    const name = names[place] as string;
    const form = numbers[at];
    const start = numbers[at + 1] as number;
    const size = numbers[at + 4] as number;
    const header = headers.subarray(headerStart, numbers[at + 3]);
    headerStart += header.length;
    const isRecord = form === Form.record;
    const data =
      form === Form.copied
        ? readCopy(copies[start] as string, size, name, files)
        : (isRecord ? records : bytes).subarray(start, numbers[at + 2]);
    const isCoded = isRecord || form === Form.packed;
    // The kernel does not know what a folder may hold.
    const plain = isCoded && name[name.length - 1] !== '/' && plainContent(header, data, isRecord, size);
    const content = isCoded ? plain || decoderOf(name, headerAt(header, 0), data, isRecord, password) : data;
    if (content) extract(place, content, size);
    else doubtful.set(place, copyOf(data));
  }
  return doubtful;
}

/** Undefined if the record has to be judged. */
function decoderOf(
  name: string,
  header: Header,
  data: Uint8Array,
  isRecord: boolean,
  password: Uint8Array | undefined,
): RowContent | undefined {
  const { size, compressedSize, crc32 } = header;
  const packed = isRecord ? agreedData(name, header, data) : data;
  if (!packed) return undefined;
  const coding = codingOf({ name, header, size, compressedSize, crc32 });
  return (write) => decodeAll(coding, packed, password, write);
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
function agreedData(name: string, central: Header, record: Uint8Array): Uint8Array | undefined {
  const local = localHeaderAt(record, record.length, central.compressedSize, name);
  const dataEnd = local.end + central.compressedSize;
  const agrees =
    compareHeaders(central.bytes, local.bytes) !== Agreement.doubtful &&
    (local.flags & Flag.dataDescriptor
      ? isDescriptorOf(central, record.subarray(dataEnd))
      : sameTotals(local, central)) &&
    !(name.endsWith('/') && (central.compressedSize || central.size || central.crc32));
  return agrees ? record.subarray(local.end, dataEnd) : undefined;
}

/** For targets that the calling thread writes to. */
export const decodeRows: Job<StoredRows, RowResults> = {
  name: 'decodeRows',
  run(range, files) {
    const bytes: Uint8Array[] = [];
    const doubtful = forEachRow(range, files, (place, content, size) => {
      if (typeof content !== 'function') bytes[place] = copyOf(content);
      else {
        const whole = new WholeContent(range.names[place] as string, size);
        content((piece) => whole.add(piece));
        bytes[place] = whole.take();
      }
    });
    return { doubtful, bytes };
  },
};
