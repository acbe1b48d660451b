// Decodes a batch of small entries inside a job. Each target's job says where the content goes.

import { createSha256 } from '#primitives';
import { concat, copyOf } from '../engine/base/bytes.js';
import { crc32 } from '../engine/codec/crc32.js';
import type { Job } from '../engine/pool/job.js';
import { checkContent, checkGrowth, endsEarly } from '../engine/read/content-checks.js';
import { inputOf, runDecoder } from '../engine/read/decode-loop.js';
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
  /** Whether to work out each file's SHA-256. */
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
export function decodeWhole(coding: EntryCoding, plain: Uint8Array, write: WritePiece): void {
  const soFar = { size: 0, crc32: 0 };
  const { done } = runDecoder(coding, undefined, inputOf(plain), Infinity, measured(coding, soFar, write));
  if (!done) throw endsEarly(coding);
  checkContent(coding, soFar.size, soFar.crc32);
}

/** `take` gets each file in turn, and calls `decode` once, which returns only if the content passes its checks. */
export function decodeEach(
  { files, bytes, password, hash }: Batch,
  take: (file: SmallFile, decode: (write: WritePiece) => void) => void,
): Digests {
  const sha256: string[] = [];
  let offset = 0;
  for (const file of files) {
    const digest = hash ? createSha256() : undefined;
    const plain = decrypted(file, bytes.subarray(offset, offset + file.packedLength), password);
    take(file, (write) =>
      decodeWhole(file, plain, (piece) => {
        write(piece);
        digest?.update(piece);
      }),
    );
    if (digest) sha256.push(digest.hex());
    offset += file.packedLength;
  }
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
export const decodeBatch: Job<Batch, Digests & { bytes: Uint8Array[] }> = {
  name: 'decodeBatch',
  run(batch) {
    const bytes: Uint8Array[] = [];
    const { sha256 } = decodeEach(batch, (_file, decode) => {
      const pieces: Uint8Array[] = [];
      decode((piece) => pieces.push(copyOf(piece)));
      bytes.push(pieces.length === 1 ? (pieces[0] as Uint8Array) : concat(pieces));
    });
    return { sha256, bytes };
  },
};
