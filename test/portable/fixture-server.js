// Serves the runtimes under test from Node: archives to compare with, 7-Zip's judgement, and the files of a page.
import { generateKeyPairSync } from 'node:crypto';
import { EventEmitter, once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { extname, join } from 'node:path';
import * as zf from 'zipflume';
import * as io from 'zipflume/io';
import { gather } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { listen } from '../support/http-server.js';
import { run } from '../support/programs.js';
import { RECIPES } from './cases.js';
import { SMALL_FILES, sampleFiles } from './checks.js';
import { ROOT } from './tools.js';

const BY_7_ZIP = {
  'aes-128': ['-psecret', '-mem=AES128'],
  'aes-256': ['-psecret', '-mem=AES256'],
  zipcrypto: ['-psecret', '-mem=ZipCrypto'],
  bzip2: ['-mm=BZip2'],
  lzma: ['-mm=LZMA'],
  xz: ['-mm=XZ'],
  deflate64: ['-mm=Deflate64'],
};
const IMPORT_MAP = JSON.stringify({ imports: { zipflume: '/dist/web/index.js', 'zipflume/io': '/dist/web/io.js' } });
const TYPES = { '.js': 'text/javascript', '.html': 'text/html; charset=utf-8' };

async function makeArchives(folder) {
  const onDisk = (name, files) =>
    writeTree(join(folder, name), Object.fromEntries(files.map((file) => [file.name, file])));
  const archives = { streamed: await gather(zf.zipStream(sampleFiles(), { reproducible: true })) };
  for (const [name, recipe] of Object.entries(RECIPES)) archives[name] = await zf.zipBytes(...recipe());
  archives['stored-aes'] = await zf.zipBytes(sampleFiles().slice(0, 2), { method: 'store', password: 'secret' });
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  archives.signed = await zf.zipBytes(sampleFiles(), { signKey: privateKey });
  archives['public-key'] = Buffer.from(publicKey.export({ type: 'spki', format: 'pem' }));
  archives['info-zip'] = run('zip', ['-qr', '-', '.'], { cwd: onDisk('all', sampleFiles()) });
  const cwd = onDisk('small', SMALL_FILES);
  for (const [name, flags] of Object.entries(BY_7_ZIP)) {
    run('7z', ['a', ...flags, `../${name}.zip`, '.'], { cwd });
    archives[name] = readFileSync(join(folder, `${name}.zip`));
  }
  return archives;
}

function sendArchive(bytes, { searchParams: query, pathname }, request, response) {
  if (query.has('cors')) response.setHeader('access-control-allow-origin', '*');
  if (query.get('cors') === 'exposed') response.setHeader('access-control-expose-headers', '*');
  if (query.has('redirect')) {
    query.delete('redirect');
    return response.writeHead(302, { location: `${pathname}?${query}` }).end();
  }
  // As on most file servers, a preflight is refused.
  if (request.method === 'OPTIONS') return response.writeHead(405).end();
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(request.headers.range) ?? [];
  const start = first === '' ? Math.max(0, bytes.length - last) : Number(first ?? 0);
  const end = first && last ? Math.min(Number(last) + 1, bytes.length) : bytes.length;
  if (first !== undefined) response.setHeader('content-range', `bytes ${start}-${end - 1}/${bytes.length}`);
  const headers = { etag: '"1"', 'accept-ranges': 'bytes', 'content-length': end - start, 'cache-control': 'no-store' };
  return response.writeHead(first === undefined ? 200 : 206, headers).end(bytes.subarray(start, end));
}

let making;

/**
 * Starts the server on two origins. `nextResults()` resolves to what a page next posts, `requested` lists the paths that
 * were asked for, and files are looked for in `folder` and then in the project.
 */
export async function startFixtureServer(t, folder = ROOT) {
  const temporary = scratch(t);
  making ??= makeArchives(temporary);
  const archives = await making;
  const pages = new EventEmitter();
  const [ranges, requested] = [[], []];
  const page = (response, html, headers) =>
    response.writeHead(200, { 'content-type': TYPES['.html'], ...headers }).end(html);

  const routes = {
    '/exports': () => [Object.keys(zf).sort(), Object.keys(io).sort()],
    '/ranges': (query) => ranges.filter((id) => id === query.get('id')),
    '/results': (_, body) => pages.emit('results', JSON.parse(body)),
    '/7-zip'(query, body) {
      const archive = join(temporary, 'upload.zip');
      writeFileSync(archive, body);
      run('7z', ['t', `-p${query.get('password')}`, archive]);
      return String(run('7z', ['l', '-ba', '-slt', archive])).match(/(?<=^Path = ).*/gm);
    },
  };

  async function answer(request, response) {
    const url = new URL(request.url, 'http://fixtures');
    const { pathname, searchParams: query } = url;
    requested.push(pathname);
    if (request.headers.range) ranges.push(query.get('id'));
    if (pathname in routes) return response.end(JSON.stringify(routes[pathname](query, await gather(request))));
    if (pathname.startsWith('/archives/')) return sendArchive(archives[pathname.slice(10)], url, request, response);
    if (pathname === '/frame') {
      const html = '<script type="module" src="/test/portable/frame.js"></script>';
      return page(response, html, { 'content-security-policy': query.get('policy') });
    }
    if (pathname === '/page') {
      const script = `<script type="module" src="${encodeURI(query.get('script'))}"></script>`;
      const report = `fetch('/results', { method: 'POST', body: JSON.stringify({ page: event.message ?? 'no script' }) })`;
      const onError = `<script>addEventListener('error', (event) => ${report}, true)</script>`;
      return page(response, `<!doctype html><script type="importmap">${IMPORT_MAP}</script>${onError}<body>${script}`);
    }
    const file = [folder, ROOT].map((root) => join(root, pathname)).find(existsSync);
    if (!file || !(extname(file) in TYPES)) return response.writeHead(404).end();
    return response
      .writeHead(200, { 'content-type': TYPES[extname(file)], 'service-worker-allowed': '/' })
      .end(readFileSync(file));
  }

  const start = async () => {
    const server = createServer((request, response) =>
      answer(request, response).catch((error) => response.writeHead(500).end(`${error.stack}\n${error.stdout}`)),
    );
    // A case may compute for longer than Node keeps an idle connection, and then meet it closing.
    server.keepAliveTimeout = 0;
    return `http://127.0.0.1:${await listen(t, server)}`;
  };
  const nextResults = async () => (await once(pages, 'results'))[0];
  return { origin: await start(), otherOrigin: await start(), archives, requested, nextResults };
}
