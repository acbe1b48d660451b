// Paths as callers give them, and the simplest questions about them.
import { closeSync, createReadStream, existsSync, fstatSync, openSync, readSync, realpathSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { invalidArgument } from '../../engine/base/arguments.js';
import { tryOr } from './failures.js';

export function toPath(name: string, value: string | URL): string {
  const path = value instanceof URL && value.protocol === 'file:' ? fileURLToPath(value) : value;
  if (typeof path !== 'string' || path === '' || path.includes('\0'))
    throw invalidArgument(name, 'a path or a file URL', path);
  // It would pass for a folder named "s3:".
  if (/^s3:\/\//i.test(path)) throw invalidArgument(name, 'a path on disk (for objects, see zipflume/s3)', path);
  return path;
}

export function exists(path: string): boolean {
  return existsSync(path);
}

export function isSameFile(first: string | URL, second: string | URL): boolean {
  return tryOr(() => realpathSync(first) === realpathSync(second), false);
}

export function streamFile(path: string): AsyncIterable<Uint8Array> {
  return createReadStream(path);
}

/** At most `length` bytes of a file, by one blocking read. A negative `position` counts from the end. */
export function readBytesAt(path: string, position: number, length: number): Uint8Array {
  const fd = openSync(path, 'r');
  try {
    const bytes = new Uint8Array(length);
    const start = position < 0 ? Math.max(fstatSync(fd).size + position, 0) : position;
    return bytes.subarray(0, readSync(fd, bytes, 0, length, start));
  } finally {
    closeSync(fd);
  }
}
