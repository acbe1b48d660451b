import assert from 'node:assert/strict';
import dns from 'node:dns';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, get } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { afterEach, beforeEach, mock, test } from 'node:test';
import tls from 'node:tls';
import { downloadBytes } from '#internal/http/download.js';
import { proxyFor } from '#internal/platform/node/proxy.js';
import { noise } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { listen, serve } from '../support/http-server.js';
import { needs, run } from '../support/programs.js';

// Only the proxy below knows this name. Should the client try to look it up, the look-up fails inside this process.
const HOST = 'packages.test';
const FILE = noise(100_000);
const PROXY_AUTHORIZATION = `Basic ${btoa('me:SECRET')}`;

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) delete process.env[name];
  const { lookup } = dns;
  mock.method(dns, 'lookup', (name, ...rest) =>
    name === '127.0.0.1' ? lookup(name, ...rest) : process.nextTick(rest.at(-1), new Error(`looked up ${name}`)),
  );
});
afterEach(() => mock.restoreAll());

/** A proxy that passes everything to one loopback port. `answer` replaces its reply to CONNECT. */
async function startProxy(t, port, answer) {
  const seen = [];
  const note = ({ method, url, headers }) => seen.push([method, url, headers['proxy-authorization']]);
  const server = createServer((request, response) => {
    note(request);
    get({ host: '127.0.0.1', port, headers: { host: request.headers.host } }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
  });
  server.on('connect', (request, socket) => {
    note(request);
    socket.write(answer ?? 'HTTP/1.1 200 OK\r\n\r\n');
    if (answer === undefined) pipeline(socket, connect(port, '127.0.0.1'), socket, () => {});
  });
  return { server, seen, address: `127.0.0.1:${await listen(t, server)}` };
}

function certificate(t) {
  const key = join(scratch(t), 'key.pem');
  const kind = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', key];
  const names = ['-subj', `/CN=${HOST}`, '-addext', `subjectAltName=DNS:${HOST},IP:127.0.0.1`];
  return { cert: run('openssl', ['req', '-x509', ...kind, ...names]), key: readFileSync(key) };
}

test('HTTP_PROXY gets the whole URL and its own credentials', async (t) => {
  const server = await serve(t, FILE);
  const proxy = await startProxy(t, server.port);
  process.env.HTTP_PROXY = `http://me:SECRET@${proxy.address}`;
  assert.ok(FILE.equals(await downloadBytes(`http://${HOST}/a.zip`, 1e6, { retries: 0 })));
  assert.deepEqual(proxy.seen, [['GET', `http://${HOST}/a.zip`, PROXY_AUTHORIZATION]]);
  assert.equal(server.requests[0].headers.host, HOST);
});

test('HTTPS_PROXY tunnels, the certificate is checked, and loopback goes direct', needs('openssl'), async (t) => {
  const identity = certificate(t);
  const server = await serve(t, FILE, {}, { tls: identity });
  const proxy = await startProxy(t, server.port);
  process.env.HTTPS_PROXY = `me:SECRET@${proxy.address}`;
  await assert.rejects(downloadBytes(`https://${HOST}/a.zip`, 1e6), { code: 'NETWORK_FAILED', message: /certificate/ });
  assert.deepEqual(proxy.seen, [['CONNECT', `${HOST}:443`, PROXY_AUTHORIZATION]]);

  const { createSecureContext } = tls;
  mock.method(tls, 'createSecureContext', (options) => createSecureContext({ ...options, ca: identity.cert }));
  for (const url of [`https://${HOST}/a.zip`, server.url]) assert.ok(FILE.equals(await downloadBytes(url, 1e6)));
  assert.equal(proxy.seen.length, 2);
  assert.equal(server.requests[0].headers['proxy-authorization'], undefined);
});

test('a proxy that refuses the tunnel is reported', async (t) => {
  process.env.HTTPS_PROXY = `http://${(await startProxy(t, undefined, 'HTTP/1.1 407 No\r\n\r\n')).address}`;
  await assert.rejects(downloadBytes(`https://${HOST}/`, 1), { code: 'HTTP_ERROR', message: /407.*proxy/ });
});

test('a proxy that stays silent times out, and its connection is closed', async (t) => {
  const proxy = await startProxy(t, undefined, '');
  process.env.HTTPS_PROXY = `http://${proxy.address}`;
  const ended = once(proxy.server, 'connect').then(([, socket]) => once(socket.resume(), 'end'));
  t.mock.timers.enable({ apis: ['setTimeout'] });
  proxy.server.on('connect', () => t.mock.timers.tick(30_000));
  await assert.rejects(downloadBytes(`https://${HOST}/`, 1, { retries: 0 }), { code: 'TIMEOUT' });
  await ended;
});

test('NO_PROXY and loopback are never proxied', async () => {
  Object.assign(process.env, { https_proxy: 'https://127.0.0.1:1', NO_PROXY: 'a.test, .b.test,c.test:8443' });
  const direct = ['a.test', 'x.b.test', 'c.test:8443', 'localhost', 'x.localhost', '127.9.9.9', '[::1]'];
  for (const host of direct) assert.equal(await proxyFor(new URL(`https://${host}/`)), undefined, host);
  for (const host of ['aa.test', 'c.test', '127.0.0.1.test', 'notlocalhost']) {
    assert.equal((await proxyFor(new URL(`https://${host}/`))).href, 'https://127.0.0.1:1/', host);
  }
  assert.equal(await proxyFor(new URL(`http://${HOST}/`)), undefined);
});

test('a proxy of another kind is an error that shows no password', async () => {
  process.env.ALL_PROXY = 'socks5://me:SECRET@127.0.0.1:1';
  const discreet = (error) => error.code === 'INVALID_ARGUMENT' && !error.message.includes('SECRET');
  await assert.rejects(proxyFor(new URL(`https://${HOST}/`)), discreet);
});
