// Tells apart the ways in which a caller can name a place: a path, a URL or an open file.

import type { FileHandle } from 'node:fs/promises';
import { cannotCombine } from '../engine/base/arguments.js';
import { hasMethod } from '../engine/io/checks.js';

export function isHttpUrl(value: unknown): value is string | URL {
  return (typeof value === 'string' || value instanceof URL) && /^https?:\/\//i.test(String(value));
}

export function isPath(value: unknown): value is string | URL {
  return typeof value === 'string' || value instanceof URL;
}

export function isFileHandle(value: unknown): value is FileHandle {
  return hasMethod(value, 'stat') && hasMethod(value, 'readFile');
}

/** For every destination but the path of a regular file. */
export function refuseSplit({ partSize }: { partSize: number }): void {
  if (partSize < Infinity)
    throw cannotCombine('split', 'a stream or an open file', 'the parts need a path to be named after');
}
