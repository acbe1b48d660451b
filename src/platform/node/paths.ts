// Paths as callers give them, and the simplest questions about them.
import { createReadStream, existsSync, realpathSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { invalidArgument } from '../../engine/base/arguments.js';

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
  try {
    return realpathSync(first) === realpathSync(second);
  } catch {
    return false;
  }
}

export function streamFile(path: string): AsyncIterable<Uint8Array> {
  return createReadStream(path);
}
