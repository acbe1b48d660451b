// An archive in a bucket as the source, and a prefix as the place to extract to, against a real store.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { install, unzip, ZipReader, zipStream } from 'zipflume';
import { s3Source, unzipToS3 } from 'zipflume/s3';
import { gather, noise } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { assertSameBytes, failing, MIB, openBucket } from './bucket.js';

const FILES = { 'a.txt': 'alpha', 'trip/film.mp4': noise(12 * MIB), 'trip/notes +%.txt': 'omega', empty: '' };
const files = Object.entries(FILES).map(([name, data]) => ({ name, data }));
const others = [{ name: 'trip/' }, { name: 'hollow/' }, { name: 'link', linkTarget: 'a.txt' }];
const ARCHIVE = await gather(zipStream([...files, ...others], { method: 'store' }));
const sourceIn = (bucket) => s3Source(bucket.client, bucket.url('in/a.zip'));

test('one entry costs a small part of the archive', async (t) => {
  const bucket = await openBucket(t, { 'in/a.zip': ARCHIVE });
  const reader = await ZipReader.open(sourceIn(bucket));
  t.after(() => reader.close());
  assert.equal(`${Buffer.from(await reader.get('a.txt').bytes())}`, 'alpha');
  const fetched = bucket.requests('Get').reduce((sum, { bytesDown }) => sum + bytesDown, 0);
  assert.ok(fetched < ARCHIVE.length / 50, `${fetched} bytes`);
  await bucket.put('in/a.zip', Buffer.from(ARCHIVE).fill(0, 1000, 2000));
  await assert.rejects(reader.get('trip/film.mp4').bytes(), { code: 'SOURCE_CHANGED' });
});

test('unzip and install read an object, also when replies break', async (t) => {
  const bucket = await openBucket(t, { 'in/a.zip': ARCHIVE });
  const integrity = `sha256:${createHash('sha256').update(ARCHIVE).digest('hex')}`;
  for (const extract of [unzip, (source, folder) => install(source, folder, { integrity })]) {
    bucket.proxy.intercept = failing('Get', 8, { cutAfter: 30_000 });
    const folder = join(scratch(t), 'out');
    await extract(sourceIn(bucket), folder);
    for (const { name, data } of files) assertSameBytes(readFileSync(join(folder, name)), Buffer.from(data));
  }
  await bucket.remove('in/a.zip');
  await assert.rejects(unzip(sourceIn(bucket), scratch(t)), { code: 'SOURCE_NOT_FOUND', message: /in\/a\.zip/ });
});

test('unzipToS3 makes an object of each file and each empty folder', async (t) => {
  const bucket = await openBucket(t, { 'in/a.zip': ARCHIVE });
  const params = { CacheControl: 'no-store' };
  const { warnings } = await unzipToS3(bucket.client, bucket.url('in/a.zip'), bucket.url('out'), { params });
  assert.deepEqual(
    warnings.map(({ code, entry }) => [code, entry]),
    [['LINK_SKIPPED', 'link']],
  );
  assert.deepEqual(await bucket.written(), [...Object.keys(FILES), 'hollow/'].map((name) => `out/${name}`).sort());
  for (const { name, data } of files) assertSameBytes(await bucket.get(`out/${name}`), Buffer.from(data));
  assert.equal((await bucket.send('HeadObject', { Key: 'out/a.txt' })).CacheControl, 'no-store');
});

for (const canList of [true, false]) {
  test(`an existing object is refused before any is written, ${canList ? 'with' : 'without'} a listing`, async (t) => {
    const bucket = await openBucket(t, { 'out/empty': 'old' });
    if (!canList) bucket.proxy.intercept = failing('List', Infinity, { status: 403, code: 'AccessDenied' });
    const extract = (options) => unzipToS3(bucket.client, ARCHIVE, bucket.url('out/'), { exclude: 'trip', ...options });
    await assert.rejects(extract(), { code: 'DESTINATION_EXISTS', entry: 'empty' });
    assert.deepEqual(await bucket.written(), ['out/empty']);
    await extract({ keepExisting: true });
    assert.equal(`${await bucket.get('out/a.txt')} ${await bucket.get('out/empty')}`, 'alpha old');
    await extract({ overwrite: true });
    assert.equal(`${await bucket.get('out/empty')}`, '');
  });
}

test('an entry that fails its CRC never appears', async (t) => {
  for (const [name, at] of [
    ['a.txt', ARCHIVE.indexOf('alpha')],
    ['trip/film.mp4', 11 * MIB],
  ]) {
    const bucket = await openBucket(t);
    const damaged = Buffer.from(ARCHIVE);
    damaged[at] ^= 1;
    await assert.rejects(unzipToS3(bucket.client, damaged, bucket.url('')), { code: 'CRC_MISMATCH', entry: name });
    assert.deepEqual(
      (await bucket.written()).filter((key) => key.endsWith(name)),
      [],
    );
  }
});
