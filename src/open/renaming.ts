// The `rename` option of the calls that read an archive.

import { invalidArgument } from '../engine/base/arguments.js';
import { asZipError, quote } from '../engine/base/errors.js';

export type Rename = (name: string) => string | undefined;

export function checkRename(rename: Rename | undefined): Rename | undefined {
  if (rename === undefined || typeof rename === 'function') return rename;
  throw invalidArgument('rename', 'a function', rename);
}

/** The caller's new name for `asked`, or undefined to leave the entry out. A folder's ends in a slash. */
export function askRename(rename: Rename, asked: string, entry: { name: string; type: string }): string | undefined {
  let answer: unknown;
  try {
    answer = rename(asked);
  } catch (error) {
    throw asZipError(error, 'CONSUMER_FAILED', `rename failed for ${quote(asked)}`, entry.name);
  }
  const what = `The new name for ${quote(asked)}`;
  if (answer !== undefined && typeof answer !== 'string') throw invalidArgument(what, 'a string or undefined', answer);
  const isFolder = entry.type === 'directory';
  if (!isFolder && answer?.endsWith('/')) throw invalidArgument(what, 'the name of a file', answer);
  // A folder may become the root.
  return isFolder && answer !== undefined && !answer.endsWith('/') ? `${answer}/` : answer;
}
