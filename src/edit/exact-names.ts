// Finds the entries that a user names to delete or rename. A name is never a glob. A folder's stands for all that it holds.

import { invalidArgument } from '../engine/base/arguments.js';
import { entryError, quote, withRemedy, ZipError } from '../engine/base/errors.js';
import { parentOf, tidyName } from '../engine/base/name-parts.js';
import { option, remedy } from '../engine/base/remedies.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { NewNames } from './merge.js';

export function withoutNames(entries: ListedEntry[], names: readonly string[]): NewNames {
  const found = new NamedEntries(entries);
  return new Map(names.flatMap((name) => found.entriesAt(name)).map((entry) => [entry, undefined]));
}

/** Nothing is replaced. A folder may join another, as long as no two files meet. */
export function withNewName(entries: ListedEntry[], oldName: string, newName: string): NewNames {
  const found = new NamedEntries(entries);
  const moved = found.entriesAt(oldName);
  const depth = tidyName(oldName).split('/').length;
  const newPath = tidyName(newName);
  if (newPath === '' || newName.startsWith('/')) throw invalidArgument('The new name', 'a relative name', newName);
  const newNames = new Map<ListedEntry, string>();
  for (const entry of moved) {
    const rest = tidyName(entry.name).split('/').slice(depth);
    if (rest.length === 0 && entry.type !== 'directory' && newName.endsWith('/'))
      throw invalidArgument('The new name', 'the whole name of a file', newName);
    newNames.set(entry, [newPath, ...rest].join('/'));
  }
  const staying = new Map(
    entries.filter((entry) => !newNames.has(entry)).map((entry) => [tidyName(entry.name), entry]),
  );
  for (const [entry, path] of newNames) {
    const rival = staying.get(path);
    const isTaken = entry.type === 'directory' ? rival && rival.type !== 'directory' : found.holds(path, newNames);
    const problem = 'is already in the archive. Delete it first, or choose another name.';
    if (isTaken) throw entryError('DUPLICATE_NAME', rival?.name ?? `${path}/`, problem);
  }
  return newNames;
}

class NamedEntries {
  /** Each entry under its own path, and under that of every folder above it. */
  readonly #byPath = new Map<string, ListedEntry[]>();
  #byComposedPath: Map<string, string> | undefined;
  readonly #hasGuesses: boolean;

  constructor(entries: ListedEntry[]) {
    this.#hasGuesses = entries.some((entry) => entry.nameIsGuess);
    for (const entry of entries) {
      for (let path = tidyName(entry.name); path !== ''; path = parentOf(path)) {
        const below = this.#byPath.get(path);
        if (below) below.push(entry);
        else this.#byPath.set(path, [entry]);
      }
    }
  }

  /** Whether an entry that stays has this path, or lies below it. */
  holds(path: string, leaving: NewNames): boolean {
    return this.#byPath.get(path)?.some((entry) => !leaving.has(entry)) ?? false;
  }

  entriesAt(name: string): ListedEntry[] {
    const typed = tidyName(name);
    const path = this.#byPath.has(typed) ? typed : this.#otherSpellingOf(typed);
    const isFileThere = (entry: ListedEntry): boolean => entry.type !== 'directory' && tidyName(entry.name) === path;
    const entries = (this.#byPath.get(path) ?? []).filter((entry) => !(name.endsWith('/') && isFileThere(entry)));
    if (entries.length > 0) return entries;
    const advice = /[*?]/.test(name)
      ? 'A name is not a glob: to remove entries by one, merge the archive into itself and exclude them.'
      : 'List the archive to see its names.';
    const error = new ZipError(
      'ENTRY_NOT_FOUND',
      `No entry is named ${quote(name)}, so nothing was changed. ${advice}`,
    );
    if (!this.#hasGuesses) throw error;
    throw withRemedy(error, remedy`Some state no encoding. If they look wrong, set ${option('encoding', 'auto')}.`);
  }

  /** macOS spells an accent as a character of its own, and most keyboards do not. */
  #otherSpellingOf(typed: string): string {
    this.#byComposedPath ??= new Map([...this.#byPath.keys()].map((path) => [path.normalize(), path]));
    return this.#byComposedPath.get(typed.normalize()) ?? typed;
  }
}
