// `sendEntry` and `entryResponse`: lengths, ranges, conditions, gzip, and what a stranger's archive may do to a client.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { entryResponse, ZipReader, zipBytes } from 'zipflume';
import { noise, prose } from '../support/data.js';
import { countingChannel, indexedEntries } from '../support/sozip.js';
import { buildZip } from '../support/zip-builder.js';
import { bodyOf, CHOSEN_STATUS, gate, SERVER_KINDS, serveEntry } from './servers.js';

const TEXT = prose(300_000);
const GZIP = { 'accept-encoding': 'gzip, br' };
const ARCHIVE = buildZip([
  { name: 'stored.txt', data: TEXT },
  { name: 'deflated.txt', data: TEXT, method: 8 },
  ...indexedEntries({ name: 'indexed.txt', data: TEXT }, 32_768),
  { name: 'damaged.txt', data: TEXT, method: 8, crc: 1 },
  { name: 'empty.txt' },
  { name: 'folder/' },
]);

async function open(t, source = ARCHIVE, options) {
  const reader = await ZipReader.open(source, options);
  t.after(() => reader.close());
  return reader;
}

const respond = (entry, headers = {}, { method = 'GET', ...options } = {}) =>
  entryResponse(entry, { ...options, request: { method, headers: new Headers(headers) } });

async function headersFor(t, name, options) {
  const { entries } = await open(t, buildZip([{ name, data: 'x', flags: 0x800 }]));
  return Object.fromEntries((await respond(entries[0], {}, { method: 'HEAD', ...options })).headers);
}

for (const kind of SERVER_KINDS) {
  test(`${kind}: the whole, HEAD, a range, conditions and gzip`, async (t) => {
    const server = await serveEntry(t, kind, (await open(t)).get('indexed.txt'));
    const whole = await server.get();
    const { etag, 'content-length': length, vary, 'x-earlier': earlier } = whole.headers;
    assert.deepEqual([whole.status, length, vary, earlier], [200, '300000', 'Accept-Encoding', 'kept']);
    assert.match(etag, /^"[^"]+"$/);
    assert.ok(TEXT.equals(whole.body));
    const head = await server.get({}, 'HEAD');
    assert.deepEqual([head.headers['content-length'], head.headers.etag, head.body.length], [length, etag, 0]);
    const part = await server.get({ range: 'bytes=100000-199999', 'if-range': etag, ...GZIP });
    assert.deepEqual([part.status, part.headers['content-range']], [206, 'bytes 100000-199999/300000']);
    assert.ok(TEXT.subarray(100_000, 200_000).equals(part.body));
    assert.equal((await server.get({ 'if-none-match': etag })).status, 304);
    const packed = await server.get(GZIP);
    assert.equal(packed.headers['content-encoding'], 'gzip');
    assert.equal(Number(packed.headers['content-length']), packed.body.length);
    assert.ok(TEXT.equals(gunzipSync(packed.body)));
    if (kind !== 'Hono') for (const call of server.calls) assert.deepEqual(await call, { complete: true });
  });

  test(`${kind}: a missing entry leaves the status to the caller, and damage breaks the body off`, async (t) => {
    const missing = await serveEntry(t, kind, undefined);
    assert.equal((await missing.get()).status, CHOSEN_STATUS);
    assert.equal((await missing.calls[0]).code, 'ENTRY_NOT_FOUND');
    const damaged = await serveEntry(t, kind, (await open(t)).get('damaged.txt'));
    await assert.rejects(damaged.get());
  });
}

test('ranges and conditions hold however the entry is stored', async (t) => {
  const reader = await open(t);
  for (const name of ['stored.txt', 'deflated.txt', 'indexed.txt']) {
    const entry = reader.get(name);
    for (const [range, start, end] of [
      ['0-0', 0, 1],
      ['0-', 0],
      ['-10', -10],
      ['299999-999999', -1],
    ]) {
      const response = await respond(entry, { range: `bytes=${range}` });
      assert.equal(response.status, 206);
      assert.ok(TEXT.subarray(start, end).equals(await bodyOf(response)), `${name} ${range}`);
    }
    assert.equal((await respond(entry, { range: 'bytes=300000-' })).status, 416);
    assert.equal((await respond(entry, { 'if-match': '"other"' })).status, 412);
    assert.ok(TEXT.equals(await bodyOf(respond(entry, { range: 'bytes=5-9', 'if-range': '"other"' }))));
  }
  const empty = await respond(reader.get('empty.txt'), GZIP);
  assert.deepEqual([empty.status, empty.headers.get('content-length'), await empty.text()], [200, '0', '']);
});

test('the gzip form is the data as stored, with an ETag of its own', async (t) => {
  const entry = (await open(t)).get('deflated.txt');
  const [plain, packed] = [await respond(entry, {}, { method: 'HEAD' }), await respond(entry, GZIP)];
  assert.ok((await bodyOf(packed)).subarray(10, -8).equals(await bodyOf(new Response(entry.raw()))));
  const etag = packed.headers.get('etag');
  assert.notEqual(etag, plain.headers.get('etag'));
  const held = await respond(entry, { ...GZIP, 'if-none-match': etag });
  assert.deepEqual([held.status, held.headers.get('vary')], [304, 'Accept-Encoding']);
  // A client that holds the start of the gzip form must not be sent the rest of the plain one.
  const resumed = await respond(entry, { ...GZIP, range: 'bytes=9-', 'if-range': etag });
  assert.deepEqual([resumed.status, (await bodyOf(resumed)).length], [200, TEXT.length]);
});

