// Checks on what callers and their channels hand us.
import { ZipError } from '../format/errors.js';

export function hasMethod(value: unknown, name: PropertyKey): boolean {
  return typeof (value as Record<PropertyKey, unknown> | null | undefined)?.[name] === 'function';
}

/** The built-in type, such as `Uint8Array`. Unlike `instanceof`, it holds for values from a `vm` context. */
export function typeName(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || typeName(value) === 'Uint8Array';
}

function describe(value: unknown): string {
  return typeof value === 'number' ? String(value) : typeName(value);
}

export function wrongArgument(name: string, expected: string, found: unknown): ZipError {
  return new ZipError('INVALID_ARGUMENT', `Expected ${name} to be ${expected}, found ${describe(found)}`);
}

export function checkInteger(name: string, value: number, least = 0): number {
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw wrongArgument(name, `a whole number of at least ${least}`, value);
}

export function checkBytes(name: string, value: Uint8Array): void {
  if (!isBytes(value)) throw wrongArgument(name, 'a Uint8Array', value);
}

/** The count that a channel's `method` resolved to, when it was offered `most` bytes. */
export function checkCount(method: string, count: number, most: number): number {
  if (Number.isInteger(count) && count >= 0 && count <= most) return count;
  throw wrongArgument(`the result of the channel's ${method}()`, `a count of bytes from 0 to ${most}`, count);
}

export function closedError(what: string): ZipError {
  return new ZipError('INVALID_STATE', `The ${what} is closed and cannot be used again`);
}
