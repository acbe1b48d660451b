// An object as the destination, against a real store, which enforces the sizes of parts.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { ZipReader, ZipWriter, zip } from 'zipflume';
import { s3Destination, s3Source } from 'zipflume/s3';
import { localClient } from '../../scripts/storage/client.js';
import { inPieces, noise, prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { run } from '../support/programs.js';
import { assertSameBytes, failing, judge, MIB, openBucket } from './bucket.js';

const LARGE = noise(11 * MIB);
const small = { name: 'a', data: 'A' };
const large = { name: 'large', data: LARGE };
const out = (bucket, options) => s3Destination(bucket.client, bucket.url('out.zip'), options);
const contentOf = async (t, bucket) => judge(t, await bucket.get('out.zip')).content;

test('a small archive takes one request, and a large one parts', async (t) => {
  const bucket = await openBucket(t);
  await zip(small, out(bucket));
  assert.deepEqual(
    bucket.proxy.requests.map(({ operation }) => operation),
    ['Head', 'Put'],
  );
  const params = { Metadata: { owner: 'maps' } };
  await zip({ name: 'large', data: inPieces(LARGE, 99_999) }, out(bucket, { force: true, params }));
  assert.equal(bucket.requests('Part').length, 3);
  assertSameBytes(await contentOf(t, bucket), LARGE);
  const { ContentType, Metadata } = await bucket.send('HeadObject', { Key: 'out.zip' });
  assert.deepEqual({ ContentType, Metadata }, { ContentType: 'application/zip', ...params });
});

test("bytes that end with a part, no bytes at all, and the SDK's default checksums", async (t) => {
  const bucket = await openBucket(t);
  const client = await localClient(bucket.proxy.url, { requestChecksumCalculation: 'WHEN_SUPPORTED' });
  t.after(() => client.destroy());
  for (const length of [0, 5 * MIB, 10 * MIB + 1]) {
    const channel = s3Destination(client, bucket.url('raw'), { force: true });
    await channel.write(LARGE.subarray(0, length));
    await channel.close();
    assertSameBytes(await bucket.get('raw'), LARGE.subarray(0, length));
  }
});

test('an existing key needs force, and is refused before any input is read', async (t) => {
  const bucket = await openBucket(t, { 'out.zip': 'old' });
  const unread = { name: 'a', data: () => assert.fail('The input was opened.') };
  await assert.rejects(zip(unread, out(bucket)), { code: 'DESTINATION_EXISTS', message: /force/ });
  const writer = await ZipWriter.open(out(bucket), { force: true });
  await writer.add(small);
  assert.equal(`${await bucket.get('out.zip')}`, 'old');
  await writer.close();
  assert.equal(`${await contentOf(t, bucket)}`, 'A');
});

test('a key that appears meanwhile is kept', async (t) => {
  for (const input of [small, large]) {
    const bucket = await openBucket(t);
    bucket.proxy.intercept = async ({ operation, headers }) => {
      if (operation !== 'Put' && operation !== 'Complete') return undefined;
      await bucket.put('out.zip', 'theirs');
      // Unlike S3, Ceph 16 ignores the condition when it completes an upload.
      return (
        operation === 'Complete' && headers['if-none-match'] === '*' && { status: 412, code: 'PreconditionFailed' }
      );
    };
    await assert.rejects(zip(input, out(bucket)), { code: 'DESTINATION_EXISTS' });
    assert.deepEqual([`${await bucket.get('out.zip')}`, await bucket.written()], ['theirs', ['out.zip']]);
  }
});

test('parts go side by side, and a stalled store holds up the writer', async (t) => {
  const bucket = await openBucket(t);
  const sevenHeld = new Promise((resolve) => {
    bucket.proxy.intercept = ({ operation }) =>
      operation === 'Part' && new Promise(() => bucket.requests('Part').length === 7 && resolve());
  });
  const channel = out(bucket);
  let written = 0;
  const writing = (async () => {
    for (; written < 100; written++) await channel.write(LARGE.subarray(0, MIB));
  })();
  const stopped = assert.rejects(writing, { code: 'ABORTED' });
  await sevenHeld;
  await channel.abort();
  await stopped;
  assert.deepEqual([written, await bucket.written()], [35, []]);
});

test('a failure leaves no object and no upload', async (t) => {
  const bucket = await openBucket(t);
  const broken = { name: 'broken', data: () => Promise.reject(new Error('no database')) };
  await assert.rejects(zip([large, { ...large, name: 'more' }, broken], out(bucket)), { code: 'SOURCE_UNREADABLE' });
  for (const operation of ['Create', 'Part', 'Complete']) {
    bucket.proxy.intercept = failing(operation, 1, { status: 403, code: 'AccessDenied' });
    await assert.rejects(zip(large, out(bucket)), { code: 'WRITE_FAILED', message: /out\.zip.*AccessDenied/ });
  }
  // The second of these stops while the reply that names the upload is still to come.
  for (const when of ['Part', 'Create']) {
    const controller = new AbortController();
    bucket.proxy.intercept = ({ operation }) => void (operation === when && controller.abort());
    await assert.rejects(zip(large, out(bucket), { signal: controller.signal }), { code: 'ABORTED' });
  }
  assert.deepEqual(await bucket.written(), []);
});

test('an error inside a 200 reply is an error', async (t) => {
  const bucket = await openBucket(t);
  bucket.proxy.intercept = failing('Complete', Infinity, { status: 200, code: 'InvalidPart' });
  await assert.rejects(zip(large, out(bucket)), { code: 'WRITE_FAILED', message: /InvalidPart/ });
  assert.deepEqual(await bucket.written(), []);
});

for (const [name, input, intercept] of [
  ['SlowDown', large, failing('Part', 10, { status: 503, code: 'SlowDown' })],
  ['an internal error inside a 200 reply', large, failing('Complete', 4, { status: 200, code: 'InternalError' })],
  ['a lost reply to the last request', large, failing('Complete', 1, { loseReply: true })],
  ['a lost reply to the first request', large, failing('Create', 1, { loseReply: true })],
  ['a lost reply to the only request', small, failing('Put', 1, { loseReply: true })],
  [
    'a store without conditions',
    small,
    ({ headers }) => headers['if-none-match'] && { status: 501, code: 'NotImplemented' },
  ],
  ['credentials that may only write', small, failing('Head', 1, { status: 403, code: 'AccessDenied' })],
]) {
  test(`the archive arrives despite ${name}`, async (t) => {
    const bucket = await openBucket(t);
    bucket.proxy.intercept = intercept;
    await zip(input, out(bucket));
    assertSameBytes(await contentOf(t, bucket), Buffer.from(input.data));
    assert.deepEqual(await bucket.written(), ['out.zip']);
  });
}

test('an archive with a SOZip index or with ZipCrypto can be written to the store', async (t) => {
  const bucket = await openBucket(t);
  const text = prose(2 * MIB);
  const inputs = [{ name: 'text', data: text }, large];
  await zip(inputs, out(bucket), { sozip: true });
  assertSameBytes(await contentOf(t, bucket), Buffer.concat([text, LARGE]));
  assert.ok((await bucket.get('out.zip')).includes('.text.sozip.idx'));
  const reader = await ZipReader.open(s3Source(bucket.client, bucket.url('out.zip')));
  t.after(() => reader.close());
  assertSameBytes(await reader.get('text').bytes({ start: MIB, end: MIB + 99 }), text.subarray(MIB, MIB + 99));

  await zip(inputs, out(bucket), { encryption: 'zipcrypto', password: 'secret', force: true });
  const path = join(writeTree(scratch(t), { 'out.zip': await bucket.get('out.zip') }), 'out.zip');
  assertSameBytes(run('unzip', ['-p', '-P', 'secret', path]), Buffer.concat([text, LARGE]));
  assert.throws(() => run('unzip', ['-p', '-P', 'wrong', path]));
});

test('an archive can be its own base', async (t) => {
  const bucket = await openBucket(t);
  await zip(small, out(bucket));
  for (const input of [{ name: 'b', data: 'B' }, large]) {
    await zip(input, out(bucket), { base: s3Source(bucket.client, bucket.url('out.zip')), force: true });
  }
  assertSameBytes(await contentOf(t, bucket), Buffer.concat([Buffer.from('AB'), LARGE]));
});
