// Puts files into the throwaway store and takes them out again, with the SDK alone.
import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import * as sdk from '@aws-sdk/client-s3';
import { localClient } from './client.js';

const AT_ONCE = 8;

async function inGroups(items, work) {
  for (let start = 0; start < items.length; start += AT_ONCE)
    await Promise.all(items.slice(start, start + AT_ONCE).map(work));
}

/** Makes an empty bucket. `close` deletes its objects, which the store keeps in memory. */
export async function createBucket(endpoint, Bucket = `bucket-${randomUUID()}`) {
  const client = await localClient(endpoint);
  const send = (name, input) => client.send(new (Reflect.get(sdk, `${name}Command`))({ Bucket, ...input }));
  const bucket = {
    name: Bucket,
    /** Sends the SDK's command of this name, for this bucket. */
    send,
    url: (key) => `s3://${Bucket}/${key}`,
    put: (Key, content) =>
      send('PutObject', { Key, Body: typeof content === 'string' ? Buffer.from(content) : content }),
    /** `files` are `{ name, path }`. */
    putFiles: (prefix, files) =>
      inGroups(files, async ({ name, path }) => bucket.put(prefix + name, await readFile(path))),
    read: async (Key) => (await send('GetObject', { Key })).Body,
    save: async (key, path) => pipeline(await bucket.read(key), createWriteStream(path)),
    remove: (Key) => send('DeleteObject', { Key }),

    async keys(Prefix) {
      const keys = [];
      for await (const page of sdk.paginateListObjectsV2({ client }, { Bucket, Prefix })) {
        keys.push(...(page.Contents ?? []).map(({ Key }) => Key));
      }
      return keys;
    },

    async close() {
      await inGroups(await bucket.keys(), bucket.remove);
      client.destroy();
    },
  };
  await send('CreateBucket');
  return bucket;
}
