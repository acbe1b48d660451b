// Turns inputs into entries, walking the paths among them.

import { inspectPath, resolveFolder, rootEntry, walk } from '#platform';
import { checkInteger } from '../engine/base/arguments.js';
import { sameBytes, utf8 } from '../engine/base/bytes.js';
import { quote } from '../engine/base/errors.js';
import type { Charset } from '../engine/format/charset.js';
import { checkNewName } from '../engine/format/names.js';
import { hasMethod } from '../engine/io/checks.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { refusedRepeat } from '../engine/write/entry-names.js';
import { type NewEntry, sizeOf } from '../engine/write/new-entry.js';
import type { FileIdentity, SkippedItem, WalkRoot, WalkRules } from '../platform/types.js';
import { type InputChoice, loadInputChoice } from './input-choice.js';
import { asEntryInput, entryOf, isListing, walkRootOf } from './input-entry.js';
import type { InputQueue } from './input-queue.js';
import type { EntryInput, FileInput, InputOptions, ZipInput } from './input-types.js';
import type { Safeguard } from './passing-files.js';
import { Prefetcher } from './prefetch.js';
import { type EntryLister, LIST_ENTRIES } from './storage-hooks.js';
import { fileEntry, isFile, isHandle, walkHandle } from './web-files.js';

function hasPath(input: EntryInput): input is EntryInput & { path: string | URL } {
  return input.path !== undefined;
}

function isWalked(input: EntryInput | FileInput): input is EntryInput & { path: string | URL; data?: undefined } {
  return !isFile(input) && hasPath(input) && input.data === undefined;
}

function isMany(found: NewEntry | AsyncIterable<NewEntry[]> | undefined): found is AsyncIterable<NewEntry[]> {
  return found !== undefined && Symbol.asyncIterator in found;
}

/** Entries in memory are handed on in groups, because a promise for each would cost more than the entry. */
const GROUP_SIZE = 64;
/** Each is usually a connection, and 1,024 is a common limit on open files. */
const MOST_PREFETCHED = 1000;
const SLASH = 0x2f;

export class InputResolver {
  readonly skipped: SkippedItem[] = [];
  readonly #rules: WalkRules;
  /** For looking ahead, which must not report an item a second time. */
  readonly #quietRules: WalkRules;
  readonly #cwd: string;
  readonly #choice: InputChoice;
  readonly #prefetch: number | undefined;
  readonly #prefetcher: Prefetcher | undefined;
  readonly #flatten: boolean;
  readonly #refusesRepeats: boolean;
  #destination: unknown;
  #ownFiles: readonly FileIdentity[] = [];

