// Traditional PKWARE encryption (APPNOTE 6.1). It is long broken, so it is written only on demand.

export const ZIP_CRYPTO_HEADER_BYTES = 12;

const INITIAL_KEYS = [0x12345678, 0x23456789, 0x34567890];
const KEY_MULTIPLIER = 134775813;

let crcTable: Int32Array | undefined;

/**
 * Decrypts one entry. Undefined means a wrong password: the header's last byte decrypts to none of `checkBytes` (the
 * high byte of the CRC or, as Info-ZIP has it with a data descriptor, of the time). For each check byte, one wrong
 * password in 256 gets past here, and then looks like damaged data.
 */
export function createZipCryptoDecryptor(
  password: Uint8Array,
  header: Uint8Array,
  checkBytes: readonly number[],
): { update(bytes: Uint8Array): Uint8Array } | undefined {
  const keys = Int32Array.from(INITIAL_KEYS);
  advance(keys, password, 'encrypt');
  const check = advance(keys, header.subarray(0, ZIP_CRYPTO_HEADER_BYTES), 'decrypt')[ZIP_CRYPTO_HEADER_BYTES - 1];
  if (check === undefined || !checkBytes.includes(check)) return undefined;
  return { update: (bytes) => advance(keys, bytes, 'decrypt') };
}

/** Returns the function that encrypts one entry: first its header, and then its data in order. */
export function createZipCryptoEncryptor(password: Uint8Array): (bytes: Uint8Array) => Uint8Array {
  const keys = Int32Array.from(INITIAL_KEYS);
  advance(keys, password, 'encrypt');
  return (bytes) => advance(keys, bytes, 'encrypt');
}

/** Mixes the plain text of `bytes` into the three keys. That is also how they take in the password. */
function advance(keys: Int32Array, bytes: Uint8Array, task: 'encrypt' | 'decrypt'): Uint8Array {
  crcTable ??= buildCrcTable();
  const table = crcTable;
  const result = new Uint8Array(bytes.length);
  const decrypts = task === 'decrypt';
  let key0 = keys[0] as number;
  let key1 = keys[1] as number;
  let key2 = keys[2] as number;
  for (let index = 0; index < bytes.length; index++) {
    const seed = key2 | 2;
    const given = bytes[index] as number;
    const masked = given ^ (Math.imul(seed, seed ^ 1) >>> 8);
    const byte = decrypts ? masked : given;
    result[index] = masked;
    key0 = (key0 >>> 8) ^ (table[(key0 ^ byte) & 0xff] as number);
    key1 = (Math.imul(key1 + (key0 & 0xff), KEY_MULTIPLIER) + 1) | 0;
    key2 = (key2 >>> 8) ^ (table[(key2 ^ (key1 >>> 24)) & 0xff] as number);
  }
  keys.set([key0, key1, key2]);
  return result;
}

/** The keys take one CRC-32 step per byte, each depending on the last, so a CRC of whole buffers is of no use. */
function buildCrcTable(): Int32Array {
  return Int32Array.from({ length: 256 }, (_, byte) => {
    let remainder = byte;
    for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? 0xedb88320 : 0);
    return remainder;
  });
}
