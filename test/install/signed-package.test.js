// A package that differs from its signed manifest is refused.
import assert from 'node:assert/strict';
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { install } from 'zipflume';
import { keyPair } from '../signing/key-pairs.js';
import { inPieces } from '../support/data.js';
import { sha256, writeTree } from '../support/folders.js';
import { watchingFs } from '../support/fs-calls.js';
import { serve } from '../support/http-server.js';
import { needs, run } from '../support/programs.js';
import { APP, here, MANIFEST, OLD, site, withFlippedByte } from './packages.js';

const REFUSALS = {
  MANIFEST_MISMATCH: `added added-empty added-folder missing missing-empty missing-folder renamed altered longer
    longer-streamed shorter-streamed link-retargeted made-executable mode-dropped folder-opened link-made-file
    file-made-link repeated second-manifest names-traded`,
  MANIFEST_MISSING: 'stripped manifest-last no-entries',
  BAD_SIGNATURE: 'manifest-edited signature-removed',
};

test('packages that Python has altered', needs('python3'), async (t) => {
  const { publish, publicKey, folder, destination, assertHolds, assertRefuses } = site(t);
  const published = await publish();
  run('python3', [here('alter-package.py'), published.path, folder]);
  const options = { publicKey, replace: true };
  const server = await serve(t, {});
  const fromServer = (name) => {
    server.content = readFileSync(join(folder, `${name}.zip`));
    return install(server.url, destination, options);
  };
  for (const name of ['unchanged', 'unchanged-streamed']) {
    await install(join(folder, `${name}.zip`), destination, options);
    assertHolds(published);
  }
  // So that an update has to fetch what was altered.
  await install((await publish({ ...APP, 'app.json': '{}', home: { link: 'bin' } })).path, destination, options);
  for (const [code, names] of Object.entries(REFUSALS)) {
    for (const name of names.split(/\s+/)) {
      await t.test(`${name} is refused, whole and as an update`, async () => {
        await assertRefuses(() => install(join(folder, `${name}.zip`), destination, options), code);
        await assertRefuses(() => fromServer(name), code);
      });
    }
  }
});

test('packages that Info-ZIP has altered are refused', needs('zip'), async (t) => {
  const { publish, publicKey, folder, destination, assertRefuses } = site(t, { installed: OLD });
  const { path } = await publish();
  const cwd = writeTree(join(folder, 'changes'), { 'app.json': '{}', 'new.js': '1' });
  const copy = join(folder, 'copy.zip');
  for (const [args, code, entry] of [
    [[copy, 'new.js'], 'MANIFEST_MISMATCH', 'new.js'],
    [[copy, 'app.json'], 'MANIFEST_MISMATCH', 'app.json'],
    [['-d', copy, 'bin/run'], 'MANIFEST_MISMATCH', 'bin/run'],
    [['-d', copy, MANIFEST], 'MANIFEST_MISSING', undefined],
  ]) {
    copyFileSync(path, copy);
    run('zip', args, { cwd });
    await assertRefuses(() => install(copy, destination, { publicKey, replace: true }), { code, entry });
  }
});

test('damaged data is reported as a failed verification, not as a decoding error', async (t) => {
  const { publish, publicKey, destination, assertRefuses } = site(t);
  const { bytes } = await publish();
  const damagedAt = (offset) => () => install(withFlippedByte(bytes, offset), destination, { publicKey });
  await assertRefuses(damagedAt(200), 'BAD_SIGNATURE');
  await assertRefuses(damagedAt(100_000), { code: 'MANIFEST_MISMATCH', entry: 'images/map.jpg' });
});

test('a wrong key is refused while the download has barely begun', async (t) => {
  const { publish, folder, destination, assertRefuses } = site(t);
  const server = await serve(t, (await publish()).bytes, { stallAfter: 2000 });
  const { publicKey } = keyPair(folder, 'ed25519', 'other');
  await assertRefuses(() => install(server.url, destination, { publicKey }), 'BAD_SIGNATURE');
  await server.requests[0].closed;
});

