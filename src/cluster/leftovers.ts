// Removes what workers put in the store for an archive: their pieces, and the uploads of those that were killed.
import { type Address, paramsOf, piecesOf } from '../s3/address.js';
import { writeFailure } from '../s3/failures.js';
import { listPages, openUploads } from '../s3/listing.js';
import { abortUpload } from '../s3/open-uploads.js';
import type { Store } from '../s3/store.js';
import { forEachAtOnce } from './at-once.js';

export async function deleteObject(store: Store, address: Address): Promise<void> {
  await store
    .send('DeleteObject', paramsOf(address))
    .catch((error) => Promise.reject(writeFailure(address, error, 'delete')));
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
