// Names the cause when a package does not decrypt or is no archive, and its first bytes or its key show why.

import { withRemedy, ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import type { InstallSettings } from './settings.js';

/** How bytes that are no archive show. */
export const UNREADABLE: readonly ZipErrorCode[] = ['NOT_A_ZIP', 'TRUNCATED', 'CORRUPT_ARCHIVE'];
/** Ciphertext has no chance of holding this many base64 characters in a row. */
export const TELLING_BYTES = 64;

/** `start` is the first bytes of the package as downloaded, in Latin-1. Any other error is given back as it is. */
export function explainUnreadable(cause: ZipError, start: string, { options, keyDoubt }: InstallSettings): ZipError {
  const { code } = cause;
  // Only the caller knows what its own decryption takes.
  if (options.decrypt || (code !== 'DECRYPTION_FAILED' && !UNREADABLE.includes(code))) return cause;
  const failure = (message: string): ZipError => new ZipError(code, message, { cause });
  const isBase64 = start.length === TELLING_BYTES && /^[A-Za-z\d+/\r\n]+$/.test(start);
  if ((isBase64 ? Buffer.from(start, 'base64').toString('latin1') : start).startsWith('Salted__')) {
    const form = isBase64 ? 'is base64 text, and was' : 'was';
    const flags = isBase64 ? '-K and -iv, and without -a' : '-K and -iv';
    return withRemedy(
      failure(`The package ${form} encrypted by "openssl enc" with a password and a salt, which cannot be read.`),
      remedy`Encrypt it with ${flags}, and give that key and IV with ${option('cipher')}.`,
    );
  }
  if (isBase64 && (code === 'DECRYPTION_FAILED' || start.startsWith('UEs'))) {
    return failure('The package is base64 text, as "openssl enc -a" writes. Publish the bytes themselves.');
  }
  if (keyDoubt && code === 'DECRYPTION_FAILED') return failure(`The package does not decrypt. ${keyDoubt}`);
  return cause;
}
