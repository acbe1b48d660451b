// Makes sense of one input.
import { locateInput } from '#platform';
import { cannotCombine, checkText, invalidArgument, refuseOptions } from '../engine/base/arguments.js';
import { NO_BYTES, utf8 } from '../engine/base/bytes.js';
import { entryError, quote } from '../engine/base/errors.js';
import { typeOfMode } from '../engine/format/attributes.js';
import { bytesOf, isBlob, isByteSource } from '../engine/io/source.js';
import type { Content, NewEntry } from '../engine/write/new-entry.js';
import { checkEntryDetails } from '../engine/write/settings.js';
import { isPath } from '../platform/paths.js';
import type { WalkRoot } from '../platform/types.js';
import type { EntryData, EntryInput, ZipInput } from './input-types.js';

export function asEntryInput(input: ZipInput): EntryInput {
  if (isPath(input)) return { path: input };
  if (typeof input !== 'object' || input === null) throw invalidArgument('An input', 'a path or an entry', input);
  refuseOptions(input, ['password'], 'an entry', 'give it for the whole archive');
  checkText('name', input.name);
  checkText('linkTarget', input.linkTarget);
  if (input.path !== undefined && input.linkTarget !== undefined) {
    throw cannotCombine('path', 'linkTarget', 'a path gives the entry its type');
  }
  checkEntryDetails(input);
  return input;
}

export function walkRootOf(input: EntryInput & { path: string | URL }, cwd: string): WalkRoot {
  const { name, path: given, data, linkTarget, recursive = true, ...details } = input;
  const { path, name: ownName } = locateInput(given, cwd);
  return { path, name: name?.replace(/\/$/, '').replace(/^\.$/, '') ?? ownName, details, recursive };
}

/** An entry whose content is not on disk. */
export function entryOf(input: EntryInput): NewEntry {
  const { name, path, data, linkTarget, recursive, ...details } = input;
  if (name === undefined) throw invalidArgument('The name of an entry without a path', 'a string', name);
  const misuse = (problem: string): Error => entryError('INVALID_ARGUMENT', name, problem);
  if (linkTarget !== undefined && data !== undefined) throw misuse('has both data and a linkTarget. Give one.');
  const given = linkTarget ?? data;
  const content = given === undefined ? undefined : contentOf(given, name);
  const length = content?.kind === 'bytes' ? content.bytes.length : undefined;

  if (name.endsWith('/')) {
    if (content && length !== 0) throw misuse('is named as a folder, but has content. Drop the slash.');
    return { name, type: 'directory', content: { kind: 'bytes', bytes: NO_BYTES }, details };
  }
  if (!content)
    throw misuse('has no content. Give it data, a path or a linkTarget, or end its name in "/" for a folder.');
  const isLink = linkTarget !== undefined || typeOfMode(details.mode ?? 0) === 'symlink';
  if (isLink && !length) throw misuse('is a link, so it needs a linkTarget that is not empty.');
  if (content.kind === 'stream' && content.repeatable) details.size ??= (data as Blob).size;
  return { name, type: isLink ? 'symlink' : 'file', content, details };
}

function contentOf(data: EntryData, name: string): Content {
  if (typeof data === 'string') return { kind: 'bytes', bytes: utf8(data) };
  if (typeof data === 'function') return { kind: 'stream', open: data };
  if (!isByteSource(data))
    throw invalidArgument(
      `The data of ${quote(name)}`,
      'a string, bytes, a Blob, a stream, an iterable or a function',
      data,
    );
  const bytes = bytesOf(data);
  return bytes ? { kind: 'bytes', bytes } : { kind: 'stream', open: () => data, repeatable: isBlob(data) };
}
