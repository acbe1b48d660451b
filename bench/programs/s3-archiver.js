// Zips a prefix into an object with archiver and lib-storage. AHEAD is how many objects are requested before their turn.
// With 0 it is the usual recipe: each is fetched when the one before it has been added.
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { GetObjectCommand, paginateListObjectsV2 } from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { ZipArchive } from 'archiver';
import { localClient } from '../../scripts/storage/client.js';

const [Bucket, Prefix, Key, ahead, level] = process.argv.slice(2);
const client = await localClient(process.env.AWS_ENDPOINT_URL);
const archive = new ZipArchive(level ? { zlib: { level: Number(level) } } : {});
const uploaded = new Upload({ client, params: { Bucket, Key, Body: archive.pipe(new PassThrough()) } }).done();

const waiting = [];
async function addOldest() {
  const { name, reply } = waiting.shift();
  archive.append((await reply).Body, { name });
  await once(archive, 'entry');
}

for await (const { Contents } of paginateListObjectsV2({ client }, { Bucket, Prefix })) {
  for (const { Key } of Contents) {
    waiting.push({ name: Key.slice(Prefix.length), reply: client.send(new GetObjectCommand({ Bucket, Key })) });
    if (waiting.length > Number(ahead)) await addOldest();
  }
}
while (waiting.length > 0) await addOldest();
await Promise.all([archive.finalize(), uploaded]);
client.destroy();
