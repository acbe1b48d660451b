// What the documents of Amazon, Cloudflare, Google and Backblaze say of their stores, each played by a mock.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, truncateSync } from 'node:fs';
import { createServer, request as forward } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { merge, unzipBytes, zip, zipBytes, zipStream } from 'zipflume';
import { s3Destination, s3Objects, s3Source, unzipToS3 } from 'zipflume/s3';
import { gather, inPieces, noise } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { assertSameBytes, failing, MIB } from './bucket.js';
import { AMAZON, BACKBLAZE, GOOGLE, openMockBucket, R2 } from './mock-store.js';

const small = { name: 'a', data: Buffer.from('A') };
const large = { name: 'a', data: noise(11 * MIB) };
const out = (bucket, options) => s3Destination(bucket.client, bucket.url('out.zip'), options);
const inputs = (bucket, key = 'in/', options = {}) => s3Objects(bucket.client, bucket.url(key), options);
const partSizes = (bucket) => bucket.requests('Part').map(({ headers }) => Number(headers['content-length']));

async function assertArrived(bucket, { data }) {
  assert.deepEqual(await bucket.written(), ['out.zip']);
  assertSameBytes((await unzipBytes(await bucket.get('out.zip'))).get('a'), data);
}

test('R2: gigabytes of unknown length go in equal parts', async () => {
  const sizes = [];
  const send = async ({ input }) => {
    if (input.PartNumber) sizes.push(input.Body.length);
    return { UploadId: 'id', ETag: 'etag' };
  };
  const channel = s3Destination({ send }, 's3://bucket/out.zip', { force: true });
  const zeros = new Uint8Array(5 * MIB);
  for (let count = 0; count < 610; count++) await channel.write(zeros);
  await channel.close();
  assert.deepEqual(sizes, Array(610).fill(5 * MIB));
});

test('R2: parts are large enough to stay equal for inputs of known size', async (t) => {
  const size = 60 * 2 ** 30;
  const folder = writeTree(scratch(t), { sparse: '' });
  truncateSync(join(folder, 'sparse'), size);
  const stream = { name: 'b', size, data: () => inPieces(noise(MIB), MIB) };
  for (const input of [folder, [large, { ...large, name: 'more' }, stream]]) {
    const bucket = await openMockBucket(t, {}, R2);
    bucket.proxy.intercept = failing('Part', Infinity, { status: 403, code: 'AccessDenied' });
    await assert.rejects(zip(input, out(bucket), { level: 0, method: 'deflate' }));
    assert.ok(partSizes(bucket)[0] * 9000 > size, `${partSizes(bucket)}`);
  }
});

test('R2: measuring the inputs does not call rename a second time', async (t) => {
  const bucket = await openMockBucket(t, { 'in/a': large.data, 'in/b': 'B' }, { ...R2, pageSize: 1 });
  let count = 0;
  await zip(inputs(bucket, 'in/', { rename: () => `${count++}` }), out(bucket));
  assert.deepEqual([[...(await unzipBytes(await bucket.get('out.zip'))).keys()], count], [['0', '1'], 2]);
});

test('--part-size sets the parts, and only those of an upload', async (t) => {
  const bucket = await openMockBucket(t, { 'in/a': large.data }, R2);
  const { stderr } = await bucket.command(['zip', bucket.url('out.zip'), bucket.url('in/'), '--part-size', '8m', '-q']);
  assert.deepEqual([stderr, partSizes(bucket).length, Math.max(...partSizes(bucket))], ['', 2, 8 * MIB]);
  await assertArrived(bucket, large);
  assert.match((await bucket.command(['zip', '-', bucket.url('in/'), '--part-size', '8m'])).stderr, /--split/);
});

