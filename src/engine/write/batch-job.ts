// The job that packs a batch of small entries. If all are plain, it hands back a finished stretch of the archive, and
// their central headers. A batch is kept in columns, which cross to a worker many times faster than objects do.
import { crc32 } from '../codec/crc32.js';
import { CHUNK_BYTES, deflate, deflateInput, looksCompressible } from '../codec/deflate.js';
import { WriteCursor } from '../format/cursor.js';
import { type EntryRecord, writeCentralHeader, writeLocalHeader } from '../format/layout.js';
import type { Job } from '../pool/job.js';
import { encryptWhole, markEncrypted, statedCrc } from './encryption.js';
import { SAMPLE_FROM_BYTES } from './pack-jobs.js';
import { markMethod, type Packing } from './packing.js';
import { type PlainColumns, plainRecord } from './plain-entries.js';

/** In the column `inodes`: the file must be exactly as long as it was listed. */
export const MAY_NOT_GROW = -1;

/** Whole entries, each shorter than one chunk. */
export interface Batch extends PlainColumns {
  names: string[];
  /** Empty for an entry whose content is next in `bytes`. */
  paths: string[];
  sizes: number[];
  inodes: number[];
  packings: Packing[];
}

export interface BatchInput {
  /** Names and paths are joined by NUL: one long string crosses to a worker faster than many short ones. */
  batch: Omit<Batch, 'names' | 'paths'> & { names: string; paths: string };
  bytes: Uint8Array;
  password: Uint8Array | undefined;
  /** If set, headers are written too, as if the first stood at this offset. */
  offset: number | undefined;
}

export interface PackedBatch {
  /** The entries, and behind the data of the last, their central headers. */
  bytes: Uint8Array;
  crcs: number[];
  sizes: number[];
  deflated: boolean[];
  dataStarts: number[];
  dataEnds: number[];
  /** The rows of files that were longer than listed. */
  grown: number[];
}

/** Gives a record the method and totals that its entry was packed with. */
export function completeRecord(
  record: EntryRecord,
  packed: PackedBatch,
  row: number,
  packing: Packing,
  dataLength: number,
): void {
  record.size = packed.sizes[row] as number;
  const encryption = record.size > 0 && packing.encrypt;
  markMethod(record, packed.deflated[row] as boolean);
  markEncrypted(record, encryption);
  record.crc32 = statedCrc(encryption, packed.crcs[row] as number);
  record.compressedSize = dataLength;
}

/** Kept from job to job, so that they have their size already. */
let cursors: [WriteCursor, WriteCursor] | undefined;

export const packBatch: Job<BatchInput, PackedBatch> = {
  name: 'packBatch',
  run({ batch, bytes, password, offset }, files) {
    cursors ??= [new WriteCursor(), new WriteCursor()];
    const [output, directory] = cursors;
    output.length = 0;
    directory.length = 0;
    const packed: PackedBatch = {
      bytes,
      crcs: [],
      sizes: [],
      deflated: [],
      dataStarts: [],
      dataEnds: [],
      grown: [],
    };
    const input = deflateInput().subarray(0, CHUNK_BYTES);
    const [names, paths] = [batch.names.split('\0'), batch.paths.split('\0')];
    let used = 0;
    for (let row = 0; row < names.length; row++) {
      const name = names[row] as string;
      const path = paths[row];
      const packing = batch.packings[row] as Packing;
      let size = batch.sizes[row] as number;
      if (path) {
        const inode = batch.inodes[row] as number;
        const length = files.readWhole(path, size, input, name, inode === MAY_NOT_GROW ? undefined : inode);
        if (length !== size) packed.grown.push(row);
        if (length < input.length) size = length;
      } else {
        input.set(bytes.subarray(used, used + size));
        used += size;
      }
      const content = input.subarray(0, size);
      const deflated = deflateIfWanted(size, packing);
      const clear = deflated ?? content;
      const crc = crc32(content);
      const data =
        password && packing.encrypt && size > 0 ? encryptWhole(clear, packing.encrypt, password, crc) : clear;
      packed.crcs.push(crc);
      packed.sizes.push(size);
      packed.deflated.push(deflated !== undefined);
      if (offset !== undefined) {
        const record = plainRecord(name, batch, row);
        completeRecord(record, packed, row, packing, data.length);
        const place = { disk: 0, offset: offset + output.length, sizes: 'narrow' } as const;
        writeLocalHeader(output, record, place);
        writeCentralHeader(directory, record, place, 'as-needed');
      }
      packed.dataStarts.push(output.length);
      packed.dataEnds.push(output.bytes(data).length);
    }
    packed.bytes = output.bytes(directory.view()).take();
    return packed;
  },
};

function deflateIfWanted(size: number, { method, level }: Packing): Uint8Array | undefined {
  if (size === 0 || method === 'store') return undefined;
  if (method === 'auto' && size >= SAMPLE_FROM_BYTES && !looksCompressible(0, size)) return undefined;
  const deflated = deflate(0, size, level, true);
  return method === 'deflate' || deflated.length < size ? deflated : undefined;
}
