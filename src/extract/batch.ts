// Decodes a batch of small entries inside a job. Each target's job says where the content goes.

import { createSha256 } from '#primitives';
import { crc32 } from '../engine/codec/crc32.js';
import { Cost, type Job } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import { checkContent, checkGrowth, endsEarly } from '../engine/read/content-checks.js';
import { decodeWhole, inputOf, runDecoder } from '../engine/read/decode-loop.js';
import { EntryDecryptor } from '../engine/read/decrypt.js';
import type { EntryCoding } from '../engine/read/entry-coding.js';
import type { NewFile } from './target.js';

/** Its data is next in the batch's `bytes`. */
export interface SmallFile extends EntryCoding, NewFile {
  packedLength: number;
}

export interface Batch {
  files: SmallFile[];
  bytes: Uint8Array;
  password: Uint8Array | undefined;
  /** Whether to work out each file's SHA-256, which only a disk does. */
  hash: boolean;
}

/** One for each file, if the batch asked for them. */
export interface Digests {
  sha256: string[];
}

/** The piece is valid only during the call. */
export type WritePiece = (piece: Uint8Array) => void;

/** How far an entry's content has come. */
export interface ContentSoFar {
  size: number;
  crc32: number;
}

/** Decoding a file, creating it, setting its time and closing it. */
export function costOfSmallFile(size: number): number {
  return 2 * Cost.file + Cost.inflate(size);
}

/** Lets work go on beside its caller, counted against the memory budget. Its failure stops the lane. */
export function holdUntil(lane: Lane, bytes: number, work: Promise<unknown>): void {
  lane.hold(bytes);
  const release = (): void => lane.release(bytes);
  lane.track(
    work.then(release, (error) => {
      lane.fail(error);
      release();
    }),
  );
}

/** Counts and checksums each piece, and lets none through that exceeds the stated size. */
export function measured(coding: EntryCoding, soFar: ContentSoFar, write: WritePiece): WritePiece {
  return (piece) => {
    soFar.size += piece.length;
    checkGrowth(coding, soFar.size);
    soFar.crc32 = crc32(piece, soFar.crc32);
    write(piece);
  };
}

/** Decodes and checks the whole of an entry that is not, or no longer, encrypted. */
export function decodeInPieces(coding: EntryCoding, plain: Uint8Array, write: WritePiece): void {
  const soFar = { size: 0, crc32: 0 };
  const { done } = runDecoder(coding, undefined, inputOf(plain), Infinity, measured(coding, soFar, write));
  if (!done) throw endsEarly(coding);
  checkContent(coding, soFar.size, soFar.crc32);
}

/** Gives each file with its data, decrypted if need be. */
function forEachFile({ files, bytes, password }: Batch, take: (file: SmallFile, plain: Uint8Array) => void): void {
  let offset = 0;
  for (const file of files) {
    take(file, decrypted(file, bytes.subarray(offset, offset + file.packedLength), password));
    offset += file.packedLength;
  }
}

/** `take` gets each file in turn, and calls `decode` once, which returns only if the content passes its checks. */
export function decodeEach(
  batch: Batch,
  take: (file: SmallFile, decode: (write: WritePiece) => void) => void,
): Digests {
  const sha256: string[] = [];
  forEachFile(batch, (file, plain) => {
    const digest = batch.hash ? createSha256() : undefined;
    take(file, (write) =>
      decodeInPieces(file, plain, (piece) => {
        write(piece);
        digest?.update(piece);
      }),
    );
    if (digest) sha256.push(digest.hex());
  });
  return { sha256 };
}

function decrypted(coding: EntryCoding, packed: Uint8Array, password: Uint8Array | undefined): Uint8Array {
  if (!coding.cipher || !password) return packed;
  const decryptor = new EntryDecryptor(coding, coding.cipher, password);
  const plain = decryptor.update(packed);
  decryptor.finish();
  return plain;
}

/** Gives each file's checked content in a buffer of its own. Memory is taken as content appears, not as headers say. */
export const decodeBatch: Job<Batch, { bytes: Uint8Array[] }> = {
  name: 'decodeBatch',
  run(batch) {
    const bytes: Uint8Array[] = [];
    forEachFile(batch, (file, plain) => bytes.push(decodeWhole(file, plain)));
    return { bytes };
  },
};
