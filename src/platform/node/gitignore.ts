// Decides which paths Git would ignore, from the .gitignore files above them and the repository's info/exclude.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { quote, readError, systemCode } from '../../engine/base/errors.js';
import { savedText } from '../../engine/base/saved-text.js';

/** The rules that hold in one folder. */
interface FolderRules {
  /** The folder's path from where the rules start, with a trailing slash unless it is empty. */
  prefix: string;
  /** Undefined if there are no rules. */
  matcher: Ignore | undefined;
}

const NO_NAME_AT_END = /[\\/]\.{0,2}$/;

export function gitignoreFrom(cwd: string): (path: string, isFolder: boolean) => boolean {
  const known = new Map<string, FolderRules | undefined>();
  const rulesOf = (folder: string): FolderRules | undefined => {
    if (!known.has(folder)) {
      const parent = dirname(folder);
      known.set(folder, loadRules(folder, parent === folder ? undefined : rulesOf(parent), cwd));
    }
    return known.get(folder);
  };
  /** A walk asks about the items of one folder in a row, and working out their folder costs more than the rules do. */
  let latest: { typed: string; rules: FolderRules | undefined; isInGit: boolean } | undefined;
  return (given, isFolder) => {
    const path = NO_NAME_AT_END.test(given) ? resolve(given) : given;
    const nameStart = Math.max(path.lastIndexOf(sep), path.lastIndexOf('/')) + 1;
    const [typed, name] = [path.slice(0, nameStart), path.slice(nameStart)];
    if (latest?.typed !== typed) {
      const folder = resolve(typed);
      latest = { typed, rules: rulesOf(folder), isInGit: folder.split(sep).includes('.git') };
    }
    const { rules, isInGit } = latest;
    if (isInGit || name === '.git') return true;
    return rules?.matcher?.ignores(rules.prefix + name + (isFolder ? '/' : '')) ?? false;
  };
}

/** Undefined for a folder above `cwd` that is in no repository, whose .gitignore has nothing to do with the inputs. */
function loadRules(folder: string, outer: FolderRules | undefined, cwd: string): FolderRules | undefined {
  const isRepository = existsSync(join(folder, '.git'));
  if (!isRepository && !outer && cwd !== folder && cwd.startsWith(join(folder, sep))) return undefined;
  const inherited = outer && `${outer.prefix}${basename(folder)}/`;
  // A repository inside another has rules of its own, unless the outer one ignores all of it.
  const startsAnew = !inherited || (isRepository && !outer.matcher?.ignores(inherited));
  const prefix = startsAnew ? '' : inherited;
  const files = [...(isRepository ? ['.git/info/exclude'] : []), '.gitignore'];
  const patterns = files.flatMap((file) => linesOf(join(folder, file))).map((line) => fromStart(line, prefix));
  const before = startsAnew ? undefined : outer.matcher;
  if (patterns.length === 0) return { prefix, matcher: before };
  const matcher = ignore({ ignorecase: false, allowRelativePaths: true }).add(before ?? []);
  return { prefix, matcher: matcher.add(patterns) };
}

function linesOf(path: string): string[] {
  try {
    // Most folders have none, and an exception for each would cost more than all matching does.
    if (!statSync(path, { throwIfNoEntry: false })) return [];
    const bytes = readFileSync(path);
    return (savedText(bytes) ?? bytes.toString()).split(/\r?\n/).filter((line) => !/^(#| *$)/.test(line));
  } catch (error) {
    // Rules that cannot be read must not let a secret through.
    if (['ENOENT', 'ENOTDIR', 'EISDIR'].includes(systemCode(error) ?? '')) return [];
    throw readError(error, quote(path));
  }
}

/** One matcher holds the rules of all levels, because an inner "!" may bring back a folder that an outer rule ignores. */
function fromStart(line: string, prefix: string): string {
  if (prefix === '') return line;
  const negation = line.startsWith('!') ? '!' : '';
  const pattern = line.slice(negation.length);
  const isAnchored = pattern.trimEnd().slice(0, -1).includes('/');
  const folder = prefix.replace(/[\\*?[]/g, '\\$&');
  return `${negation}/${folder}${isAnchored ? pattern.replace(/^\//, '') : `**/${pattern}`}`;
}
