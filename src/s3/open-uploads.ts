// Ends multipart uploads that will never be completed.
import { ignore } from '../engine/io/waiting.js';
import { type Address, paramsOf } from './address.js';
import { statusOf, writeFailure } from './failures.js';
import { openUploads } from './listing.js';
import type { Store } from './store.js';

/** Cleaning up must not hold a failure back for long when the store is what failed. */
const CLEAN_WITHIN_MS = 10_000;
/** Stores state times in whole seconds. */
const CLOCK_SLACK_MS = 2000;

/** Ends an upload and frees its parts. One that has already ended is no error. */
export async function abortUpload(store: Store, address: Address, UploadId: string): Promise<void> {
  await store
    .send('AbortMultipartUpload', { ...paramsOf(address), UploadId }, AbortSignal.timeout(CLEAN_WITHIN_MS))
    .catch((error) => {
      if (statusOf(error) !== 404) throw writeFailure(address, error, 'abort the upload of');
    });
}

/** Requests to begin an upload that got no good reply. Each may have begun one whose id nobody knows. */
export interface LostRequests {
  count: number;
  /** When the first was sent and the last was answered, by this machine's clock. */
  from: number;
  until: number;
}

/**
 * Aborts the uploads that those requests began, as far as the credentials allow. `ownId` is that of the request that
 * succeeded, and must still be open. An upload of another program is told apart by its time, or by having parts.
 */
export async function abortLostUploads(
  store: Store,
  address: Address,
  { count, from, until }: LostRequests,
  ownId: string | undefined,
): Promise<void> {
  const signal = AbortSignal.timeout(CLEAN_WITHIN_MS);
  const uploads = (await openUploads(store, address, signal).catch(() => [])).filter(({ key }) => key === address.key);
  const latest = uploads.find(({ id }) => id === ownId)?.begun ?? until;
  const earliest = latest - (until - from) - CLOCK_SLACK_MS;
  const empty: string[] = [];
  for (const { id, begun = latest } of uploads) {
    if (id === ownId || begun < earliest || begun > latest) continue;
    const listing = store.send('ListParts', { ...paramsOf(address), UploadId: id, MaxParts: 1 }, signal);
    // Ceph says 404 of an upload without parts.
    const isEmpty = await listing.then(
      ({ Parts = [] }) => Parts.length === 0,
      (error) => statusOf(error) === 404,
    );
    if (isEmpty) empty.push(id);
  }
  if (empty.length <= count) await Promise.all(empty.map((id) => abortUpload(store, address, id).catch(ignore)));
}
