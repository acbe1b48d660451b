// What encrypting means for an entry's headers and data, with either cipher and on every path through the writer.

import { randomBytes } from '#primitives';
import { concat, NO_BYTES } from '../base/bytes.js';
import { option, remedy } from '../base/remedies.js';
import type { Warnings } from '../base/warnings.js';
import { AES_MAC_BYTES, aesHeaderBytes, createAesEncryptor } from '../codec/aes.js';
import { createZipCryptoEncryptor, ZIP_CRYPTO_HEADER_BYTES } from '../codec/zip-crypto.js';
import { aesExtra } from '../format/aes-extra.js';
import { Flag, Method, Version } from '../format/constants.js';
import type { EntryRecord } from '../format/layout.js';

/** The cipher of an entry, or false if it has none. */
export type Encryption = 'aes' | 'zipcrypto' | false;

/** An entry's data is the header, then all that `update` gives, and then what `finish` gives. */
export interface Encryptor {
  header: Uint8Array;
  update(bytes: Uint8Array): Uint8Array;
  finish(): Uint8Array;
}

/** The fields from which ZipCrypto takes the byte that tells a reader whether the password is right. */
type CheckedFields = Pick<EntryRecord, 'flags' | 'crc32' | 'dosTime'>;

export function warnOfWeakCipher(encryption: Encryption, warnings: Warnings): void {
  if (encryption !== 'zipcrypto') return;
  warnings.add('WEAK_ENCRYPTION', 'ZipCrypto is weak: with a few known bytes, anyone can read the whole archive.', {
    remedy: remedy`Where recipients can open it, use ${option('encryption', 'aes')}.`,
  });
}

export function encryptionOverhead(encryption: Encryption): number {
  if (encryption === 'aes') return aesHeaderBytes(3) + AES_MAC_BYTES;
  return encryption ? ZIP_CRYPTO_HEADER_BYTES : 0;
}

/** AES leaves the CRC out of the headers (AE-2), where it would confirm guesses at short content. */
export function statedCrc<Crc>(encryption: Encryption, crc32: Crc): Crc | 0 {
  return encryption === 'aes' ? 0 : crc32;
}

/** Call it once the record has its compression method. */
export function markEncrypted(record: EntryRecord, encryption: Encryption): void {
  if (!encryption) return;
  record.flags |= Flag.encrypted;
  record.versionNeeded = Math.max(record.versionNeeded, encryption === 'aes' ? Version.aes : Version.deflate);
  if (encryption !== 'aes') return;
  const field = aesExtra(record.method);
  record.localExtra = concat([record.localExtra, field]);
  record.centralExtra = concat([record.centralExtra, field]);
  record.method = Method.aes;
}

export function createEncryptor(encryption: Encryption, password: Uint8Array, fields: CheckedFields): Encryptor {
  if (encryption === 'aes') return createAesEncryptor(password);
  const header = randomBytes(ZIP_CRYPTO_HEADER_BYTES);
  // Info-ZIP's rule, which all readers follow: where the CRC comes after the data, the time stands in for it.
  header[ZIP_CRYPTO_HEADER_BYTES - 1] = fields.flags & Flag.dataDescriptor ? fields.dosTime >>> 8 : fields.crc32 >>> 24;
  const update = createZipCryptoEncryptor(password);
  return { header: update(header), update, finish: () => NO_BYTES };
}

/** The whole data of an entry whose header will state `crc32`, the CRC of its content. */
export function encryptWhole(
  data: Uint8Array,
  encryption: Encryption,
  password: Uint8Array,
  crc32: number,
): Uint8Array {
  const encryptor = createEncryptor(encryption, password, { flags: 0, crc32, dosTime: 0 });
  return concat([encryptor.header, encryptor.update(data), encryptor.finish()]);
}
