// Downloads through each of the usual server frameworks.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createReadStream, existsSync, readdirSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import { connect } from 'node:net';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { describe, test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { sendZip, zipResponse } from 'zipflume';
import { gather, noise, prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { listen } from '../support/http-server.js';
import { needs, run } from '../support/programs.js';
import { CHOSEN_STATUS, gate, SERVER_KINDS, serveZip } from './servers.js';

const STORE = { method: 'store' };
const TEXT = prose(200_000);
const texts = () => [{ name: 'a.txt', data: TEXT }];
const END_RECORD = Buffer.from('PK\x05\x06', 'latin1');
const closed = (stream) => stream.closed || new Promise((resolve) => stream.on('close', resolve));

function stalledStream() {
  const stream = new PassThrough();
  stream.write('first piece');
  return stream;
}

async function* failingAfter(piece, until) {
  yield piece;
  await until;
  throw new Error('the database went away');
}

for (const kind of SERVER_KINDS) {
  describe(kind, () => {
    test('a download is compressed by default, and keeps headers set earlier', needs('unzip'), async (t) => {
      const server = await serveZip(t, kind, texts, { filename: 'notes.zip' });
      const { status, headers, body } = await server.get({ range: 'bytes=5-' });
      assert.equal(status, 200);
      assert.equal(headers['content-type'], 'application/zip');
      assert.equal(headers['content-disposition'], 'attachment; filename="notes.zip"');
      assert.equal(headers['accept-ranges'], 'none');
      assert.equal(headers['x-earlier'], 'kept');
      assert.ok(body.length < TEXT.length / 2);
      const path = join(scratch(t), 'a.zip');
      writeFileSync(path, body);
      assert.ok(run('unzip', ['-p', path, 'a.txt']).equals(TEXT));
      const head = await server.get({}, 'HEAD');
      assert.deepEqual([head.status, head.headers['content-length'], head.body.length], [200, undefined, 0]);
      if (kind !== 'Hono')
        for (const call of server.calls) assert.deepEqual(await call, { complete: true, skipped: [], warnings: [] });
    });

    test('a stored download has a length, an ETag, HEAD, ranges and conditions', async (t) => {
      const server = await serveZip(t, kind, texts, STORE);
      const whole = await server.get();
      const { etag, 'content-length': length } = whole.headers;
      assert.equal(Number(length), whole.body.length);
      assert.match(etag, /^"\w+"$/);
      const head = await server.get({}, 'HEAD');
      assert.deepEqual([head.headers.etag, head.headers['content-length'], head.body.length], [etag, length, 0]);
      const part = await server.get({ range: 'bytes=100-70099', 'if-range': etag });
      assert.deepEqual([part.status, part.headers['content-range']], [206, `bytes 100-70099/${length}`]);
      assert.ok(part.body.equals(whole.body.subarray(100, 70_100)));
      const refusals = {
        304: { 'if-none-match': etag },
        412: { 'if-match': '"old"' },
        416: { range: `bytes=${length}-` },
      };
      for (const [status, headers] of Object.entries(refusals)) {
        const response = await server.get(headers);
        assert.deepEqual([response.status, response.body.length], [Number(status), 0]);
      }
      if (kind !== 'Hono') for (const call of server.calls) assert.equal((await call).complete, true);
    });

    test('the first bytes arrive while the source stalls', async (t) => {
      const stream = stalledStream();
      const server = await serveZip(t, kind, () => ({ name: 'slow.txt', data: stream }));
      const chunks = (await server.open()).body[Symbol.asyncIterator]();
      assert.equal((await chunks.next()).value.toString('latin1', 0, 4), 'PK\x03\x04');
      stream.end();
      assert.ok((await gather(chunks)).includes(END_RECORD));
    });

    test('an error before the first byte leaves the status to the caller', async (t) => {
      const missing = join(scratch(t), 'missing');
      const faults = [
        ['SOURCE_NOT_FOUND', [...texts(), missing]],
        ['SOURCE_NOT_FOUND', { name: 'a', data: () => createReadStream(missing) }],
        ['SOURCE_UNREADABLE', { name: 'a', data: () => Promise.reject(new Error('no such key')) }],
        ['UNSAFE_NAME', { name: '../a', data: '' }],
      ];
      const server = await serveZip(t, kind, () => faults[server.calls.length][1]);
      for (const [code] of faults) {
        const { status, headers } = await server.get();
        assert.deepEqual([status, headers['content-disposition']], [CHOSEN_STATUS, undefined]);
        assert.equal((await server.calls.at(-1)).code, code);
      }
    });

    test('a later error breaks the connection before any end record', async (t) => {
      t.mock.method(console, 'error', () => {});
      const begun = gate();
      const server = await serveZip(t, kind, () => [...texts(), { name: 'b', data: failingAfter('rows', begun) }]);
      const { status, body } = await server.open();
      assert.equal(status, 200);
      const received = [];
      await assert.rejects(async () => {
        for await (const chunk of body) begun.open(received.push(chunk));
      });
      assert.ok(!Buffer.concat(received).includes(END_RECORD));
      if (kind !== 'Hono') assert.equal((await server.calls[0]).entry, 'b');
    });

    test('an error right after the first byte does not pass for the end', async (t) => {
      t.mock.method(console, 'error', () => {});
      let turns = 0;
      const soon = async () => {
        for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
      };
      const server = await serveZip(t, kind, () => ({ name: 'a', data: () => failingAfter('rows', soon()) }));
      for (; turns < 4; turns++) {
        const outcome = await server.get().catch(() => 'broken');
        assert.ok(outcome === 'broken' || outcome.status === CHOSEN_STATUS, `status ${outcome.status}`);
      }
    });

    test('a client that leaves frees the active source and the queued one', async (t) => {
      const streams = [stalledStream(), stalledStream()];
      const server = await serveZip(t, kind, () => streams.map((data, index) => ({ name: `${index}`, data })));
      (await server.open()).leave();
      await Promise.all(streams.map(closed));
      assert.ok(streams.every((stream) => stream.destroyed));
      if (kind !== 'Hono') assert.equal((await server.calls[0]).complete, false);
    });

    test('so does one that leaves before the first byte', async (t) => {
      const [stream, asked] = [new PassThrough(), gate()];
      const server = await serveZip(t, kind, () => ({ name: 'a', data: () => asked.open() ?? stream }));
      const response = server.open();
      response.catch(() => {});
      await asked;
      response.leave();
      await closed(stream);
      assert.ok(stream.destroyed);
    });
  });
}

test('the head does not wait for ever for a source that has given nothing', { concurrency: true }, async (t) => {
  const check = async (kind) => {
    const stream = new PassThrough();
    const { status, body } = await (await serveZip(t, kind, () => ({ name: 'a', data: stream }))).open();
    assert.equal(status, 200);
    stream.end('at last');
    assert.ok((await gather(body)).includes(END_RECORD));
  };
  await Promise.all(SERVER_KINDS.map(check));
});

test('descriptors return to their baseline after 100 aborted downloads', {
  skip: !existsSync('/proc/self/fd'),
}, async (t) => {
  const folder = writeTree(scratch(t), { 'photo.jpg': noise(600_000) });
  const path = join(folder, 'photo.jpg');
  const streams = [];
  const openFile = () => streams[streams.push(createReadStream(path)) - 1];
  const inputs = () => [
    { name: 'file', path },
    { name: 'lazy', data: openFile },
    { name: 'stalled', data: stalledStream() },
    { name: 'queued', data: openFile() },
  ];
  const servers = await Promise.all(SERVER_KINDS.map((kind) => serveZip(t, kind, inputs, { threads: 1 })));
  const count = () => readdirSync('/proc/self/fd').length;
  const abort = async (times) => {
    for (let index = 0; index < times; index++) (await servers[index % servers.length].open()).leave();
    await Promise.all(servers.flatMap((server) => server.calls));
    await Promise.all(streams.map(closed));
  };
  // Workers have descriptors of their own, and stay.
  await abort(10);
  const baseline = count();
  await abort(100);
  for (let tries = 0; count() > baseline && tries < 1000; tries++) await delay(10);
  assert.ok(count() <= baseline, `${count()} descriptors, from ${baseline}`);
});

for (const [kind, createServer, request] of [
  ['node:http', http.createServer, (origin) => http.get(origin, { agent: false })],
  [
    'node:http2',
    http2.createServer,
    (origin) =>
      http2
        .connect(origin)
        .on('error', () => {})
        .request({ ':path': '/' }),
  ],
]) {
  test(`${kind}: nothing is opened for a client that left before the call`, async (t) => {
    const server = createServer();
    const client = request(`http://127.0.0.1:${await listen(t, server)}`).on('error', () => {});
    const [incoming, response] = await once(server, 'request');
    client.destroy();
    await once(response, 'close');
    const data = t.mock.fn(() => 'content');
    assert.equal((await sendZip(incoming, response, { name: 'a', data })).complete, false);
    assert.equal(data.mock.callCount(), 0);
  });
}

test('a download that queues behind another on one connection is freed too', async (t) => {
  const streams = [];
  const both = gate();
  const server = await serveZip(t, 'node:http', () => {
    if (streams.push(stalledStream()) === 2) both.open();
    return { name: 'a', data: streams.at(-1) };
  });
  const socket = connect(server.port, '127.0.0.1');
  socket.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(2));
  await Promise.all([both, once(socket, 'data')]);
  socket.destroy();
  for (const call of server.calls) assert.equal((await call).complete, false);
  assert.ok(streams.every((stream) => stream.destroyed));
});

