// The work that the extractor hands to the pool. Content goes from kernel memory straight to its file.

import { createSha256 } from '#primitives';
import { crc32 } from '../engine/codec/crc32.js';
import type { FileRegion, Job } from '../engine/pool/job.js';
import { checkContent, checkGrowth, endsEarly } from '../engine/read/content-checks.js';
import { type DecoderInput, type DecoderResult, inputOf, runDecoder } from '../engine/read/decode-loop.js';
import { EntryDecryptor } from '../engine/read/decrypt.js';
import type { EntryCoding } from '../engine/read/entry-coding.js';
import type { InflateStep } from '../engine/read/inflater.js';
import { writeAllSync } from '../platform/node/file-writes.js';
import { createFile, finishFile, forEntry, type NewFile } from './disk/new-file.js';

/** How far an entry's content has come. */
export interface ContentSoFar {
  size: number;
  crc32: number;
}

/** Without a path, the entry is only checked. Its data is next in the batch's `bytes`. */
export interface SmallFile extends EntryCoding, Omit<NewFile, 'path'> {
  path: string | undefined;
  packedLength: number;
}

function writer(coding: EntryCoding, fd: number | undefined, soFar: ContentSoFar): (piece: Uint8Array) => void {
  return (piece) => {
    soFar.size += piece.length;
    checkGrowth(coding, soFar.size);
    soFar.crc32 = crc32(piece, soFar.crc32);
    if (fd !== undefined) writeAllSync(fd, piece);
  };
}

export const extractBatch: Job<
  { files: SmallFile[]; bytes: Uint8Array; password: Uint8Array | undefined; hash: boolean },
  { sha256: string[] }
> = {
  name: 'extractBatch',
  run({ files, bytes, password, hash }) {
    const sha256: string[] = [];
    let offset = 0;
    for (const file of files) {
      const digest = hash ? createSha256() : undefined;
      const plain = decrypted(file, bytes.subarray(offset, offset + file.packedLength), password);
      forEntry(file.name, () => extractWhole(file, plain, digest));
      if (digest) sha256.push(digest.hex());
      offset += file.packedLength;
    }
    return { sha256 };
  },
};

function decrypted(coding: EntryCoding, packed: Uint8Array, password: Uint8Array | undefined): Uint8Array {
  if (!coding.cipher || !password) return packed;
  const decryptor = new EntryDecryptor(coding, coding.cipher, password);
  const plain = decryptor.update(packed);
  decryptor.finish();
  return plain;
}

function extractWhole(
  file: SmallFile,
  plain: Uint8Array,
  digest: { update(bytes: Uint8Array): void } | undefined,
): void {
  const fd = file.path === undefined ? undefined : createFile(file as NewFile);
  try {
    const soFar = { size: 0, crc32: 0 };
    const write = writer(file, fd, soFar);
    const { done } = runDecoder(file, undefined, inputOf(plain), Infinity, (piece) => {
      write(piece);
      digest?.update(piece);
    });
    if (!done) throw endsEarly(file);
    checkContent(file, soFar.size, soFar.crc32);
  } finally {
    if (fd !== undefined) finishFile(fd, file as NewFile);
  }
}

interface FileStep extends Omit<InflateStep, 'bytes'> {
  fd: number | undefined;
  soFar: ContentSoFar;
}

type Written = DecoderResult & { soFar: ContentSoFar };

function decodeToFile({ coding, fd, state, soFar: before, maxOutput }: FileStep, input: DecoderInput): Written {
  const soFar = { ...before };
  return {
    ...forEntry(coding.name, () => runDecoder(coding, state, input, maxOutput, writer(coding, fd, soFar))),
    soFar,
  };
}

export interface RegionStep extends FileStep {
  /** What is left of the entry's data. */
  region: FileRegion;
}

/** One step of a large entry, from file to file. */
export const extractRegion: Job<RegionStep, Written> = {
  name: 'extractRegion',
  run(step, files) {
    const { region, coding } = step;
    return decodeToFile(step, {
      length: region.length,
      load: (offset, length, target) =>
        files.readRegion({ ...region, position: region.position + offset, length }, target, coding.name),
    });
  },
};

/** One step of a large entry, from memory to file. */
export const extractPiece: Job<FileStep & InflateStep, Written> = {
  name: 'extractPiece',
  run: (step) => decodeToFile(step, inputOf(step.bytes)),
};
