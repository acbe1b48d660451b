// What WinZip AES is made of, fetched when a password is first seen. Web Crypto will not do: it has no single blocks of
// AES, no HMAC of a stream, and no calls that a job could make without waiting.
import { ecb } from '@noble/ciphers/aes';
import { hmac } from '@noble/hashes/hmac';
import { sha1 } from '@noble/hashes/legacy';
import { pbkdf2 } from '@noble/hashes/pbkdf2';
import type * as Primitives from '../../engine/codec/primitives.js';

export { default as workerSource } from 'embedded:web-worker-with-ciphers';

export const createHmacSha1: typeof Primitives.createHmacSha1 = (key) => hmac.create(sha1, key);

export const pbkdf2Sha1: typeof Primitives.pbkdf2Sha1 = (password, salt, iterations, length) =>
  pbkdf2(sha1, password, salt, { c: iterations, dkLen: length });

export const createAesBlockCipher: typeof Primitives.createAesBlockCipher = (key) => (blocks) =>
  ecb(key, { disablePadding: true }).encrypt(blocks);
