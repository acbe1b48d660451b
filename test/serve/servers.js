// One download behind each server API, and a client that reports whether a response arrived whole.
import http from 'node:http';
import http2 from 'node:http2';
import { entryResponse, sendEntry, sendZip, zipResponse } from 'zipflume';
import { gather } from '../support/data.js';
import { listen } from '../support/http-server.js';

/** The status with which these servers answer an error before the first byte. */
export const CHOSEN_STATUS = 418;

/** Each makes a server from `send(request, response)`, or from `respond(request)`. */
const SERVERS = {
  'node:http': ({ send }) => http.createServer(nodeHandler(send)),
  'node:http2': ({ send }) => http2.createServer(nodeHandler(send)),
  async Express({ send }) {
    const app = (await import('express')).default();
    app.use((_request, response, next) => response.set('x-earlier', 'kept') && next());
    app.all('/', (request, response) => send(request, response));
    app.use((_error, _request, response, _next) => response.headersSent || response.status(CHOSEN_STATUS).end());
    return http.createServer(app);
  },
  async Fastify({ send }) {
    const app = (await import('fastify')).default();
    app.addHook('onRequest', async (_request, reply) => void reply.header('x-earlier', 'kept'));
    app.get('/', (request, reply) => send(request, reply));
    app.setErrorHandler((_error, _request, reply) => reply.code(CHOSEN_STATUS).send());
    await app.ready();
    return app.server;
  },
  async Hono({ respond }) {
    const [{ Hono }, { createAdaptorServer }] = await Promise.all([import('hono'), import('@hono/node-server')]);
    const app = new Hono();
    app.use(async (context, next) => {
      await next();
      context.header('x-earlier', 'kept');
    });
    app.get('/', (context) => respond(context.req.raw));
    app.onError((_error, context) => context.body(null, CHOSEN_STATUS));
    return createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false });
  },
};

export const SERVER_KINDS = Object.keys(SERVERS);

function nodeHandler(send) {
  return (request, response) => {
    response.setHeader('x-earlier', 'kept');
    send(request, response).catch(() => response.headersSent || response.writeHead(CHOSEN_STATUS).end());
  };
}

/**
 * Serves `makeInputs()` until the test `t` ends. `calls` holds, per request, a promise of the call's result or error.
 * `open` resolves to `{ status, headers, body, leave }` with the head; `get` also reads the body, or rejects.
 */
export function serveZip(t, kind, makeInputs, options = {}) {
  return serveBy(t, kind, [sendZip, zipResponse], makeInputs, options);
}

/** The same for one entry. */
export function serveEntry(t, kind, entry, options = {}) {
  return serveBy(t, kind, [sendEntry, entryResponse], () => entry, options);
}

async function serveBy(t, kind, [send, respond], makeBody, options) {
  const calls = [];
  const record = (call) => {
    calls.push(call.catch((error) => error));
    return call;
  };
  const server = await SERVERS[kind]({
    send: (request, response) => record(send(request, response, makeBody(), options)),
    respond: (request) => record(respond(makeBody(), { ...options, request })),
  });
  const port = await listen(t, server);
  const open = (headers = {}, method = 'GET') => (kind === 'node:http2' ? openHttp2 : openHttp1)(port, method, headers);
  const get = async (...request) => {
    const response = await open(...request);
    return { ...response, body: await gather(response.body) };
  };
  return { port, calls, open, get };
}

function openHttp1(port, method, headers) {
  const request = http.request({ host: '127.0.0.1', port, method, headers, agent: false });
  const leave = () => request.destroy();
  const head = new Promise((resolve, reject) => {
    request
      .on('error', reject)
      .on('response', (body) => resolve({ status: body.statusCode, headers: body.headers, body, leave }));
    request.end();
  });
  return Object.assign(head, { leave });
}

function openHttp2(port, method, sent) {
  const session = http2.connect(`http://127.0.0.1:${port}`).on('error', () => {});
  const body = session.request({ ':path': '/', ':method': method, ...sent }).on('close', () => session.close());
  const leave = () => body.close(http2.constants.NGHTTP2_CANCEL);
  const head = new Promise((resolve, reject) => {
    body.on('error', reject).on('response', (headers) => resolve({ status: headers[':status'], headers, body, leave }));
  });
  return Object.assign(head, { leave });
}

/** `zipResponse` for a request with these headers, without a server. */
export function respond(inputs, options, headers = {}, method = 'GET') {
  return zipResponse(inputs, { ...options, request: { method, headers: new Headers(headers) } });
}

export const bodyOf = async (response) => Buffer.from(await (await response).arrayBuffer());

/** A promise, with `open()` to resolve it. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return Object.assign(opened, { open });
}
