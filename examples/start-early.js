// An app that starts while its images still download, and then updates itself. Run: node examples/start-early.js
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { installProgressive, zip } from 'zipflume';
import { serveSlowly } from './slow-server.js';

const folder = await mkdtemp(join(tmpdir(), 'zipflume-example-'));
const archive = join(folder, 'app.zip');
const { privateKey, publicKey } = generateKeyPairSync('ed25519');
const images = Array.from({ length: 10 }, (_, index) => ({ name: `images/${index}.jpg`, data: randomBytes(400_000) }));

/** The publisher's side. */
function publish(packageVersion, title) {
  const code = [
    { name: 'app.json', data: JSON.stringify({ start: 'pages/home.html' }) },
    { name: 'pages/home.html', data: `<h1>${title}</h1>` },
  ];
  const signing = { signKey: privateKey, packageName: 'maps', packageVersion };
  return zip([...images, ...code], archive, { ...signing, first: ['app.json', 'pages/*'], force: true });
}

/** The user's side. A real launcher saves the version that this returns, so that no older one is ever accepted. */
async function launch(url, minVersion) {
  const started = performance.now();
  const say = (text) => console.log(`${String(Math.round(performance.now() - started)).padStart(5)} ms  ${text}`);
  const options = { publicKey, packageName: 'maps', minVersion, replace: true };
  const app = await installProgressive(url, join(folder, 'maps'), options);
  const text = async (name) => new TextDecoder().decode(await app.read(name));

  const { start } = JSON.parse(await text('app.json'));
  say(`Version ${app.packageVersion} shows ${await text(start)}`);
  const { bytesIn, reusedEntries } = await app.done;
  say(`Installed: fetched ${Math.round(bytesIn / 1000)} kB, reused ${reusedEntries} files`);
  return app.packageVersion;
}

const server = await serveSlowly(archive, 40);
try {
  await publish('1.0.0', 'Maps');
  const installed = await launch(server.url);
  await publish('1.1.0', 'Maps, now with trains');
  await launch(server.url, installed);
} finally {
  server.close();
  await rm(folder, { recursive: true });
}