test('nothing is extracted before the signature is checked', async (t) => {
  const { publish, publicKey, folder, destination, assertRefuses } = site(t);
  const { bytes } = await publish({ 'pages/index.html': 'hello' });
  const touched = [];
  const note = (_, [path]) => void (/pages/.test(path) && touched.push(path));
  const installWith = (key) => watchingFs(note, () => install([bytes], destination, { publicKey: key }));
  await assertRefuses(() => installWith(keyPair(folder, 'ed25519', 'other').publicKey), 'BAD_SIGNATURE');
  assert.deepEqual(touched, []);
  await installWith(publicKey);
  assert.notDeepEqual(touched, []);
});

test('an altered file is refused as it arrives, while the rest is still to come', async (t) => {
  const { publish, publicKey, destination, assertRefuses } = site(t);
  const { bytes } = await publish(APP, { first: 'app.json', method: 'store' });
  const server = await serve(t, withFlippedByte(bytes, bytes.indexOf(APP['app.json'])), { stallAfter: 60_000 });
  await assertRefuses(() => install(server.url, destination, { publicKey, retries: 0 }), {
    code: 'MANIFEST_MISMATCH',
    entry: 'app.json',
  });
});

test('any of several keys may have signed', async (t) => {
  const { publish, publicKey, folder, destination, assertHolds } = site(t);
  const published = await publish();
  const keys = [keyPair(folder, 'ec').publicKey, readFileSync(publicKey, 'utf8')];
  await install(inPieces(published.bytes, 997), destination, { publicKey: keys });
  assertHolds(published);
});

test('another package or an old version cannot be replayed', async (t) => {
  const { publish, publicKey, destination, assertRefuses } = site(t, { installed: OLD });
  const { path } = await publish(APP, { packageName: 'maps', packageVersion: '1.9.0' });
  const demanding = (demands) => () => install(path, destination, { publicKey, replace: true, ...demands });
  await assertRefuses(demanding({ packageName: 'mail' }), 'WRONG_PACKAGE');
  await assertRefuses(demanding({ minVersion: '1.10.0' }), 'VERSION_TOO_OLD');
  await assertRefuses(demanding({ minVersion: '1.0', publicKey: undefined, verify: false }), 'INVALID_ARGUMENT');
  const result = await demanding({ packageName: 'maps', minVersion: '1.9' })();
  assert.deepEqual([result.packageName, result.packageVersion], ['maps', '1.9.0']);
});

test('a digest and a key must both hold, and verify: false switches neither off', async (t) => {
  const { publish, publicKey, folder, destination, assertHolds, assertRefuses } = site(t);
  const published = await publish();
  const integrity = `sha256:${sha256(published.bytes)}`;
  const attempt = (options) => () => install(published.path, destination, { verify: false, ...options });
  await assertRefuses(attempt({ publicKey, integrity: `sha256:${sha256('other')}` }), 'DIGEST_MISMATCH');
  await assertRefuses(attempt({ integrity, publicKey: keyPair(folder, 'ec').publicKey }), 'BAD_SIGNATURE');
  await attempt({ publicKey, integrity })();
  assertHolds(published);
});

test('the manifest is not installed when it is not what verifies the package', async (t) => {
  const { publish, destination, assertHolds } = site(t);
  const published = await publish();
  const result = await install(published.path, destination, { verify: false });
  assertHolds(published);
  assert.equal(result.entries, Object.keys(published.tree).length);
});

test('a signature does not excuse a link that leads out', async (t) => {
  const { publish, publicKey, destination, assertRefuses } = site(t);
  const { path } = await publish({ up: { link: '../elsewhere' } });
  await assertRefuses(() => install(path, destination, { publicKey }), 'UNSAFE_LINK');
});
