// How an object becomes an entry. A key may be any text, so not every key makes a name.
import { invalidArgument } from '../engine/base/arguments.js';
import { NO_BYTES } from '../engine/base/bytes.js';
import { quote, withRemedy, ZipError } from '../engine/base/errors.js';
import { tidyName } from '../engine/base/name-parts.js';
import { option, remedy } from '../engine/base/remedies.js';
import type { Warnings } from '../engine/base/warnings.js';
import { DEFAULT_MODE } from '../engine/format/attributes.js';
import { checkNewName } from '../engine/format/names.js';
import type { NewEntry, StreamContent } from '../engine/write/new-entry.js';
import { describe } from './address.js';
import type { StoredObject } from './stored-object.js';

/** An object, with the name of its entry. */
export interface NamedObject extends StoredObject {
  name: string;
}

export interface NameRules {
  rename: ((name: string) => string | undefined) | undefined;
  isExcluded(name: string): boolean;
  warnings: Warnings | undefined;
}

/** `relative` is the key without the part that names leave out. Undefined leaves the object out. */
export function nameObject(object: StoredObject, relative: string, rules: NameRules): NamedObject | undefined {
  // The marker of the listed folder itself.
  if (relative === '' && object.size === 0) return undefined;
  const given = rules.rename ? rules.rename(relative) : relative;
  if (given === undefined) return undefined;
  if (typeof given !== 'string') throw invalidArgument('The result of rename', 'a string or undefined', given);
  const tidy = tidyName(given);
  const isFolder = given.endsWith('/') || tidy === '';
  const name = isFolder ? `${tidy}/` : tidy;
  if (rules.isExcluded(name) || (tidy === '' && object.size === 0)) return undefined;
  if (isFolder && object.size > 0) throw unusable(object, name, `is named as a folder, but has ${object.size} bytes`);
  try {
    checkNewName(name);
  } catch (error) {
    throw unusable(object, name, `makes the name ${quote(name)}, which would not unpack safely everywhere`, error);
  }
  if (name !== given) {
    const problem = `comes from ${describe(object)}, without the key's empty and "." segments.`;
    rules.warnings?.addForEntry('UNTIDY_NAME', name, problem);
  }
  return { ...object, name };
}

function unusable(object: StoredObject, entry: string, problem: string, cause?: unknown): ZipError {
  const error = new ZipError('UNSAFE_NAME', `The key of ${describe(object)} ${problem}.`, { entry, cause });
  return withRemedy(error, remedy`Rename it, or leave it out with ${option('exclude')}.`);
}

/** The object's time counts as a file's would, so the options `modified` and `reproducible` overrule it. */
export function entryOfObject({ name, size, etag, modified }: NamedObject, open: StreamContent['open']): NewEntry {
  const type = name.endsWith('/') ? 'directory' : 'file';
  return {
    name,
    type,
    content: size === 0 ? { kind: 'bytes', bytes: NO_BYTES } : { kind: 'stream', open, version: etag },
    details: { size },
    found: { modified, mode: DEFAULT_MODE[type] },
  };
}
