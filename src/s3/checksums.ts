// Holds an object to the checksum that the store keeps of it. The SDK checks only an object that comes in one reply, and
// its older versions not even that.
import { createHash } from 'node:crypto';
import { ZipError } from '../engine/base/errors.js';
import { crc32 } from '../engine/codec/crc32.js';
import { type Address, describe } from './address.js';

/** The fields of a reply, each in base64. */
export type Checksums = Partial<
  Record<`Checksum${'CRC32' | 'CRC32C' | 'CRC64NVME' | 'SHA1' | 'SHA256' | 'Type'}`, string>
>;

export interface Verifier {
  add(bytes: Uint8Array): void;
  matches(): boolean;
}

/** Those that cost little to compute here, as a listing names them. */
export const VERIFIED_ALGORITHMS = ['CRC32', 'SHA1', 'SHA256'] as const;

/** The checksums in a reply. One that ends in `-3` is made from those of three parts, and says nothing of the bytes alone. */
export function checksumsIn(reply: Checksums): string[] {
  return Object.entries(reply)
    .filter(([name, value]) => /^Checksum(?!Type)/.test(name) && value && !value.includes('-'))
    .map(([, value]) => value);
}

function digestIn(reply: Checksums, algorithm: (typeof VERIFIED_ALGORITHMS)[number]): Buffer | undefined {
  const text = reply[`Checksum${algorithm}`];
  return text && !text.includes('-') && reply.ChecksumType !== 'COMPOSITE' ? Buffer.from(text, 'base64') : undefined;
}

export function crc32In(reply: Checksums): number | undefined {
  const digest = digestIn(reply, 'CRC32');
  return digest?.length === 4 ? digest.readUInt32BE() : undefined;
}

export function checksumMismatch(object: Address): ZipError {
  const problem = `Cannot read ${describe(object)}: its bytes do not have the checksum that the store keeps.`;
  return new ZipError('SOURCE_UNREADABLE', `${problem} Try again, since they may have been damaged on their way.`);
}

/** Undefined if the reply has no checksum that can be verified. */
export function verifierOf(reply: Checksums): Verifier | undefined {
  for (const algorithm of ['SHA256', 'SHA1'] as const) {
    const digest = digestIn(reply, algorithm);
    if (!digest) continue;
    const hash = createHash(algorithm);
    return { add: (bytes) => void hash.update(bytes), matches: () => digest.equals(hash.digest()) };
  }
  const expected = crc32In(reply);
  if (expected === undefined) return undefined;
  let crc = 0;
  return {
    add(bytes) {
      crc = crc32(bytes, crc);
    },
    matches: () => crc === expected,
  };
}
