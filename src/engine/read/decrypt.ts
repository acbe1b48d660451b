// Decrypts an entry's data with the cipher that its coding names, on the way to the decoder.

import { concat, NO_BYTES } from '../base/bytes.js';
import { entryError } from '../base/errors.js';
import { AES_MAC_BYTES, aesHeaderBytes, createAesDecryptor } from '../codec/aes.js';
import { createZipCryptoDecryptor, ZIP_CRYPTO_HEADER_BYTES } from '../codec/zip-crypto.js';
import { endsEarly } from './content-checks.js';
import type { Cipher, EntryCoding } from './entry-coding.js';

interface Decryptor {
  update(bytes: Uint8Array): Uint8Array;
  authentic?(mac: Uint8Array): boolean;
}

/** Decrypts an entry's data from pieces of any size, without being told where it ends. */
export class EntryDecryptor {
  #decryptor: Decryptor | undefined;
  /** At first an incomplete header; later the last bytes, which may turn out to be the MAC. */
  #held = NO_BYTES;
  readonly #coding: EntryCoding;
  readonly #cipher: Cipher;
  readonly #password: Uint8Array;
  readonly #start: number;

  /** Under AES, what follows the header may be the cipher text from `start` on. It then cannot be authenticated. */
  constructor(coding: EntryCoding, cipher: Cipher, password: Uint8Array, start = 0) {
    this.#start = start;
    this.#coding = coding;
    this.#cipher = cipher;
    this.#password = password;
  }

  update(piece: Uint8Array): Uint8Array {
    const cipher = this.#cipher;
    this.#held = this.#held.length > 0 ? concat([this.#held, piece]) : piece;
    if (!this.#decryptor) {
      const headerBytes = cipher.kind === 'aes' ? aesHeaderBytes(cipher.strength) : ZIP_CRYPTO_HEADER_BYTES;
      if (this.#held.length < headerBytes) return NO_BYTES;
      this.#decryptor = this.#unlock(this.#takeHeld(headerBytes));
    }
    return this.#decryptor.update(
      this.#takeHeld(Math.max(this.#held.length - (cipher.kind === 'aes' ? AES_MAC_BYTES : 0), 0)),
    );
  }

  finish(): void {
    if (!this.#decryptor) throw endsEarly(this.#coding);
    if (this.#decryptor.authentic?.(this.#held) === false) {
      throw entryError(
        'AUTHENTICATION_FAILED',
        this.#coding.name,
        'fails its AES authentication: it is damaged or has been altered.',
      );
    }
  }

  #takeHeld(count: number): Uint8Array {
    const taken = this.#held.subarray(0, count);
    this.#held = this.#held.subarray(count);
    return taken;
  }

  #unlock(header: Uint8Array): Decryptor {
    const cipher = this.#cipher;
    const password = this.#password;
    const decryptor =
      cipher.kind === 'aes'
        ? createAesDecryptor(password, cipher.strength, header, this.#start)
        : createZipCryptoDecryptor(password, header, cipher.checkBytes);
    if (!decryptor) throw entryError('WRONG_PASSWORD', this.#coding.name, 'does not open with this password.');
    return decryptor;
  }
}
