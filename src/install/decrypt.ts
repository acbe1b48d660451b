// Decrypts a package that was encrypted as a whole, as by `openssl enc`. one-pass.ts puts it before the extraction.

import { createDecipheriv, type DecipherGCM } from 'node:crypto';
import { quote, withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { savedText } from '../engine/base/saved-text.js';
import { ignore } from '../engine/io/waiting.js';
import { readSmallFile } from '../platform/node/small-file.js';
import type { Doubt } from '../signing/integrity.js';
import { type ByteTransform, type CustomTransform, fromCustomTransform } from './custom-decrypt.js';

/** How to decrypt a package that was encrypted as a whole. */
export interface DecryptOptions {
  /** `aes-128-cbc` to `aes-256-gcm`: 128, 192 or 256 bits, in CBC, CTR or GCM mode. GCM ends with its 16-byte tag. */
  cipher?: string;
  /** The cipher's key, as hex or bytes. */
  key?: string | Uint8Array;
  /** In place of `key`, the path of a file that holds it as hex or raw bytes. */
  keyFile?: string;
  /** The initialisation vector, as hex or bytes. */
  iv?: string | Uint8Array;
  /** In place of `cipher`, your own decryption. A stream serves once; a function also serves a restarted download. */
  decrypt?: CustomTransform;
}

type Chunks = AsyncIterable<Uint8Array>;
type Decipher = ReturnType<typeof createDecipheriv>;

const BLOCK_LENGTH = 16;
const TAG_LENGTH = 16;
/** OpenSSL 3 takes no longer one. */
const LONGEST_GCM_IV = 128;

/** Checks the options and loads the key. Gives `undefined` if the package is not encrypted. */
export async function loadDecryption(
  options: DecryptOptions,
  doubt: Doubt = ignore,
): Promise<ByteTransform | undefined> {
  const { cipher, key, keyFile, iv, decrypt } = options;
  if (cipher === undefined) {
    if ((key ?? keyFile ?? iv) !== undefined) throw invalid('A key or an IV needs a cipher, such as aes-256-cbc');
    return decrypt === undefined ? undefined : fromCustomTransform(decrypt);
  }
  if (decrypt !== undefined) throw invalid('Give either cipher or decrypt, not both');
  const [name, bits, mode] = /^aes-(128|192|256)-(cbc|ctr|gcm)$/.exec(String(cipher).toLowerCase()) ?? [];
  if (!name) {
    throw invalid(`Expected a cipher aes-BITS-MODE (128, 192 or 256; cbc, ctr or gcm), found ${quote(String(cipher))}`);
  }
  if (key !== undefined && keyFile !== undefined) throw invalid('Give either key or keyFile, not both');
  const given = keyFile === undefined ? key : await readSmallFile(keyFile, 'key file');
  if (given === undefined || iv === undefined)
    throw withRemedy(invalid(`${name} needs a key and an IV.`), remedy`Give ${option('key')} and ${option('iv')}.`);
  const keyBytes = parseKey(given, name, Number(bits) / 8, doubt);
  const ivBytes = parseIv(iv, name, mode === 'gcm');
  const decryptWith = mode === 'gcm' ? decryptGcm : decryptBlocks;
  return (chunks) => decryptWith(createDecipheriv(name, keyBytes, ivBytes), name, chunks);
}

function invalid(message: string): ZipError {
  return new ZipError('INVALID_ARGUMENT', message);
}

/** White space may be anywhere, because `xxd -p` wraps its lines. */
function fromHex(text: string | undefined): Buffer | undefined {
  const digits = text?.replace(/\s/g, '').replace(/^0x/i, '');
  return digits && /^([\da-f]{2})+$/i.test(digits) ? Buffer.from(digits, 'hex') : undefined;
}

function parseKey(given: string | Uint8Array, cipher: string, length: number, doubt: Doubt): Uint8Array {
  const isBytes = given instanceof Uint8Array;
  const hex = fromHex(isBytes ? savedText(given) : String(given));
  if (isBytes && given.length === length) {
    // Some programs do use such text as their key, so it is not refused.
    if (hex) {
      const found = `The key is ${hex.length * 2} hex digits, but ${cipher} needs ${length * 2}`;
      doubt(`${found}, so its ${length} characters are taken as raw bytes.`);
    }
    return given;
  }
  if (hex?.length === length) return hex;
  const found = hex ? `${hex.length * 2} hex digits` : isBytes ? `${given.length} bytes` : 'text that is not hex';
  throw new ZipError(
    'INVALID_KEY',
    `${cipher} needs a key of ${length * 2} hex digits or ${length} raw bytes, found ${found}`,
  );
}

function parseIv(given: string | Uint8Array, cipher: string, isGcm: boolean): Uint8Array {
  const iv = given instanceof Uint8Array ? given : fromHex(String(given));
  if (iv && (isGcm ? iv.length > 0 && iv.length <= LONGEST_GCM_IV : iv.length === BLOCK_LENGTH)) return iv;
  const expected = isGcm ? `1 to ${LONGEST_GCM_IV} bytes, usually 12 (24 hex digits)` : '16 bytes (32 hex digits)';
  throw invalid(`${cipher} needs an IV of ${expected}, found ${iv ? `${iv.length} bytes` : quote(String(given))}`);
}

async function* decryptBlocks(decipher: Decipher, cipher: string, chunks: Chunks): Chunks {
  for await (const chunk of chunks) yield decipher.update(chunk);
  yield finish(cipher, () => decipher.final());
}

/** What this yields is not authentic until it has ended without an error. */
async function* decryptGcm(decipher: Decipher, cipher: string, chunks: Chunks): Chunks {
  // Any chunk may be the last, so the latest 16 bytes are always held back.
  let held = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const joined = Buffer.concat([held, chunk]);
    held = joined.subarray(-TAG_LENGTH);
    yield decipher.update(joined.subarray(0, -TAG_LENGTH));
  }
  yield finish(cipher, () => {
    // Left to itself, Node would accept a shorter tag, which is easier to forge.
    if (held.length < TAG_LENGTH) throw new RangeError('The package is shorter than its tag');
    (decipher as DecipherGCM).setAuthTag(held);
    return decipher.final();
  });
}

function finish(cipher: string, lastBlock: () => Uint8Array): Uint8Array {
  try {
    return lastBlock();
  } catch (cause) {
    throw new ZipError(
      'DECRYPTION_FAILED',
      `The package does not decrypt with ${cipher}. The cipher, key or IV is wrong, or the package is damaged`,
      { cause },
    );
  }
}
