// A real nginx on loopback. Tests that use it pass `needs('nginx')`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { findProgram } from './programs.js';

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

// One process, which keeps the user who started it and so can read that user's private folders.
const configuration = (home, root, port, directives) => `
  daemon off;
  master_process off;
  ${process.getuid() === 0 ? 'user root;' : ''}
  pid "${home}/pid";
  error_log stderr;
  events {}
  http {
    ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path "${home}/${kind}";`).join(' ')}
    log_format brief '$status $body_bytes_sent $uri $http_range';
    access_log "${home}/access.log" brief;
    server { listen 127.0.0.1:${port}; root "${root}"; ${directives} }
  }`;

/**
 * Serves the folder `root` until the test `t` ends. `directives` go into the server block. Resolves to `origin` and
 * `requests()`, which lists `{ status, bytesSent, path, range }` for the responses that nginx has logged so far.
 */
export async function startNginx(t, root, directives = '') {
  const home = mkdtempSync(join(tmpdir(), 'zipflume-nginx-'));
  let running;
  t.after(async () => {
    running?.child.kill('SIGKILL');
    await running?.exited;
    rmSync(home, { recursive: true, force: true });
  });
  // Another process can take the port between our finding it and nginx binding it.
  for (let attempt = 0; attempt < 3; attempt++) {
    const port = await freePort();
    writeFileSync(join(home, 'nginx.conf'), configuration(home, root, port, directives));
    running = launch(home);
    // nginx writes its pid file once it listens.
    while (!running.over && !existsSync(join(home, 'pid'))) await delay(10);
    if (!running.over) return { origin: `http://127.0.0.1:${port}`, requests: () => readLog(home) };
  }
  throw new Error(`nginx did not start: ${running.errors}`);
}

function launch(home) {
  const args = ['-p', home, '-e', 'stderr', '-c', join(home, 'nginx.conf')];
  const child = spawn(findProgram('nginx') ?? 'nginx', args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const running = { child, errors: '', over: false };
  const note = (text) => {
    running.errors += text;
  };
  child.on('error', note).stderr.on('data', note);
  running.exited = new Promise((resolve) => child.on('close', resolve)).then(() => {
    running.over = true;
  });
  return running;
}

function readLog(home) {
  const lines = readFileSync(join(home, 'access.log'), 'utf8').split('\n').filter(Boolean);
  return lines.map((line) => {
    const [status, bytesSent, path, range] = line.split(' ');
    return { status: Number(status), bytesSent: Number(bytesSent), path, range: range === '-' ? undefined : range };
  });
}
