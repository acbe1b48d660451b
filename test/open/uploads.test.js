// A call that is handed a server's request, and fails or stops early, must leave the connection to the handler.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import * as http2 from 'node:http2';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { install, readZipStream, unzip, unzipBytes, ZipReader, zip } from 'zipflume';
import { noise } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { listen, serve } from '../support/http-server.js';
import { buildZip } from '../support/zip-builder.js';

// More than the buffers of a loopback connection hold.
const UPLOAD = buildZip([{ name: 'first', data: noise(2000) }], { gap: Buffer.alloc(12_000_000) });
const LIMITS = { maxSize: 1000, maxDirectorySize: 1000 };
/** A client whose upload nobody reads would wait for ever. */
const UNLESS_STUCK = { timeout: 30_000 };

/** As Python's and many other clients do, it reads nothing until it has sent the whole body. */
async function upload(port) {
  const socket = connect(port, '127.0.0.1').pause();
  socket.write(`POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${UPLOAD.length}\r\n\r\n`);
  await new Promise((resolve, reject) => socket.on('error', reject).write(UPLOAD, resolve));
  const [answer] = await once(socket.resume(), 'data');
  socket.destroy();
  return String(answer);
}

const outcomeOf = (work) =>
  work.then(
    () => 'stopped',
    (error) => error.code,
  );

for (const [what, call, outcome] of [
  ['unzip past maxSize', (request, out) => unzip(request, out, LIMITS), 'LIMIT_EXCEEDED'],
  ['unzip with a wrong option', (request, out) => unzip(request, out, { links: 'all' }), 'INVALID_ARGUMENT'],
  ['an aborted unzipBytes', (request) => unzipBytes(request, { signal: AbortSignal.abort() }), 'ABORTED'],
  ['ZipReader', (request) => ZipReader.open(request, LIMITS), 'LIMIT_EXCEEDED'],
  ['install', (request, out) => install(request, out, { ...LIMITS, verify: false }), 'LIMIT_EXCEEDED'],
  ['zip', (request, out) => zip({ name: '../x', data: request }, out), 'UNSAFE_NAME'],
  [
    'a loop over readZipStream that is left',
    async (request) => {
      for await (const _ of readZipStream(request)) break;
    },
    'stopped',
  ],
]) {
  test(`the client gets the handler's answer after ${what}`, UNLESS_STUCK, async (t) => {
    const out = join(scratch(t), 'out');
    const server = createServer(async (request, response) => {
      response.writeHead(413, await outcomeOf(call(request, out))).end();
    });
    assert.match(await upload(await listen(t, server)), new RegExp(`^HTTP/1.1 413 ${outcome}\r\n`));
  });
}

test('so it does over HTTP/2, from a request and from a bare stream', UNLESS_STUCK, async (t) => {
  const refusal = (source) => outcomeOf(unzipBytes(source, LIMITS));
  for (const server of [
    http2.createServer(async (request, response) => response.end(await refusal(request))),
    http2.createServer().on('stream', async (stream) => {
      const code = await refusal(stream);
      if (stream.destroyed) return;
      stream.respond();
      stream.end(code);
    }),
  ]) {
    const session = http2.connect(`http://127.0.0.1:${await listen(t, server)}`);
    const request = session.request({ ':method': 'POST' }).end(UPLOAD.subarray(0, 500_000));
    assert.equal(await text(request).finally(() => session.destroy()), 'LIMIT_EXCEEDED');
  }
});

test('a response that is being downloaded is still dropped', async (t) => {
  const { url } = await serve(t, UPLOAD, { stallAfter: 10_000 });
  const [response] = await once(get(url), 'response');
  await assert.rejects(unzipBytes(response, LIMITS), { code: 'LIMIT_EXCEEDED' });
  assert.ok(response.destroyed);
});
