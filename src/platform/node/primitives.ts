// Node's side of `#primitives`. Every run and every worker loads this file, so it loads nothing until asked.

import kernelInBase64 from 'embedded:kernel';
import type * as Crypto from 'node:crypto';
import nodeModule from 'node:module';
import type * as Zlib from 'node:zlib';
import { ZipError } from '../../engine/base/errors.js';
import type { KernelModule } from '../../engine/codec/primitives.js';

/** Loads a built-in module at once, in ESM as in CommonJS. `getBuiltinModule` is missing before Node 20.16. */
export function builtin(name: string): unknown {
  return process.getBuiltinModule?.(name) ?? nodeModule.createRequire(process.execPath)(name);
}

let loadedCrypto: typeof Crypto | undefined;

function crypto(): typeof Crypto {
  loadedCrypto ??= builtin('node:crypto') as typeof Crypto;
  return loadedCrypto;
}

function zlibCrc32(bytes: Uint8Array, previous: number): number {
  // zlib answers 0 for an empty view with no memory behind it, whatever came before.
  if (bytes.length === 0) return previous;
  return (builtin('node:zlib') as typeof Zlib).crc32(bytes, previous);
}

/** A plain view of the same memory: `Buffer.prototype.slice` does not copy, which portable code would not expect. */
function plain(buffer: Buffer): Uint8Array {
  return new Uint8Array(buffer.buffer, buffer.byteOffset, buffer.length);
}

// TypeScript declares WebAssembly only together with the whole DOM.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => KernelModule;
  Instance: new (module: KernelModule) => { exports: object };
};

export function compileKernel(): KernelModule {
  return new WebAssembly.Module(Buffer.from(kernelInBase64, 'base64'));
}

export function instantiateKernel(module: KernelModule): object {
  try {
    return new WebAssembly.Instance(module).exports;
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    const facts =
      'Node.js reserves 10 GiB of address space for each thread that runs WebAssembly, and cannot get it, as happens ' +
      'under `ulimit -v`. Raise that limit, or start Node.js 20.15 or later with --disable-wasm-trap-handler.';
    throw new ZipError('LIMIT_EXCEEDED', facts, { cause });
  }
}

/** Every release that has `getBuiltinModule` has `zlib.crc32` too, and asking for the former spares loading zlib. */
export const nativeCrc32: ((bytes: Uint8Array, previous: number) => number) | undefined =
  typeof process.getBuiltinModule === 'function' ? zlibCrc32 : undefined;

export function createSha256(): { update(bytes: Uint8Array): void; hex(): string } {
  const hash = crypto().createHash('sha256');
  return { update: (bytes) => void hash.update(bytes), hex: () => hash.digest('hex') };
}

/** Node's own ciphers are always at hand. */
export async function loadCiphers(): Promise<void> {}

export function hasCiphers(): boolean {
  return true;
}

export function createHmacSha1(key: Uint8Array): { update(bytes: Uint8Array): void; digest(): Uint8Array } {
  const hmac = crypto().createHmac('sha1', key);
  return { update: (bytes) => void hmac.update(bytes), digest: () => plain(hmac.digest()) };
}

export function pbkdf2Sha1(password: Uint8Array, salt: Uint8Array, iterations: number, length: number): Uint8Array {
  return plain(crypto().pbkdf2Sync(password, salt, iterations, length, 'sha1'));
}

export function createAesBlockCipher(key: Uint8Array): (blocks: Uint8Array) => Uint8Array {
  const cipher = crypto().createCipheriv(`aes-${key.length * 8}-ecb`, key, null);
  return (blocks) => plain(cipher.update(blocks));
}

export function randomBytes(length: number): Uint8Array {
  return crypto().randomFillSync(new Uint8Array(length));
}

export function secretsEqual(first: Uint8Array, second: Uint8Array): boolean {
  return first.length === second.length && crypto().timingSafeEqual(first, second);
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}
