// What decoding needs to know about an entry, as plain data that can go to a worker.

import { entryError } from '../base/errors.js';
import type { AesStrength } from '../codec/aes.js';
import { parseAesExtra } from '../format/aes-extra.js';
import { Flag, Method } from '../format/constants.js';
import type { Header } from '../format/headers.js';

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

/** An entry, or as much of one as a job has. */
interface Coded {
  name: string;
  header: Header;
  size: number | undefined;
  compressedSize: number | undefined;
  crc32: number | undefined;
}

export function codingOf({ name, header, size, compressedSize, crc32 }: Coded): EntryCoding {
  // Some writers give an empty entry a method, and no data at all.
  if (compressedSize === 0 && size === 0) return { name, method: Method.store, cipher: undefined, size, crc32 };
  const aes = header.method === Method.aes ? parseAesExtra(header.extra) : undefined;
  const method = aes?.method ?? header.method;
  if (!(header.flags & Flag.encrypted)) return { name, method, cipher: undefined, size, crc32 };
  const cipher: Cipher = aes ? { kind: 'aes', strength: aes.strength } : zipCryptoOf(name, header);
  return { name, method, cipher, size, crc32: aes?.hasCrc === false ? undefined : crc32 };
}

function zipCryptoOf(name: string, header: Header): Cipher {
  if (header.flags & Flag.strongEncryption || header.method === Method.aes) {
    const problem = 'is encrypted with neither WinZip AES nor ZipCrypto, but probably by SecureZIP.';
    throw entryError('UNSUPPORTED_ENCRYPTION', name, problem);
  }
  // A writer that does not know the CRC yet checks the password against the time instead.
  const timeByte = header.flags & Flag.dataDescriptor ? [(header.dosTime >>> 8) & 0xff] : [];
  const crcIsBlank = header.kind === 'local' && timeByte.length > 0 && header.crc32 === 0;
  return { kind: 'zipcrypto', checkBytes: crcIsBlank ? timeByte : [...timeByte, header.crc32 >>> 24] };
}
