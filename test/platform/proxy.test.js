// Requests through the proxy that the environment names.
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
  await assert.rejects(downloadBytes(`https://${HOST}/`, 1), { code: 'HTTP_ERROR', message: /proxy.*407/ });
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

test('a proxy that forbids, redirects or is not there is named, and not the server', async (t) => {
  for (const answer of ['403 Forbidden', '302 Found\r\nLocation: https://127.0.0.1/']) {
    const { address, seen } = await startProxy(t, undefined, `HTTP/1.1 ${answer}\r\n\r\n`);
    process.env.HTTPS_PROXY = `http://me:SECRET@${address}`;
    const message = new RegExp(`: the proxy ${address} answered with status ${answer.slice(0, 3)}.*NO_PROXY`);
    await assert.rejects(downloadBytes(`https://${HOST}/`, 1), { code: 'HTTP_ERROR', message });
    assert.equal(seen.length, 1);
  }
  const plain = await startProxy(t, (await serve(t, FILE, { status: 403 })).port);
  process.env.HTTP_PROXY = plain.address;
  await assert.rejects(downloadBytes(`http://${HOST}/`, 1), { message: /the server, or the proxy 127.* status 403/ });
  process.env.HTTPS_PROXY = 'proxy.test:3128';
  dns.lookup.mock.mockImplementation((_name, _options, done) =>
    process.nextTick(done, Object.assign(new Error('unknown'), { code: 'ENOTFOUND', syscall: 'getaddrinfo' })),
  );
  await assert.rejects(downloadBytes(`https://${HOST}/`, 1), {
    message: /the proxy proxy.test:3128 cannot be reached/,
  });
});

test('NO_PROXY covers what it does for curl, and loopback is never proxied', () => {
  for (const [NO_PROXY, direct, proxied] of [
    ['', 'localhost x.localhost 127.9.9.9 [::1]', '127.0.0.1.test notlocalhost'],
    ['a.test', 'a.test x.a.test y.x.a.test:8 a.test.', 'aa.test a.test.b test'],
    [' .A.test., b.test ', 'a.test x.a.test b.test', 'aa.test'],
    ['*.a.test', 'x.a.test', 'a.test'],
    ['a.test:8443,b.test:443', 'a.test:8443 x.a.test:8443 b.test', 'a.test b.test:8443'],
    ['*', 'a.test 192.0.2.1', ''],
    [
      '192.0.2.1,2.9,198.51.100.0/25,203.0.113.0/99',
      '192.0.2.1 198.51.100.127',
      '192.0.2.9 198.51.100.128 203.0.113.0',
    ],
    ['2001:db8::1,[2001:db8::2]:8,2001:db8:1::/48', '[2001:db8:0::1] [2001:db8::2]:8 [2001:db8:1::5]', '[2001:db8::2]'],
  ]) {
    const proxyOf = (host) => proxyFor(new URL(`https://${host}/`), { https_proxy: 'proxy.test:1', NO_PROXY })?.href;
    for (const host of direct.split(' ')) assert.equal(proxyOf(host), undefined, host);
    for (const host of proxied.match(/\S+/g) ?? []) assert.equal(proxyOf(host), 'http://proxy.test:1/', host);
  }
  assert.equal(proxyFor(new URL(`http://${HOST}/`), { HTTPS_PROXY: 'proxy.test' }), undefined);
});

test('a proxy of another kind is an error that shows no password', () => {
  const discreet = (error) => error.code === 'INVALID_ARGUMENT' && !error.message.includes('SECRET');
  assert.throws(() => proxyFor(new URL(`https://${HOST}/`), { ALL_PROXY: 'socks5://me:SECRET@proxy.test' }), discreet);
});
