// Files that an iterator names. It may write each input to the same scratch file, so such a file can be rewritten as
// soon as the next input is asked for, and a longer version must not pass for a file that has grown.
import { loadFile } from '#platform';
import { systemCode } from '../engine/base/errors.js';
import type { NewEntry } from '../engine/write/new-entry.js';

/** The same entry, with a file of up to `mostBytes` read now, so that the file may change or go. */
export function withLoadedFile(entry: NewEntry, mostBytes: number): NewEntry {
  const { content, name } = entry;
  if (content.kind !== 'file' || content.size > mostBytes) return entry;
  try {
    return { ...entry, content: { kind: 'bytes', bytes: loadFile(content.path, content.size, name) } };
  } catch (error) {
    // The writer tells a file that has only grown from one that has changed.
    if (systemCode(error) === 'SOURCE_CHANGED') return { ...entry, content: { ...content, mayGrow: undefined } };
    throw error;
  }
}

/** Makes any change of length an error, for the files of up to `mostBytes`. */
export async function* withFixedLengths(
  groups: AsyncIterable<NewEntry[]>,
  mostBytes: number,
): AsyncGenerator<NewEntry[]> {
  for await (const group of groups) {
    for (const { content } of group) if (content.kind === 'file' && content.size <= mostBytes) content.mayGrow = false;
    yield group;
  }
}
