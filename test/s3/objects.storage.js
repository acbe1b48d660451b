// Objects as inputs, against a real store.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { zip, zipResponse, zipStream } from 'zipflume';
import { s3Destination, s3Objects } from 'zipflume/s3';
import { localClient } from '../../scripts/storage/client.js';
import { gather, noise, prose } from '../support/data.js';
import { assertSameBytes, failing, judge, MIB, openBucket } from './bucket.js';

const zipped = (bucket, key, options) => gather(zipStream(s3Objects(bucket.client, bucket.url(key)), options));

const KEEPS_ANY_KEY = {
  skip: (process.env.ZIPFLUME_TEST_STORE ?? 'ceph') !== 'ceph' && 'keys are paths in this store',
};

test('names start after the last slash of the address', async (t) => {
  const objects = { 'in/': '', 'in/a+b c%20.txt': 'A', 'in/empty': '', 'in/hollow/': '', 'in/ü/b': 'B', 'in-not': 'C' };
  const bucket = await openBucket(t, objects);
  const names = ['a+b c%20.txt', 'empty', 'hollow/', 'ü/b'];
  assert.deepEqual(judge(t, await zipped(bucket, 'in/')), { names, content: Buffer.from('AB') });
  assert.equal(bucket.requests('Get').length, 2);
  assert.deepEqual(judge(t, await zipped(bucket, 'in')).names, ['in/', ...names.map((name) => `in/${name}`)]);
  assert.deepEqual(judge(t, await zipped(bucket, 'in/ü/b')).names, ['b']);
  assert.deepEqual(judge(t, await zipped(bucket, '', { exclude: 'in' })).names, ['in-not']);
  await assert.rejects(zipped(bucket, 'i'), { code: 'SOURCE_NOT_FOUND', message: /No object is at or under/ });
  const noBucket = zipStream(s3Objects(bucket.client, 's3://no-such-bucket/'));
  await assert.rejects(gather(noBucket), { code: 'SOURCE_NOT_FOUND', message: /NoSuchBucket/ });
});

test('a long listing is read page by page, with many objects under way', async (t) => {
  const names = Array.from({ length: 70 }, (_, index) => `${index}`.padStart(4, '0'));
  const bucket = await openBucket(t, Object.fromEntries(names.map((name) => [`in/${name}`, name])));
  // Pages of 50 keys spare the store a thousand objects.
  bucket.client.middlewareStack.add((next) => (args) => next({ ...args, input: { ...args.input, MaxKeys: 50 } }));
  // No object arrives until 20 have been asked for.
  const held = [];
  bucket.proxy.intercept = async ({ operation }) => {
    if (operation !== 'Get' || held.length >= 20) return;
    await new Promise((resolve) => held.push(resolve) === 20 && held.map((release) => release()));
  };
  assert.deepEqual(judge(t, await zipped(bucket, 'in/')), { names, content: Buffer.from(names.join('')) });
  assert.deepEqual([bucket.requests('List').length, bucket.requests('Get').length], [2, names.length]);
});

test('untidy keys are tidied with a warning, and unsafe ones are named', KEEPS_ANY_KEY, async (t) => {
  const bucket = await openBucket(t, { 'in//lead': '1', 'in/a//b': '2', 'in/x\\y': '3' });
  const archive = () => s3Destination(bucket.client, bucket.url('out.zip'), { force: true });
  const inputs = (options) => s3Objects(bucket.client, bucket.url('in/'), options);
  await assert.rejects(zip(inputs(), archive()), { code: 'UNSAFE_NAME', message: /in\/x\\y.*exclude/ });
  const { warnings } = await zip(inputs({ rename: (name) => name.replace('\\', '_') }), archive());
  assert.deepEqual(
    warnings.map(({ code, entry }) => `${code} ${entry}`),
    ['UNTIDY_NAME lead', 'UNTIDY_NAME a/b'],
  );
  assert.deepEqual(judge(t, await bucket.get('out.zip')), {
    names: ['lead', 'a/b', 'x_y'],
    content: Buffer.from('123'),
  });
});

