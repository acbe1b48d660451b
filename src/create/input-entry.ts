// Makes sense of one input.

import { locateInput } from '#platform';
import { cannotCombine, checkText, invalidArgument, refuseOptions } from '../engine/base/arguments.js';
import { NO_BYTES, utf8 } from '../engine/base/bytes.js';
import { copyOfValue, copyOptions } from '../engine/base/copy-options.js';
import { entryError, quote, ZipError } from '../engine/base/errors.js';
import { typeOfMode } from '../engine/format/attributes.js';
import { hasMethod } from '../engine/io/checks.js';
import { type ByteSource, bytesOf, isBlob, isByteSource } from '../engine/io/source.js';
import { ignore } from '../engine/io/waiting.js';
import type { Content, NewEntry } from '../engine/write/new-entry.js';
import { checkEntryDetails } from '../engine/write/settings.js';
import { isPath } from '../platform/paths.js';
import type { WalkRoot } from '../platform/types.js';
import type { EntryData, EntryInput, EntrySource, ZipInput, ZipInputs } from './input-types.js';
import { LIST_ENTRIES } from './storage-hooks.js';
import { isFile, isHandle } from './web-files.js';

export function isPair(input: unknown): input is readonly [name: string, data: EntryData] {
  return Array.isArray(input) && input.length === 2 && typeof input[0] === 'string';
}

export function isOneInput(inputs: ZipInputs): boolean {
  if (isPath(inputs) || isHandle(inputs) || hasMethod(inputs, LIST_ENTRIES)) return true;
  // Two strings are two paths.
  if (isPair(inputs)) return isContent(inputs[1]);
  return !(hasMethod(inputs, Symbol.iterator) || hasMethod(inputs, Symbol.asyncIterator));
}

/** Whether a value can only be an entry's data, and not an input of its own. */
function isContent(value: unknown): boolean {
  const isStream = hasMethod(value, 'getReader') || hasMethod(value, 'pipe');
  return (
    isStream ||
    typeof value === 'function' ||
    bytesOf(value) !== undefined ||
    isResponse(value) ||
    (isBlob(value) && !isFile(value))
  );
}

/** An input as it stands now, since the caller may change it while it waits for its turn. Its data is not copied. */
export function copyOfInput(input: ZipInput): ZipInput {
  if (isPair(input)) return [input[0], input[1]];
  if (isPath(input)) return copyOfValue(input);
  if (typeof input !== 'object' || input === null || Array.isArray(input) || isFile(input) || isListing(input))
    return input;
  // A loop does not see the getters of a class.
  const { name, path, data, linkTarget, recursive, ...details } = input as EntryInput;
  const copy = Object.keys(details).length > 0 ? copyOptions(details) : details;
  return { ...copy, name, path: copyOfValue(path), data, linkTarget, recursive } as EntryInput;
}

/** Such an input stands for entries that show only when it is listed. */
export function isListing(input: unknown): boolean {
  return isHandle(input) || hasMethod(input, Symbol.asyncIterator);
}

/** The functions that stand in for streams which are open already. */
export const openStreams = new WeakSet<object>();

export function asEntryInput(given: ZipInput): EntryInput {
  if (isPath(given)) return { path: given };
  if (isPair(given)) return { name: given[0], data: given[1] };
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw invalidArgument('An input', 'a path, an entry or a pair of name and data', given);
  const input = given as EntryInput;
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
  if (name === undefined) throw namelessError(input);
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

function namelessError(input: EntryInput): ZipError {
  if (input.data !== undefined || input.linkTarget !== undefined)
    return invalidArgument('The name of an entry without a path', 'a string', undefined);
  const advice = 'For an object of names and contents, pass Object.entries() of it.';
  return new ZipError('INVALID_ARGUMENT', `An entry needs a path, or a name and data. ${advice}`);
}

function contentOf(data: EntryData, name: string): Content {
  if (typeof data === 'string') return { kind: 'bytes', bytes: utf8(data) };
  if (typeof data === 'function')
    return { kind: 'stream', isDeferred: !openStreams.has(data), open: async () => bodyOf(await data()) };
  if (isResponse(data)) return { kind: 'stream', open: () => bodyOf(data) };
  if (!isByteSource(data))
    throw invalidArgument(
      `The data of ${quote(name)}`,
      'a string, bytes, a Blob, a stream, a Response, an iterable or a function',
      data,
    );
  const bytes = bytesOf(data);
  return bytes ? { kind: 'bytes', bytes } : { kind: 'stream', open: () => data, repeatable: isBlob(data) };
}

export function isResponse(value: unknown): value is Response {
  return hasMethod(value, 'arrayBuffer') && typeof (value as Response).status === 'number';
}

/** The body of a response, which must not be an error page. Any other source is returned as it is. */
export function bodyOf(source: EntrySource): ByteSource {
  if (!isResponse(source)) return source;
  if (source.bodyUsed) throw new ZipError('INVALID_ARGUMENT', 'The response was read before. Fetch it again.');
  if (source.ok) return source.body ?? '';
  if (hasMethod(source.body, 'cancel')) source.body?.cancel().catch(ignore);
  // The URL stays out of the message, as it may hold a secret.
  throw new ZipError('HTTP_ERROR', `The response has the status ${source.status}, and so not the content.`);
}
