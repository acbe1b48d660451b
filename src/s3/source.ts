// `s3Source`: an archive in a bucket, as a channel that reads it by ranges.
import { ZipError } from '../engine/base/errors.js';
import type { RandomAccessChannel } from '../engine/io/channel.js';
import { checkAmount, checkBytes } from '../engine/io/checks.js';
import { type Address, describe, parseObject, urlOf } from './address.js';
import { readFailure } from './failures.js';
import { readRange } from './read-ahead.js';
import { Store } from './store.js';
import { findObject, type StoredObject } from './stored-object.js';
import type { S3ClientLike } from './types.js';

const READ_OBJECT: unique symbol = Symbol.for('zipflume.s3Source');

interface ObjectSource {
  [READ_OBJECT]: { address: Address; pinned(): Promise<StoredObject> };
}

/** If one of these sources is the object at this address, a function that gives the ETag of the version it reads. */
export function etagReadBy(sources: readonly unknown[], address: Address): (() => Promise<string>) | undefined {
  const same = sources
    .map((source) => (source as Partial<ObjectSource> | undefined)?.[READ_OBJECT])
    .find((source) => source && urlOf(source.address) === urlOf(address));
  return same && (async () => (await same.pinned()).etag);
}

/**
 * An object as the source of `unzip`, `install`, `merge` or `ZipReader`. Only the ranges that are needed are fetched,
 * long ones in parallel. All reads are of the version that the first one found, or else fail with `SOURCE_CHANGED`.
 *
 * @example
 * ```ts
 * import { S3Client } from '@aws-sdk/client-s3';
 * import { unzip } from 'zipflume';
 * import { s3Source } from 'zipflume/s3';
 *
 * await unzip(s3Source(new S3Client(), 's3://bucket/photos.zip'), 'photos');
 * ```
 */
export function s3Source(client: S3ClientLike, url: string): RandomAccessChannel {
  const store = new Store(client);
  const address = parseObject('The source', url);
  let finding: Promise<StoredObject> | undefined;
  const find = async (): Promise<StoredObject> => {
    try {
      const found = await findObject(store, address);
      if (found) return found;
      throw new ZipError('SOURCE_NOT_FOUND', `Cannot read ${describe(address)}: there is no such object or bucket.`);
    } catch (error) {
      finding = undefined;
      throw readFailure(address, error);
    }
  };
  const pinned = (): Promise<StoredObject> => {
    finding ??= find();
    return finding;
  };
  async function* read(start: number, end: number): AsyncGenerator<Uint8Array> {
    checkAmount('the start', start);
    const object = await pinned();
    yield* readRange(store, { object, start, end: checkAmount('the end', Math.min(end, object.size)) });
  }
  const channel: RandomAccessChannel & ObjectSource = {
    size: async () => (await pinned()).size,
    readRange: read,
    [READ_OBJECT]: { address, pinned },
    async readAt(target, position) {
      checkBytes('the target', target);
      let filled = 0;
      for await (const piece of read(position, position + target.length)) {
        target.set(piece, filled);
        filled += piece.length;
      }
      return filled;
    },
  };
  return channel;
}
