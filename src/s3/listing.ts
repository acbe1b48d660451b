// Lists the objects under a prefix, a page at a time.
import type { ListObjectsV2CommandOutput as Page } from '@aws-sdk/client-s3';
import { ignore } from '../engine/io/waiting.js';
import type { Address } from './address.js';
import { readFailure } from './failures.js';
import type { Store } from './store.js';
import type { StoredObject } from './stored-object.js';

/** In the order of their keys. The next page is on its way while the caller works on this one. */
export async function* listPages(store: Store, prefix: Address, signal?: AbortSignal): AsyncGenerator<StoredObject[]> {
  const { bucket } = prefix;
  const request = (ContinuationToken?: string): Promise<Page> => {
    // A key may hold characters that XML cannot.
    const input = { Bucket: bucket, Prefix: prefix.key, EncodingType: 'url', ContinuationToken } as const;
    const page = store
      .send((s3, sdk, how) => s3.send(new sdk.ListObjectsV2Command(input), how), signal)
      .catch((error) => Promise.reject(readFailure(prefix, error, 'list')));
    page.catch(ignore);
    return page;
  };
  for (let coming: Promise<Page> | undefined = request(); coming; ) {
    const page: Page = await coming;
    coming = page.NextContinuationToken ? request(page.NextContinuationToken) : undefined;
    yield (page.Contents ?? []).map(({ Key = '', Size = 0, ETag = '', LastModified = 0 }) => ({
      bucket,
      key: page.EncodingType === 'url' ? decodeURIComponent(Key.replaceAll('+', ' ')) : Key,
      size: Size,
      etag: ETag,
      modified: Number(LastModified),
    }));
  }
}
