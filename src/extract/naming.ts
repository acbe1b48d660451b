// Turns an entry's name into the path that it asks for: `strip` and `rename`, and then the rules on paths.

import { checkInteger } from '../engine/base/arguments.js';
import { quote, reworded, ZipError } from '../engine/base/errors.js';
import { tidyName, withoutSlash } from '../engine/base/name-parts.js';
import { extractionPath } from '../engine/format/names.js';
import type { ReadContext } from '../engine/read/options.js';
import type { Row } from '../engine/read/row.js';
import { askRename, checkRename, type Rename } from '../open/renaming.js';
import type { LayoutOptions } from './options.js';

export interface NameRules {
  /** Whether paths must also be valid on Windows, where a backslash separates folders. */
  windows: boolean;
  /** The name that the target gives an entry, where that is not the entry's own. It has the same segments. */
  nameOf?: ((row: Row) => string) | undefined;
}

/** A tidy path without its first `count` segments. Undefined if it has no more. */
function withoutFolders(path: string, count: number): string | undefined {
  let start = 0;
  for (let dropped = 0; dropped < count; dropped++) {
    start = path.indexOf('/', start) + 1;
    if (start === 0) return undefined;
  }
  return path.slice(start);
}

export class Naming {
  /** Whether the path of a plain file is its name. */
  readonly keepsPlainNames: boolean;
  /** The answers of `rename` by offset, so that it is asked once about each entry, and may count them. */
  readonly #answers = new Map<number, { asked: string; answer: string | undefined }>();
  readonly #strip: number;
  readonly #rename: LayoutOptions['rename'];
  readonly #rules: NameRules;
  readonly #pathRules: { windows: boolean; maxDepth: number };
  /** Zero where even a plain name has to be looked at. */
  readonly #longestSafeName: number;
  readonly #context: ReadContext;

  constructor({ strip, rename }: LayoutOptions, rules: NameRules, context: ReadContext) {
    this.#strip = checkInteger('strip', strip, 0) ?? 0;
    this.#rename = checkRename(rename);
    this.#rules = rules;
    this.#pathRules = { windows: rules.windows, maxDepth: context.limits.maxDepth };
    this.#longestSafeName = rules.windows || rename ? 0 : context.limits.maxDepth;
    this.keepsPlainNames = this.#strip === 0 && !rename;
    this.#context = context;
  }

  /** The path that an entry asks for, or undefined if it is left out. The root is ''. Throws if the path is unsafe. */
  pathOf(row: Row): string | undefined {
    // No rule on paths has anything against a plain name, or against what `strip` leaves of one.
    if (row.isPlain && row.name.length <= this.#longestSafeName) return this.#plainPath(row);
    const name = this.#newName(row);
    if (name === undefined) return undefined;
    try {
      const rules = this.#pathRules;
      if (!name.includes('\\')) return extractionPath(name, rules);
      // Where a backslash separates nothing, the files may still be taken to a system where it does.
      const separated = extractionPath(name.replaceAll('\\', '/'), rules);
      return rules.windows ? separated : extractionPath(name, rules);
    } catch (error) {
      if (!(error instanceof ZipError) || name === row.name) throw error;
      throw reworded(error, (facts) => `${facts} In the archive, it is ${quote(row.name)}.`, row.name);
    }
  }

  /** Whether `rename` was asked about the entry. */
  wasRenamed({ offset }: Row): boolean {
    return this.#answers.has(offset);
  }

  #plainPath({ name }: Row): string | undefined {
    const path = withoutSlash(name);
    return this.#strip === 0 ? path : withoutFolders(path, this.#strip);
  }

  #newName(row: Row): string | undefined {
    const name = this.#rename ? row.name : (this.#rules.nameOf?.(row) ?? row.name);
    // A slash alone is the root, which some writers list.
    const hasRoot = name[0] === '/' && tidyName(name) !== '';
    if (hasRoot && this.#context.strict) return name;
    const relative = hasRoot ? name.replace(/^\/+/, '') : name;
    if (this.#strip === 0 && !this.#rename) return relative;
    const rest = withoutFolders(tidyName(this.#rules.windows ? relative.replaceAll('\\', '/') : relative), this.#strip);
    if (!rest) return undefined;
    const stripped = row.type === 'directory' ? `${rest}/` : rest;
    if (!this.#rename) return stripped;
    const answer = this.#renamed(row, stripped, this.#rename);
    return answer && this.#respelled(row, answer);
  }

  /** `rename` sees the entry's own name. The segments that it keeps get the target's spelling of them. */
  #respelled(row: Row, answer: string): string {
    const spelled = this.#rules.nameOf?.(row) ?? row.name;
    if (spelled === row.name) return answer;
    const [own, theirs] = [row.name.split('/'), spelled.split('/')];
    return answer
      .split('/')
      .map((segment) => theirs[own.indexOf(segment)] ?? segment)
      .join('/');
  }

  #renamed(row: Row, asked: string, rename: Rename): string | undefined {
    const known = this.#answers.get(row.offset);
    if (known?.asked === asked) return known.answer;
    const name = askRename(rename, asked, row);
    this.#answers.set(row.offset, { asked, answer: name });
    return name;
  }
}
