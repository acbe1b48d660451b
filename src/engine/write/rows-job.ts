// The job that reads, compresses and encrypts a range of rows. If all are plain, it writes their headers too, and hands
// back a finished part of the archive.
import { copyOf, sameBytes } from '../base/bytes.js';
import { changedError } from '../base/errors.js';
import { crc32 } from '../codec/crc32.js';
import { CHUNK_BYTES, deflate, deflateInput, looksCompressible } from '../codec/deflate.js';
import { WriteCursor } from '../format/cursor.js';
import { type EntryRecord, writeCentralHeader, writeLocalHeader } from '../format/layout.js';
import type { InspectedFile, Job, JobFiles } from '../pool/job.js';
import { encryptWhole, markEncrypted, statedCrc } from './encryption.js';
import { plainRecord } from './entry-record.js';
import { type SkippedFile, skippedFile } from './new-entry.js';
import { SAMPLE_FROM_BYTES } from './pack-jobs.js';
import { checkEarlierCrc, markMethod, type Packing } from './packing.js';

export const FileFlag = { throughLink: 1, mayGrow: 2, maySkip: 4 } as const;

/** The size of a row whose file was skipped. */
export const LEFT_OUT = -1;

/** A column whose rows all have the same value holds it once. */
export function valueAt<Value>(column: readonly Value[], row: number): Value {
  return column[column.length === 1 ? 0 : row] as Value;
}

/** Entries shorter than one chunk. Texts are joined by NUL: one long string crosses to a worker faster than many. */
export interface Rows {
  names: string;
  sizes: number[];
  /** This and the next three are read with `valueAt`. */
  packings: Packing[];
  modified: number[];
  /** Worked out by the calling thread, since a worker does not notice when the process changes its time zone. */
  dosTimes: number[];
  attributes: number[];
  /** For a row that has been read before, the CRC that it must have again. */
  crcs: (number | undefined)[];
  /** A row whose content is in memory has an empty path, and no place in the other columns. */
  files: { paths: string; inodes: number[]; times: number[]; flags: number[] };
}

export interface RowsInput {
  rows: Rows;
  bytes: Uint8Array;
  password: Uint8Array | undefined;
  /** If set, headers are written too, as if the first stood at this offset. */
  offset: number | undefined;
}

/** What reading the rows has shown. */
export interface ReadRows {
  sizes: number[];
  crcs: number[];
  /** The column of the files' times, as it is for a later read. */
  times: number[];
  /** The files that were longer than when they were inspected, and the size that was read of each. */
  grown: [name: string, size: number][];
  skipped: SkippedFile[];
}

export interface PackedRows extends ReadRows {
  /** The entries, and from `centralStart` on, their central headers. */
  bytes: Uint8Array;
  centralStart: number;
  /** As it was given. */
  offset: number | undefined;
  deflated: boolean[];
  dataStarts: number[];
  dataEnds: number[];
}

/** `content` lies at the start of the kernel's input. */
export type RowVisitor = (row: number, name: string, content: Uint8Array, found: ReadRows) => void;

export function readRows({ rows, bytes }: RowsInput, files: JobFiles, visit: RowVisitor): ReadRows {
  const found: ReadRows = { sizes: [], crcs: [], times: rows.files.times, grown: [], skipped: [] };
  const input = deflateInput();
  const names = rows.names.split('\0');
  const paths = rows.files.paths.split('\0');
  for (let row = 0, file = 0, used = 0; row < names.length; row++) {
    const name = names[row] as string;
    const path = paths[row];
    const size = path ? readFileRow(rows, row, file++, name, path, files, found) : (rows.sizes[row] as number);
    if (!path) {
      input.set(bytes.subarray(used, used + size));
      used += size;
    }
    const content = input.subarray(0, Math.max(size, 0));
    const crc = crc32(content);
    found.sizes.push(size);
    found.crcs.push(crc);
    if (size === LEFT_OUT) continue;
    checkEarlierCrc(name, rows.crcs[row], crc);
    visit(row, name, content, found);
  }
  return found;
}

