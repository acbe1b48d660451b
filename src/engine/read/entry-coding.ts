// What decoding needs to know about an entry, as plain data that can go to a worker.

import { entryError, withRemedy } from '../base/errors.js';
import { remedyInCode } from '../base/remedies.js';
import type { AesStrength } from '../codec/aes.js';
import { hasDecoder } from '../codec/methods.js';
import { Flag, Method } from '../format/constants.js';
import type { Entry } from './entry.js';

export type Cipher = { kind: 'aes'; strength: AesStrength } | { kind: 'zipcrypto'; checkBytes: number[] };

export interface EntryCoding {
  name: string;
  method: number;
  cipher: Cipher | undefined;
  /** Undefined while a descriptor is still to come. */
  size: number | undefined;
  /** Set if `size` may have wrapped at 4 GiB: how far the content may then grow. */
  mostSize?: number | undefined;
  /** Also undefined where a MAC stands in for it. */
  crc32: number | undefined;
}

/** Whether the kernel decodes this method, so that any thread can. */
export function isKernelMethod(method: number): boolean {
  return method === Method.store || method === Method.deflate || method === Method.deflate64;
}

export function codingOf(entry: Entry): EntryCoding {
  const { name, aes } = entry;
  const sizeIsIdle = entry.isFolderWithSize && !entry.owner.context.strict;
  const size = sizeIsIdle ? 0 : entry.size;
  // Some writers give an empty entry a method, and no data at all.
  const empty = entry.compressedSize === 0 && size === 0;
  const method = empty ? Method.store : entry.methodId;
  const cipher = empty ? undefined : cipherOf(entry);
  if (!isKernelMethod(method) && !hasDecoder(method)) {
    const problem = `is compressed with ${entry.method} (method ${method}), which zipflume cannot decode. `;
    throw withRemedy(entryError('UNSUPPORTED_METHOD', name, problem), remedyInCode('raw() gives its bytes.'));
  }
  return { name, method, cipher, size, crc32: cipher && aes?.hasCrc === false ? undefined : entry.crc32 };
}

function cipherOf({ name, encryption, aes, header }: Entry): Cipher | undefined {
  if (encryption === undefined) return undefined;
  if (aes) return { kind: 'aes', strength: aes.strength };
  if (encryption === 'unknown') {
    throw entryError(
      'UNSUPPORTED_ENCRYPTION',
      name,
      'is encrypted with neither WinZip AES nor ZipCrypto, but probably by SecureZIP.',
    );
  }
  // A writer that does not know the CRC yet checks the password against the time instead.
  const timeByte = header.flags & Flag.dataDescriptor ? [(header.dosTime >>> 8) & 0xff] : [];
  const crcIsBlank = header.kind === 'local' && timeByte.length > 0 && header.crc32 === 0;
  return { kind: 'zipcrypto', checkBytes: crcIsBlank ? timeByte : [...timeByte, header.crc32 >>> 24] };
}
