// Turns inputs into entries, walking the paths among them.

import { globOfNames, inspectPath, resolveFolder, rootEntry, walk } from '#platform';
import { compileGlobs } from '../engine/base/globs.js';
import { checkNewName, duplicateName } from '../engine/format/names.js';
import { ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { type NewEntry, sizeOf } from '../engine/write/new-entry.js';
import type { FileIdentity, OutputFiles, SkippedItem, WalkRules } from '../platform/types.js';
import { asEntryInput, entryOf, walkRootOf } from './input-entry.js';
import type { EntryInput, InputOptions, ZipInput } from './input-types.js';

function isAmong(files: readonly FileIdentity[] | undefined, { ino, dev }: FileIdentity): boolean {
  return files?.some((file) => file.ino === ino && file.dev === dev && ino !== 0) ?? false;
}

function hasPath(input: EntryInput): input is EntryInput & { path: string | URL } {
  return input.path !== undefined;
}

function isWalked(input: EntryInput): input is EntryInput & { path: string | URL; data?: undefined } {
  return hasPath(input) && input.data === undefined;
}

export class InputResolver {
  readonly skipped: SkippedItem[] = [];
  readonly #rules: WalkRules;
  /** For looking ahead, which must not report an item a second time. */
  readonly #quietRules: WalkRules;
  readonly #cwd: string;

  private constructor(cwd: string, rules: Omit<WalkRules, 'onSkip'>) {
    this.#cwd = cwd;
    this.#rules = { ...rules, onSkip: (item) => this.skipped.push(item) };
    this.#quietRules = { ...rules, onSkip: ignore };
  }

  static async create(options: InputOptions, lane: Lane, output: OutputFiles): Promise<InputResolver> {
    const cwd = resolveFolder(options.cwd);
    // Otherwise a mistyped folder would have all its inputs skipped.
    if (options.skipUnreadable) inspectPath({ path: cwd, name: '' }, true);
    const globs = [options.exclude ?? []].flat().map((glob) => globOfNames(glob, cwd));
    const match = await compileGlobs(globs, 'anywhere');
    return new InputResolver(cwd, {
      lane,
      followLinks: options.followLinks === true,
      skipUnreadable: options.skipUnreadable === true,
      isExcluded: (name) => match(name) >= 0,
      isOutput: (stats) => isAmong(output.ownFiles, stats),
      isTemporary: (stats) => isAmong(output.temporaryFiles, stats),
    });
  }

  async *read(inputs: Iterable<ZipInput> | AsyncIterable<ZipInput>, rules = this.#rules): AsyncGenerator<NewEntry[]> {
    for await (const given of inputs) {
      const input = asEntryInput(given);
      if (isWalked(input)) yield* walk(walkRootOf(input, this.#cwd), rules);
      else {
        const entry = this.#describe(input);
        if (!rules.isExcluded(entry.name)) yield [entry];
      }
    }
  }

  /** The entry of the input itself, if it gives one. Nothing is read, and a folder is not walked. */
  first(given: ZipInput): NewEntry | undefined {
    const input = asEntryInput(given);
    if (isWalked(input)) return rootEntry(walkRootOf(input, this.#cwd), this.#quietRules);
    const entry = this.#describe(input);
    return this.#rules.isExcluded(entry.name) ? undefined : entry;
  }

  /** Finds a bad path, name or option before the first byte is written, when a server can still choose its status. */
  async precheck(inputs: readonly ZipInput[]): Promise<void> {
    const rules = this.#rules;
    const files = new Set<string>();
    for (const given of inputs) {
      const name = this.#fileNameOf(asEntryInput(given));
      if (name !== undefined) {
        checkNewName(name);
        if (files.has(name)) throw duplicateName(name);
        files.add(name);
      }
      const pause = rules.lane.yieldIfDue();
      if (pause) await pause;
    }
  }

  /** The size of all content, or undefined if any is unknown. It costs a second walk. */
  async measure(inputs: readonly ZipInput[]): Promise<number | undefined> {
    let total = 0;
    for await (const group of this.read(inputs, this.#quietRules)) {
      for (const entry of group) total += sizeOf(entry) ?? Number.NaN;
      if (Number.isNaN(total)) return undefined;
    }
    return total;
  }

  /** The name of an input that is sure to become one file. Throws if its path cannot be reached. */
  #fileNameOf(input: EntryInput): string | undefined {
    const rules = this.#rules;
    const root = hasPath(input) ? walkRootOf(input, this.#cwd) : undefined;
    const name = root?.name ?? input.name;
    if (name === undefined || rules.isExcluded(name)) return undefined;
    const isFile = root ? !rules.skipUnreadable && inspectPath(root, false).kind === 'file' : !name.endsWith('/');
    return isFile ? name : undefined;
  }

  #describe(input: EntryInput): NewEntry {
    if (!hasPath(input)) return entryOf(input);
    const root = walkRootOf(input, this.#cwd);
    const { kind, size, ...found } = inspectPath(root, true);
    const name = kind === 'directory' ? `${root.name}/` : root.name;

    return { ...entryOf({ sizeHint: size, ...input, name }), found };
  }
}
