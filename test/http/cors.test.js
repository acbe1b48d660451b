// The client under a browser's rules, which a wrapper around Node's fetch applies. test/portable has the real browsers.
import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { readFully } from '#internal/engine/io/random-access.js';
import { download } from '#internal/http/download.js';
import { HttpChannel, openHttp } from '#internal/http/http-channel.js';
import { gather, noise, prose } from '../support/data.js';
import { asAnonymousAzure, serve } from '../support/http-server.js';

const FILE = noise(300_000);
const DATED = { 'last-modified': 'Mon, 01 Jan 2001 00:00:00 GMT' };
const { Request } = globalThis;

before(() => {
  globalThis.location = {};
  globalThis.Request = class {
    headers = new Headers();
  };
});
after(() => {
  delete globalThis.location;
  globalThis.Request = Request;
});

/** A fetch from another origin, of a server that answers no preflight and exposes only the headers given. */
function crossOrigin({ exposed = [], plainRanges = true } = {}) {
  const shown = ['content-length', 'content-type', 'last-modified', ...exposed];
  return {
    async fetch(url, init) {
      const isSafe = ([name, value]) => plainRanges && name === 'range' && /^bytes=\d+-\d*$/.test(value);
      if (!Object.entries(init.headers).every(isSafe)) throw new TypeError('Failed to fetch');
      assert.equal(init.redirect, 'follow');
      const { status, body, headers } = await fetch(url, init);
      return {
        type: 'cors',
        status,
        body,
        headers: new Headers([...headers].filter(([name]) => shown.includes(name))),
      };
    },
  };
}

for (const [kind, content, behaviour, rules] of [
  ['exposes its headers', FILE, {}, { exposed: ['content-range', 'etag'] }],
  ['exposes nothing', FILE, {}],
  ['has a short file', FILE.subarray(0, 200), {}],
  ['is anonymous Azure', FILE, (request) => asAnonymousAzure(request)],
  ['drops a connection', FILE, (_, index) => index === 2 && { dropAfter: 30_000 }],
]) {
  test(`ranges are read, through a redirect, from a server that ${kind}`, async (t) => {
    const server = await serve(t, content, behaviour);
    const { url } = await serve(t, content, { status: 302, headers: { location: server.url } });
    const channel = await HttpChannel.open(url, crossOrigin(rules));
    assert.equal(await channel.size(), content.length);
    for (const start of [7, content.length - 100]) {
      assert.ok(content.subarray(start, start + 100).equals(await readFully(channel, start, 100)));
    }
  });
}

const TEXT = prose(200_000);
const gzippedUnlessRanged = ({ headers }, _, server) => {
  server.content = headers.range ? TEXT : gzipSync(TEXT);
  return headers.range ? {} : { headers: { 'content-encoding': 'gzip' } };
};

for (const [kind, behaviour, rules] of [
  ['sends no ranges', { ranges: false }],
  ['may not be asked for one', {}, { plainRanges: false }],
  ['states no length', { length: false }],
  ['states the length of a gzipped body', gzippedUnlessRanged],
]) {
  test(`the whole file comes from a server that ${kind}`, async (t) => {
    const opened = await openHttp((await serve(t, TEXT, behaviour)).url, crossOrigin(rules));
    assert.ok(TEXT.equals(await gather(opened.download.chunks)));
  });
}

test('a download resumes by its date, and a change of that date is noticed', async (t) => {
  const server = await serve(t, FILE, (_, index) => ({ headers: DATED, ...(index === 0 && { dropAfter: 200_000 }) }));
  assert.ok(FILE.equals(await gather((await download(server.url, crossOrigin())).chunks)));
  assert.equal(server.requests[1].status, 206);
  const channel = await HttpChannel.open(server.url, crossOrigin());
  server.behaviour = { headers: { 'last-modified': 'Tue, 02 Jan 2001 00:00:00 GMT' } };
  await assert.rejects(readFully(channel, 0, 10), { code: 'SOURCE_CHANGED' });
});

test('a refusal names CORS as a cause', async (t) => {
  const options = { ...crossOrigin(), headers: { authorization: 'a' }, retries: 0 };
  await assert.rejects(openHttp((await serve(t, FILE)).url, options), { code: 'NETWORK_FAILED', message: /CORS/ });
});
