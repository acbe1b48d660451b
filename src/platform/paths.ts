import { fileURLToPath } from 'node:url';
import { invalidArgument } from '../engine/base/arguments.js';

export function isHttpUrl(value: unknown): value is string | URL {
  return (typeof value === 'string' || value instanceof URL) && /^https?:\/\//i.test(String(value));
}

export function isPath(value: unknown): value is string | URL {
  return typeof value === 'string' || value instanceof URL;
}

/** `name` says what the path is for, in an error. */
export function toPath(name: string, value: string | URL): string {
  const path = value instanceof URL && value.protocol === 'file:' ? fileURLToPath(value) : value;
  if (typeof path !== 'string' || path === '' || path.includes('\0'))
    throw invalidArgument(name, 'a path or a file URL', path);
  return path;
}
