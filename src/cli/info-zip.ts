// Meets the habits of people who know Info-ZIP: its lists of globs, and hints for the flags that zipflume lacks.
import { type Command, Option } from 'commander';
import { quote } from '../engine/base/errors.js';
import type { Run } from './run.js';

const PASSWORD_FILE = 'Use --password-file, since other users can see arguments.';
const REPAIR = 'To rescue a damaged archive, use "zipflume repair NEW DAMAGED", or "zipflume unzip DAMAGED --salvage".';
const NO_CONVERSION = 'zipflume never changes line endings.';

const HINTS: Readonly<Record<'zip' | 'unzip', Readonly<Record<string, string>>>> = {
  zip: {
    '-b': 'The temporary file is always made beside the archive.',
    '-c': 'Only the library sets the comments of entries. For that of the archive, use --comment.',
    '-d, --delete': 'Use "zipflume delete ARCHIVE NAME...", which takes names and not globs.',
    '-D, --no-dir-entries': 'To add only files, use "find DIR -type f | zipflume zip ARCHIVE -@".',
    '-e': 'Use --encrypt.',
    '-f, --freshen': 'Use -u, which also adds new files.',
    '-F, --fix': `${REPAIR} For -FS, which makes the archive hold exactly the inputs, use --force.`,
    '--fixfix': REPAIR,
    '--filesync': 'To make the archive hold exactly the inputs, use --force.',
    '-g, --grow': 'Use -u.',
    '-m, --move': 'zipflume never deletes its inputs. Remove them once it has succeeded.',
    '-n, --suffixes': 'Content that would not shrink is stored anyway. To store everything, use -0.',
    '-O, --out': 'Name the new archive, and give the old one with --base.',
    '-P, --password': PASSWORD_FILE,
    '-R, --recurse-patterns': 'Use "zipflume zip ARCHIVE . -i GLOB".',
    '-s, --split-size': 'Use --split.',
    '-T, --test': 'Run "zipflume test ARCHIVE" afterwards.',
    '-U, --copy-entries': 'Use "zipflume merge".',
    '-v, --verbose': 'Use --json, or run "zipflume list ARCHIVE" afterwards.',
    '-X, --no-extra': 'Use --no-extras, or --reproducible.',
    '-y, --symlinks': 'Links are stored as links anyway, unless you give --follow-links.',
    '-z, --archive-comment': 'Use --comment.',
    '-Z, --compression-method': 'Use --method.',
  },
  unzip: {
    '-a': NO_CONVERSION,
    '-b': NO_CONVERSION,
    '-c': 'Use "zipflume cat ARCHIVE NAME".',
    '-C': 'Globs always heed case. Use one such as "*.{txt,TXT}".',
    '-f': 'Use -o to replace existing files, or -n to keep them.',
    '-I': 'Use --encoding.',
    '-O': 'Use --encoding.',
    '-p': 'Use "zipflume cat ARCHIVE NAME".',
    '-P': PASSWORD_FILE,
    '-u': 'Use -o to replace existing files, or -n to keep them.',
    '-v': 'Use -l, with --json for every detail.',
    '-z': 'Use -l, which shows the comment too.',
    '-Z': 'Use -l.',
  },
};

export function addLevelShorthands(command: Command): void {
  for (let level = 0; level <= 9; level++) {
    command
      .addOption(new Option(`-${level}`).hideHelp())
      .on(`option:${level}`, () => command.setOptionValue('level', level));
  }
  command.addHelpText('after', '\n-0 to -9 are short for --level.');
}

/** The flags are declared only when they are typed, since every run would pay for them. */
export function addInfoZipHints(command: Command): void {
  const typed = process.argv.filter((word) => word.startsWith('-'));
  for (const [flags, hint] of Object.entries(HINTS[command.name() as 'zip' | 'unzip'])) {
    const names = flags.split(', ');
    const letter = /^-(\w)/.exec(flags)?.[1];
    if (!typed.some((word) => (word.startsWith('--') ? names.includes(word) : letter && word.includes(letter))))
      continue;
    const option = new Option(flags).hideHelp();
    command
      .addOption(option)
      .on(`option:${option.name()}`, () =>
        command.error(`error: zipflume has no ${flags.replace(', ', ' or ')}. ${hint}`),
      );
  }
}

/**
 * The operands that directly follow a value of `flag`, once `needed` operands have come, each with its place among all
 * operands. Info-ZIP takes them for more values.
 */
export function operandsAfter(flag: string, command: Command, needed: number): Map<number, string> {
  const words = process.argv.slice(process.argv.indexOf(command.name(), 2) + 1);
  const takingValue = command.options.filter(({ required }) => required).flatMap(({ short, long }) => [short, long]);
  const found = new Map<number, string>();
  let operands = 0;
  let follows = false;
  for (let index = 0; index < words.length && words[index] !== '--'; index++) {
    const word = words[index] as string;
    if (!/^-./.test(word)) {
      if (follows) found.set(operands, word);
      operands++;
      continue;
    }
    // Short flags can be joined, as in -rx, and a value can be joined to its flag.
    const flags = word.startsWith('--') ? [word] : [...word.slice(1)].map((letter) => `-${letter}`);
    const position = flags.findIndex((each) => takingValue.includes(each));
    if (position === flags.length - 1) index++;
    const name = flags[position] ?? word.replace(/=.*/s, '');
    const given = command.options.find(({ short, long }) => name === short || name === long);
    follows = operands >= needed && (name === flag || given?.long === flag);
  }
  return found;
}

/** `-x a b` is released as one glob and one operand, so it stays that, with a warning. `role` is what `b` becomes. */
export function warnOfExcludeList(command: Command, needed: number, role: string, run: Run): void {
  const [first, ...others] = operandsAfter('--exclude', command, needed).values();
  if (first === undefined) return;
  const word = quote(first);
  const subject = others.length > 0 ? `${word} and ${others.length} more are each` : `${word} is`;
  run.warn(
    `-x takes one glob, so ${subject} ${role}. To leave it out, write -x ${word}. To keep it, put it before -x.`,
  );
}
