// Every ```js block of the manual is checked here, and through the reference every @example. They follow these rules:
//
// 1. A block whose first line is a comment that names a file under examples/ must equal that file, which has a test of
//    its own. Servers, and code that needs another package, go there.
// 2. Any other block is a whole ES module. It imports all it uses, from 'zipflume', 'zipflume/io' or 'node:…', and must
//    end by itself with status 0. Standard input is a line of text. It runs in a fresh folder that holds:
//      photos/               cat.jpg, dog.jpg and trip/beach.jpg
//      report.csv            UTF-8 text
//      photos.zip            an archive of photos/, with names such as photos/cat.jpg
//      key.pem, key.pub.pem  an Ed25519 key pair
//      app.zip               app.json (first) and index.html, as a package signed with key.pem
//    `https://example.com` stands for a loopback server of those files, as in https://example.com/app.zip. No other
//    address may appear.
// 3. A block prints exactly the lines that its `// → ` comments give, where `…` stands for anything. One that prints
//    nothing is followed by `<!-- makes PATH: NAME… -->`, which lists the files of an archive or folder that it makes.
// 4. Signatures, fragments and other libraries' code are not run, and go in ```ts blocks.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { ZipReader, zip } from 'zipflume';
import { noise } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { blocksOfManual, ROOT, readText } from './blocks.js';

const SITE = 'https://example.com';
/** Only so that a block that never ends fails by name. */
const GIVE_UP_MS = 120_000;

async function makeFixtures(t) {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const folder = writeTree(scratch(t), {
    'photos/cat.jpg': noise(30_000, 1),
    'photos/dog.jpg': noise(20_000, 2),
    'photos/trip/beach.jpg': noise(10_000, 3),
    'report.csv': 'city,visitors\nZürich,120\n北京,340\n',
    'key.pem': privateKey.export({ type: 'pkcs8', format: 'pem' }),
    'key.pub.pem': publicKey.export({ type: 'spki', format: 'pem' }),
  });
  const app = writeTree(scratch(t), { 'app.json': '{ "name": "maps" }\n', 'index.html': '<h1>Maps</h1>\n' });
  await zip('photos', join(folder, 'photos.zip'), { cwd: folder });
  await zip('.', join(folder, 'app.zip'), {
    cwd: app,
    signKey: join(folder, 'key.pem'),
    first: ['app.json'],
    packageVersion: '1.4.0',
  });
  return folder;
}

function filesByUrlPath(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.includes('.'));
  return Object.fromEntries(files.map((name) => [`/${name}`, readFileSync(join(folder, name))]));
}

async function runBlock(t, { code, product, files }, fixtures, origin) {
  assert.doesNotMatch(code.replaceAll(`${SITE}/`, ''), /https?:\/\/\w/, `The only address allowed is ${SITE}/`);
  // The module and its package stay outside the working folder, which a block may zip whole.
  const project = writeTree(scratch(t), { 'example.mjs': code.replaceAll(SITE, origin) });
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(ROOT, join(project, 'node_modules/zipflume'), 'junction');
  const cwd = join(project, 'work');
  cpSync(fixtures, cwd, { recursive: true });
  const running = promisify(execFile)(process.execPath, ['../example.mjs'], { cwd, timeout: GIVE_UP_MS });
  running.child.stdin.on('error', () => {}).end('A line of input\n');
  const { stdout } = await running;
  const lines = Array.from(code.matchAll(/\/\/ → ?(.*)/g), ([, line]) =>
    line.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&').replaceAll('…', '.*'),
  );
  assert.ok(lines.length > 0 || product, 'The block says neither what it prints nor what it makes.');
  assert.match(stdout.replace(/[\r\n]+/g, '\n').trimEnd(), new RegExp(`^${lines.join('\n')}$`));
  if (product) assert.deepEqual((await filesIn(join(cwd, product))).sort(), files.sort());
}

async function filesIn(path) {
  if (statSync(path).isDirectory()) return Object.keys(describeTree(path)).filter((name) => !name.endsWith('/'));
  const reader = await ZipReader.open(readFileSync(path));
  return reader.entries.filter(({ type }) => type !== 'directory').map(({ name }) => name);
}

test('the examples in the manual', { concurrency: 2 }, async (t) => {
  const blocks = blocksOfManual();
  assert.ok(blocks.length > 0);
  const fixtures = await makeFixtures(t);
  const { origin } = await serve(t, filesByUrlPath(fixtures));
  await Promise.all(
    blocks.map((block) => {
      const { place, code, shows: file } = block;
      if (file) return t.test(`${place} shows ${file}`, () => assert.equal(code, readText(file)));
      return t.test(`${place} runs`, (t) => runBlock(t, block, fixtures, origin));
    }),
  );
});
