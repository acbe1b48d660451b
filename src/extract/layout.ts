// Decides which entry gets which path, for every target alike: it settles a path that several ask for, and leaves out
// what the caller or the target does not want.

import { checkChoice } from '../engine/base/arguments.js';
import { entryError, quote, withRemedy } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import { NameRegister } from '../engine/format/name-register.js';
import { doubledName, howToChoose, isHarmlessRepeat } from '../engine/read/agreement.js';
import { checkNothingIsLost } from '../engine/read/folder-entries.js';
import type { ReadContext } from '../engine/read/options.js';
import type { ArchiveReader } from '../engine/read/readable-entry.js';
import { entryOf, type Row, rowOf } from '../engine/read/row.js';
import { type NameRules, Naming } from './naming.js';
import type { LayoutOptions } from './options.js';

/** What the target adds to the caller's options. */
export interface TargetRules extends NameRules {
  /** Whether the target keeps what it has at this path. It throws to refuse the entry. */
  keeps?: ((path: string, name: string) => boolean) | undefined;
}

/** Looking up each folder on the way to a longer path would take quadratic time. */
const LONGEST_UNREGISTERED = 256;

export type Directory = Pick<ArchiveReader, 'rowAt' | 'entryAt' | 'firstNamed'>;

export class Layout {
  readonly links: NonNullable<LayoutOptions['links']>;
  readonly renames: boolean;
  /** The folders and links among the entries that have a path. */
  readonly #special = new Map<string, Row>();
  /** The path that each entry has, by index, or true if that is its name. So a plain file costs no object. */
  readonly #paths: (string | true | undefined)[] = [];
  /** The other way round, made only once a path is asked for twice. */
  #indexes: Map<string, number> | undefined;
  /** The entries that claimed a path, and that are not to be extracted after all, by offset. */
  readonly dropped = new Map<number, Row>();
  /** Whether every entry has made its claim. From a stream, that is so only at the end. */
  settled = false;
  /** Has all paths but those of plain files under their own names, for which the directory's index of names serves. */
  readonly #names: NameRegister;
  /** The entries whose name is in the register before they make their claim, by index. */
  readonly #forestalled = new Set<number>();
  #items = 0;
  readonly #naming: Naming;
  readonly #rules: TargetRules;
  readonly #context: ReadContext;
  readonly #archive: Directory;

  constructor(options: LayoutOptions, rules: TargetRules, context: ReadContext, archive: Directory) {
    this.#naming = new Naming(options, rules, context);
    this.renames = options.rename !== undefined;
    this.links = checkChoice('links', options.links, ['inside', 'any', 'skip']) ?? 'inside';
    this.#rules = rules;
    this.#context = context;
    this.#archive = archive;
    const isTaken = this.#naming.keepsPlainNames ? (path: string) => this.#isNameOfPlainFile(path) : undefined;
    this.#names = new NameRegister({ onFolder: (_path, name) => this.#count(name), isTaken });
  }

  /** The path that an entry asks for, or undefined if it is left out. */
  pathOf(row: Row): string | undefined {
    return this.#naming.pathOf(row);
  }

  /** Whether to read an entry of which only the local header is known. What is in its way is refused now, not at the end. */
  admits(row: Row): boolean {
    const path = this.pathOf(row);
    // An empty entry may turn out to be a folder, and any entry a link that is to be skipped.
    if (path && row.type === 'file' && row.size !== 0 && !row.entry?.nameMayChange && this.links !== 'skip')
      this.#rules.keeps?.(path, row.name);
    return path !== undefined;
  }

  /** The path at which the entry is to be written, if it has claimed one. */
  claimedBy({ index, name }: Row): string | undefined {
    const path = this.#paths[index];
    return path === true ? name : path;
  }

  /** Call it before so many entries make their claims. */
  expect(count: number): void {
    this.#names.expect(count);
  }

  /** Every entry that has a path, in the order of the archive. */
  *placed(): Generator<[string, Row]> {
    for (const [index, path] of this.#paths.entries()) {
      const row = path === undefined ? undefined : this.rowAt(index);
      if (row) yield [this.claimedBy(row) as string, row];
    }
  }

