// Removes what workers put in the store for an archive: their pieces, and the uploads of those that were killed.
import { type Address, paramsOf, piecesOf } from '../s3/address.js';
import { readFailure, writeFailure } from '../s3/failures.js';
import { listPages } from '../s3/listing.js';
import { abortUpload } from '../s3/new-object.js';
import type { Store } from '../s3/store.js';
import { forEachAtOnce } from './at-once.js';

export async function deleteObject(store: Store, address: Address): Promise<void> {
  await store
    .send((s3, sdk, how) => s3.send(new sdk.DeleteObjectCommand(paramsOf(address)), how))
    .catch((error) => Promise.reject(writeFailure(address, error, 'delete')));
}

/** The first thousand unfinished uploads whose keys start with the prefix. */
export async function openUploads(store: Store, prefix: Address): Promise<{ key: string; id: string }[]> {
  const input = { Bucket: prefix.bucket, Prefix: prefix.key };
  const { Uploads = [] } = await store
    .send((s3, sdk, how) => s3.send(new sdk.ListMultipartUploadsCommand(input), how))
    .catch((error) => Promise.reject(readFailure(prefix, error, 'list the uploads under')));
  return Uploads.map(({ Key = '', UploadId = '' }) => ({ key: Key, id: UploadId }));
}

export async function removePieces(store: Store, archive: Address): Promise<void> {
  const prefix = piecesOf(archive);
  // Uploads go first, since one could still become an object. Being unable to list them must not keep the objects.
  try {
    const uploads = await openUploads(store, prefix);
    await forEachAtOnce(uploads, ({ key, id }) => abortUpload(store, { ...prefix, key }, id));
  } finally {
    // One request each, because stores disagree on the checksum that `DeleteObjects` must carry.
    for await (const page of listPages(store, prefix)) await forEachAtOnce(page, (piece) => deleteObject(store, piece));
  }
}