test('Google: an object that is marked as gzip gives its stored bytes', async (t) => {
  const bucket = await openMockBucket(t, { 'in/plain': 'plain' }, GOOGLE);
  const stored = { large: gzipSync(large.data.subarray(0, 5 * MIB), { level: 1 }), small: gzipSync('text'.repeat(99)) };
  for (const [name, Body] of Object.entries(stored)) {
    await bucket.send('PutObject', { Key: `in/${name}`, Body, ContentEncoding: 'gzip' });
    const alone = await unzipBytes(await zipBytes(inputs(bucket, `in/${name}`)));
    assertSameBytes(alone.get(name), Body);
  }
  const files = await unzipBytes(await zipBytes(inputs(bucket)));
  for (const [name, bytes] of Object.entries({ ...stored, plain: Buffer.from('plain') })) {
    assertSameBytes(files.get(name), bytes);
  }
});

for (const [name, traits] of Object.entries({ Google: GOOGLE, Backblaze: BACKBLAZE })) {
  test(`${name}: a condition is tried once, and then the key is looked at`, async (t) => {
    const bucket = await openMockBucket(t, {}, traits);
    const archive = await zipBytes(Array.from({ length: 10 }, (_, index) => ({ name: `${index}`, data: 'x' })));
    await unzipToS3(bucket.client, archive, bucket.url('in/'));
    assert.deepEqual([(await bucket.keys()).length, bucket.requests('Put').length], [10, 11]);
    await zip(large, out(bucket));
    await assertArrived(bucket, large);
    await bucket.remove('out.zip');
    const late = { name: 'a', data: () => bucket.put('out.zip', 'theirs').then(() => 'A') };
    await assert.rejects(zip(late, out(bucket)), { code: 'DESTINATION_EXISTS' });
    assert.equal(`${await bucket.get('out.zip')}`, 'theirs');
  });
}

test('every request has the params that it needs', async (t) => {
  const key = { SSECustomerAlgorithm: 'AES256', SSECustomerKey: 'k'.repeat(32) };
  const params = { ...key, RequestPayer: 'requester', ExpectedBucketOwner: '123', ChecksumAlgorithm: 'SHA256' };
  const bucket = await openMockBucket(t, {});
  await zip(large, out(bucket, { params }));
  const { Body } = await bucket.send('GetObject', { Key: 'out.zip', ...key });
  assertSameBytes((await unzipBytes(await gather(Body))).get('a'), large.data);
  await assert.rejects(zip(small, out(bucket, { params })), { code: 'DESTINATION_EXISTS' });
  await unzipToS3(bucket.client, await zipBytes(small), bucket.url('in/'), { params });
  bucket.proxy.intercept = failing('Complete', 1, { status: 403, code: 'AccessDenied' });
  await assert.rejects(zip(large, out(bucket, { params, force: true })), { code: 'WRITE_FAILED' });
  const seen = bucket.proxy.requests.map(
    ({ operation, headers }) =>
      `${operation} ${headers['x-amz-request-payer']} ${headers['x-amz-expected-bucket-owner']}`,
  );
  const operations = ['Head', 'Create', 'Part', 'Complete', 'List', 'Put', 'Abort'];
  assert.deepEqual(new Set(seen), new Set(operations.map((operation) => `${operation} requester 123`)));
  // Without the key, the store does not let the object be looked at.
  await assert.rejects(zip(small, out(bucket)), { code: 'DESTINATION_EXISTS' });
});

test('options count as they stood at the call', async (t) => {
  const bucket = await openMockBucket(t, {});
  const options = { params: { Metadata: { owner: 'first' } }, include: ['a'] };
  const archive = await zipBytes(small);
  const calls = [zip(small, out(bucket, options)), unzipToS3(bucket.client, archive, bucket.url('in/'), options)];
  options.params.Metadata.owner = 'second';
  options.include[0] = 'b';
  await Promise.all(calls);
  assert.deepEqual(
    bucket.requests('Put').map(({ headers }) => headers['x-amz-meta-owner']),
    ['first', 'first'],
  );
});

