// Zips, unzips and installs enough data to start workers, and prints what it saw as JSON.
import assert from 'node:assert/strict';
import { createHash, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Writable } from 'node:stream';

const sha256 = (bytes, encoding = 'hex') => createHash('sha256').update(bytes).digest(encoding);

const FILES = {
  'table.csv': Buffer.from(Array.from({ length: 400_000 }, (_, row) => `${row},${(row * 7919) % 10007},ok\n`).join('')),
  'noise.bin': createHash('shake256', { outputLength: 300_000 }).digest(),
  'notes/日本語.txt': Buffer.from('a small file'),
};
const ENTRIES = Object.entries(FILES).map(([name, data]) => ({ name, data }));

/** What is on the disk counts, since a CRC taken before the write would miss damage done by it. */
function checkFolder(folder) {
  for (const { name, data } of ENTRIES) assert.equal(sha256(fs.readFileSync(join(folder, name))), sha256(data), name);
}

function slowSink(parts) {
  return new Writable({ write: (chunk, _, done) => setTimeout(() => done(null, parts.push(Buffer.from(chunk))), 1) });
}

async function useStreams({ zip, readZipStream }, { fanOut, transfer }) {
  const parts = [];
  await zip(ENTRIES, slowSink(parts), { reproducible: true });
  const methods = [];
  for await (const entry of readZipStream(parts)) {
    const [iterated, sunk] = [[], []];
    const iterate = async (chunks) => {
      for await (const chunk of chunks) iterated.push(Buffer.from(chunk));
    };
    await fanOut(entry.stream(), [iterate, (chunks) => transfer(chunks, slowSink(sunk))]);
    for (const pieces of [iterated, sunk]) assert.ok(Buffer.concat(pieces).equals(FILES[entry.name]), entry.name);
    methods.push(entry.method);
  }
  assert.deepEqual(methods.slice(0, 2), ['deflate', 'store']);
}

/** Legacy encodings, globs, ciphers and signatures load lazily, which a bundler must follow. */
async function useLazyParts({ zip, unzip, install }, at) {
  const options = { encoding: 'shift_jis', password: 'secret' };
  await zip(ENTRIES, at('legacy.zip'), options);
  await unzip(at('legacy.zip'), at('legacy'), { ...options, exclude: '*.tmp' });
  checkFolder(at('legacy'));
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  await zip(ENTRIES, at('signed.zip'), { signKey: privateKey });
  await install(at('signed.zip'), at('signed'), { publicKey });
  checkFolder(at('signed'));
}

/** The proxy client loads lazily too. This proxy refuses, so nothing goes further than loopback. */
async function useProxy({ unzip }, at) {
  const tunnels = [];
  const proxy = createServer().on('connect', ({ url }, socket) => {
    tunnels.push(url);
    socket.end('HTTP/1.1 403 Forbidden\r\ncontent-length: 0\r\n\r\n');
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  for (const name of Object.keys(process.env)) if (/proxy$/i.test(name)) delete process.env[name];
  process.env.https_proxy = `http://127.0.0.1:${proxy.address().port}`;
  await assert.rejects(unzip('https://packages.invalid/a.zip', at('proxied')), { code: 'HTTP_ERROR' });
  proxy.close();
  assert.deepEqual(tunnels, ['packages.invalid:443']);
}

export async function exercise(zipflume, io) {
  const seen = { workerResults: 0, warnings: [] };
  // A worker says when it is ready. Only a result shows that it has worked.
  process.on('worker', (worker) => worker.on('message', (message) => message.result && seen.workerResults++));
  process.on('warning', ({ code }) => code?.startsWith('ZIPFLUME') && seen.warnings.push(code));
  const root = fs.mkdtempSync(join(tmpdir(), 'zipflume-consumer-'));
  const at = (name) => join(root, name);
  try {
    await zipflume.zip(ENTRIES, at('out.zip'), { reproducible: true, threads: 2 });
    await zipflume.unzip(at('out.zip'), at('unzipped'));
    checkFolder(at('unzipped'));
    const archive = fs.readFileSync(at('out.zip'));
    await zipflume.install(at('out.zip'), at('installed'), { integrity: `sha256-${sha256(archive, 'base64')}` });
    checkFolder(at('installed'));
    await useStreams(zipflume, io);
    await useLazyParts(zipflume, at);
    await useProxy(zipflume, at);
    const isRefusal = (error) => error instanceof io.ZipError && error.code === 'TRUNCATED';
    await assert.rejects(zipflume.unzip(archive.subarray(0, 1000), at('cut')), isRefusal);
    console.log(JSON.stringify({ ...seen, archive: sha256(archive) }));
  } finally {
    fs.rmSync(root, { recursive: true, force: true });
  }
}
