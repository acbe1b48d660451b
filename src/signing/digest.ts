// Hashes a package, and holds it to the digest that the caller expects. integrity.ts reads that from the caller's text.

import { createHash } from 'node:crypto';
import { ZipError } from '../engine/base/errors.js';
import type { Check } from './check.js';

export interface Digest {
  algorithm: string;
  bytes: Buffer;
  /** How the user wrote it, so that a mismatch shows both values alike. */
  notation: 'hex' | 'base64';
}

/** One or more digests of one algorithm. The package must match any one. */
export type Integrity = readonly [Digest, ...Digest[]];

function spell({ algorithm, bytes, notation }: Digest): string {
  return `${algorithm}${notation === 'hex' ? ':' : '-'}${bytes.toString(notation)}`;
}

/** Hashes a package and gives its digest in SRI form: by the algorithm of `expected`, or else by SHA-256. */
export function checkDigest(expected?: Integrity): Check<string> {
  const algorithm = expected?.[0].algorithm ?? 'sha256';
  const hash = createHash(algorithm);
  return {
    update: (chunk) => void hash.update(chunk),
    finish(): string {
      const bytes = hash.digest();
      if (expected && !expected.some((digest) => digest.bytes.equals(bytes))) {
        throw new ZipError(
          'DIGEST_MISMATCH',
          `Expected the package to have the digest ${expected.map(spell).join(' or ')}, found ` +
            `${spell({ ...expected[0], bytes })}. It is damaged, altered or another version`,
        );
      }
      return spell({ algorithm, bytes, notation: 'base64' });
    },
  };
}

export function sha256Of(content: Uint8Array | string): string {
  return createHash('sha256').update(content).digest('hex');
}