test('a store that lists in no order gives the same archive', async (t) => {
  const expected = await zipBytes(
    ['a', 'b/c', 'd', '\uff21', '\u{1f600}'].map((name) => ({ name, data: name })),
    { reproducible: true },
  );
  // In a directory bucket, the first page may be in order by chance.
  for (const [name, pageSize] of [
    ['photos--use1-az4--x-s3', 2],
    ['photos', 3],
  ]) {
    const bucket = await openMockBucket(t, {}, { unordered: true, pageSize }, { name });
    for (const key of ['b/c', '\u{1f600}', 'a', '\uff21', 'd']) await bucket.put(`in/${key}`, key);
    assertSameBytes(await gather(zipStream(inputs(bucket), { reproducible: true })), expected);
  }
});

for (const [what, input, operation, times, fault] of [
  ['a lost reply to a PUT', small, 'Put', 1, { loseReply: true }],
  ['a lost reply to the last request', large, 'Complete', 1, { loseReply: true }],
  ['lost replies to the first request', large, 'Create', 2, { loseReply: true }],
  ['a conflict of a PUT', small, 'Put', 1, { status: 409, code: 'ConditionalRequestConflict' }],
  ['a conflict of the last request', large, 'Complete', 1, { status: 409, code: 'ConditionalRequestConflict' }],
]) {
  test(`Amazon with KMS: after ${what}, the archive arrives and nothing is left`, async (t) => {
    const bucket = await openMockBucket(t, {}, { ...AMAZON, kms: true });
    bucket.proxy.intercept = failing(operation, times, fault);
    await zip(input, out(bucket));
    await assertArrived(bucket, input);
  });
}

test("a lost reply does not make another's object or upload our own", async (t) => {
  const bucket = await openMockBucket(t, {}, { ...AMAZON, kms: true });
  const { UploadId } = await bucket.send('CreateMultipartUpload', { Key: 'out.zip' });
  await bucket.send('UploadPart', { Key: 'out.zip', UploadId, PartNumber: 1, Body: Buffer.from('theirs') });
  bucket.proxy.intercept = failing('Create', 1, { loseReply: true });
  await zip(large, out(bucket));
  const { Uploads } = await bucket.send('ListMultipartUploads');
  assert.deepEqual(
    Uploads.map((upload) => upload.UploadId),
    [UploadId],
  );
  await bucket.remove('out.zip');
  bucket.proxy.intercept = async ({ operation, headers }) => {
    if (operation !== 'Put' || bucket.requests('Put').length > 1) return undefined;
    await bucket.put('out.zip', Buffer.alloc(Number(headers['content-length'])));
    return { loseReply: true };
  };
  await assert.rejects(zip(small, out(bucket)), { code: 'DESTINATION_EXISTS' });
});

for (const [name, traits] of Object.entries({ Amazon: AMAZON, Backblaze: BACKBLAZE })) {
  test(`${name}: an edit in place replaces only the version that it read`, async (t) => {
    const [old, theirs] = [await zipBytes(small), await zipBytes({ name: 'theirs', data: '' })];
    const bucket = await openMockBucket(t, { 'out.zip': old }, traits);
    const source = () => s3Source(bucket.client, bucket.url('out.zip'));
    const added = { name: 'b', data: 'B' };
    for (const edit of [
      () => zip(added, out(bucket), { base: source(), force: true }),
      async () => merge([source(), await zipBytes(added)], out(bucket), { force: true }),
    ]) {
      await bucket.put('out.zip', old);
      await edit();
      assert.deepEqual([...(await unzipBytes(await bucket.get('out.zip'))).keys()], ['a', 'b']);
      // The other writer comes at the last moment at which this store lets it be noticed.
      const since = bucket.proxy.requests.length;
      const hasRead = () => bucket.proxy.requests.slice(since).some(({ operation }) => operation === 'Get');
      bucket.proxy.intercept = async ({ operation }) => {
        if (operation === (traits.noConditions ? 'Head' : 'Put') && hasRead()) await bucket.put('out.zip', theirs);
      };
      await assert.rejects(edit(), { code: 'SOURCE_CHANGED' });
      assertSameBytes(await bucket.get('out.zip'), theirs);
      bucket.proxy.intercept = undefined;
    }
  });
}

