// Zips, signs, serves and installs a folder: once step by step, and once while it downloads.
// Run: npm run demo -- [FOLDER] [MBIT/S]
import { generateKeyPairSync, sign, verify } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { install, unzip, zip } from 'zipflume';
import { serveSlowly } from './slow-server.js';

const [source = fileURLToPath(new URL('../node_modules', import.meta.url)), rate = '200'] = process.argv.slice(2);
if (!(Number(rate) > 0)) throw new Error(`Expected a rate in Mbit/s, found ${rate}`);

async function timed(label, work) {
  const started = performance.now();
  await work();
  console.log(`${label.padEnd(30)}${((performance.now() - started) / 1000).toFixed(2)} s`);
}

const folder = await mkdtemp(join(tmpdir(), 'zipflume-demo-'));
const archive = join(folder, 'app.zip');
const server = await serveSlowly(archive, Number(rate));
try {
  const { entries, bytesIn, bytesOut } = await zip('.', archive, { cwd: source });
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signature = sign('sha256', await readFile(archive), privateKey);
  const [before, after] = [bytesIn, bytesOut].map((bytes) => `${(bytes / 1e6).toFixed(1)} MB`);
  console.log(`${source}: ${entries} entries, ${before} zipped to ${after}, signed, and served at ${rate} Mbit/s\n`);

  await timed('Step by step', async () => {
    const saved = join(folder, 'saved.zip');
    await timed('  download', async () => {
      const response = await new Promise((resolve, reject) => get(server.url, resolve).on('error', reject));
      await pipeline(response, createWriteStream(saved));
    });
    await timed('  verify', async () => {
      if (!verify('sha256', await readFile(saved), publicKey, signature)) throw new Error('Bad signature');
    });
    await timed('  extract', () => unzip(saved, join(folder, 'step-by-step')));
  });
  await timed('Streaming, with install', () => install(server.url, join(folder, 'streamed'), { signature, publicKey }));
} finally {
  server.close();
  await rm(folder, { recursive: true, force: true });
}