test('the archive is never its own input', async (t) => {
  const bucket = await openBucket(t, { a: 'A', 'all.zip': 'old', 'all.zip.zipflume-pieces/1': 'piece' });
  const archive = s3Destination(bucket.client, bucket.url('all.zip'));
  const { skipped } = await zip([s3Objects(bucket.client, bucket.url('')), { name: 'b', data: 'B' }], archive, {
    force: true,
  });
  assert.deepEqual(skipped, [{ path: bucket.url('all.zip'), reason: 'the archive itself' }]);
  assert.deepEqual(judge(t, await bucket.get('all.zip')).names, ['a', 'b']);
});

test('a large object is read as ranges, which resume after cuts, silence and SlowDown', async (t) => {
  const content = prose(13 * MIB);
  const bucket = await openBucket(t, { 'in/large': content });
  const faults = [{ cutAfter: 100_000 }, { stallAfter: 70_000 }, ...Array(8).fill({ status: 503, code: 'SlowDown' })];
  bucket.proxy.intercept = ({ operation }) => operation === 'Get' && faults.shift();
  const client = await localClient(bucket.proxy.url, { requestHandler: { socketTimeout: 2000 } });
  t.after(() => client.destroy());
  assertSameBytes(judge(t, await gather(zipStream(s3Objects(client, bucket.url('in/'))))).content, content);
  const starts = bucket.requests('Get').map(({ headers }) => Number(/\d+/.exec(headers.range)) % (4 * MIB));
  assert.ok(starts.includes(100_000) && starts.includes(70_000), `${starts}`);
});

test('an object that changes after it was listed fails the call', async (t) => {
  for (const [how, change] of Object.entries({ replaced: 'put', deleted: 'remove' })) {
    const bucket = await openBucket(t, { 'in/a': 'old' });
    bucket.proxy.intercept = async ({ operation }) =>
      void (operation === 'Get' && (await bucket[change]('in/a', 'new')));
    await assert.rejects(zipped(bucket, 'in/'), { code: 'SOURCE_CHANGED', entry: 'a', message: new RegExp(how) });
  }
});

test('a refusal names the object and the cause, and is not tried again', async (t) => {
  const bucket = await openBucket(t, { 'in/a': 'A' });
  bucket.proxy.intercept = failing('Get', 1, { status: 403, code: 'InvalidObjectState' });
  await assert.rejects(zipped(bucket, 'in/'), { code: 'SOURCE_UNREADABLE', message: /in\/a.*InvalidObjectState/ });
});

test('reproducible overrules the times of objects', async (t) => {
  const bucket = await openBucket(t, { 'in/a': 'A' });
  const expected = await gather(zipStream({ name: 'a', data: 'A' }, { reproducible: true }));
  assertSameBytes(await zipped(bucket, 'in/', { reproducible: true }), expected);
});

test('the objects can be iterated and filtered', async (t) => {
  const bucket = await openBucket(t, { 'in/a': 'A', 'in/b': 'long', 'in/c/': '' });
  const small = [];
  for await (const input of s3Objects(bucket.client, bucket.url('in/'))) if (input.size < 2) small.push(input);
  assert.deepEqual(judge(t, await gather(zipStream(small))), { names: ['a', 'c/'], content: Buffer.from('A') });
  assert.equal(bucket.requests('Get').length, 1);
});

test('a download of stored objects has an exact length, and resumes', async (t) => {
  const contents = [noise(70_000), noise(5 * MIB, 2), noise(900_000, 3)];
  const bucket = await openBucket(t, Object.fromEntries(contents.map((content, index) => [`in/${index}`, content])));
  const respond = (init) =>
    zipResponse(s3Objects(bucket.client, bucket.url('in/')), {
      method: 'store',
      request: new Request('http://localhost/', init),
    });
  const { headers } = await respond({ method: 'HEAD' });
  assert.equal(bucket.requests('Get').length, 0);
  const whole = await gather((await respond()).body);
  assert.equal(whole.length, Number(headers.get('content-length')));
  assertSameBytes(judge(t, whole).content, Buffer.concat(contents));
  const resume = (start, end = whole.length) =>
    respond({ headers: { range: `bytes=${start}-${end - 1}`, 'if-range': headers.get('etag') } });
  for (const [start, end] of [[10], [3 * MIB], [whole.length - 30], [100_000, 200_000]]) {
    assertSameBytes(await gather((await resume(start, end)).body), whole.subarray(start, end));
  }
  await bucket.put('in/0', noise(70_000, 9));
  const changed = await resume(10);
  await changed.body.cancel();
  assert.equal(changed.status, 200);
});