  constructor(options: InputOptions, lane: Lane, charset: Charset | undefined, cwd: string, choice: InputChoice) {
    this.#cwd = cwd;
    this.#choice = choice;
    this.#flatten = options.flatten === true;
    this.#refusesRepeats = (options.duplicates ?? 'refuse') === 'refuse';
    this.#prefetch = checkInteger('prefetch', options.prefetch, 0, MOST_PREFETCHED);
    this.#prefetcher = this.#prefetch ? new Prefetcher(this.#prefetch, lane) : undefined;
    this.#rules = {
      lane,
      followLinks: options.followLinks === true,
      skipUnreadable: options.skipUnreadable === true,
      isExcluded: choice.isExcluded,
      choose: choice.choose,
      charset,
      isOutput: (inode, device) =>
        inode !== 0 && this.#ownFiles.some(({ ino, dev }) => ino === inode && dev === device),
      onSkip: (item) => this.skipped.push(item),
    };
    this.#quietRules = { ...this.#rules, onSkip: ignore };
  }

  static async create(options: InputOptions, lane: Lane, charset: Charset | undefined): Promise<InputResolver> {
    const cwd = resolveFolder(options.cwd);
    // Otherwise a mistyped folder would have all its inputs skipped.
    if (options.skipUnreadable) inspectPath({ path: cwd, name: '' }, true);
    return new InputResolver(options, lane, charset, cwd, await loadInputChoice(options, cwd));
  }

  /** Keeps the archive out of its own inputs. `destination` is as the caller gave it. */
  leaveOut(destination: unknown, ownFiles: readonly FileIdentity[] = []): void {
    this.#destination = destination;
    this.#ownFiles = ownFiles;
  }

  /** Whether an entry of this name that is not on disk would be added. */
  takes(name: string): boolean {
    return this.#choice.takes(name);
  }

  /** Lets the sources of these inputs be opened early, if the options ask for that. */
  announce(queue: InputQueue): void {
    if (this.#prefetcher) queue.prefetchWith(this.#prefetcher, (name) => this.takes(name));
  }

  read(queue: InputQueue, safeguard: Safeguard): AsyncGenerator<NewEntry[]> {
    return this.#entriesOf(queue.listed ?? queue, this.#rules, safeguard);
  }

  /** The entry as it goes into the archive, if it does. `isOwnData` says that leaving it out deserves a warning. */
  chosen(entry: NewEntry, isOwnData: boolean): NewEntry | undefined {
    const { name, type } = entry;
    if (this.takes(name)) return this.#flatten ? flattened([entry])[0] : entry;
    if (type === 'directory' || !isOwnData) return undefined;
    const by = this.#choice.isExcluded(name) ? 'an exclude glob matches' : 'no include glob matches';
    const problem = `was given with its own data, but is left out: ${by} its name.`;
    this.#rules.lane.warnings.addForEntry('ENTRY_SKIPPED', name, problem);
    return undefined;
  }

  /** The entry of the input itself, if it gives one. Nothing is read, and a folder is not walked. */
  first(given: ZipInput): NewEntry | undefined {
    if (isListing(given)) return undefined;
    const input = isFile(given) ? given : asEntryInput(given);
    if (!isWalked(input)) return this.chosen(this.#describe(input), false);
    const entry = rootEntry(walkRootOf(input, this.#cwd), this.#quietRules);
    return entry && this.#flatten ? flattened([entry])[0] : entry;
  }

  /** Call it once all inputs are read. */
  checkIncludesMatched(): void {
    for (const glob of this.#choice.unmatched()) {
      const facts = `No input matches ${quote(glob)}. Globs match names in the archive, not paths on disk.`;
      this.#rules.lane.warnings.add('DOUBTFUL_ARGUMENT', facts);
    }
  }

  /** Finds a bad path, name or option before the first byte is written, when a server can still choose its status. */
  async precheck(inputs: readonly ZipInput[]): Promise<void> {
    const rules = this.#rules;
    /** For each name, whether it is that of a path, which may prove to be one file that is named twice. */
    const files = new Map<string, boolean>();
    for (const given of inputs) {
      const input = isListing(given) || isFile(given) ? undefined : asEntryInput(given);
      const name = input && this.#fileNameOf(input);
      if (name !== undefined) {
        // A name that comes from the disk may hold a backslash, or bytes that are not UTF-8.
        if (input?.name === undefined) checkNewName(name.replace(/\p{Surrogate}/gu, '\ufffd'), true);
        else checkNewName(name);
        const isPath = isWalked(input as EntryInput);
        if (this.#refusesRepeats && files.has(name) && !(isPath && files.get(name))) throw refusedRepeat(name);
        files.set(name, isPath);
      }
      const pause = rules.lane.yieldIfDue();
      if (pause) await pause;
    }
  }

  /** The size of all content, or undefined if any is unknown. It costs a second walk. */
  async measure(inputs: readonly ZipInput[]): Promise<number | undefined> {
    // An iterator serves only once.
    if (inputs.some((input) => isListing(input) && !isHandle(input) && !hasMethod(input, LIST_ENTRIES)))
      return undefined;
    let total = 0;
    for await (const group of this.#entriesOf(inputs, this.#quietRules)) {
      for (const entry of group) total += sizeOf(entry) ?? Number.NaN;
      if (Number.isNaN(total)) return undefined;
    }
    return total;
  }

  /** `safeguard` applies to the inputs that come from an iterator. */
  async *#entriesOf(
    inputs: readonly ZipInput[] | AsyncIterable<ZipInput>,
    rules: WalkRules,
    safeguard?: Safeguard,
  ): AsyncGenerator<NewEntry[]> {
    // An iterator may reuse the buffer of one input for the next, so its entries cannot wait in a group.
    if (!Array.isArray(inputs)) {
      for await (const input of inputs) {
        const found = this.#resolve(input, rules, safeguard);
        if (isMany(found)) for await (const many of found) yield safeguard?.secure(many) ?? many;
        else if (found) yield safeguard?.secure([found]) ?? [found];
        const settled = safeguard?.settle();
        if (settled) await settled;
      }
      return;
    }
    let group: NewEntry[] = [];
    for (const given of inputs as readonly ZipInput[]) {
      const found = this.#resolve(given, rules, safeguard);
      if (found && !isMany(found)) group.push(found);
      if (group.length >= (isMany(found) ? 1 : GROUP_SIZE)) {
        yield group;
        group = [];
      }
      if (isMany(found)) yield* found;
    }
    if (group.length > 0) yield group;
  }

  #resolve(given: ZipInput, rules: WalkRules, safeguard?: Safeguard): NewEntry | AsyncIterable<NewEntry[]> | undefined {
    if (isListing(given)) return this.#asNamed(this.#list(given, rules, safeguard));
    const input = isFile(given) ? given : asEntryInput(given);
    const { warnings } = rules.lane;
    if (isWalked(input)) {
      const root = walkRootOf(input, this.#cwd);
      if (root.recursive && this.#isIgnoredRoot(root))
        warnings.addForEntry('ENTRY_SKIPPED', root.name || '.', 'is left out, because Git ignores it.');
      return this.#asNamed(walk(root, rules));
    }
    return this.chosen(this.#describe(input), !isFile(input));
  }

  #asNamed(groups: AsyncIterable<NewEntry[]>): AsyncIterable<NewEntry[]> {
    return this.#flatten ? allFlattened(groups) : groups;
  }

  #isIgnoredRoot({ path }: WalkRoot): boolean {
    return (
      this.#choice.isIgnored(path, true) &&
      (this.#choice.isIgnored(path, false) || inspectPath({ path, name: '' }, false).kind === 'directory')
    );
  }

  async *#list(listing: ZipInput, rules: WalkRules, safeguard?: Safeguard): AsyncGenerator<NewEntry[]> {
    if (isHandle(listing)) {
      for await (const entry of walkHandle(listing, rules.isExcluded)) if (this.takes(entry.name)) yield [entry];
    } else if (hasMethod(listing, LIST_ENTRIES)) {
      const { lane, onSkip } = rules;
      const isExcluded = (name: string): boolean => !this.takes(name);
      yield* (listing as unknown as EntryLister)[LIST_ENTRIES]({
        lane,
        onSkip,
        isExcluded,
        destination: this.#destination,
        prefetch: this.#prefetch,
      });
    } else yield* this.#entriesOf(listing as AsyncIterable<ZipInput>, rules, safeguard);
  }

  /** The name of an input that is sure to become one file. Throws if its path cannot be reached. */
  #fileNameOf(input: EntryInput): string | undefined {
    const rules = this.#rules;
    const root = hasPath(input) ? walkRootOf(input, this.#cwd) : undefined;
    const name = root?.name ?? input.name;
    if (name === undefined || rules.isExcluded(name)) return undefined;
    const isOneFile = root ? !rules.skipUnreadable && inspectPath(root, false).kind === 'file' : !name.endsWith('/');
    if (!isOneFile || !this.takes(name) || (root && this.#choice.isIgnored(root.path, false))) return undefined;
    return this.#flatten ? lastPartOf(name) : name;
  }

  #describe(input: EntryInput | FileInput): NewEntry {
    if (isFile(input)) return fileEntry(input);
    if (!hasPath(input)) return entryOf(input);
    const root = walkRootOf(input, this.#cwd);
    const { kind, size, ...found } = inspectPath(root, true);
    const name = kind === 'directory' ? `${root.name}/` : root.name;

    return { ...entryOf({ sizeHint: size, ...input, name }), found };
  }
}

function lastPartOf(name: string): string {
  return name.slice(name.lastIndexOf('/') + 1);
}

function flattened(group: NewEntry[]): NewEntry[] {
  return group.filter(({ type }) => type !== 'directory').map(withoutFolders);
}

async function* allFlattened(groups: AsyncIterable<NewEntry[]>): AsyncGenerator<NewEntry[]> {
  for await (const group of groups) yield flattened(group);
}

function withoutFolders(entry: NewEntry): NewEntry {
  const name = lastPartOf(entry.name);
  const origin = entry.origin && entry.origin + entry.name.slice(0, entry.name.length - name.length);
  const flat = { ...entry, name, origin, literalBackslashes: entry.literalBackslashes && name.includes('\\') };
  if (!entry.nameBytes) return flat;
  const nameBytes = entry.nameBytes.subarray(entry.nameBytes.lastIndexOf(SLASH) + 1);
  // It may have been only a folder whose name is not UTF-8.
  const text = new TextDecoder().decode(nameBytes);
  return sameBytes(utf8(text), nameBytes) ? { ...flat, name: text, nameBytes: undefined } : { ...flat, nameBytes };
}