test('over HTTP/1.0, where closing means success, a later error resets the connection', async (t) => {
  const begun = gate();
  const server = await serveZip(t, 'node:http', () => ({ name: 'a', data: failingAfter('rows', begun) }));
  const socket = connect(server.port, '127.0.0.1');
  socket.write('GET / HTTP/1.0\r\n\r\n');
  socket.on('data', (chunk) => chunk.includes('PK') && begun.open());
  await assert.rejects(once(socket, 'end'), { code: 'ECONNRESET' });
  assert.equal((await server.calls[0]).code, 'SOURCE_UNREADABLE');
});

test('a signal breaks the download off, and is an error', async (t) => {
  const [stream, controller] = [stalledStream(), new AbortController()];
  const server = await serveZip(t, 'node:http', () => ({ name: 'a', data: stream }), { signal: controller.signal });
  const { body } = await server.open();
  controller.abort();
  await assert.rejects(gather(body));
  assert.equal((await server.calls[0]).code, 'ABORTED');
  assert.ok(stream.destroyed);
});

test('what a walk leaves out is reported', needs('mkfifo'), async (t) => {
  const cwd = writeTree(scratch(t), { 'a.txt': 'a' });
  run('mkfifo', [join(cwd, 'pipe')]);
  const server = await serveZip(t, 'node:http', () => '.', { cwd });
  await server.get();
  assert.deepEqual(
    (await server.calls[0]).skipped.map(({ reason }) => reason),
    ['fifo'],
  );
});

