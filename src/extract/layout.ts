// Decides where each entry goes, for every target alike: `strip` and `rename`, the rules on paths, and which entry gets
// a path that several ask for.

import { checkChoice, checkInteger, invalidArgument } from '../engine/base/arguments.js';
import { asZipError, entryError, quote, reworded, withRemedy, ZipError } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import { option, remedy } from '../engine/base/remedies.js';
import { extractionPath, NameRegister } from '../engine/format/names.js';
import { checkRepeat } from '../engine/read/agreement.js';
import type { Entry } from '../engine/read/entry.js';
import type { ReadContext } from '../engine/read/options.js';
import type { LayoutOptions } from './options.js';

/** What the target adds to the caller's options. */
export interface TargetRules {
  /** Whether paths must also be valid on Windows, where a backslash separates folders. */
  windows: boolean;
  /** The name that the target gives an entry, where that is not the entry's own. `rename` overrules it. */
  nameOf?: ((entry: Entry) => string) | undefined;
  /** Whether the target keeps what it has at this path. It throws to refuse the entry. */
  keeps?: ((path: string, name: string) => boolean) | undefined;
}

export class Layout {
  readonly links: NonNullable<LayoutOptions['links']>;
  /** The entry that has each path, among those claimed so far. */
  readonly owners = new Map<string, Entry>();
  /** The entries that claimed a path, and that are not to be extracted after all, by offset. */
  readonly dropped = new Map<number, Entry>();
  /** Whether every entry has made its claim. From a stream, that is so only at the end. */
  settled = false;
  readonly #names = new NameRegister((_path, name) => this.#count(name));
  /** The answers of `rename` by offset, so that it is asked once about each entry, and may count them. */
  readonly #answers = new Map<number, { asked: string; answer: string | undefined }>();
  #items = 0;
  readonly #strip: number;
  readonly #rename: LayoutOptions['rename'];
  readonly #rules: TargetRules;
  readonly #context: ReadContext;

  constructor({ strip, rename, links }: LayoutOptions, rules: TargetRules, context: ReadContext) {
    if (rename !== undefined && typeof rename !== 'function') throw invalidArgument('rename', 'a function', rename);
    this.#strip = checkInteger('strip', strip, 0) ?? 0;
    this.#rename = rename;
    this.links = checkChoice('links', links, ['inside', 'any', 'skip']) ?? 'inside';
    this.#rules = rules;
    this.#context = context;
  }

  get renames(): boolean {
    return this.#rename !== undefined;
  }

