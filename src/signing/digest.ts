import { createHash } from 'node:crypto';
import { quote, ZipError } from '../engine/base/errors.js';
import { fromBase64 } from './base64.js';
import type { Check } from './check.js';

/** Strongest first. */
const ALGORITHMS = [
  { name: 'sha512', length: 64 },
  { name: 'sha384', length: 48 },
  { name: 'sha256', length: 32 },
  { name: 'sha1', length: 20 },
  { name: 'md5', length: 16 },
];

interface Digest {
  algorithm: string;
  bytes: Buffer;
  /** How the user wrote it, so that a mismatch shows both values alike. */
  notation: 'hex' | 'base64';
}

/** One or more digests of one algorithm. The package must match any one. */
export type Integrity = readonly [Digest, ...Digest[]];

/**
 * Parses `sha256-BASE64`, `sha256:HEX` or bare hex. Of several values, separated by white space, only those of the
 * strongest algorithm count, and unknown algorithms are skipped, as in Subresource Integrity. Unlike there, having no
 * usable value is an error and not a pass.
 */
export function parseIntegrity(text: string): Integrity {
  const digests = String(text)
    .split(/\s+/)
    .flatMap((token) => parseDigest(token) ?? []);
  for (const { name } of ALGORITHMS) {
    const [first, ...rest] = digests.filter((digest) => digest.algorithm === name);
    if (first) return [first, ...rest];
  }
  throw new ZipError(
    'INVALID_ARGUMENT',
    `Expected a digest such as sha256-BASE64 or sha256:HEX (or sha384, sha512, sha1, md5), found ${quote(String(text))}`,
  );
}

function parseDigest(token: string): Digest | undefined {
  const [, label, value = token] = /^(md5|sha-?\d+)[-:=]([^?]*)/i.exec(token) ?? [];
  const hex = /^([\da-f]{2})+$/i.test(value) ? Buffer.from(value, 'hex') : undefined;
  const algorithm = ALGORITHMS.find(({ name, length }) =>
    label ? name === label.toLowerCase().replace('-', '') : length === hex?.length,
  );
  if (!algorithm) return undefined;
  const { name, length } = algorithm;
  if (hex?.length === length) return { algorithm: name, bytes: hex, notation: 'hex' };
  const bytes = fromBase64(value);
  if (bytes?.length === length) return { algorithm: name, bytes, notation: 'base64' };
  throw new ZipError(
    'INVALID_ARGUMENT',
    `Expected a ${name} digest of ${length * 2} hex digits or ${Math.ceil(length / 3) * 4} base64 characters, ` +
      `found ${quote(value)}. Check that all of it was copied`,
  );
}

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