test('misuse is refused, and the streams handed in are freed', async (t) => {
  for (const options of [{ threads: 0 }, { level: 10 }, { filename: 7 }, { split: 65_536 }, { signKey: 'key.pem' }]) {
    const data = stalledStream();
    await assert.rejects(zipResponse({ name: 'a', data }, options), { code: 'INVALID_ARGUMENT' });
    assert.ok(data.destroyed);
  }
  await assert.rejects(sendZip(undefined, undefined, []), { code: 'INVALID_ARGUMENT' });
  await assert.rejects(sendZip({ headers: {} }, {}, []), { code: 'INVALID_ARGUMENT' });
  const server = http.createServer();
  http
    .get(`http://127.0.0.1:${await listen(t, server)}`)
    .on('error', () => {})
    .on('response', (body) => body.on('error', () => {}));
  const [request, response] = await once(server, 'request');
  await assert.rejects(sendZip(request, response.writeHead(200), texts()), { code: 'INVALID_STATE' });
});

test('a length set earlier cannot cut the body short, and contentType sets the type', async (t) => {
  const server = http.createServer((request, response) => {
    response.setHeader('content-length', 10);
    sendZip(request, response, texts(), { contentType: 'application/epub+zip' });
  });
  const response = await fetch(`http://127.0.0.1:${await listen(t, server)}/`);
  assert.equal(response.headers.get('content-type'), 'application/epub+zip');
  assert.ok(Buffer.from(await response.arrayBuffer()).includes(END_RECORD));
});

test('a bad name, type or request is found before the head', async () => {
  const refused = (code, inputs, options) => assert.rejects(zipResponse(inputs, options), { code });
  const first = { name: 'first', data: () => stalledStream() };
  await refused('UNSAFE_NAME', [first, { name: '../a', data: 'a' }]);
  await refused('DUPLICATE_NAME', [first, { name: 'first', data: 'a' }]);
  await refused('INVALID_ARGUMENT', texts(), { contentType: 'a/b\r\nx: y' });
  await refused('INVALID_ARGUMENT', texts(), { request: { method: 'GET', headers: {} } });
});
