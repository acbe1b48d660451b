// `unzipToS3`: a prefix as the store that the one extractor writes into.
import { checkOptions } from '../engine/base/arguments.js';
import { NO_BYTES } from '../engine/base/bytes.js';
import { parentOf } from '../engine/base/name-parts.js';
import { ignore, onAbort } from '../engine/io/waiting.js';
import type { UnzipOptions, UnzipResult } from '../extract/options.js';
import { extractToStore, type FileStore, type PendingFile, type StoreItem } from '../extract/store.js';
import type { ZipSource } from '../open/archive-source.js';
import { type Address, isFolderKey, parsePrefix } from './address.js';
import { statusOf, writeFailure } from './failures.js';
import { FULL_PAGE, listPages } from './listing.js';
import { NewObject } from './new-object.js';
import { isTaken, type ObjectTarget } from './publishing.js';
import { s3Source } from './source.js';
import { checkParams, Store } from './store.js';
import type { S3ClientLike, S3ObjectParams } from './types.js';
import { Upload } from './upload.js';

/** Options of `unzipToS3`. */
export interface UnzipToS3Options extends Omit<UnzipOptions, 'links'> {
  /** What to say of every object, such as its storage class or encryption. */
  params?: S3ObjectParams;
}

class PrefixStore implements FileStore {
  /** The SDK keeps 50 connections, and reading the archive needs some of them. */
  readonly concurrency = 40;
  readonly #store: Store;
  readonly #prefix: Address;
  readonly #options: UnzipToS3Options;
  readonly #foldersInUse = new Set<string>(['']);
  #allKeys: Promise<Set<string> | undefined> | undefined;

  constructor(store: Store, prefix: Address, options: UnzipToS3Options) {
    this.#store = store;
    this.#prefix = prefix;
    this.#options = options;
  }

  /** A prefix that is new or small costs one request, and any other one for each file. */
  async has({ path, signal }: StoreItem): Promise<boolean> {
    const { address } = this.#targetOf(path);
    this.#allKeys ??= this.#listIfFew(signal);
    const keys = await this.#allKeys;
    return keys ? keys.has(address.key) : isTaken(this.#store, address, signal);
  }

  async put({ path, signal }: StoreItem, content: Uint8Array): Promise<void> {
    await putObject(this.#targetOf(path), content, signal);
  }

  async begin({ path, size, signal }: StoreItem): Promise<PendingFile> {
    const upload = new Upload(new NewObject(this.#targetOf(path)), { measure: () => size });
    const unwatch = onAbort(signal, (error) => upload.abort(error).catch(ignore));
    return {
      write: (piece) => upload.write(piece).then(ignore),
      commit: () => upload.close().then(unwatch),
      discard: () => upload.abort().finally(unwatch),
    };
  }

  /** Only a folder without files needs an object to show that it is there. */
  async makeFolder({ path, signal }: StoreItem): Promise<void> {
    if (!this.#foldersInUse.has(path))
      await putObject({ ...this.#targetOf(`${path}/`), replace: true }, NO_BYTES, signal);
  }

  #targetOf(path: string): ObjectTarget {
    for (let folder = parentOf(path); !this.#foldersInUse.has(folder); folder = parentOf(folder)) {
      this.#foldersInUse.add(folder);
    }
    const { params = {}, overwrite } = this.#options;
    const address = { ...this.#prefix, key: this.#prefix.key + path };
    return { store: this.#store, address, params, replace: overwrite === true, replaceOption: 'overwrite' };
  }

  /** Undefined if there are many, or if they may not be listed. */
  async #listIfFew(signal: AbortSignal): Promise<Set<string> | undefined> {
    const keys = new Set<string>();
    try {
      for await (const page of listPages(this.#store, this.#prefix, signal)) {
        for (const { key } of page) keys.add(key);
        if (keys.size >= FULL_PAGE) return undefined;
      }
      return keys;
    } catch (error) {
      const { cause } = error as Error;
      if (statusOf(cause) === 403) return undefined;
      throw writeFailure(this.#prefix, cause ?? error);
    }
  }
}

async function putObject(target: ObjectTarget, content: Uint8Array, signal: AbortSignal): Promise<void> {
  const object = new NewObject(target);
  const unwatch = onAbort(signal, (error) => object.abort(error).catch(ignore));
  await object.put(content).finally(unwatch);
}

/**
 * Extracts an archive into objects under a prefix, many at a time. Each appears only after its content has passed its
 * CRC. A prefix cannot appear at once, so after a failure the objects that were finished stay. Links are left out.
 *
 * @example
 * ```ts
 * import { S3Client } from '@aws-sdk/client-s3';
 * import { s3Source, unzipToS3 } from 'zipflume/s3';
 *
 * const client = new S3Client();
 * await unzipToS3(client, s3Source(client, 's3://bucket/photos.zip'), 's3://bucket/photos/');
 * ```
 */
export async function unzipToS3(
  client: S3ClientLike,
  source: ZipSource,
  url: string,
  options: UnzipToS3Options = {},
): Promise<UnzipResult> {
  const { params: given, ...extraction } = checkOptions(options);
  const params = checkParams(given);
  const store = new Store(client, params);
  const { bucket, key } = parsePrefix('The destination', url);
  const prefix = { bucket, key: isFolderKey(key) ? key : `${key}/` };
  const isObject = typeof source === 'string' && /^s3:\/\//i.test(source);
  return extractToStore(
    isObject ? s3Source(client, source) : source,
    new PrefixStore(store, prefix, { params, overwrite: extraction.overwrite }),
    extraction,
  );
}
