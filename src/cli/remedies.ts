// Words the remedy of an error or a warning for a user of the command, with flags in place of options.
import { explanationOf, type OptionUse, wordRemedy } from '../engine/base/remedies.js';

/** Options whose flag is not their own name with hyphens. */
const FLAG_NAMES: Readonly<Record<string, string>> = { password: 'password-file', key: 'key-file' };

function asFlag({ option, value }: OptionUse): string {
  const name = FLAG_NAMES[option] ?? option.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
  if (typeof value === 'string') return `--${name} ${value}`;
  return value === false ? `--no-${name}` : `--${name}`;
}

export function messageForCommand(problem: { message: string }): string {
  const { facts, remedy } = explanationOf(problem);
  return remedy && !remedy.forPrograms ? `${facts} ${wordRemedy(remedy, asFlag)}` : facts;
}
