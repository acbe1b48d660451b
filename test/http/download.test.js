// Downloads that resume, on each transport.
import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { describe, test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { download, downloadBytes, restartOnChange } from '#internal/http/download.js';
import { gather, noise, prose } from '../support/data.js';
import { serve } from '../support/http-server.js';

const FILE = noise(600_000);
const OTHER = noise(600_000, 2);
const LONG_AGO = 'Mon, 01 Jan 2001 00:00:00 GMT';
// Enough to be sure that some of it was delivered before the break.
const BREAK = 300_000;

const firstTime = (plan, always) => (_, index) => ({ ...always, ...(index === 0 && plan) });
const changingTo = (content, always) => (_, index, server) => {
  if (index > 0) server.content = content;
  return { ...always, ...(index === 0 && { dropAfter: BREAK }) };
};
const same = (actual, expected) => assert.ok(expected.equals(actual), 'the content differs');

for (const [transport, base] of Object.entries({ 'node:http': {}, fetch: { fetch } })) {
  const get = async (url, options) => gather((await download(url, { ...base, ...options })).chunks);

  describe(`download by ${transport}`, { concurrency: true }, () => {
    test('gives the length and chunks that stay valid, and leaves no listener on the signal', async (t) => {
      const server = await serve(t, FILE);
      const { signal } = new AbortController();
      const { totalBytes, chunks } = await download(new URL(server.url), { ...base, signal });
      const kept = [];
      for await (const chunk of chunks) kept.push(chunk);
      same(Buffer.concat(kept), FILE);
      assert.equal(totalBytes, FILE.length);
      assert.equal(getEventListeners(signal, 'abort').length, 0);
    });

    test('takes an empty file, and one of unstated length', async (t) => {
      assert.equal((await get((await serve(t, Buffer.alloc(0))).url)).length, 0);
      const { totalBytes, chunks } = await download((await serve(t, FILE, { length: false })).url, base);
      assert.equal(totalBytes, undefined);
      same(await gather(chunks), FILE);
    });

    test('resumes with Range and If-Range', async (t) => {
      const server = await serve(t, FILE, firstTime({ dropAfter: BREAK }, { headers: { etag: '"one"' } }));
      same(await get(server.url), FILE);
      const [, { headers, status }] = server.requests;
      assert.match(headers.range, /^bytes=[1-9]\d*-$/);
      assert.deepEqual([headers['if-range'], status, server.requests.length], ['"one"', 206, 2]);
    });

    for (const [how, behaviour] of Object.entries({
      'by date': firstTime({ dropAfter: BREAK }, { etag: false, headers: { 'last-modified': LONG_AGO } }),
      'by date beside a weak tag': firstTime(
        { dropAfter: BREAK },
        { headers: { etag: 'W/"a"', 'last-modified': LONG_AGO } },
      ),
      'from a server that ignores ranges': firstTime({ dropAfter: BREAK }, { ranges: false }),
      'a body of unstated length': firstTime({ dropAfter: BREAK }, { length: false }),
      'a body that breaks after its last byte': firstTime({ dropAfter: FILE.length }, { length: false }),
      'before the first byte': firstTime({ dropAfter: 0 }),
      'a range that ends early': (_, index) => [{ dropAfter: BREAK }, { truncateAfter: 1000 }][index],
      'through a passing server error': (_, index) => [{ dropAfter: BREAK }, { status: 503 }][index],
    })) {
      test(`resumes ${how}`, async (t) => {
        same(await get((await serve(t, FILE, behaviour)).url), FILE);
      });
    }

    test('goes on past its retries while it makes progress', async (t) => {
      const server = await serve(t, noise(2_000_000), { dropAfter: 400_000 });
      same(await get(server.url, { retries: 1 }), server.content);
      assert.ok(server.requests.length >= 5);
    });

    test('gives up on a server that only trickles', async (t) => {
      const server = await serve(t, FILE, { dropAfter: 10 });
      await assert.rejects(get(server.url, { retries: 2 }), { code: 'NETWORK_FAILED' });
      assert.equal(server.requests.length, 3);
    });

    for (const [when, behaviour] of Object.entries({
      'the file changed': changingTo(OTHER),
      'the file changed on a server without ranges': changingTo(OTHER, { ranges: false }),
      'there is no validator': changingTo(OTHER, { etag: false }),
      'the tag is weak': changingTo(OTHER, { headers: { etag: 'W/"a"' } }),
      'the date is too recent to tell': changingTo(OTHER, {
        etag: false,
        headers: { 'last-modified': LONG_AGO, date: LONG_AGO },
      }),
      'the size changed under one tag': changingTo(OTHER.subarray(9), { headers: { etag: '"a"' } }),
      'the file shrank under one tag': changingTo(OTHER.subarray(0, 9), { headers: { etag: '"a"' } }),
      'the server ignores If-Range': (request, ...rest) => {
        delete request.headers['if-range'];
        return changingTo(OTHER)(request, ...rest);
      },
    })) {
      test(`starts again rather than join two responses when ${when}`, async (t) => {
        const server = await serve(t, FILE, behaviour);
        const codes = [];
        const attempt = () =>
          get(server.url).catch((error) => {
            codes.push(error.code);
            throw error;
          });
        same(await restartOnChange(attempt), server.content);
        // With no validator, nothing shows a change: all that is known is that the connection broke.
        const seesChange = !/no validator|weak|too recent/.test(when);
        assert.deepEqual(codes, [seesChange ? 'SOURCE_CHANGED' : 'NETWORK_FAILED']);
      });
    }

    test('restarts are bounded, and end with the break that caused them', async (t) => {
      const server = await serve(t, FILE, { dropAfter: BREAK, etag: false });
      await assert.rejects(
        restartOnChange(() => get(server.url), { retries: 1 }),
        { code: 'NETWORK_FAILED' },
      );
      assert.equal(server.requests.length, 2);
    });

    test('refuses a Content-Range that is missing, malformed or too far on', async (t) => {
      for (const range of [null, 'bytes 9-1/600000', 'bytes 599999-599999/600000']) {
        const wrong = { length: false, headers: { 'content-range': range } };
        const server = await serve(t, FILE, (_, index) => (index === 0 ? { dropAfter: BREAK } : wrong));
        await assert.rejects(get(server.url), { code: 'HTTP_ERROR', message: /Content-Range/ });
      }
    });

    test('undoes gzip, deflate and br, and ignores an encoding that is none', async (t) => {
      const text = prose(20_000);
      const encoders = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync, 'UTF-8': Buffer.from };
      for (const [name, encode] of Object.entries(encoders)) {
        const server = await serve(t, encode(text), { headers: { 'content-encoding': name } });
        const { totalBytes, chunks } = await download(server.url, base);
        same(await gather(chunks), text);
        assert.equal(totalBytes, name === 'UTF-8' ? text.length : undefined);
      }
    });

    test('completes a gzipped response that breaks', async (t) => {
      const behaviour = firstTime({ dropAfter: BREAK }, { headers: { 'content-encoding': 'gzip' } });
      const server = await serve(t, gzipSync(FILE), behaviour);
      same(await restartOnChange(() => get(server.url)), FILE);
      assert.equal(server.requests[1].status, base.fetch ? 200 : 206);
    });

    test('times out on silence before and within the body', async (t) => {
      for (const behaviour of [{ silent: true }, { stallAfter: 1000 }]) {
        const server = await serve(t, FILE, behaviour);
        await assert.rejects(get(server.url, { idleTimeout: 50, retries: 0 }), { code: 'TIMEOUT' });
        await server.requests[0]?.closed;
      }
    });

    test('resumes after a stall', async (t) => {
      const server = await serve(t, FILE, firstTime({ stallAfter: BREAK }));
      same(await get(server.url, { idleTimeout: 300, retries: 8 }), FILE);
    });

    test('does not retry a status that will not pass', async (t) => {
      const server = await serve(t, {});
      await assert.rejects(get(server.url), { code: 'HTTP_ERROR', message: /file\.zip.*404/ });
      assert.equal(server.requests.length, 1);
    });

    for (const [form, headers] of Object.entries({
      seconds: { 'retry-after': '1' },
      'a date': { date: LONG_AGO, 'retry-after': LONG_AGO.replace('00 GMT', '01 GMT') },
    })) {
      test(`waits for Retry-After in ${form}`, async (t) => {
        const times = [];
        const server = await serve(t, FILE, () =>
          times.push(performance.now()) === 1 ? { status: 429, headers } : {},
        );
        same(await get(server.url), FILE);
        assert.ok(times[1] - times[0] > 900);
      });
    }

    test('reports a Retry-After that is too long to wait for', async (t) => {
      const server = await serve(t, FILE, { status: 503, headers: { 'retry-after': '3600' } });
      await assert.rejects(get(server.url), { code: 'HTTP_ERROR', message: /3600 s/ });
    });

    test('the signal ends a request, a body and a wait', async (t) => {
      for (const plan of [{ silent: true }, { stallAfter: 9 }, { status: 503, headers: { 'retry-after': '100' } }]) {
        const controller = new AbortController();
        const server = await serve(t, FILE, () => {
          setTimeout(() => controller.abort(), 30);
          return plan;
        });
        await assert.rejects(get(server.url, { signal: controller.signal }), { code: 'ABORTED' });
        await server.requests[0].closed;
        await assert.rejects(get(server.url, { signal: controller.signal }), { code: 'ABORTED' });
        assert.equal(server.requests.length, 1);
      }
    });

    test('cancelling, or leaving the loop, closes the connection', async (t) => {
      for (const headers of [{}, { 'content-encoding': 'gzip' }]) {
        const server = await serve(t, gzipSync(FILE), { stallAfter: BREAK, headers });
        const unread = await download(server.url, base);
        unread.cancel();
        await assert.rejects(gather(unread.chunks), { code: 'ABORTED' });
        for await (const _ of (await download(server.url, base)).chunks) break;
        await Promise.all(server.requests.map((request) => request.closed));
      }
    });

    test('downloadBytes refuses more than its limit, stated or not', async (t) => {
      for (const length of [true, false]) {
        const { url } = await serve(t, FILE, { length });
        same(await downloadBytes(url, FILE.length, base), FILE);
        await assert.rejects(downloadBytes(url, FILE.length - 1, base), { code: 'LIMIT_EXCEEDED' });
      }
    });
  });
}

