// Decides which inputs go into the archive, by `include`, `exclude` and `gitignore`.
import { globOfNames, loadGitignore } from '#platform';
import { compileGlobsWith, foldersOfGlobs, loadWildcards, type WildcardCompiler } from '../engine/base/globs.js';
import type { WalkRules } from '../platform/types.js';
import type { InputOptions } from './input-types.js';

export interface InputChoice {
  /** By `exclude` alone, which also keeps a walk out of a folder. */
  isExcluded(name: string): boolean;
  /** For an entry that does not come from a walk. */
  takes(name: string): boolean;
  /** Undefined where a walk needs no more than `isExcluded`. */
  choose: WalkRules['choose'];
  /** Whether `gitignore` leaves out this path. */
  isIgnored(path: string, isFolder: boolean): boolean;
  /** The globs of `include` that have matched nothing so far, which is usually a typing mistake. */
  unmatched(): string[];
}

const NEVER = (): boolean => false;

const EVERYTHING: InputChoice = {
  isExcluded: NEVER,
  takes: () => true,
  choose: undefined,
  isIgnored: NEVER,
  unmatched: () => [],
};

function namesOf(globs: InputOptions['include'], cwd: string): string[] {
  return [globs ?? []].flat().map((glob) => globOfNames(glob, cwd));
}

export async function loadInputChoice(options: InputOptions, cwd: string): Promise<InputChoice> {
  const { include, exclude, gitignore } = options;
  if (include === undefined && exclude === undefined && !gitignore) return EVERYTHING;
  const wildcards = await loadWildcards([...namesOf(include, cwd), ...namesOf(exclude, cwd)]);
  return inputChoice(options, cwd, wildcards, gitignore ? await loadGitignore(cwd) : NEVER);
}

export function inputChoice(
  { include, exclude, gitignore }: InputOptions,
  cwd: string,
  wildcards: WildcardCompiler | undefined,
  isIgnored: InputChoice['isIgnored'] = NEVER,
): InputChoice {
  if (include === undefined && exclude === undefined && !gitignore) return EVERYTHING;
  const included = namesOf(include, cwd);
  const excluded = compileGlobsWith(wildcards, namesOf(exclude, cwd), 'anywhere');
  const wanted = compileGlobsWith(wildcards, included, 'at-root');
  const mayHoldIncluded = foldersOfGlobs(included);

  const isExcluded = (name: string): boolean => excluded(name) >= 0;
  const isIncluded = (name: string): boolean => included.length === 0 || wanted(name) >= 0;
  const choose: WalkRules['choose'] = (name, path, isFolder) => {
    if (isIgnored(path, isFolder)) return 'leave-out';
    if (isIncluded(isFolder ? `${name}/` : name)) return 'add';
    return isFolder && mayHoldIncluded(name) ? 'only-enter' : 'leave-out';
  };
  return {
    isExcluded,
    isIgnored,
    takes: (name) => isIncluded(name) && !isExcluded(name),
    choose: gitignore || included.length > 0 ? choose : undefined,
    unmatched: () => included.filter((_, index) => !wanted.hasMatched(index)),
  };
}
