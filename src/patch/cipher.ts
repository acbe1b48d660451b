// Encrypts the parts of a password-protected package's patches file, each by itself, so that they can be read by ranges.
// The counter starts at a MAC of the plain bytes (the SIV construction). So every run gives the same bytes, and yet two
// different parts never share a key stream.
import type * as Crypto from 'node:crypto';
import { secretsEqual } from '#primitives';
import { concat } from '../engine/base/bytes.js';
import { ZipError } from '../engine/base/errors.js';
import { builtin } from '../platform/node/primitives.js';

export const SALT_BYTES = 16;
const TAG_BYTES = 16;
const AES_KEY_BYTES = 32;
/** Ten times those of WinZip AES, so that the patches are never the cheaper way to guess the package's password. */
const ITERATIONS = 10_000;

/** Workers load this file, and most never need a cipher. */
const crypto = (): typeof Crypto => builtin('node:crypto') as typeof Crypto;

/** The AES key, and then the MAC's. */
export function deriveKey(password: Uint8Array, salt: Uint8Array): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    crypto().pbkdf2(password, salt, ITERATIONS, 2 * AES_KEY_BYTES, 'sha256', (error, key) =>
      error ? reject(error) : resolve(new Uint8Array(key)),
    );
  });
}

function tagOf(plain: Uint8Array, key: Uint8Array): Uint8Array {
  return crypto().createHmac('sha256', key.subarray(AES_KEY_BYTES)).update(plain).digest().subarray(0, TAG_BYTES);
}

function applyKeyStream(bytes: Uint8Array, tag: Uint8Array, key: Uint8Array): Uint8Array {
  return crypto().createCipheriv('aes-256-ctr', key.subarray(0, AES_KEY_BYTES), tag).update(bytes);
}

/** Without a key, the part stays as it is. */
export function encryptPart(plain: Uint8Array, key: Uint8Array | undefined): Uint8Array {
  if (!key) return plain;
  const tag = tagOf(plain, key);
  return concat([tag, applyKeyStream(plain, tag, key)]);
}

export function decryptPart(part: Uint8Array, key: Uint8Array | undefined): Uint8Array {
  if (!key) return part;
  const tag = part.subarray(0, TAG_BYTES);
  const plain = tag.length === TAG_BYTES && applyKeyStream(part.subarray(TAG_BYTES), tag, key);
  if (plain && secretsEqual(tag, tagOf(plain, key))) return plain;
  throw new ZipError('AUTHENTICATION_FAILED', 'The patches file is damaged, or was made with another password.');
}