  /** The path that an entry asks for, or undefined if it is left out. The root is ''. Throws if the path is unsafe. */
  pathOf(entry: Entry): string | undefined {
    const name = this.#newName(entry);
    if (name === undefined) return undefined;
    try {
      const rules = { windows: this.#rules.windows, maxDepth: this.#context.limits.maxDepth };
      if (!name.includes('\\')) return extractionPath(name, rules);
      // Where a backslash separates nothing, the files may still be taken to a system where it does.
      const separated = extractionPath(name.replaceAll('\\', '/'), rules);
      return rules.windows ? separated : extractionPath(name, rules);
    } catch (error) {
      if (!(error instanceof ZipError) || name === entry.name) throw error;
      throw reworded(error, (facts) => `${facts} In the archive, it is ${quote(entry.name)}.`, entry.name);
    }
  }

  /** The path of an entry that has claimed it and is to be written there. */
  ownPathOf(entry: Entry): string | undefined {
    const path = this.pathOf(entry);
    return path !== undefined && this.owners.get(path)?.offset === entry.offset ? path : undefined;
  }

  /** Takes an entry of which all is known. False if `strip` or `rename` leaves it out. */
  claim(entry: Entry): boolean {
    const path = this.pathOf(entry);
    const { name, type } = entry;
    const { warnings } = this.#context.lane;
    if (path === undefined) {
      if (type !== 'directory' && this.#answers.get(entry.offset) === undefined)
        warnings.addForEntry('ENTRY_SKIPPED', name, 'is left out: stripping folders leaves nothing of its name.');
      return false;
    }
    if (type === 'directory' && entry.size) this.#checkHollow(entry);
    if (path === '') return true;
    if (name.startsWith('/')) warnings.addForEntry('UNTIDY_NAME', name, 'is extracted without its leading slash.');
    if (type === 'symlink' && this.links === 'skip') {
      warnings.addForEntry('LINK_SKIPPED', name, 'is a link, and is left out.');
      this.#drop(entry);
    } else if (type !== 'directory' && this.#rules.keeps?.(path, name)) this.#drop(entry);
    else if (this.#names.claim(path, type === 'directory', name) === 'repeat') this.#contest(path, entry);
    else {
      this.owners.set(path, entry);
      if (type !== 'directory') this.#count(name);
    }
    return true;
  }

  /** Leaves out the entry that has this path. */
  giveUp(path: string): void {
    this.#drop(this.owners.get(path) as Entry);
    this.owners.delete(path);
  }

  #drop(entry: Entry): void {
    this.dropped.set(entry.offset, entry);
  }

  /** Some writers give a folder the size that it has on their disk. */
  #checkHollow({ name, size, compressedSize }: Entry): void {
    if (compressedSize !== 0 || this.#context.strict)
      throw entryError('CORRUPT_ARCHIVE', name, 'is named as a folder, but has content, which would be lost.');
    this.#context.lane.warnings.addForEntry(
      'FOLDER_WITH_SIZE',
      name,
      `is a folder with no data, but states a size of ${size}.`,
    );
  }

  #count(name: string): void {
    this.#context.enforce('maxEntries', ++this.#items, name);
  }

  /** A repeat with the same content is only checked. Between different ones, the caller must have chosen. */
  #contest(path: string, entry: Entry): void {
    const owner = this.owners.get(path) as Entry;
    try {
      checkRepeat(owner, entry);
    } catch (error) {
      const { duplicates } = this.#context;
      if (duplicates === 'refuse')
        throw tidyName(owner.name) === tidyName(entry.name) ? error : sharedPathError(path, owner, entry);
      const [winner, loser] = duplicates === 'first' ? [owner, entry] : [entry, owner];
      this.owners.set(path, winner);
      this.#drop(loser);
      this.#context.warn('DUPLICATE_NAME', loser.name, `is left out: another entry is extracted as ${quote(path)}.`);
    }
  }

  #newName(entry: Entry): string | undefined {
    const name = this.#rename ? entry.name : (this.#rules.nameOf?.(entry) ?? entry.name);
    // A slash alone is the root, which some writers list.
    const hasRoot = name.startsWith('/') && tidyName(name) !== '';
    if (hasRoot && this.#context.strict) return name;
    const relative = hasRoot ? name.replace(/^\/+/, '') : name;
    if (this.#strip === 0 && !this.#rename) return relative;
    const segments = tidyName(this.#rules.windows ? relative.replaceAll('\\', '/') : relative).split('/');
    const rest = segments.slice(this.#strip).join('/');
    if (rest === '') return undefined;
    const stripped = entry.type === 'directory' ? `${rest}/` : rest;
    return this.#rename ? this.#renamed(entry, stripped, this.#rename) : stripped;
  }

  #renamed(entry: Entry, asked: string, rename: (name: string) => unknown): string | undefined {
    const known = this.#answers.get(entry.offset);
    if (known?.asked === asked) return known.answer;
    let answer: unknown;
    try {
      answer = rename(asked);
    } catch (error) {
      throw asZipError(error, 'CONSUMER_FAILED', `rename failed for ${quote(asked)}`, entry.name);
    }
    const what = `The new name for ${quote(asked)}`;
    if (answer !== undefined && typeof answer !== 'string')
      throw invalidArgument(what, 'a string or undefined', answer);
    const isFolder = entry.type === 'directory';
    if (!isFolder && answer?.endsWith('/')) throw invalidArgument(what, 'the name of a file', answer);
    // A folder may become the root.
    const name = isFolder && answer !== undefined && !answer.endsWith('/') ? `${answer}/` : answer;
    this.#answers.set(entry.offset, { asked, answer: name });
    return name;
  }
}

function sharedPathError(path: string, owner: Entry, entry: Entry): ZipError {
  const problem = `would be extracted as ${quote(path)}, and so would ${quote(owner.name)}, which has other content.`;
  const choice = remedy`To take one, set ${option('duplicates', 'first')} or ${option('duplicates', 'last')}.`;
  return withRemedy(entryError('DUPLICATE_NAME', entry.name, problem), choice);
}
