// Credentials go only where they belong, and never into a message.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import { download, downloadBytes } from '#internal/http/download.js';
import { gather, noise } from '../support/data.js';
import { serve } from '../support/http-server.js';

const FILE = noise(100_000);
const HEADERS = { Authorization: 'Bearer SECRET\n', Cookie: 'SECRET', 'X-Api-Key': 'SECRET', 'User-Agent': 'mine' };
const redirect = (location) => ({ status: 302, headers: { location } });
const withUser = (url, user = 'me:SECRET') => url.replace('//', `//${user}@`);

for (const [transport, base] of Object.entries({ 'node:http': {}, fetch: { fetch } })) {
  test(`${transport}: credentials follow a redirect within the origin, and no further`, async (t) => {
    const other = await serve(t, FILE, (_, index) => index === 0 && { dropAfter: 50_000 });
    const origin = await serve(t, FILE, (_, index) => redirect(index === 0 ? 'next' : other.url));
    const bytes = await downloadBytes(`${withUser(origin.url)}?token=SECRET`, 1e6, { ...base, headers: HEADERS });
    assert.ok(FILE.equals(bytes));
    const [, { url, headers }] = origin.requests;
    assert.deepEqual([url, headers.authorization, headers['x-api-key']], ['/next', 'Bearer SECRET', 'SECRET']);
    assert.deepEqual([origin.requests.length, other.requests.length], [2, 2]);
    assert.doesNotMatch(JSON.stringify(other.requests), /SECRET|authorization/);
    assert.equal(other.requests[1].headers['user-agent'], 'mine');
  });

  test(`${transport}: a user and password in the URL become Basic authorization`, async (t) => {
    const server = await serve(t, FILE);
    await downloadBytes(withUser(server.url, 'mé:p%40ss%'), 1e6, { ...base, headers: new Headers({ A: 'b' }) });
    const [{ headers }] = server.requests;
    assert.deepEqual([headers.authorization, headers.a], [`Basic ${Buffer.from('mé:p@ss%').toString('base64')}`, 'b']);
  });

  test(`${transport}: no error shows a secret`, async (t) => {
    const failures = [
      [{ status: 403 }, 'HTTP_ERROR'],
      [redirect('/again?SECRET'), 'HTTP_ERROR'],
      [redirect('data:,SECRET'), 'HTTP_ERROR'],
      [{ status: 302 }, 'HTTP_ERROR'],
      [{ dropAfter: 1 }, 'NETWORK_FAILED'],
      [{ silent: true }, 'TIMEOUT', { idleTimeout: 20 }],
      [{}, 'LIMIT_EXCEEDED'],
      [{}, 'INVALID_ARGUMENT', { headers: { a: 'SECRET\r\nb: c' } }],
      [{}, 'INVALID_ARGUMENT', { headers: { 'Authorization: SECRET': '' } }],
      [{}, 'NETWORK_FAILED', { fetch: (url) => Promise.reject(new Error(`request to ${url} failed`)) }],
    ];
    const server = await serve(t, { '/file.zip': FILE });
    for (const [behaviour, code, options] of failures) {
      server.behaviour = behaviour;
      const call = downloadBytes(`${withUser(server.url)}?SECRET#SECRET`, code === 'LIMIT_EXCEEDED' ? 1 : 1e6, {
        ...base,
        retries: 0,
        ...options,
      });
      await assert.rejects(call, (error) => error.code === code && !inspect(error, { depth: 9 }).includes('SECRET'));
    }
  });
}

test('a URL that cannot be used is not repeated', async () => {
  for (const url of ['http://me:SECRET@', 'data:,SECRET']) {
    await assert.rejects(download(url), (error) => error.code === 'INVALID_ARGUMENT' && !/SECRET/.test(inspect(error)));
  }
});

test('a redirect from https to http is refused', async () => {
  const asked = [];
  const fetch = async (url) => asked.push(url) && new Response(null, redirect('http://127.0.0.1/'));
  await assert.rejects(download('https://127.0.0.1/', { fetch }), { code: 'HTTP_ERROR', message: /unencrypted/ });
  assert.equal(asked.length, 1);
});

test('raw UTF-8 in a redirect is followed as browsers do', async (t) => {
  const location = Buffer.from('/é').toString('latin1');
  const asked = [];
  const server = await serve(t, { '/%C3%A9': FILE });
  const redirecting = async (url, init) =>
    asked.push(url) === 1 ? new Response(null, redirect(location)) : fetch(url, init);
  assert.ok(FILE.equals(await downloadBytes(server.url, 1e6, { fetch: redirecting })));
});

test('an expired link is replaced by asking the original URL again', async (t) => {
  const store = await serve(t, FILE, (_, index) => [{ dropAfter: 50_000 }, { status: 403 }][index]);
  const origin = await serve(t, FILE, (_, index) => redirect(`${store.url}?link=${index}`));
  assert.ok(FILE.equals(await gather((await download(origin.url)).chunks)));
  const seen = store.requests.map(({ url, status }) => `${url.slice(-6)} ${status}`);
  assert.deepEqual(seen, ['link=0 200', 'link=0 403', 'link=1 206']);
});
