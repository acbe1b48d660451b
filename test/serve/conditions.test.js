// The answers to ranges and conditional requests.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { utimesSync, writeFileSync } from 'node:fs';
import { createServer, get } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { sendZip } from 'zipflume';
import { scratch } from '../support/folders.js';
import { listen } from '../support/http-server.js';
import { needs, run } from '../support/programs.js';
import { bodyOf, respond } from './servers.js';

const STORE = { method: 'store' };
const INPUT = { name: 'a.txt', data: 'x'.repeat(1000) };
const tagOf = async (inputs, options) =>
  (await respond(inputs, { ...STORE, ...options }, {}, 'HEAD')).headers.get('etag');
const whole = await bodyOf(respond(INPUT, STORE));
const { length } = whole;
const etag = await tagOf(INPUT);
const DATE = 'Wed, 21 Oct 2015 07:28:00 GMT';

test('every form of Range gives its slice', async () => {
  for (const [range, start, end] of [
    ['bytes=0-0', 0, 1],
    ['bytes=0-', 0, length],
    ['bytes=10-19', 10, 20],
    ['Bytes=10-19', 10, 20],
    [`bytes=${length - 1}-`, length - 1, length],
    [`bytes=10-${'9'.repeat(400)}`, 10, length],
    ['bytes=-22', length - 22, length],
    ['bytes=-99999', 0, length],
  ]) {
    const response = await respond(INPUT, STORE, { range });
    assert.equal(response.status, 206, range);
    assert.equal(response.headers.get('content-range'), `bytes ${start}-${end - 1}/${length}`);
    assert.equal(response.headers.get('content-length'), `${end - start}`);
    assert.equal(response.headers.get('etag'), etag);
    assert.deepEqual(await bodyOf(response), whole.subarray(start, end));
  }
});

test('a range that holds no byte is 416, with the length', async () => {
  for (const range of [`bytes=${length}-`, `bytes=${length}-${length + 5}`, 'bytes=-0', `bytes=${'9'.repeat(400)}-`]) {
    const { status, headers, body } = await respond(INPUT, STORE, { range });
    assert.deepEqual([status, headers.get('content-range'), body], [416, `bytes */${length}`, null], range);
    assert.equal(headers.get('content-disposition'), null);
  }
});

test('a malformed range, another unit and several ranges give the whole body', async () => {
  for (const range of ['bytes=5-2', 'bytes=-', 'bytes=a-b', 'bytes=1.5-', '0-5', 'items=0-5', 'bytes=0-5,10-15', '']) {
    const response = await respond(INPUT, STORE, { range });
    assert.equal(response.status, 200, range);
    assert.deepEqual(await bodyOf(response), whole);
  }
});

async function checkStatuses(options, cases) {
  for (const [status, headers, method] of cases) {
    const response = await respond(INPUT, options, headers, method);
    assert.equal(response.status, status, JSON.stringify([headers, method]));
    await bodyOf(response);
  }
}

test('conditions are weighed in the order of RFC 9110', async () => {
  const range = 'bytes=5-';
  await checkStatuses(STORE, [
    [206, { range, 'if-range': etag }],
    [200, { range, 'if-range': '"old"' }],
    [200, { range, 'if-range': `W/${etag}` }],
    [200, { range, 'if-range': DATE }],
    [200, { range: `bytes=${length}-`, 'if-range': '"old"' }],
    [200, { 'if-range': etag }],
    [200, { range }, 'HEAD'],
    [200, { range }, 'POST'],
    [206, { range, 'if-match': `"old", ${etag}` }],
    [200, { 'if-match': '*' }],
    [412, { range, 'if-match': '"old"' }],
    [412, { 'if-match': `W/${etag}` }],
    [412, { 'if-match': '"old"', 'if-none-match': etag }],
    [304, { range, 'if-none-match': etag }],
    [304, { 'if-none-match': `"old",W/${etag}` }],
    [304, { 'if-none-match': '*' }, 'HEAD'],
    [412, { 'if-none-match': etag }, 'POST'],
    [200, { 'if-none-match': '"old"' }],
    [200, { 'if-modified-since': DATE, 'if-unmodified-since': DATE }],
  ]);
  assert.equal((await respond(INPUT, STORE, { 'if-none-match': etag })).headers.get('etag'), etag);
});

