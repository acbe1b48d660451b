// The browser's side of `#primitives`.
import kernelInBase64 from 'embedded:kernel';
import { ZipError } from '../../engine/base/errors.js';
import type * as Primitives from '../../engine/codec/primitives.js';
import type * as Ciphers from './ciphers.js';
import { defer } from './turns.js';

// TypeScript declares WebAssembly only together with the whole DOM.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => Primitives.KernelModule;
  Instance: new (module: Primitives.KernelModule) => { exports: object };
};

function withWebAssembly<Result>(step: () => Result): Result {
  try {
    return step();
  } catch (cause) {
    const needs = `It needs SIMD, and "script-src 'wasm-unsafe-eval'" if the page has a content security policy`;
    throw new ZipError('UNSUPPORTED_RUNTIME', `zipflume cannot start its WebAssembly. ${needs}. ${cause}`, { cause });
  }
}

export function compileKernel(): Primitives.KernelModule {
  const bytes = Uint8Array.from(atob(kernelInBase64), (character) => character.charCodeAt(0));
  return withWebAssembly(() => new WebAssembly.Module(bytes));
}

export function instantiateKernel(module: Primitives.KernelModule): object {
  return withWebAssembly(() => new WebAssembly.Instance(module).exports);
}

export const nativeCrc32 = undefined;

export { createSha256 } from './sha256.js';

let ciphers: typeof Ciphers | undefined;

/** Keeps the module and not the promise of it, so that a failed download is not remembered. */
export async function loadCiphers(): Promise<void> {
  ciphers ??= await import('./ciphers.js');
}

/** For a worker, which cannot fetch them and has them built in. */
export function adoptCiphers(builtIn: typeof Ciphers): void {
  ciphers = builtIn;
}

export function hasCiphers(): boolean {
  return ciphers !== undefined;
}

export function loadedCiphers(): typeof Ciphers | undefined {
  return ciphers;
}

export const createHmacSha1: typeof Primitives.createHmacSha1 = (key) =>
  (ciphers as typeof Ciphers).createHmacSha1(key);

export const pbkdf2Sha1: typeof Primitives.pbkdf2Sha1 = (...inputs) =>
  (ciphers as typeof Ciphers).pbkdf2Sha1(...inputs);

export const createAesBlockCipher: typeof Primitives.createAesBlockCipher = (key) =>
  (ciphers as typeof Ciphers).createAesBlockCipher(key);

export function randomBytes(length: number): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(length));
}

export function secretsEqual(first: Uint8Array, second: Uint8Array): boolean {
  return (
    first.reduce((differences, byte, at) => differences | (byte ^ (second[at] ?? 0)), first.length ^ second.length) ===
    0
  );
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => defer(resolve));
}
