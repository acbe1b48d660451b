// Replies that are damaged, broken off or silent on their way from a store that keeps checksums.
import assert from 'node:assert/strict';
import { PassThrough, Readable } from 'node:stream';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { unzipBytes, zipStream } from 'zipflume';
import { s3Objects } from 'zipflume/s3';
import { gather, noise } from '../support/data.js';
import { assertSameBytes, failing, MIB } from './bucket.js';
import { openMockBucket } from './mock-store.js';

async function bucketWith(t, content, { traits, ChecksumAlgorithm = 'CRC32' } = {}) {
  const bucket = await openMockBucket(t, {}, traits);
  await bucket.send('PutObject', { Key: 'in/a', Body: content, ChecksumAlgorithm });
  return bucket;
}

async function archived(bucket) {
  const archive = await gather(zipStream(s3Objects(bucket.client, bucket.url('in/')), { level: 0 }));
  return (await unzipBytes(archive)).get('a');
}

test('an object with a flipped bit is fetched again', async (t) => {
  for (const size of [200_000, 3 * MIB, 1000]) {
    const content = noise(size);
    const bucket = await bucketWith(t, content);
    bucket.proxy.intercept = failing('Get', 1, { flipAt: size - 500 });
    assertSameBytes(await archived(bucket), content);
  }
});

test('no byte is kept of a reply that broke off before its checksum was compared', async (t) => {
  const content = noise(300_000);
  const bucket = await bucketWith(t, content);
  bucket.proxy.intercept = failing('Get', 1, { flipAt: 5, cutAfter: 200_000 });
  assertSameBytes(await archived(bucket), content);
});

for (const [ChecksumAlgorithm, checksumWithRanges] of [['CRC32'], ['SHA256'], ['SHA1', true]]) {
  test(`an object that is read as ranges is held to its ${ChecksumAlgorithm}`, async (t) => {
    const content = noise(4 * MIB + 1000);
    const bucket = await bucketWith(t, content, { ChecksumAlgorithm, traits: { checksumWithRanges } });
    assertSameBytes(await archived(bucket), content);
    bucket.proxy.intercept = failing('Get', 1, { flipAt: 7 });
    await assert.rejects(archived(bucket), { code: 'SOURCE_UNREADABLE', message: /in\/a.*checksum/ });
  });
}

for (const [when, wrap] of Object.entries({
  // What many versions do to a reply while they compute its checksum.
  'the SDK never says so': (body) => body.on('error', () => {}).pipe(new PassThrough()),
  'it is a web stream': (body) => Readable.toWeb(body),
})) {
  test(`a reply that breaks off resumes, also if ${when}`, { timeout: 60_000 }, async (t) => {
    const content = noise(300_000);
    const bucket = await openMockBucket(t, { 'in/a': content });
    bucket.client.middlewareStack.add((next) => async (args) => {
      const result = await next(args);
      result.output.Body &&= wrap(result.output.Body);
      return result;
    });
    bucket.proxy.intercept = failing('Get', 1, { cutAfter: 100_000 });
    assertSameBytes(await archived(bucket), content);
  });
}

test('silence before or within a reply ends, although the client has no timeouts', { timeout: 60_000 }, async (t) => {
  const content = noise(300_000);
  const bucket = await openMockBucket(t, { 'in/a': content });
  t.mock.timers.enable({ apis: ['setInterval'] });
  const faults = [new Promise(() => {}), { stallAfter: 100_000 }];
  bucket.proxy.intercept = ({ operation }) => operation === 'Get' && faults.shift();
  const zipping = archived(bucket);
  const gets = () => bucket.requests('Get');
  for (const [count, bytes] of [
    [1, 0],
    [2, 100_000],
  ]) {
    while (!(gets()[count - 1]?.bytesDown >= bytes)) await sleep(5, undefined, { signal: t.signal });
    t.mock.timers.tick(100_000);
  }
  assertSameBytes(await zipping, content);
  assert.equal(gets().length, 3);
});