  /** The folders and links that have a path, by that path. */
  get foldersAndLinks(): ReadonlyMap<string, Row> {
    return this.#special;
  }

  /** The entry as the central directory has it. */
  rowAt(index: number): Row {
    return this.#archive.rowAt(index);
  }

  /** Takes an entry of which all is known. False if `strip` or `rename` leaves it out. */
  claim(row: Row): boolean {
    const path = this.#naming.pathOf(row);
    const { name, type } = row;
    const { warnings } = this.#context.lane;
    if (path === undefined) {
      if (type !== 'directory' && !this.#naming.wasRenamed(row))
        warnings.addForEntry('ENTRY_SKIPPED', name, 'is left out: stripping folders leaves nothing of its name.');
      return false;
    }
    checkNothingIsLost(row);
    if (path === '') return true;
    if (name[0] === '/') warnings.addForEntry('UNTIDY_NAME', name, 'is extracted without its leading slash.');
    if (row.entry?.superseded) this.drop(row);
    else if (type === 'symlink' && this.links === 'skip') {
      warnings.addForEntry('LINK_SKIPPED', name, 'is a link, and is left out.');
      this.drop(row);
    } else if (type !== 'directory' && this.#rules.keeps?.(path, name)) this.drop(row);
    else if (this.#register(path, row) === 'repeat') this.#contest(path, row);
    else {
      this.#give(path, row);
      if (type !== 'directory') this.#count(name);
    }
    return true;
  }

  /** Leaves out an entry that has made its claim. */
  drop(row: Row): void {
    this.dropped.set(row.offset, row);
    const path = this.claimedBy(row);
    if (path === undefined) return;
    this.#paths[row.index] = undefined;
    this.#special.delete(path);
  }

  #register(path: string, { name, type, isPlain, index }: Row): 'new' | 'repeat' {
    if (
      !isPlain ||
      type !== 'file' ||
      !this.#naming.keepsPlainNames ||
      this.#forestalled.has(index) ||
      path.length > LONGEST_UNREGISTERED
    )
      return this.#names.claim(path, type === 'directory', name);
    this.#names.claimFolders(path, name);
    return 'new';
  }

  /** Whether a plain file has claimed this path as its own name. One that is still to come is noted. */
  #isNameOfPlainFile(path: string): boolean {
    const index = path.length > LONGEST_UNREGISTERED ? -1 : this.#archive.firstNamed(path);
    if (index < 0) return false;
    this.#forestalled.add(index);
    return this.#paths[index] === true;
  }

  #give(path: string, row: Row): void {
    // Without gaps, V8 keeps it a plain array.
    while (this.#paths.length < row.index) this.#paths.push(undefined);
    this.#paths[row.index] = path === row.name || path;
    this.#indexes?.set(path, row.index);
    if (row.type !== 'file') this.#special.set(path, row);
  }

  #count(name: string): void {
    this.#context.enforce('maxEntries', ++this.#items, name);
  }

  /** A repeat with the same content is only checked. Between different ones, the caller must have chosen. */
  #contest(path: string, row: Row): void {
    this.#indexes ??= new Map(Array.from(this.placed(), ([taken, { index }]) => [taken, index]));
    const owner = rowOf(this.#archive.entryAt(this.#indexes.get(path) as number));
    if (isHarmlessRepeat(entryOf(owner), entryOf(row))) return;
    const context = this.#context;
    if (context.duplicates === 'refuse') {
      if (tidyName(owner.name) === tidyName(row.name)) throw doubledName(row.name, context);
      const problem = `would be extracted as ${quote(path)}, and so would ${quote(owner.name)}, which has other content.`;
      const error = entryError('DUPLICATE_NAME', row.name, problem);
      throw withRemedy(error, context.canChooseDuplicates ? howToChoose() : undefined);
    }
    const loser = context.duplicates === 'first' ? row : owner;
    this.drop(loser);
    if (loser === owner) this.#give(path, row);
    context.warn('DUPLICATE_NAME', loser.name, `is left out: another entry is extracted as ${quote(path)}.`);
  }
}
