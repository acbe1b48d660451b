// A web server on loopback that serves bytes with ranges and ETags, and misbehaves on request.
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { setTimeout as delay } from 'node:timers/promises';
import { sha256 } from './folders.js';

/** Listens on a free loopback port until the test `t` ends, and resolves to the port. */
export async function listen(t, server) {
  const sockets = new Set();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  t.after(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/**
 * Serves `content` until the test `t` ends: bytes, at every path, or `{ '/path': bytes }`.
 *
 * `behaviour` is an object, or a function `(request, index, server) => object | undefined` that is asked per request:
 *   status            answer with this status and no content
 *   headers           add or replace response headers; null removes one
 *   ranges            false ignores Range; 'absolute' refuses suffix ranges with 416
 *   etag              false sends none
 *   length            false sends no Content-Length
 *   dropAfter         close the connection after this many bytes of the body
 *   stallAfter        send nothing more after this many bytes, or until the promise `until` resolves
 *   truncateAfter     end the body there, as if it were complete
 *   bytesPerSecond    throttle
 *   silent            never answer
 *
 * The result has `url`, `origin`, `content` and `behaviour` (assign to change them), `bytesSent`, and `requests`:
 * `{ method, url, headers, status, bytesSent, closed }`, where `closed` resolves when that response is over.
 */
export async function serve(t, content, behaviour = {}, { tls } = {}) {
  const server = { content, behaviour, requests: [], bytesSent: 0, connections: 0 };
  const handle = (request, response) => {
    const { method, url, headers } = request;
    const closed = new Promise((resolve) => response.on('close', resolve));
    const record = { method, url, headers, bytesSent: 0, closed };
    const index = server.requests.push(record) - 1;
    const plan = typeof server.behaviour === 'function' ? server.behaviour(request, index, server) : server.behaviour;
    if (!plan?.silent) answer(server, record, response, plan ?? {});
  };
  const listener = tls ? createTlsServer(tls, handle) : createServer(handle);
  listener.on('connection', () => server.connections++);
  server.port = await listen(t, listener);
  server.origin = `${tls ? 'https' : 'http'}://127.0.0.1:${server.port}`;
  server.url = `${server.origin}/file.zip`;
  return server;
}

const tags = new WeakMap();

function tagOf(bytes) {
  if (!tags.has(bytes)) tags.set(bytes, `"${sha256(bytes).slice(0, 16)}"`);
  return tags.get(bytes);
}

function answer(server, record, response, plan) {
  const file = server.content instanceof Uint8Array ? server.content : server.content[record.url.split('?')[0]];
  const { status, headers, body } =
    plan.status || !file ? { status: plan.status ?? 404, body: Buffer.alloc(0) } : select(file, record.headers, plan);
  const sent = body.subarray(0, plan.truncateAfter);
  const length = plan.length === false || sent.length < body.length ? null : body.length;
  const all = Object.entries({ ...headers, 'content-length': length, ...plan.headers });
  record.status = status;
  response.writeHead(status, Object.fromEntries(all.filter(([, value]) => value !== null)));
  response.flushHeaders();
  sendBody(server, record, response, sent, plan);
}

function select(file, asked, plan) {
  const etag = plan.etag === false ? null : tagOf(file);
  const headers = { etag, 'accept-ranges': plan.ranges === false ? null : 'bytes', ...plan.headers };
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(asked.range ?? '') ?? [];
  const current = !asked['if-range'] || [headers.etag, headers['last-modified']].includes(asked['if-range']);
  if (first === undefined || plan.ranges === false || !current) return { status: 200, headers, body: file };
  const start = first === '' ? Math.max(0, file.length - Number(last)) : Number(first);
  const end = first === '' || last === '' ? file.length : Math.min(file.length, Number(last) + 1);
  if (start >= end || (first === '' && plan.ranges === 'absolute')) {
    return { status: 416, headers: { ...headers, 'content-range': `bytes */${file.length}` }, body: Buffer.alloc(0) };
  }
  const range = `bytes ${start}-${end - 1}/${file.length}`;
  return { status: 206, headers: { ...headers, 'content-range': range }, body: file.subarray(start, end) };
}

async function sendBody(server, record, response, body, plan) {
  const began = performance.now();
  const sendUpTo = async (end) => {
    while (record.bytesSent < Math.min(end, body.length) && !response.destroyed) {
      const piece = body.subarray(record.bytesSent, Math.min(end, record.bytesSent + 64 * 1024));
      record.bytesSent += piece.length;
      server.bytesSent += piece.length;
      const early = (record.bytesSent / plan.bytesPerSecond) * 1000 - (performance.now() - began);
      if (early > 0) await delay(early);
      await new Promise((resolve) => response.write(piece, resolve));
    }
  };
  if (plan.stallAfter <= body.length) {
    await sendUpTo(plan.stallAfter);
    await (plan.until ?? record.closed);
  }
  await sendUpTo(plan.dropAfter ?? body.length);
  if (plan.dropAfter <= body.length) response.socket?.end();
  else response.end();
}

/**
 * The behaviour of Azure Blob Storage towards a request with no `x-ms-version`, which it serves by the rules of 2009: no
 * Accept-Ranges, an ETag without quotes, and only `bytes=N-M`.
 */
export function asAnonymousAzure(request, headers) {
  return {
    ranges: /^bytes=\d+-\d+$/.test(request.headers.range),
    headers: { 'accept-ranges': null, etag: '0x8D193DF6FABC526', 'x-ms-blob-type': 'BlockBlob', ...headers },
  };
}
