// WinZip AES (AE-1 and AE-2). An entry's data is: salt, password verifier, AES-CTR cipher text, truncated HMAC-SHA1.

import { createAesBlockCipher, createHmacSha1, pbkdf2Sha1, randomBytes, secretsEqual } from '#primitives';
import { concat, copyOf, NO_BYTES } from '../base/bytes.js';

/** As the AES extra field counts it: 1, 2 and 3 are keys of 128, 192 and 256 bits. */
export type AesStrength = 1 | 2 | 3;

export const AES_MAC_BYTES = 10;

const VERIFIER_BYTES = 2;
const KEY_ITERATIONS = 1000;
const BLOCK_BYTES = 16;
/** Key stream made per call: enough to hide the call's cost, and little enough to stay in the processor's cache. */
const BATCH_BYTES = 32 * 1024;

export interface AesEncryptor {
  /** Salt and verifier, which go before the cipher text. */
  header: Uint8Array;
  update(bytes: Uint8Array): Uint8Array;
  /** The authentication code, which goes after the cipher text. */
  finish(): Uint8Array;
}

export interface AesDecryptor {
  update(bytes: Uint8Array): Uint8Array;
  /** Whether `mac` vouches for all that `update` was given. Ask once, at the end. */
  authentic(mac: Uint8Array): boolean;
}

function saltBytes(strength: AesStrength): number {
  return 4 + 4 * strength;
}

/** The length of salt and verifier together. */
export function aesHeaderBytes(strength: AesStrength): number {
  return saltBytes(strength) + VERIFIER_BYTES;
}

/** Encrypts one entry with AES-256 under a random salt. */
export function createAesEncryptor(password: Uint8Array): AesEncryptor {
  const salt = randomBytes(saltBytes(3));
  const { cipherKey, macKey, verifier } = deriveKeys(password, salt);
  const keyStream = new KeyStream(cipherKey);
  const hmac = createHmacSha1(macKey);
  return {
    header: concat([salt, verifier]),
    update(bytes) {
      const encrypted = keyStream.apply(bytes);
      hmac.update(encrypted);
      return encrypted;
    },
    finish: () => hmac.digest().slice(0, AES_MAC_BYTES),
  };
}

/**
 * Decrypts one entry, from the position `start` in its cipher text. Undefined means a wrong password; one in 65,536 gets
 * past here and fails `authentic`.
 */
export function createAesDecryptor(
  password: Uint8Array,
  strength: AesStrength,
  header: Uint8Array,
  start = 0,
): AesDecryptor | undefined {
  const salt = header.subarray(0, saltBytes(strength));
  const { cipherKey, macKey, verifier } = deriveKeys(password, salt);
  if (!secretsEqual(verifier, header.subarray(salt.length, aesHeaderBytes(strength)))) return undefined;
  const keyStream = new KeyStream(cipherKey, start);
  const hmac = createHmacSha1(macKey);
  return {
    update(bytes) {
      hmac.update(bytes);
      return keyStream.apply(bytes);
    },
    authentic: (mac) => secretsEqual(mac, hmac.digest().subarray(0, AES_MAC_BYTES)),
  };
}

function deriveKeys(password: Uint8Array, salt: Uint8Array): Record<'cipherKey' | 'macKey' | 'verifier', Uint8Array> {
  const keyBytes = 2 * salt.length;
  const derived = pbkdf2Sha1(password, salt, KEY_ITERATIONS, 2 * keyBytes + VERIFIER_BYTES);
  return {
    cipherKey: derived.subarray(0, keyBytes),
    macKey: derived.subarray(keyBytes, 2 * keyBytes),
    verifier: derived.subarray(2 * keyBytes),
  };
}

/** Counter blocks, shared by all entries: each use is synchronous, and only the low half of a block is ever written. */
let counterBlocks: DataView | undefined;

/** Counter mode as WinZip has it. The counter is little-endian and starts at 1, so the platform's CTR will not do. */
class KeyStream {
  readonly #encryptBlocks: (blocks: Uint8Array) => Uint8Array;
  #counter: number;
  #unused = NO_BYTES;

  constructor(key: Uint8Array, start = 0) {
    this.#encryptBlocks = createAesBlockCipher(key);
    this.#counter = 1 + Math.floor(start / BLOCK_BYTES);
    if (start % BLOCK_BYTES > 0) this.#unused = this.#generate(BLOCK_BYTES).subarray(start % BLOCK_BYTES);
  }

  /** A copy of `bytes`, XORed with the next stretch of the stream. */
  apply(bytes: Uint8Array): Uint8Array {
    const result = copyOf(bytes);
    for (let offset = 0; offset < result.length; ) {
      const wanted = Math.min(result.length - offset, BATCH_BYTES);
      if (this.#unused.length === 0) this.#unused = this.#generate(Math.ceil(wanted / BLOCK_BYTES) * BLOCK_BYTES);
      const length = Math.min(wanted, this.#unused.length);
      xorInto(result.subarray(offset, offset + length), this.#unused);
      this.#unused = this.#unused.subarray(length);
      offset += length;
    }
    return result;
  }

  #generate(length: number): Uint8Array {
    counterBlocks ??= new DataView(new ArrayBuffer(BATCH_BYTES));
    const blocks = counterBlocks;
    let low = this.#counter | 0;
    let high = Math.floor(this.#counter / 2 ** 32) | 0;
    for (let offset = 0; offset < length; offset += BLOCK_BYTES) {
      blocks.setInt32(offset, low, true);
      blocks.setInt32(offset + 4, high, true);
      low = (low + 1) | 0;
      if (low === 0) high++;
    }
    this.#counter += length / BLOCK_BYTES;
    return this.#encryptBlocks(new Uint8Array(blocks.buffer, 0, length));
  }
}

/** By words, through DataViews because either side may start at any address. */
function xorInto(target: Uint8Array, mask: Uint8Array): void {
  const { length } = target;
  const into = new DataView(target.buffer, target.byteOffset, length);
  const from = new DataView(mask.buffer, mask.byteOffset, length);
  let at = 0;
  for (; at + 4 <= length; at += 4) into.setInt32(at, into.getInt32(at, true) ^ from.getInt32(at, true), true);
  for (; at < length; at++) into.setUint8(at, into.getUint8(at) ^ from.getUint8(at));
}
