// Without a network, macOS and Windows report every host as not found, as they do for a mistyped name.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readFully } from '#internal/engine/io/random-access.js';
import { openHttp } from '#internal/http/http-channel.js';
import { noise } from '../support/data.js';
import { serve } from '../support/http-server.js';

const FILE = noise(200_000);

/** A `fetch` for which the requests with these numbers find no host. */
function offlineAt(...numbers) {
  let count = 0;
  const cause = Object.assign(new Error('getaddrinfo ENOTFOUND'), { code: 'ENOTFOUND' });
  return (url, init) =>
    numbers.includes(count++) ? Promise.reject(new TypeError('fetch failed', { cause })) : fetch(url, init);
}

test('a host that is not found is tried again only if it has answered before, or the caller waits for it', async (t) => {
  const { url } = await serve(t, FILE);
  await assert.rejects(openHttp(url, { fetch: offlineAt(0) }), { code: 'NETWORK_FAILED' });
  for (const options of [{ fetch: offlineAt(1) }, { fetch: offlineAt(0), waitsForNetwork: true }]) {
    const { channel } = await openHttp(url, options);
    assert.ok(FILE.subarray(0, 10).equals(await readFully(channel, 0, 10)));
  }
});

test('the first read is the last 80 KiB, which are not fetched again', async (t) => {
  const tailBytes = 80 * 1024;
  const server = await serve(t, FILE);
  const { channel } = await openHttp(server.url);
  assert.ok(FILE.subarray(-tailBytes).equals(await readFully(channel, FILE.length - tailBytes, tailBytes)));
  assert.deepEqual([server.requests.length, server.bytesSent], [1, tailBytes]);
  assert.ok(FILE.equals(await readFully(channel, 0, FILE.length)));
  assert.equal(server.bytesSent, FILE.length);
});