/** Reads a row's file into the kernel's input, and returns its size. */
function readFileRow(
  { sizes, crcs, files: columns }: Rows,
  row: number,
  index: number,
  name: string,
  path: string,
  files: JobFiles,
  found: ReadRows,
): number {
  const size = sizes[row] as number;
  if (size === LEFT_OUT) return size;
  const flags = columns.flags[index] as number;
  const file: InspectedFile = {
    path,
    size,
    inode: columns.inodes[index] as number,
    modified: columns.times[index] as number,
    throughLink: (flags & FileFlag.throughLink) !== 0,
    mayGrow: (flags & FileFlag.mayGrow) !== 0,
  };
  const input = deflateInput();
  try {
    const grown = files.readInput(file, 0, size, input, name);
    if (!grown) return size;
    // Only a second reading can tell that it was appended to, and is not being rewritten at greater length.
    const before = copyOf(input.subarray(0, size));
    const length = grown.size < CHUNK_BYTES && crcs[row] === undefined ? grown.size : size;
    files.readInput({ ...file, ...grown }, 0, length, input, name);
    if (!sameBytes(before, input.subarray(0, size))) throw changedError(name, 'it was rewritten');
    found.grown.push([name, length]);
    if (length > size) found.times[index] = grown.modified;
    return length;
  } catch (error) {
    found.skipped.push(skippedFile({ path, maySkip: (flags & FileFlag.maySkip) !== 0 }, error));
    return LEFT_OUT;
  }
}

export function recordOfRow({ modified, dosTimes, attributes }: Rows, row: number, name: string): EntryRecord {
  return plainRecord(name, valueAt(modified, row), valueAt(dosTimes, row), valueAt(attributes, row));
}

/** Gives a record the method and totals that its row was packed with. */
export function completeRecord(
  record: EntryRecord,
  { sizes, crcs }: ReadRows,
  row: number,
  { encrypt }: Packing,
  deflated: boolean,
  dataLength: number,
): void {
  record.size = sizes[row] as number;
  const encryption = record.size > 0 && encrypt;
  markMethod(record, deflated);
  markEncrypted(record, encryption);
  record.crc32 = statedCrc(encryption, crcs[row] as number);
  record.compressedSize = dataLength;
}

/** Kept from job to job, so that they have their size already. */
let cursors: [WriteCursor, WriteCursor] | undefined;

/** `visit` sees each row's content too. */
export function packRowsWith(input: RowsInput, files: JobFiles, visit?: RowVisitor): PackedRows {
  const { rows, password, offset } = input;
  cursors ??= [new WriteCursor(), new WriteCursor()];
  const [output, directory] = cursors;
  output.length = 0;
  directory.length = 0;
  const data = { deflated: [] as boolean[], dataStarts: [] as number[], dataEnds: [] as number[] };
  const read = readRows(input, files, (row, name, content, found) => {
    visit?.(row, name, content, found);
    const packing = valueAt(rows.packings, row);
    const deflated = deflateIfWanted(content.length, packing);
    let stored = deflated ?? content;
    if (password && packing.encrypt && content.length > 0)
      stored = encryptWhole(stored, packing.encrypt, password, found.crcs[row] as number);
    if (offset !== undefined) {
      const record = recordOfRow(rows, row, name);
      completeRecord(record, found, row, packing, deflated !== undefined, stored.length);
      const place = { disk: 0, offset: offset + output.length, sizes: 'narrow' } as const;
      writeLocalHeader(output, record, place);
      writeCentralHeader(directory, record, place, 'as-needed');
    }
    data.deflated[row] = deflated !== undefined;
    data.dataStarts[row] = output.length;
    data.dataEnds[row] = output.bytes(stored).length;
  });
  return { ...read, ...data, offset, centralStart: output.length, bytes: output.bytes(directory.view()).take() };
}

export const packRows: Job<RowsInput, PackedRows> = { name: 'packRows', run: packRowsWith };

function deflateIfWanted(size: number, { method, level }: Packing): Uint8Array | undefined {
  if (size === 0 || method === 'store') return undefined;
  if (method === 'auto' && size >= SAMPLE_FROM_BYTES && !looksCompressible(0, size)) return undefined;
  const deflated = deflate(0, size, level, true);
  return method === 'deflate' || deflated.length < size ? deflated : undefined;
}