test('the region of a bucket is named, also if an account must opt into it', async (t) => {
  const bucket = await openMockBucket(t, {});
  const headers = { 'x-amz-bucket-region': 'af-south-1' };
  for (const [status, code] of [
    [400, 'IllegalLocationConstraintException'],
    [301, 'PermanentRedirect'],
  ]) {
    bucket.proxy.intercept = ({ path }) => ({ status, code, headers: /\.zip/.test(path) ? {} : headers });
    for (const call of [() => zip(small, out(bucket)), () => zipBytes(inputs(bucket))]) {
      await assert.rejects(call(), { message: /is in the region af-south-1/ });
    }
  }
});

test('an SDK that would drop conditions is refused', async (t) => {
  const config = { defaultUserAgentProvider: async () => [['aws-sdk-js', '3.699.0']] };
  const bucket = await openMockBucket(t, {}, AMAZON, { config });
  await assert.rejects(zip(small, out(bucket)), { code: 'INVALID_STATE', message: /3\.700.*not 3\.699/ });
});

test('the command goes through the proxy that the environment names', needs('openssl'), async (t) => {
  const bucket = await openMockBucket(t, { 'in/a': 'A' });
  const [key, cert] = ['key', 'cert'].map((name) => join(scratch(t), name));
  const subject = ['-subj', '/CN=store.test', '-addext', 'subjectAltName=DNS:store.test'];
  run('openssl', ['req', '-x509', '-newkey', 'ed25519', '-nodes', ...subject, '-keyout', key, '-out', cert]);
  const relay = (request, response) => {
    const { pathname, search } = new URL(request.url, bucket.store);
    const answer = (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers));
    request.pipe(
      forward(bucket.store + pathname + search, { method: request.method, headers: request.headers }, answer),
    );
  };
  const tunnelEnd = createTlsServer({ key: readFileSync(key), cert: readFileSync(cert) }, relay);
  const seen = new Set();
  const login = `Basic ${btoa('me:secret')}`;
  const proxy = createServer((request, response) => {
    seen.add(`${new URL(request.url).host} ${request.headers['proxy-authorization']}`);
    relay(request, response);
  }).on('connect', ({ url, headers }, socket) => {
    seen.add(`CONNECT ${url}`);
    if (headers['proxy-authorization'] !== login) return socket.end('HTTP/1.1 407 Who?\r\ncontent-length: 0\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    return tunnelEnd.emit('connection', socket);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  t.after(() => proxy.close());
  const address = `127.0.0.1:${proxy.address().port}`;
  // No name is ever looked up, so a request that passes the proxy by goes nowhere.
  const noNames = `import dns from 'node:dns';
    dns.lookup = (name, options, done) => done(Object.assign(new Error('no such name'), { code: 'ENOTFOUND' }));`;
  const nodeFlags = ['--import', `data:text/javascript,${encodeURIComponent(noNames)}`];
  const zipAt = (AWS_ENDPOINT_URL, env) =>
    bucket.command(['zip', bucket.url('out.zip'), bucket.url('in/'), '-q'], {
      env: { AWS_ENDPOINT_URL, NODE_EXTRA_CA_CERTS: cert, ...env },
      nodeFlags,
    });

  for (const scheme of ['http', 'https']) {
    const env = { [`${scheme.toUpperCase()}_PROXY`]: `http://me:secret@${address}` };
    assert.equal((await zipAt(`${scheme}://store.test`, env)).stderr, '');
    await assertArrived(bucket, small);
    await bucket.remove('out.zip');
  }
  assert.match((await zipAt('https://store.test', { HTTPS_PROXY: address })).stderr, /the proxy 127.*407/);
  const direct = await zipAt('https://other.test', { HTTPS_PROXY: address, NO_PROXY: 'other.test' });
  assert.match(direct.stderr, /no such name/);
  assert.deepEqual([...seen], [`store.test ${login}`, 'CONNECT store.test:443']);
});
