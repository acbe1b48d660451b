// Lists the objects under a prefix, a page at a time, and the uploads that are open there.
import { ignore } from '../engine/io/waiting.js';
import { type Address, isDirectoryBucket } from './address.js';
import type { ReplyTo } from './attempt.js';
import { VERIFIED_ALGORITHMS } from './checksums.js';
import { readFailure } from './failures.js';
import type { Store } from './store.js';
import type { StoredObject } from './stored-object.js';

/** As many keys as S3 lists in one reply. */
export const FULL_PAGE = 1000;

type Page = ReplyTo<'ListObjectsV2'>;

/** In the store's order. The next page is on its way while the caller works on this one. */
export async function* listPages(store: Store, prefix: Address, signal?: AbortSignal): AsyncGenerator<StoredObject[]> {
  const { bucket } = prefix;
  const request = (ContinuationToken?: string): Promise<Page> => {
    // A key may hold characters that XML cannot.
    const input = { Bucket: bucket, Prefix: prefix.key, EncodingType: 'url', ContinuationToken } as const;
    const page = store
      .send('ListObjectsV2', input, signal)
      .catch((error) => Promise.reject(readFailure(prefix, error, 'list')));
    page.catch(ignore);
    return page;
  };
  for (let coming: Promise<Page> | undefined = request(); coming; ) {
    const page: Page = await coming;
    coming = page.NextContinuationToken ? request(page.NextContinuationToken) : undefined;
    if (page.IsTruncated && !coming) throw readFailure(prefix, new Error('the store lists only a part of it'), 'list');
    yield (page.Contents ?? []).map(({ Key = '', Size = 0, ETag = '', LastModified = 0, ChecksumAlgorithm = [] }) => ({
      bucket,
      key: page.EncodingType === 'url' ? decodeURIComponent(Key.replaceAll('+', ' ')) : Key,
      size: Size,
      etag: ETag,
      modified: Number(LastModified),
      mayHaveChecksum: VERIFIED_ALGORITHMS.some((name) => ChecksumAlgorithm.includes(name)),
    }));
  }
}

function isSorted(objects: StoredObject[]): boolean {
  const keys = objects.map(({ key }) => Buffer.from(key));
  return keys.every((key, index) => key.compare(keys[index - 1] ?? key) >= 0);
}

/** In the order of their keys' bytes, as S3 lists them. A store that lists in no order is first listed to its end. */
export async function* listInOrder(
  store: Store,
  prefix: Address,
  signal?: AbortSignal,
): AsyncGenerator<StoredObject[]> {
  const held: { object: StoredObject; bytes: Buffer }[] = [];
  let holdsAll: boolean | undefined = isDirectoryBucket(prefix) || undefined;
  for await (const page of listPages(store, prefix, signal)) {
    holdsAll ??= !isSorted(page);
    if (holdsAll) held.push(...page.map((object) => ({ object, bytes: Buffer.from(object.key) })));
    else yield page;
  }
  held.sort((left, right) => left.bytes.compare(right.bytes));
  for (let start = 0; start < held.length; start += FULL_PAGE) {
    yield held.slice(start, start + FULL_PAGE).map(({ object }) => object);
  }
}

export interface OpenUpload {
  key: string;
  id: string;
  /** In milliseconds since 1970, by the store's clock. */
  begun: number | undefined;
}

/** The first thousand unfinished uploads whose keys start with the prefix. */
export async function openUploads(store: Store, prefix: Address, signal?: AbortSignal): Promise<OpenUpload[]> {
  // A directory bucket takes only a prefix that ends in a slash.
  const Prefix = isDirectoryBucket(prefix) ? prefix.key.replace(/[^/]+$/, '') : prefix.key;
  const { Uploads = [] } = await store
    .send('ListMultipartUploads', { Bucket: prefix.bucket, Prefix }, signal)
    .catch((error) => Promise.reject(readFailure(prefix, error, 'list the uploads under')));
  return Uploads.map(({ Key = '', UploadId = '', Initiated }) => ({
    key: Key,
    id: UploadId,
    begun: Initiated?.getTime(),
  })).filter(({ key }) => key.startsWith(prefix.key));
}