test('the idle timeout does not run while the consumer is busy', async () => {
  const body = ReadableStream.from([FILE, OTHER]);
  const { chunks } = await download('http://127.0.0.1/', { fetch: async () => new Response(body), idleTimeout: 10 });
  let length = 0;
  for await (const chunk of chunks) length += await delay(40, chunk.length);
  assert.equal(length, 1_200_000);
});

test('a slow download may take many times the idle timeout', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const taking = (pause) => {
    async function* slowly() {
      for (let piece = 0; piece < 20; piece++) {
        await new Promise(setImmediate);
        t.mock.timers.tick(pause);
        yield Buffer.of(piece);
      }
    }
    const fetch = async () => new Response(ReadableStream.from(slowly()));
    return downloadBytes('http://127.0.0.1/', 20, { fetch, idleTimeout: 1000, retries: 0 });
  };
  assert.equal((await taking(900)).length, 20);
  await assert.rejects(taking(1100), { code: 'TIMEOUT' });
});

test('a fetch that ignores its signal still times out', async () => {
  const options = { fetch: () => new Promise(() => {}), idleTimeout: 5, retries: 0 };
  await assert.rejects(download('http://127.0.0.1/', options), { code: 'TIMEOUT' });
});

test('damaged, cut and unknown encodings are errors', async (t) => {
  for (const [content, encoding, code] of [
    [FILE, 'gzip', 'CORRUPT_DATA'],
    [gzipSync(FILE).subarray(0, -4), 'gzip', 'CORRUPT_DATA'],
    [FILE, 'compress', 'HTTP_ERROR'],
  ]) {
    const server = await serve(t, content, { headers: { 'content-encoding': encoding } });
    await assert.rejects(downloadBytes(server.url, 1e6), { code });
  }
});

test('a kept-alive connection that the server closed costs no retry', async (t) => {
  const server = await serve(t, FILE, (request, index) => index === 1 && { silent: request.socket.destroy() });
  for (const _ of [1, 2]) same(await downloadBytes(server.url, 1e6, { retries: 0 }), FILE);
  assert.deepEqual([server.requests.length, server.connections], [3, 2]);
});

test('bad options are refused before any request', async (t) => {
  const server = await serve(t, FILE);
  const bad = [
    { retries: -1 },
    { idleTimeout: Number.NaN },
    { fetch: 1 },
    { headers: 'a' },
    { headers: { Range: 'x' } },
  ];
  for (const options of bad) await assert.rejects(download(server.url, options), { code: 'INVALID_ARGUMENT' });
  assert.equal(server.requests.length, 0);
});
