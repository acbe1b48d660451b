// A proxy on loopback that stands between a client and the store. It adds latency, caps the link, records every request,
// and injects the faults that S3 is known for.
import { once } from 'node:events';
import { Agent, createServer, request as send } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { LOOPBACK } from './processes.js';

export function operationOf({ method, url, headers }) {
  const query = new URL(url, 'http://store').searchParams;
  if (query.has('list-type')) return 'List';
  if (query.has('uploads')) return method === 'POST' ? 'Create' : 'ListUploads';
  if (query.has('partNumber')) return headers['x-amz-copy-source'] ? 'CopyPart' : 'Part';
  if (query.has('uploadId')) return { POST: 'Complete', GET: 'ListParts' }[method] ?? 'Abort';
  return { GET: 'Get', HEAD: 'Head', PUT: 'Put' }[method] ?? 'Delete';
}

/** One direction of a link. All its connections share `bytesPerSecond`. */
function link(bytesPerSecond) {
  let freeAt = 0;
  return async function* carry(chunks, count) {
    for await (const chunk of chunks) {
      // Timers fire late, and the link may make up for that much.
      freeAt = Math.max(freeAt, performance.now() - 10) + (chunk.length / bytesPerSecond) * 1000;
      if (freeAt > performance.now() + 1) await sleep(freeAt - performance.now());
      count(chunk.length);
      yield chunk;
    }
  };
}

async function* firstBytes(chunks, limit, then) {
  let left = limit;
  for await (const chunk of chunks) {
    yield chunk.subarray(0, left);
    left -= chunk.length;
    if (left < 0) return await then();
  }
}

async function* withFlippedBit(chunks, at) {
  let start = 0;
  for await (const chunk of chunks) {
    if (at >= start && at < start + chunk.length) chunk[at - start] ^= 1;
    start += chunk.length;
    yield chunk;
  }
}

/**
 * Resolves to `{ url, requests, intercept, close }`. Set `intercept` to a function that sees each request as
 * `{ operation, path, headers }` before the store does. It may wait, and may return one fault:
 * - `{ status, code, headers }` answers with that S3 error, also inside a reply of status 200;
 * - `{ cutAfter }` or `{ stallAfter }` breaks off, or falls silent, after that many bytes of the reply's body;
 * - `{ flipAt }` changes one bit of the reply's body;
 * - `{ loseReply: true }` lets the store do the work, and then drops the connection.
 */
export async function startProxy(store, { latencyMs = 0, bytesPerSecond = Infinity } = {}) {
  const agent = new Agent({ keepAlive: true });
  const [up, down] = [link(bytesPerSecond), link(bytesPerSecond)];
  const { hostname, port } = new URL(store);

  async function relay(request, response) {
    const { method, url: path, headers } = request;
    const record = { operation: operationOf(request), path, headers, at: performance.now(), bytesUp: 0, bytesDown: 0 };
    proxy.requests.push(record);
    if (latencyMs > 0) await sleep(latencyMs);
    const fault = (await proxy.intercept?.(record)) || {};
    if (fault.code) {
      await once(request.resume(), 'end');
      response.writeHead(fault.status, { 'content-type': 'application/xml', ...fault.headers });
      return response.end(`<Error><Code>${fault.code}</Code><Message>Injected by the proxy.</Message></Error>`);
    }
    const outgoing = send({ hostname, port, method, path, headers, agent });
    const replied = once(outgoing, 'response');
    pipeline(
      up(request, (bytes) => (record.bytesUp += bytes)),
      outgoing,
    ).catch((error) => outgoing.destroy(error));
    const [reply] = await replied;
    if (fault.loseReply) return once(reply.resume(), 'end').then(() => response.destroy());
    response.writeHead(reply.statusCode, reply.headers);
    const whole = down(
      fault.flipAt === undefined ? reply : withFlippedBit(reply, fault.flipAt),
      (bytes) => (record.bytesDown += bytes),
    );
    const limit = fault.cutAfter ?? fault.stallAfter;
    const breakOff = () => {
      if (fault.cutAfter !== undefined) response.socket.end();
      return once(response, 'close');
    };
    await pipeline(limit === undefined ? whole : firstBytes(whole, limit, breakOff), response);
  }

  const server = createServer((request, response) => relay(request, response).catch(() => response.destroy()));
  server.keepAliveTimeout = 0;
  await once(server.listen(0, LOOPBACK), 'listening');
  const proxy = {
    url: `http://${LOOPBACK}:${server.address().port}`,
    requests: [],
    intercept: undefined,
    close() {
      server.close();
      server.closeAllConnections();
      agent.destroy();
    },
  };
  return proxy;
}
