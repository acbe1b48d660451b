// Decides which entry gets which path, for every target alike: it settles a path that several ask for, and leaves out
// what the caller or the target does not want.

import { checkChoice } from '../engine/base/arguments.js';
import { entryError, quote, withRemedy } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import { NameRegister } from '../engine/format/name-register.js';
import { doubledName, howToChoose, isHarmlessRepeat } from '../engine/read/agreement.js';
import type { Entry } from '../engine/read/entry.js';
import { checkNothingIsLost } from '../engine/read/folder-entries.js';
import type { ReadContext } from '../engine/read/options.js';
import type { ArchiveReader } from '../engine/read/readable-entry.js';
import { type NameRules, Naming } from './naming.js';
import type { LayoutOptions } from './options.js';

/** What the target adds to the caller's options. */
export interface TargetRules extends NameRules {
  /** Whether the target keeps what it has at this path. It throws to refuse the entry. */
  keeps?: ((path: string, name: string) => boolean) | undefined;
}

export class Layout {
  readonly links: NonNullable<LayoutOptions['links']>;
  readonly renames: boolean;
  /** The folders and links among the entries that have a path. */
  readonly #special = new Map<string, Entry>();
  /** The path that each entry has, by index, or true if that is its name. So a plain file costs no object. */
  readonly #paths: (string | true | undefined)[] = [];
  /** The other way round, made only once a path is asked for twice. */
  #indexes: Map<string, number> | undefined;
  /** The entries that claimed a path, and that are not to be extracted after all, by offset. */
  readonly dropped = new Map<number, Entry>();
  /** Whether every entry has made its claim. From a stream, that is so only at the end. */
  settled = false;
  readonly #names = new NameRegister((_path, name) => this.#count(name));
  #items = 0;
  readonly #naming: Naming;
  readonly #rules: TargetRules;
  readonly #context: ReadContext;
  readonly #archive: Pick<ArchiveReader, 'entryAt'>;

  constructor(
    options: LayoutOptions,
    rules: TargetRules,
    context: ReadContext,
    archive: Pick<ArchiveReader, 'entryAt'>,
  ) {
    this.#naming = new Naming(options, rules, context);
    this.renames = options.rename !== undefined;
    this.links = checkChoice('links', options.links, ['inside', 'any', 'skip']) ?? 'inside';
    this.#rules = rules;
    this.#context = context;
    this.#archive = archive;
  }

  /** The path that an entry asks for, or undefined if it is left out. */
  pathOf(entry: Entry): string | undefined {
    return this.#naming.pathOf(entry);
  }

  /** Whether to read an entry of which only the local header is known. What is in its way is refused now, not at the end. */
  admits(entry: Entry): boolean {
    const path = this.pathOf(entry);
    // An empty entry may turn out to be a folder, and any entry a link that is to be skipped.
    if (path && entry.type === 'file' && entry.size !== 0 && !entry.nameMayChange && this.links !== 'skip')
      this.#rules.keeps?.(path, entry.name);
    return path !== undefined;
  }

  /** The path at which the entry is to be written, if it has claimed one. */
  claimedBy({ index, name }: Entry): string | undefined {
    const path = this.#paths[index];
    return path === true ? name : path;
  }

  /** Call it before so many entries make their claims. */
  expect(count: number): void {
    this.#names.expect(count);
  }

  /** Every entry that has a path, in the order of the archive. */
  *placed(): Generator<[string, Entry]> {
    for (const [index, path] of this.#paths.entries()) {
      const entry = path === undefined ? undefined : this.entryAt(index);
      if (entry) yield [this.claimedBy(entry) as string, entry];
    }
  }

  /** The folders and links that have a path, by that path. */
  get foldersAndLinks(): ReadonlyMap<string, Entry> {
    return this.#special;
  }

  /** The entry as the central directory has it. */
  entryAt(index: number): Entry {
    return this.#archive.entryAt(index);
  }

  /** Takes an entry of which all is known. False if `strip` or `rename` leaves it out. */
  claim(entry: Entry): boolean {
    const path = this.pathOf(entry);
    const { name, type } = entry;
    const { warnings } = this.#context.lane;
    if (path === undefined) {
      if (type !== 'directory' && !this.#naming.wasRenamed(entry))
        warnings.addForEntry('ENTRY_SKIPPED', name, 'is left out: stripping folders leaves nothing of its name.');
      return false;
    }
    checkNothingIsLost(entry);
    if (path === '') return true;
    if (name.startsWith('/')) warnings.addForEntry('UNTIDY_NAME', name, 'is extracted without its leading slash.');
    if (entry.superseded) this.drop(entry);
    else if (type === 'symlink' && this.links === 'skip') {
      warnings.addForEntry('LINK_SKIPPED', name, 'is a link, and is left out.');
      this.drop(entry);
    } else if (type !== 'directory' && this.#rules.keeps?.(path, name)) this.drop(entry);
    else if (this.#names.claim(path, type === 'directory', name) === 'repeat') this.#contest(path, entry);
    else {
      this.#give(path, entry);
      if (type !== 'directory') this.#count(name);
    }
    return true;
  }

  /** Leaves out an entry that has made its claim. */
  drop(entry: Entry): void {
    this.dropped.set(entry.offset, entry);
    const path = this.claimedBy(entry);
    if (path === undefined) return;
    this.#paths[entry.index] = undefined;
    this.#special.delete(path);
  }

  #give(path: string, entry: Entry): void {
    // Without gaps, V8 keeps it a plain array.
    while (this.#paths.length < entry.index) this.#paths.push(undefined);
    this.#paths[entry.index] = path === entry.name || path;
    this.#indexes?.set(path, entry.index);
    if (entry.type !== 'file') this.#special.set(path, entry);
  }

  #count(name: string): void {
    this.#context.enforce('maxEntries', ++this.#items, name);
  }

  /** A repeat with the same content is only checked. Between different ones, the caller must have chosen. */
  #contest(path: string, entry: Entry): void {
    this.#indexes ??= new Map(Array.from(this.placed(), ([taken, { index }]) => [taken, index]));
    const owner = this.entryAt(this.#indexes.get(path) as number);
    if (isHarmlessRepeat(owner, entry)) return;
    const context = this.#context;
    if (context.duplicates === 'refuse') {
      if (tidyName(owner.name) === tidyName(entry.name)) throw doubledName(entry.name, context);
      const problem = `would be extracted as ${quote(path)}, and so would ${quote(owner.name)}, which has other content.`;
      const error = entryError('DUPLICATE_NAME', entry.name, problem);
      throw withRemedy(error, context.canChooseDuplicates ? howToChoose() : undefined);
    }
    const loser = context.duplicates === 'first' ? entry : owner;
    this.drop(loser);
    if (loser === owner) this.#give(path, entry);
    context.warn('DUPLICATE_NAME', loser.name, `is left out: another entry is extracted as ${quote(path)}.`);
  }
}