test('a compressed download has no ETag for a condition to match', async () => {
  await checkStatuses({}, [
    [412, { range: 'bytes=5-', 'if-match': etag }],
    [200, { 'if-match': '*' }],
    [200, { range: 'bytes=5-', 'if-range': etag }],
    [200, { 'if-none-match': 'W/undefined' }],
    [304, { 'if-none-match': '*' }],
  ]);
});

test('what makes the length unknown turns ranges off', async () => {
  for (const [inputs, options] of [
    [[INPUT, { name: 'b', data: () => 'no size' }], STORE],
    [[INPUT, { name: 'b', data: 'text', method: 'deflate' }], STORE],
    [INPUT, { ...STORE, password: 'secret' }],
  ]) {
    const response = await respond(inputs, options, { range: 'bytes=5-' });
    const { status, headers } = response;
    assert.deepEqual([status, headers.get('content-length'), headers.get('accept-ranges')], [200, null, 'none']);
    assert.ok((await bodyOf(response)).includes('a.txt'));
  }
  assert.equal(await tagOf(INPUT, { method: undefined, level: 0 }), etag);
});

test('HEAD and refusals open no source', async (t) => {
  const data = t.mock.fn(() => 'four');
  const input = { name: 'a', size: 4, data };
  await respond(input, {}, {}, 'HEAD');
  await respond(input, STORE, {}, 'HEAD');
  await respond(input, STORE, { range: 'bytes=9999-' });
  assert.equal(data.mock.callCount(), 0);
});

test('the ETag changes with the content, and with all else that changes the bytes', async (t) => {
  const path = join(scratch(t), 'a');
  const file = (content, seconds, options) => {
    writeFileSync(path, content);
    utimesSync(path, seconds, seconds);
    return tagOf({ name: 'a', path }, options);
  };
  const stream = { name: 'a', size: 3, data: () => 'one' };
  const tags = [
    await file('one', 1e9),
    await file('two', 1e9 + 0.25),
    await file('three', 1e9 + 0.25),
    await file('one', 1e9, { reproducible: true }),
    await file('two', 1e9 + 5, { reproducible: true }),
    await tagOf({ name: 'a', data: 'one' }),
    await tagOf({ name: 'a', data: 'two' }),
    await tagOf({ name: 'b', data: 'two' }),
    await tagOf({ name: 'b', data: 'two', mode: 0o600 }),
    await tagOf({ name: 'b', data: 'two' }, { comment: 'new' }),
    await tagOf({ name: 'a', data: new Blob(['six']) }),
    await tagOf({ name: 'a', data: new Blob(['ten']) }),
    await tagOf({ ...stream, crc32: 1 }),
    await tagOf({ ...stream, crc32: 2 }),
    await tagOf({ ...stream, modified: new Date(2e12) }),
    await tagOf({ ...stream, modified: new Date(2e12 + 1) }),
  ];
  for (const tag of tags) assert.match(tag, /^"[0-9a-f]{32}"$/);
  assert.equal(new Set(tags).size, tags.length);
  assert.equal(await file('one', 1e9), tags[0]);
});

const UNVERSIONED = [INPUT, { name: 'b', size: 3, data: () => 'one' }];

test('a stream with neither CRC nor time has a weak tag, by which nothing resumes or counts as unmodified', async () => {
  const tag = await tagOf(UNVERSIONED);
  assert.match(tag, /^W\/"\w+"$/);
  for (const [status, headers] of [
    [200, { range: 'bytes=5-', 'if-range': tag }],
    [200, { range: 'bytes=5-', 'if-range': tag.slice(2) }],
    [412, { range: 'bytes=5-', 'if-match': tag }],
    [200, { 'if-none-match': tag }],
    [206, { range: 'bytes=5-' }],
  ]) {
    const response = await respond(UNVERSIONED, STORE, headers);
    assert.equal(response.status, status, JSON.stringify(headers));
    await bodyOf(response);
  }
});

test('a star or a comma inside a tag is part of it', async () => {
  await checkStatuses(STORE, [
    [200, { 'if-none-match': '"a,*,b"' }],
    [412, { 'if-match': '"a,*,b"' }],
    [304, { 'if-none-match': `"a,b" ,, ${etag}` }],
  ]);
});

