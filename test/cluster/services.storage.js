// The queue with stores that cannot join pieces, played by mocks, and with a Redis that is shared or locked down.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { startWorker } from 'zipflume/cluster';
import { startRedis } from '../../scripts/storage/servers.js';
import { failing, MIB } from '../s3/bucket.js';
import { AMAZON, GOOGLE, openMockBucket, R2 } from '../s3/mock-store.js';
import { noise } from '../support/data.js';
import { openQueue } from './queue.js';

const UNEQUAL = { 'in/a': noise(6 * MIB), 'in/b': noise(7 * MIB, 2), 'in/c': 'C' };
const onMock = (t, objects, traits = AMAZON, redis = undefined) =>
  openQueue(t, objects, redis, (test, content) => openMockBucket(test, content, traits));

describe('services', { concurrency: 3 }, () => {
  for (const [name, traits] of Object.entries({ R2, Google: GOOGLE })) {
    test(`${name} cannot join pieces, so they pass through the coordinator`, async (t) => {
      const queue = await onMock(t, UNEQUAL, traits);
      await queue.addWorker();
      const { bytesRelayed, bytesOut } = await queue.zip();
      assert.equal(bytesRelayed, bytesOut);
      await queue.assertArchive();
      const copies = queue.requests('CopyPart').length;
      await queue.zip({ force: true });
      assert.equal(queue.requests('CopyPart').length, copies);
    });
  }

  test('an object that is divided among jobs is held to its CRC', async (t) => {
    const queue = await onMock(t, {});
    await queue.send('PutObject', { Key: 'in/a', Body: noise(10 * MIB), ChecksumAlgorithm: 'CRC32' });
    await queue.addWorker();
    queue.workerProxy.intercept = failing('Get', 1, { flipAt: 100_000 });
    await assert.rejects(queue.zip(), { code: 'SOURCE_UNREADABLE', message: /in\/a.*checksum/ });
    assert.deepEqual(await queue.written(), []);
    await queue.zip();
    await queue.assertArchive();
  });

  test('params reach every request for the archive and its pieces, and a key of the caller is refused', async (t) => {
    const queue = await onMock(t, UNEQUAL);
    await queue.addWorker();
    const zipWith = (params) => queue.zip({}, undefined, { params });
    await assert.rejects(zipWith({ SSECustomerKey: 'k' }), { code: 'INVALID_ARGUMENT', message: /SSECustomerKey/ });
    await zipWith({ RequestPayer: 'requester', ExpectedBucketOwner: '123' });
    const lacking = [...queue.proxy.requests, ...queue.workerProxy.requests]
      .filter(({ path }) => path.includes('out.zip'))
      .filter(({ headers }) => !headers['x-amz-request-payer'] || !headers['x-amz-expected-bucket-owner']);
    assert.deepEqual(lacking, []);
  });

  test('options count as they stood at the call, and those that cannot work are refused at once', async (t) => {
    const queue = await onMock(t, { 'in/a': 'A', 'in/b': 'B' });
    for (const options of [{ sozip: true }, { encryption: 'zipcrypto', password: 'secret' }]) {
      await assert.rejects(queue.zip(options), { code: 'INVALID_ARGUMENT', message: /a queue/ });
    }
    assert.deepEqual(queue.proxy.requests, []);
    await queue.addWorker();
    const options = { include: ['a'], modified: new Date(1e12) };
    const zipping = queue.zip(options);
    options.include.push('b');
    options.modified.setTime(2e12);
    await zipping;
    await queue.assertArchive({ include: ['a'], modified: new Date(1e12) });
  });

  test('a user of Redis needs no rights of an administrator', async (t) => {
    const redis = await startRedis();
    const asAdmin = await onMock(t, {}, AMAZON, redis.url);
    asAdmin.askRedis('acl', 'setuser', 'jobs', 'on', '>secret', '~*', '+@all', '-@admin');
    const queue = await onMock(t, { 'in/a': 'A' }, AMAZON, redis.url.replace('//', '//jobs:secret@'));
    t.after(redis.stop);
    await assert.rejects(queue.zip({ workerTimeout: 0 }), { code: 'TIMEOUT' });
    await queue.addWorker();
    await queue.zip({ workerTimeout: 0 });
    await queue.assertArchive();
  });

  test('a worker in another database does not count', { timeout: 60_000 }, async (t) => {
    const queue = await onMock(t, { 'in/a': 'A' });
    const elsewhere = { redis: `${process.env.ZIPFLUME_TEST_REDIS}/1`, queue: queue.queueName };
    const worker = await startWorker(queue.client, elsewhere);
    t.after(() => worker.close());
    await assert.rejects(queue.zip({ workerTimeout: 1000, signal: t.signal }), { code: 'TIMEOUT' });
  });
});
