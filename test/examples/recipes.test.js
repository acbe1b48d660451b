import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { CreateBucketCommand, GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import S3rver from 's3rver';
import { zipResponse } from 'zipflume';
import { createApp as createExpressApp } from '../../examples/recipes/express.js';
import { createApp as createFastifyApp } from '../../examples/recipes/fastify.js';
import { GET } from '../../examples/recipes/fetch-handler.js';
import { readEntryFromS3, unzipFromS3 } from '../../examples/recipes/s3-read.js';
import { objectsUnder, zipToS3 } from '../../examples/recipes/s3-write.js';
import { gather, noise } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { listen } from '../support/http-server.js';
import { needs, run } from '../support/programs.js';

/** One entry of an archive that arrives in chunks, as Info-ZIP reads it. */
async function entryOf(t, chunks, name) {
  const path = join(scratch(t), 'a.zip');
  writeFileSync(path, await gather(chunks));
  return run('unzip', ['-p', path, name]);
}

test('Express', needs('unzip'), async (t) => {
  const logged = t.mock.method(console, 'error', () => {});
  const folder = writeTree(scratch(t), { 'cat.jpg': 'meow' });
  const albums = new Map(Object.entries({ pets: folder, lost: join(folder, 'lost') }));
  const base = `http://127.0.0.1:${await listen(t, createServer(createExpressApp(albums)))}/albums`;
  assert.equal(`${await entryOf(t, (await fetch(`${base}/pets`)).body, 'cat.jpg')}`, 'meow');
  assert.equal((await fetch(`${base}/pets`, { headers: { range: 'bytes=5-' } })).status, 206);
  assert.equal((await fetch(`${base}/other`)).status, 404);
  assert.equal((await fetch(`${base}/lost`)).status, 500);
  assert.equal(logged.mock.calls[0].arguments[0].code, 'SOURCE_NOT_FOUND');
});

test('Fastify', needs('unzip'), async (t) => {
  let available = true;
  const app = createFastifyApp(async function* () {
    if (!available) throw new Error('no database');
    yield* ['a,1\n', 'b,2\n'];
  });
  await app.ready();
  const url = `http://127.0.0.1:${await listen(t, app.server)}/export`;
  assert.equal(`${await entryOf(t, (await fetch(url)).body, 'rows.csv')}`, 'a,1\nb,2\n');
  const injected = await app.inject('/export');
  assert.equal(`${await entryOf(t, [injected.rawPayload], 'rows.csv')}`, 'a,1\nb,2\n');
  available = false;
  assert.equal((await fetch(url)).status, 503);
});

test('a Fetch handler', needs('unzip'), async (t) => {
  const before = process.cwd();
  t.after(() => process.chdir(before));
  process.chdir(scratch(t));
  const request = new Request('http://localhost/photos');
  assert.equal((await GET(request)).status, 404);
  writeTree('.', { 'photos/cat.jpg': 'meow' });
  assert.equal(`${await entryOf(t, (await GET(request)).body, 'photos/cat.jpg')}`, 'meow');
});

test('S3', needs('unzip'), async (t) => {
  const s3 = new S3rver({ directory: scratch(t), silent: true });
  const port = await listen(t, createServer(s3.callback()));
  // Everything is stated, so that the SDK asks no file, variable or metadata service for it.
  const client = new S3Client({
    endpoint: `http://127.0.0.1:${port}`,
    forcePathStyle: true,
    region: 'us-east-1',
    credentials: { accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER' },
    defaultsMode: 'legacy',
    // s3rver knows no checksums.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
  });
  t.after(() => client.destroy());
  const Bucket = 'bucket';
  const get = async (Key) => (await client.send(new GetObjectCommand({ Bucket, Key }))).Body;
  // More than one part of an upload.
  const film = noise(5_500_000);
  await client.send(new CreateBucketCommand({ Bucket }));
  for (const [Key, Body] of Object.entries({ 'in/a.txt': 'alpha', 'in/trip/film.mp4': film, other: 'left out' }))
    await client.send(new PutObjectCommand({ Bucket, Key, Body }));

  await t.test('objects become an archive in the bucket', async () => {
    await zipToS3(client, Bucket, 'out.zip', objectsUnder(client, Bucket, 'in/'));
    assert.ok((await entryOf(t, await get('out.zip'), '*')).equals(Buffer.concat([Buffer.from('alpha'), film])));
  });

  await t.test('a failed input leaves no object', async () => {
    const inputs = [
      { name: 'a', data: 'fine' },
      { name: 'b', data: () => get('missing') },
    ];
    await assert.rejects(zipToS3(client, Bucket, 'bad.zip', inputs), { code: 'SOURCE_UNREADABLE', entry: 'b' });
    await assert.rejects(get('bad.zip'), { name: 'NoSuchKey' });
  });

  await t.test('objects become a download that can resume', async () => {
    const { headers } = await zipResponse(objectsUnder(client, Bucket, 'in/'), {
      method: 'store',
      request: new Request('http://localhost/', { method: 'HEAD' }),
    });
    const request = new Request('http://localhost/', {
      headers: { range: 'bytes=-22', 'if-range': headers.get('etag') },
    });
    const response = await zipResponse(objectsUnder(client, Bucket, 'in/'), { method: 'store', request });
    assert.equal(response.status, 206);
    assert.equal((await gather(response.body)).toString('latin1', 0, 4), 'PK\x05\x06');
  });

  await t.test('an archive is extracted from the bucket', async () => {
    const folder = scratch(t);
    await unzipFromS3(client, Bucket, 'out.zip', folder);
    assert.ok(readFileSync(join(folder, 'trip/film.mp4')).equals(film));
  });

  await t.test('one entry costs a small part of the archive', async () => {
    let fetched = 0;
    const counting = {
      async send(command) {
        const result = await client.send(command);
        if (result.Body) fetched += result.ContentLength;
        return result;
      },
    };
    assert.equal(Buffer.from(await readEntryFromS3(counting, Bucket, 'out.zip', 'a.txt')).toString(), 'alpha');
    assert.ok(fetched > 0 && fetched < film.length / 10, `${fetched} bytes`);
    assert.ok(film.equals(await readEntryFromS3(client, Bucket, 'out.zip', 'trip/film.mp4')));
  });
});
