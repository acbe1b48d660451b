// Takes a call's options as they stand when it is made. The caller may change them, or reuse them for another call,
// while this one runs.
import { copyOf, typeName } from './bytes.js';
import { OPTION_NAMES } from './option-names.js';

/** No option is nested deeper, and a value that contains itself must not be followed forever. */
const DEEPEST = 4;

/**
 * Every public call does this before its first `await`. It judges nothing, so that each call can refuse a mistake in
 * its own way, and release the streams that it was given.
 */
export function copyOptions<T>(options: T): T {
  if (typeof options !== 'object' || options === null) return options;
  const given = options as Record<string, unknown>;
  const copy: Record<string, unknown> = {};
  // Keys that are no options stay, for the check of their spelling.
  for (const name in given) if (name !== '__proto__') copy[name] = copyOfOption(name, given[name]);
  if (isPlain(given)) return copy as T;
  // A loop does not see the getters of a class.
  for (const name of OPTION_NAMES) {
    if (!(name in copy) && name in given) copy[name] = copyOfOption(name, given[name]);
  }
  return copy as T;
}

function copyOfOption(name: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || !OPTION_NAMES.has(name)) return value;
  // An old archive is an input, and can be as large as the memory.
  if (name === 'base' && typeName(value) !== 'URL') return value;
  // Such as a `Headers` or a `Map`.
  if (name === 'headers' && Symbol.iterator in value) return copyOfValue([...(value as Iterable<unknown>)]);
  return copyOfValue(value);
}

/** Copies data: lists, plain objects, bytes, dates and URLs. What has behaviour, such as a signal or a key, is kept. */
export function copyOfValue<T>(value: T, depth = 0): T {
  if (typeof value !== 'object' || value === null || depth > DEEPEST) return value;
  if (Array.isArray(value)) return value.map((item) => copyOfValue(item, depth + 1)) as T;
  const type = typeName(value);
  if (type === 'Uint8Array') return copyOf(value as unknown as Uint8Array) as T;
  if (type === 'Date') return new Date(value as unknown as Date) as T;
  if (type === 'URL') return new URL(value as unknown as URL) as T;
  if (type !== 'Object' || !isPlain(value)) return value;
  const members = Object.entries(value);
  const hasBehaviour = members.some(([, member]) => typeof member === 'function') || hasSymbols(value);
  if (hasBehaviour) return value;
  return Object.fromEntries(members.map(([name, member]) => [name, copyOfValue(member, depth + 1)])) as T;
}

/** Made by a literal, in this realm or another. */
function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || (Object.getPrototypeOf(prototype) === null && 'hasOwnProperty' in prototype);
}

function hasSymbols(value: object): boolean {
  return Object.getOwnPropertySymbols(value).length > 0;
}
