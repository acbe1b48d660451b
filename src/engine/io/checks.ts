// Checks on what callers and their channels hand us.
import { checkInteger, invalidArgument, typeName } from '../base/arguments.js';
import { ZipError } from '../base/errors.js';

export function hasMethod(value: unknown, name: PropertyKey): boolean {
  return typeof (value as Record<PropertyKey, unknown> | null | undefined)?.[name] === 'function';
}

export function isBytes(value: unknown): value is Uint8Array {
  return value instanceof Uint8Array || typeName(value) === 'Uint8Array';
}

/** A size, count or position. Unlike an option, it cannot be left out. */
export function checkAmount(name: string, value: number, least = 0): number {
  return checkInteger(name, value ?? Number.NaN, least, Number.MAX_SAFE_INTEGER);
}

export function checkBytes(name: string, value: Uint8Array): void {
  if (!isBytes(value)) throw invalidArgument(name, 'a Uint8Array', value);
}

/** The count that a channel's `method` resolved to, when it was offered `most` bytes. */
export function checkCount(method: string, count: number, most: number): number {
  if (Number.isInteger(count) && count >= 0 && count <= most) return count;
  const fromFileHandle = typeof count === 'object' && ('bytesRead' in Object(count) || 'bytesWritten' in Object(count));
  if (fromFileHandle)
    throw new ZipError('INVALID_ARGUMENT', 'A FileHandle is not a channel. Wrap it with FileChannel.from()');
  throw invalidArgument(`The result of the channel's ${method}()`, `a count of bytes from 0 to ${most}`, count);
}

export function closedError(what: string): ZipError {
  return new ZipError('INVALID_STATE', `The ${what} is closed and cannot be used again`);
}
