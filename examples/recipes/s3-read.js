// examples/recipes/s3-read.js
import { GetObjectCommand, HeadObjectCommand } from '@aws-sdk/client-s3';
import { unzip, ZipReader } from 'zipflume';

/** Extracts a whole archive while it downloads, in one request. */
export async function unzipFromS3(client, Bucket, Key, folder) {
  const { Body } = await client.send(new GetObjectCommand({ Bucket, Key }));
  return unzip(Body, folder);
}

/** A channel that reads an object by ranges. `IfMatch` keeps it from mixing two versions of the object. */
export async function openObject(client, Bucket, Key) {
  const { ContentLength: size, ETag: IfMatch } = await client.send(new HeadObjectCommand({ Bucket, Key }));
  async function* readRange(start, end) {
    if (start >= Math.min(end, size)) return;
    const Range = `bytes=${start}-${Math.min(end, size) - 1}`;
    yield* (await client.send(new GetObjectCommand({ Bucket, Key, Range, IfMatch }))).Body;
  }
  async function readAt(target, position) {
    let count = 0;
    for await (const chunk of readRange(position, position + target.length)) {
      target.set(chunk, count);
      count += chunk.length;
    }
    return count;
  }
  return { size: async () => size, readAt, readRange };
}

/** Fetches the central directory and one entry, however large the archive is. */
export async function readEntryFromS3(client, Bucket, Key, name) {
  const reader = await ZipReader.open(await openObject(client, Bucket, Key));
  try {
    return await reader.get(name)?.bytes();
  } finally {
    await reader.close();
  }
}
