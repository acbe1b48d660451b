// Checks for values from callers who may not use TypeScript. Each passes `undefined` through.

import { copyOf, typeName, utf8 } from './bytes.js';
import { copyOptions } from './copy-options.js';
import { quote, ZipError } from './errors.js';
import { checkOptionNames } from './option-names.js';

export { typeName };

function describe(value: unknown): string {
  if (typeof value === 'string') return quote(value);
  if (value instanceof Date) return String(value);
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? `of the type ${typeName(value)}` : String(value);
}

export function invalidArgument(name: string, expected: string, found: unknown): ZipError {
  return new ZipError('INVALID_ARGUMENT', `${name} must be ${expected}, but is ${describe(found)}.`);
}

export function checkInteger<T extends number | undefined>(name: string, value: T, least: number, most = Infinity): T {
  if (value === undefined || ((Number.isInteger(value) || value === Infinity) && value >= least && value <= most))
    return value;
  const range = most >= Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw invalidArgument(name, `a whole number ${range}`, value);
}

export function checkChoice<T extends string | undefined>(name: string, value: T, choices: readonly string[]): T {
  if (value === undefined || choices.includes(value)) return value;
  throw invalidArgument(name, `one of ${choices.join(', ')}`, value);
}

export function checkText<T extends string | undefined>(name: string, value: T): T {
  if (value === undefined || typeof value === 'string') return value;
  throw invalidArgument(name, 'a string', value);
}

export function checkDate(name: string, value: Date | undefined): void {
  if (value === undefined || (typeof value?.getTime === 'function' && !Number.isNaN(value.getTime()))) return;
  throw invalidArgument(name, 'a valid Date', value);
}

export function cannotCombine(first: string, second: string, why: string): ZipError {
  return new ZipError('INVALID_ARGUMENT', `${first} cannot be combined with ${second}: ${why}.`);
}

export function passwordBytes(password: string | Uint8Array): Uint8Array {
  if (typeof password === 'string' && password !== '') return utf8(password);
  if (ArrayBuffer.isView(password) && password.length > 0) return copyOf(password);
  // The value stays out of the message.
  throw new ZipError('INVALID_ARGUMENT', 'password must be a string or bytes, and not empty.');
}

export function checkObject<T extends object>(options: T): T {
  if (typeof options === 'object' && options !== null) return options;
  throw invalidArgument('options', 'an object', options);
}

/** Refuses a mistyped option, and gives a copy of the options, which the caller can no longer change. */
export function checkOptions<T extends object>(options: T): T {
  checkOptionNames(checkObject(options));
  return copyOptions(options);
}

/** Refuses options that belong to another call. Dropping one without a word could leave an archive unencrypted. */
export function refuseOptions(options: object, names: readonly string[], place: string, advice: string): void {
  const given = names.find((name) => (Reflect.get(checkObject(options), name) ?? false) !== false);
  if (given) throw new ZipError('INVALID_ARGUMENT', `${given} is not an option of ${place}: ${advice}.`);
}
