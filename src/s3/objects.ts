// `s3Objects`: the objects under a prefix, as one input that expands the way a folder does.
import type { EntryInput } from '../create/input-types.js';
import { type EntryLister, LIST_ENTRIES, type ListContext } from '../create/storage-hooks.js';
import { checkOptions, invalidArgument } from '../engine/base/arguments.js';
import { ZipError } from '../engine/base/errors.js';
import { Cost } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import { type Address, describe, isFolderKey, parsePrefix, piecesOf, urlOf } from './address.js';
import { destinationDetails } from './destination.js';
import { readFailure, statusOf } from './failures.js';
import { listInOrder } from './listing.js';
import { entryOfObject, type NamedObject, nameObject } from './object-entries.js';
import { ReadAhead, readRange } from './read-ahead.js';
import { Store } from './store.js';
import { findObject, type StoredObject, wholeOf } from './stored-object.js';
import type { S3ClientLike } from './types.js';

/** Options of `s3Objects`. */
export interface S3ObjectsOptions {
  /** Gives each entry its name, from the one that it would have. Returning `undefined` leaves the object out. */
  rename?: (name: string) => string | undefined;
}

/** A registered symbol, because `zipflume/cluster` may be loaded from another build than `zipflume/s3`. */
export const LIST_OBJECTS: unique symbol = Symbol.for('zipflume.listObjects');

export class ObjectList implements EntryLister, AsyncIterable<EntryInput> {
  readonly #store: Store;
  readonly #address: Address;
  readonly #rename: S3ObjectsOptions['rename'];
  readonly #renamedBy = new WeakMap<Lane, Map<string, string | undefined>>();

  constructor(store: Store, address: Address, rename: S3ObjectsOptions['rename']) {
    this.#store = store;
    this.#address = address;
    this.#rename = rename;
  }

  async *[LIST_ENTRIES](context: ListContext): AsyncGenerator<NewEntry[]> {
    const ahead = new ReadAhead(this.#store, context.lane.signal, context.prefetch);
    for await (const page of this[LIST_OBJECTS](context)) {
      // Workers start while the first bytes come.
      context.lane.expect(page.reduce((sum, { size }) => sum + Cost.copy(size), 0));
      yield page.map((object) => entryOfObject(object, ahead.plan(wholeOf(object))));
    }
  }

  /** A caller who iterates may pass over most objects, so none is fetched ahead. */
  async *[Symbol.asyncIterator](): AsyncGenerator<EntryInput> {
    for await (const page of this[LIST_OBJECTS]()) {
      for (const object of page) {
        const facts = { name: object.name, size: object.size, modified: new Date(object.modified) };
        yield { ...facts, data: object.size === 0 ? '' : () => readRange(this.#store, wholeOf(object)) };
      }
    }
  }

  /** The objects that become entries, a page at a time. */
  async *[LIST_OBJECTS](context?: ListContext): AsyncGenerator<NamedObject[]> {
    const { key } = this.#address;
    const cut = key.lastIndexOf('/') + 1;
    const isExcluded = (name: string): boolean => context?.isExcluded(name) ?? false;
    const rules = { rename: this.#renameFor(context?.lane), isExcluded, warnings: context?.lane.warnings };
    const archive = destinationDetails(context?.destination)?.address;
    const isInput = (object: StoredObject): boolean => {
      if (object.bucket !== archive?.bucket) return true;
      if (object.key === archive.key) context?.onSkip({ path: urlOf(object), reason: 'the archive itself' });
      return object.key !== archive.key && !object.key.startsWith(piecesOf(archive).key);
    };
    for await (const page of this.#pages(context?.lane.signal)) {
      yield page.filter(isInput).flatMap((object) => nameObject(object, object.key.slice(cut), rules) ?? []);
    }
  }

  /** A call lists twice if it measures its inputs. The caller's function may count, so it sees each name only once. */
  #renameFor(lane: Lane | undefined): S3ObjectsOptions['rename'] {
    const rename = this.#rename;
    if (!rename || !lane) return rename;
    const names = this.#renamedBy.get(lane) ?? new Map<string, string | undefined>();
    this.#renamedBy.set(lane, names);
    return (name) => {
      if (!names.has(name)) names.set(name, rename(name));
      return names.get(name);
    };
  }

  async *#pages(signal: AbortSignal | undefined): AsyncGenerator<StoredObject[]> {
    const address = this.#address;
    let { key } = address;
    if (!isFolderKey(key)) {
      const single = await findObject(this.#store, address, signal).catch((error) => {
        // Whoever may list only the folder is not told that the object is missing.
        if (statusOf(error) !== 403) throw readFailure(address, error);
      });
      if (single) return yield [single];
      key += '/';
    }
    let count = 0;
    for await (const page of listInOrder(this.#store, { ...address, key }, signal)) {
      count += page.length;
      yield page;
    }
    if (count === 0 && key !== '')
      throw new ZipError('SOURCE_NOT_FOUND', `No object is at or under ${describe(address)}.`);
  }
}

/**
 * The objects under a prefix, or one object, as an input. Names start after the last `/` of the address, so
 * `s3://bucket/photos/` gives `cat.jpg`, and `s3://bucket/photos` gives `photos/cat.jpg`. Objects are fetched ahead and
 * large ones as parallel ranges. One that changes after it was listed fails the call with `SOURCE_CHANGED`.
 *
 * @example
 * ```ts
 * import { S3Client } from '@aws-sdk/client-s3';
 * import { zip } from 'zipflume';
 * import { s3Objects } from 'zipflume/s3';
 *
 * await zip(s3Objects(new S3Client(), 's3://bucket/photos/'), 'photos.zip');
 * ```
 */
export function s3Objects(
  client: S3ClientLike,
  url: string,
  options: S3ObjectsOptions = {},
): AsyncIterable<EntryInput> {
  const { rename } = checkOptions(options);
  if (rename !== undefined && typeof rename !== 'function') throw invalidArgument('rename', 'a function', rename);
  return new ObjectList(new Store(client), parsePrefix('The address of the objects', url), rename);
}
