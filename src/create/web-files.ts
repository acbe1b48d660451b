// Turns the files and directories that browsers hand out into entries.
import { NO_BYTES } from '../engine/base/bytes.js';
import { quote, readError } from '../engine/base/errors.js';
import { DEFAULT_MODE } from '../engine/format/attributes.js';
import { hasMethod } from '../engine/io/checks.js';
import { isBlob } from '../engine/io/source.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { FileInput, HandleInput } from './input-types.js';

type Handle = { name: string } & (
  | { kind: 'file'; getFile(): Promise<FileInput> }
  | { kind: 'directory'; values(): AsyncIterable<Handle> }
);

export function isFile(value: unknown): value is FileInput {
  return isBlob(value) && typeof (value as FileInput).name === 'string';
}

export function isHandle(value: unknown): value is HandleInput {
  const kind = (value as HandleInput | undefined)?.kind;
  return (kind === 'file' && hasMethod(value, 'getFile')) || (kind === 'directory' && hasMethod(value, 'values'));
}

/** A file that was picked as part of a folder is named by its path from there. */
export function fileEntry(file: FileInput, name = file.webkitRelativePath || file.name): NewEntry {
  return {
    name,
    type: 'file',
    content: { kind: 'stream', open: () => file, repeatable: true },
    details: { size: file.size },
    found: { modified: file.lastModified, mode: DEFAULT_MODE.file },
  };
}

/** A directory's own name comes first in all names. The root of the private file system has none. */
export async function* walkHandle(
  input: HandleInput,
  isExcluded: (name: string) => boolean,
  prefix = '',
): AsyncGenerator<NewEntry> {
  const handle = input as Handle;
  const name = prefix + handle.name + (handle.kind === 'directory' && handle.name !== '' ? '/' : '');
  if (isExcluded(name)) return;
  const fail = (error: unknown): never => {
    throw readError(error, quote(name), name);
  };
  if (handle.kind === 'file') return yield fileEntry(await handle.getFile().catch(fail), name);
  if (name !== '') yield { name, type: 'directory', content: { kind: 'bytes', bytes: NO_BYTES }, details: {} };
  for (const child of await childrenOf(handle).catch(fail)) yield* walkHandle(child, isExcluded, name);
}

/** Sorted, because browsers list a directory in any order. */
async function childrenOf(directory: Handle & { kind: 'directory' }): Promise<Handle[]> {
  const children: Handle[] = [];
  for await (const child of directory.values()) children.push(child);
  return children.sort((left, right) => (left.name < right.name ? -1 : 1));
}
