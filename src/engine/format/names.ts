// Which names may go into an archive, and where a name from an archive may go on disk.

import { entryError, withRemedy, type ZipError } from '../base/errors.js';
import { parentOf, tidyName } from '../base/name-parts.js';
import { option, remedy } from '../base/remedies.js';

const NAME_HAZARDS: readonly (readonly [RegExp, string])[] = [
  [/^$/, 'it is empty'],
  [/\0/, 'it holds a NUL character'],
  [/\p{Surrogate}/u, 'it holds half of a surrogate pair'],
  [/\\/, 'it holds a backslash, which readers take for a folder separator'],
  [/^\//, 'it starts with "/"'],
  [/^[a-z]:/i, 'it starts with a drive letter'],
  [/(^|\/)\.\.?(\/|$)/, 'it has a "." or ".." segment'],
  [/\/\//, 'it has an empty segment'],
];
const ANY_HAZARD = new RegExp(NAME_HAZARDS.map(([pattern]) => pattern.source).join('|'), 'iu');

/** Throws unless every reader will put this name where it says. */
export function checkNewName(name: string): void {
  if (!ANY_HAZARD.test(name)) return;
  const reason = NAME_HAZARDS.find(([pattern]) => pattern.test(name))?.[1];
  if (reason)
    throw entryError(
      'UNSAFE_NAME',
      name,
      `cannot be written: ${reason}. Give it a relative name with "/" between folders.`,
    );
}

export function duplicateName(name: string): ZipError {
  return entryError('DUPLICATE_NAME', name, 'is among the inputs twice. Give each file once, under a name of its own.');
}

const WINDOWS_HAZARDS: readonly (readonly [RegExp, string])[] = [
  [/^[a-z]:/i, 'starts with a drive letter'],
  [/:/, 'names an alternate data stream'],
  [/[<>"|?*]|[^ -\uffff]/, 'holds a character that Windows forbids'],
  [/(^|\/)(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9\xb9\xb2\xb3]) *(\.|\/|$)/i, 'names a Windows device'],
  [/[. ](\/|$)/, 'ends in a dot or a space, which Windows drops'],
];

/** The path of an entry below the destination, with `/` between folders. Throws if it could land anywhere else. */
export function extractionPath(name: string, rules: { windows: boolean; maxDepth: number }): string {
  const path = tidyName(name);
  const reason = pathHazard(name, path, rules.windows);
  if (reason) throw entryError('UNSAFE_NAME', name, `is not extracted: its name ${reason}.`);
  // Each level takes at least two characters, so nearly every name skips the count.
  if (path.length > rules.maxDepth * 2 && path.split('/').length > rules.maxDepth) {
    const error = entryError('LIMIT_EXCEEDED', name, `is nested more than ${rules.maxDepth} levels deep.`);
    throw withRemedy(error, remedy`To allow that, raise ${option('maxDepth')}.`);
  }
  return path;
}

function pathHazard(name: string, path: string, windows: boolean): string | undefined {
  // Dropbox and bsdtar list the root itself, as "/" and "./".
  if (path === '') return name.endsWith('/') ? undefined : 'is empty';
  if (name.startsWith('/')) return 'is an absolute path';
  if (path.includes('..') && path.split('/').includes('..')) return 'climbs with ".."';
  if (path.includes('\0')) return 'holds a NUL character';
  return windows ? WINDOWS_HAZARDS.find(([pattern]) => pattern.test(path))?.[1] : undefined;
}

/** The names used so far, to find two entries that would land on the same path. */
export class NameRegister {
  readonly #kinds = new Map<string, 'leaf' | 'folder' | 'parent'>([['', 'parent']]);
  /** Most entries lie in the same folder as the one before, which spares looking it up. */
  #lastFolder = '';
  readonly #onParent: ((path: string, name: string) => void) | undefined;

  /** `onParent` hears of each folder when it is first needed, outermost first. */
  constructor(onParent?: (path: string, name: string) => void) {
    this.#onParent = onParent;
  }

  /** Claims a tidy path. `repeat` means that an entry of the same kind has it already. */
  claim(path: string, isFolder: boolean, name: string): 'new' | 'repeat' {
    const result = this.check(path, isFolder, name);
    if (result === 'repeat') return result;
    const folder = isFolder ? path : parentOf(path);
    if (folder !== this.#lastFolder) this.#claimParents(folder, name);
    this.#lastFolder = folder;
    this.#kinds.set(path, isFolder ? 'folder' : 'leaf');
    return result;
  }

  /** Gives up the path of a file or link. */
  release(path: string): void {
    this.#kinds.delete(path);
  }

  /** Like `claim`, but changes nothing. */
  check(path: string, isFolder: boolean, name: string): 'new' | 'repeat' {
    const kind = this.#kinds.get(path);
    if (kind === (isFolder ? 'folder' : 'leaf')) return 'repeat';
    if (kind === 'leaf' || (kind !== undefined && !isFolder)) {
      throw entryError('DUPLICATE_NAME', name, 'is in the archive both as a folder and as a file or link.');
    }
    let parent = parentOf(path);
    if (parent === this.#lastFolder) return 'new';
    while (!this.#kinds.has(parent)) parent = parentOf(parent);
    if (this.#kinds.get(parent) === 'leaf') {
      throw entryError('DUPLICATE_NAME', name, 'lies inside another entry that is a file or a link, not a folder.');
    }
    return 'new';
  }

  #claimParents(innermost: string, name: string): void {
    const missing: string[] = [];
    for (let path = innermost; !this.#kinds.has(path); path = parentOf(path)) missing.push(path);
    for (const path of missing.reverse()) {
      this.#kinds.set(path, 'parent');
      this.#onParent?.(path, name);
    }
  }
}
