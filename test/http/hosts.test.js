// The habits of real hosts, each played by a server on loopback.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readFully } from '#internal/engine/io/random-access.js';
import { download } from '#internal/http/download.js';
import { HttpChannel } from '#internal/http/http-channel.js';
import { gather, noise } from '../support/data.js';
import { asAnonymousAzure, serve } from '../support/http-server.js';

const FILE = noise(300_000);
const get = async (url, options) => gather((await download(url, options)).chunks);
const statusesOf = ({ requests }) => requests.map(({ status }) => status);

for (const status of [618, 403, 451]) {
  test(`when a redirect's target refuses with ${status}, the first URL is asked for a new link`, async (t) => {
    const store = await serve(t, FILE, ({ url }, index) => index > 0 && url.endsWith('=0') && { status });
    const site = await serve(t, FILE, (_, index) => ({
      status: 302,
      headers: { location: `${store.url}?jwt=${index}` },
    }));
    const channel = await HttpChannel.open(site.url, { retries: 0 });
    assert.ok(FILE.subarray(5, 105).equals(await readFully(channel, 5, 100)));
    assert.deepEqual(statusesOf(store), [206, status, 206]);
  });
}

test('anonymous Azure Blob: a download resumes where it broke', async (t) => {
  const server = await serve(t, FILE, (request, index) => ({
    ...asAnonymousAzure(request),
    ...(index === 0 && { dropAfter: 200_000 }),
  }));
  assert.ok(FILE.equals(await get(server.url)));
  assert.deepEqual(statusesOf(server), [200, 206]);
  assert.equal(server.requests[1].headers['if-range'], undefined);
});

test('anonymous Azure Blob is read by ranges, also where a CDN changes its headers', async (t) => {
  for (const changed of [{}, { 'x-ms-blob-type': null }, { etag: '"cdn"' }]) {
    const server = await serve(t, FILE, (request) => asAnonymousAzure(request, changed));
    const channel = await HttpChannel.open(server.url);
    assert.ok(FILE.subarray(9, 99).equals(await readFully(channel, 9, 90)));
    assert.deepEqual(statusesOf(server), [200, 206, 206, 206]);
  }
});

test("Cloudflare's 52x are tried again", async (t) => {
  for (const status of [520, 521, 522, 523, 524, 525, 526]) {
    assert.ok(FILE.equals(await get((await serve(t, FILE, (_, index) => index === 0 && { status })).url)));
  }
});

test('203 is the file', async () => {
  assert.ok(FILE.equals(await get('http://127.0.0.1/', { fetch: async () => new Response(FILE, { status: 203 }) })));
});

test("a signed link that has expired by the server's clock is called that, and shows no secret", async (t) => {
  const server = await serve(t, FILE);
  const expired = /The signed link expired at 2020-01-01T00:10:00Z. Get a new one/;
  for (const [query, status, message] of [
    ['X-Amz-Date=20200101T000000Z&X-Amz-Expires=600&X-Amz-Signature=SECRET', 403, expired],
    ['X-Goog-Date=20200101T000000Z&X-Goog-Expires=600&X-Goog-Signature=SECRET', 400, expired],
    ['Expires=1577837400&Signature=SECRET', 403, expired],
    ['se=2020-01-01T00%3A10%3A00Z&sig=SECRET', 403, expired],
    ['jwt=SECRET', 618, /The signed link has expired/],
    ['X-Amz-Date=20200101T000000Z&X-Amz-Expires=7200&X-Amz-Signature=SECRET', 403, /Check the credentials/],
    ['se=2020-01-01', 404, /Check the URL/],
  ]) {
    server.behaviour = { status, headers: { date: 'Wed, 01 Jan 2020 01:00:00 GMT' } };
    const error = await get(`${server.url}?${query}`).catch((error) => error);
    assert.match(error.message, message);
    assert.doesNotMatch(error.message, /SECRET/);
  }
});