test('the etag option is sent and compared', async () => {
  assert.equal(await tagOf(INPUT, { etag: 'v1,2' }), '"v1,2"');
  await checkStatuses({ etag: 'v1,2' }, [
    [304, { 'if-none-match': '"v1", W/"v1,2"' }],
    [200, { 'if-match': '"v1,2"' }],
    [412, { 'if-match': '"v1"' }],
  ]);
  await checkStatuses({ ...STORE, etag: 'W/"v1"' }, [
    [304, { 'if-none-match': '"v1"' }],
    [200, { range: 'bytes=5-', 'if-range': 'W/"v1"' }],
  ]);
  for (const bad of ['', 'a b', 'a"b', 'a\r\nb: c', 5])
    await assert.rejects(tagOf(INPUT, { etag: bad }), { code: 'INVALID_ARGUMENT' });
});

test('an ETag and a date that were set on the response are compared too', async (t) => {
  const bodies = { '/deflated': [INPUT], '/weak': [UNVERSIONED, STORE], '/strong': [INPUT, STORE] };
  const server = createServer((request, response) => {
    response.setHeader('ETag', '"mine"').setHeader('Last-Modified', DATE);
    sendZip(request, response, ...bodies[request.url]);
  });
  const port = await listen(t, server);
  for (const [path, headers, status, tag = '"mine"'] of [
    ['/deflated', { 'if-none-match': '"mine"' }, 304],
    ['/deflated', { 'if-match': '"mine"' }, 200],
    ['/deflated', { 'if-match': '"old"' }, 412],
    ['/deflated', { 'if-modified-since': DATE }, 304],
    ['/deflated', { 'if-modified-since': DATE, 'if-none-match': '"old"' }, 200],
    ['/deflated', { 'if-modified-since': DATE.replace('21', '20') }, 200],
    ['/deflated', { 'if-modified-since': '2999' }, 200],
    ['/deflated', { 'if-unmodified-since': DATE.replace('21', '20') }, 412],
    ['/weak', { range: 'bytes=5-', 'if-range': '"mine"' }, 206],
    ['/strong', { range: 'bytes=5-', 'if-range': etag }, 206, etag],
  ]) {
    const [response] = await once(get({ host: '127.0.0.1', port, path, headers }), 'response');
    assert.deepEqual([response.resume().statusCode, response.headers.etag], [status, tag], JSON.stringify(headers));
  }
});

const dispositionOf = async (filename) =>
  (await respond([], { filename }, {}, 'HEAD')).headers.get('content-disposition');

test('the file name is encoded by RFC 6266', needs('python3'), async () => {
  assert.equal(await dispositionOf(undefined), 'attachment; filename="archive.zip"');
  assert.equal(await dispositionOf('€ rates'), `attachment; filename="_ rates"; filename*=UTF-8''%E2%82%AC%20rates`);
  const names = ['a b.zip', 'a;b=c.zip', 'say "hi".zip', "l'été (1)*.zip", '100%25.zip', '照片 😀.zip'];
  const headers = await Promise.all(names.map(dispositionOf));
  const parse = `import email.message, email.utils, sys
for line in sys.stdin.read().split('\\n'):
    message = email.message.Message()
    message['content-disposition'] = line
    print(email.utils.collapse_rfc2231_value(message.get_params(header='content-disposition')[-1][1]))`;
  assert.deepEqual(
    run('python3', ['-c', parse], { input: headers.join('\n') })
      .toString()
      .trim()
      .split('\n'),
    names,
  );
});

test('no file name adds a header, a parameter or a path', async () => {
  const pieces = fc.constantFrom(...'\r\n\0\t\x7f\x85"\\/;%\' é\u202e\u2028', '\ud800', 'Set-Cookie: a=b', '..', '😀');
  const shape = /^attachment; filename="[ !#$&-.0-[\]-~]+"(?:; filename\*=UTF-8''([\w!.~%-]+))?$/;
  const holds = fc.asyncProperty(fc.array(pieces), async (parts) => {
    const header = await dispositionOf(parts.join(''));
    assert.match(header, shape);
    assert.doesNotMatch(decodeURIComponent(shape.exec(header)[1] ?? ''), /[\p{Cc}\u202e/\\]/u);
  });
  await fc.assert(holds, { seed: 6266, numRuns: 150 });
});
