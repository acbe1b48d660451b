// Reading a URL by ranges, from servers of every kind.
import assert from 'node:assert/strict';
import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { readFully } from '#internal/engine/io/random-access.js';
import { download } from '#internal/http/download.js';
import { HttpChannel, openHttp } from '#internal/http/http-channel.js';
import { gather, noise } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { startNginx } from '../support/nginx.js';
import { needs } from '../support/programs.js';

const FILE = noise(500_000);
const same = (actual, expected) => assert.ok(expected.equals(actual), 'the content differs');

async function readsAnyRange(channel) {
  assert.equal(await channel.size(), FILE.length);
  const ranges = fc.sample(fc.tuple(fc.nat(520_000), fc.nat(200_000)), { seed: 5, numRuns: 12 });
  await Promise.all(
    ranges.map(async ([start, length]) => {
      const expected = FILE.subarray(start, start + length);
      same(await gather(channel.readRange(start, start + length)), expected);
      same(await readFully(channel, start, length), expected);
    }),
  );
}

test('the end of the file costs one request, and any other range one more on the same connection', async (t) => {
  const server = await serve(t, FILE);
  const channel = await HttpChannel.open(server.url);
  (await readFully(channel, 430_000, 70_000)).fill(0);
  same(await readFully(channel, 430_000, 70_000), FILE.subarray(430_000));
  assert.equal(server.requests.length, 1);
  same(await gather(channel.readRange(1000, Infinity)), FILE.subarray(1000));
  assert.deepEqual([server.requests.length, server.connections], [2, 1]);
  assert.deepEqual([channel.bytesReceived, server.bytesSent], [499_000, 499_000]);
});

const rewriting = (pattern, replacement) => (request) => {
  request.headers.range = request.headers.range.replace(pattern, replacement);
};

for (const [kind, behaviour, options] of [
  ['is well behaved', {}],
  ['is reached through fetch', {}, { fetch }],
  ['refuses suffix ranges', { ranges: 'absolute' }],
  ['ignores suffix ranges', rewriting(/^bytes=-.*/, '')],
  ['takes a suffix for a prefix', rewriting('=-', '=0-')],
  ['caps the length of a range', rewriting(/(\d+)-(\d+)/, (_, from, to) => `${from}-${Math.min(to, +from + 50_000)}`)],
  ['starts ranges early', rewriting(/=(\d+)/, (_, from) => `=${from - (from % 4096)}`)],
  ['stops honouring ranges', (_, index) => ({ ranges: index === 0 })],
  ['has no validators', { etag: false }],
  ['drops connections', (_, index) => index < 4 && { dropAfter: 30_000 }],
]) {
  test(`reads any range from a server that ${kind}`, async (t) => {
    await readsAnyRange(await HttpChannel.open((await serve(t, FILE, behaviour)).url, options));
  });
}

test('a file shorter than the probe is read whole by it', async (t) => {
  const server = await serve(t, FILE.subarray(0, 22));
  same(await readFully(await HttpChannel.open(server.url), 0, 99), server.content);
  assert.equal(server.requests.length, 1);
});

test('without ranges, the answer to the probe is the download', async (t) => {
  const server = await serve(t, FILE, { ranges: false });
  const { download } = await openHttp(server.url);
  same(await gather(download.chunks), FILE);
  assert.deepEqual([download.totalBytes, server.requests.length], [FILE.length, 1]);
  await assert.rejects(HttpChannel.open(server.url), { code: 'HTTP_ERROR', message: /by ranges/ });
});

for (const [kind, content, behaviour, expected = content] of [
  ['only claims to have ranges', FILE, { ranges: false, headers: { 'accept-ranges': 'bytes' } }],
  ['refuses every range', FILE, (request) => request.headers.range && { status: 501 }],
  ['has an empty file', Buffer.alloc(0), {}],
  ['sends ranges of a gzipped file', gzipSync(FILE), { headers: { 'content-encoding': 'gzip' } }, FILE],
]) {
  test(`falls back to a download from a server that ${kind}`, async (t) => {
    const { download } = await openHttp((await serve(t, content, behaviour)).url);
    same(await gather(download.chunks), expected);
  });
}

test('notices a changed file by its tag, or else by its size', async (t) => {
  for (const [etag, changed] of [
    [true, noise(FILE.length, 2)],
    [false, FILE.subarray(1)],
  ]) {
    const server = await serve(t, FILE, { etag });
    const channel = await HttpChannel.open(server.url);
    server.content = changed;
    await assert.rejects(readFully(channel, 0, 10), { code: 'SOURCE_CHANGED' });
  }
});

test('closing ends a stalled read and refuses later ones', async (t) => {
  const server = await serve(t, FILE, (_, index) => index > 0 && { stallAfter: 1 });
  const channel = await HttpChannel.open(server.url);
  const chunks = channel.readRange(0, 1000)[Symbol.asyncIterator]();
  await chunks.next();
  const stalled = assert.rejects(chunks.next(), { code: 'INVALID_STATE' });
  await channel.close();
  await stalled;
  await server.requests[1].closed;
  await assert.rejects(readFully(channel, 499_999, 1), { code: 'INVALID_STATE' });
});

test('nginx: ranges, resuming, gzip and a changed file', needs('nginx'), async (t) => {
  const root = writeTree(scratch(t), { 'a.zip': FILE, 'gzip/a.zip': FILE });
  const nginx = await startNginx(t, root, 'location /gzip/ { gzip on; gzip_types *; }');
  const url = `${nginx.origin}/a.zip`;
  const channel = await HttpChannel.open(url);
  await readsAnyRange(channel);

  const statuses = [];
  const breakingOnce = async (...request) => {
    const response = await fetch(...request);
    if (statuses.push(response.status) > 1) return response;
    return new Response((await response.arrayBuffer()).slice(0, 1234), response);
  };
  same(await gather((await download(url, { fetch: breakingOnce })).chunks), FILE);
  assert.deepEqual(statuses, [200, 206]);

  const gzipped = await download(`${nginx.origin}/gzip/a.zip`, { headers: { 'Accept-Encoding': 'gzip' } });
  assert.equal(gzipped.totalBytes, undefined);
  same(await gather(gzipped.chunks), FILE);

  writeFileSync(join(root, 'a.zip'), noise(FILE.length, 2));
  utimesSync(join(root, 'a.zip'), 1e9, 1e9);
  await assert.rejects(readFully(channel, 0, 10), { code: 'SOURCE_CHANGED' });
  assert.ok(nginx.requests().some(({ status, range }) => status === 206 && range === 'bytes=-81920'));
});