test('gzip goes only to a client that accepts it, and only for plain DEFLATE', async (t) => {
  const encodingOf = async (entry, accepted) =>
    (await respond(entry, { 'accept-encoding': accepted }, { method: 'HEAD' })).headers.get('content-encoding');
  const reader = await open(t);
  const entry = reader.get('deflated.txt');
  for (const accepted of ['GZIP', 'br, gzip ; q=0.5', '*', 'x-gzip', 'gzip, identity;q=0'])
    assert.equal(await encodingOf(entry, accepted), 'gzip', accepted);
  for (const accepted of ['', 'br', 'gzip;q=0', '*, gzip;q=0.0', 'gzip;q=0.1, identity', 'gzip;q=high', 'notgzip'])
    assert.equal(await encodingOf(entry, accepted), null, accepted);
  const locked = await open(t, await zipBytes([['a', TEXT]], { password: 'key' }), { password: 'key' });
  for (const other of [reader.get('stored.txt'), locked.get('a')]) assert.equal(await encodingOf(other, 'gzip'), null);
});

test('the ETag follows the content, also under AES, which states no CRC', async (t) => {
  const tagOf = async (data, options) => {
    const reader = await open(t, await zipBytes({ name: 'a', data }, { method: 'store', ...options }), {
      password: 'key',
    });
    return (await respond(reader.get('a'), {}, { method: 'HEAD' })).headers.get('etag');
  };
  assert.equal(await tagOf('one', { modified: new Date(2001, 1) }), await tagOf('one'));
  assert.notEqual(await tagOf('one'), await tagOf('two'));
  assert.notEqual(await tagOf('one', { password: 'key' }), await tagOf('two', { password: 'key' }));
  assert.equal((await headersFor(t, 'a', { etag: 'v7' })).etag, '"v7"');
});

test('the type comes from the name or an option, and all but audio and video are sandboxed', async (t) => {
  for (const [name, options, type, policy] of [
    ['a/index.HTML', {}, 'text/html', 'sandbox'],
    ['logo.svg', {}, 'image/svg+xml', 'sandbox'],
    ['a.txt', {}, 'text/plain; charset=utf-8', 'sandbox'],
    ['html', {}, 'application/octet-stream', 'sandbox'],
    ['a.constructor', {}, 'application/octet-stream', 'sandbox'],
    ['film.mp4', {}, 'video/mp4', undefined],
    ['film.mp4', { contentType: 'video/mp4, text/html' }, 'video/mp4, text/html', 'sandbox'],
    ['film', { contentType: 'Video/MP4; codecs="avc1.4D, mp4a"' }, 'Video/MP4; codecs="avc1.4D, mp4a"', undefined],
    ['song', { contentType: 'audio/ogg;codecs=opus' }, 'audio/ogg;codecs=opus', undefined],
    ['film', { contentType: 'video/mp4; a=b, text/html' }, 'video/mp4; a=b, text/html', 'sandbox'],
    ['index.html', { sandbox: false }, 'text/html', undefined],
  ]) {
    const headers = await headersFor(t, name, options);
    const found = [headers['content-type'], headers['content-security-policy'], headers['x-content-type-options']];
    assert.deepEqual(found, [type, policy, 'nosniff'], name);
  }
});

test('a name stays text in the headers', async (t) => {
  const headers = await headersFor(t, 'a/"x\r\nset-cookie: 日.txt');
  const encoded = "filename*=UTF-8''%22x__set-cookie%3A%20%E6%97%A5.txt";
  assert.equal(headers['content-disposition'], `inline; filename="_x__set-cookie: _.txt"; ${encoded}`);
  assert.equal(
    (await headersFor(t, 'a', { filename: 'b.txt' }))['content-disposition'],
    'attachment; filename="b.txt"',
  );
});

test('what cannot be served is refused before the head, for HEAD too', async (t) => {
  const reader = await open(t);
  const locked = await zipBytes([['a', TEXT]], { password: 'key' });
  const stored = reader.get('stored.txt');
  for (const [entry, options, code] of [
    [reader.get('folder/'), {}, 'ENTRY_NOT_FOUND'],
    ['stored.txt', {}, 'INVALID_ARGUMENT'],
    [stored, { contentType: 'a\r\nb' }, 'INVALID_ARGUMENT'],
    [stored, { sandbox: 'no' }, 'INVALID_ARGUMENT'],
    [stored, { signal: AbortSignal.abort() }, 'ABORTED'],
    [(await open(t, locked)).get('a'), {}, 'PASSWORD_REQUIRED'],
    [(await open(t, ARCHIVE, { maxSize: 9 })).get('deflated.txt'), {}, 'LIMIT_EXCEEDED'],
  ]) {
    for (const method of ['GET', 'HEAD']) await assert.rejects(respond(entry, GZIP, { ...options, method }), { code });
  }
  await assert.rejects(respond((await open(t, locked, { password: 'other' })).get('a')), { code: 'WRONG_PASSWORD' });
  assert.ok(TEXT.equals(await bodyOf(respond(stored))));
});

test('when the client leaves, nothing more is decoded on the way to its range', async (t) => {
  const data = noise(12_000_000);
  const channel = countingChannel(await zipBytes({ name: 'a', data }, { method: 'deflate', level: 1 }));
  const entry = (await open(t, channel)).get('a');
  const [reading, left] = [gate(), gate()];
  const { readAt } = channel;
  channel.readAt = async (...args) => {
    reading.open();
    await left;
    return readAt(...args);
  };
  const server = await serveEntry(t, 'node:http', entry);
  const request = server.open({ range: 'bytes=-1' });
  request.catch(() => {});
  await reading;
  request.leave();
  assert.deepEqual(await server.calls[0], { complete: false });
  left.open();
  // A second read of the same part ends only after the first would have.
  await entry.bytes({ start: -1 });
  assert.ok(channel.bytesRead < 1.7 * data.length, `${channel.bytesRead} bytes`);
});
