// The commands `install` and `sign`, run as a user runs them.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { install } from 'zipflume';
import { keyPair } from '../signing/key-pairs.js';
import { zipflume } from '../support/command.js';
import { writeTree } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { needs, run } from '../support/programs.js';
import { APP, here, OLD, site, treeOf } from './packages.js';

const INTERRUPT = ['-r', here('interrupt.cjs')];

async function succeeds(args, options) {
  const { status, stdout, stderr } = await zipflume(args, options);
  assert.equal(status, 0, stderr);
  return String(stdout);
}

async function fails(args, code, expectedStatus = 1) {
  const { status, stderr } = await zipflume(args);
  assert.match(stderr, new RegExp(`^zipflume: ${code}: .*\n$`));
  assert.equal(status, expectedStatus);
}

test('zip --sign-key makes what install --public-key takes', async (t) => {
  const { privateKey, publicKey, folder, destination, assertHolds } = site(t);
  const source = writeTree(join(folder, 'source'), APP);
  const path = join(folder, 'app.zip');
  const labels = ['--package-name', 'maps', '--package-version', '1.2.0'];
  await succeeds([
    'zip',
    path,
    '.',
    '-C',
    source,
    '--sign-key',
    privateKey,
    '--first',
    'app.json',
    '--first',
    'pages',
    ...labels,
  ]);
  const command = [
    'install',
    '-',
    destination,
    '--public-key',
    keyPair(folder, 'ec').publicKey,
    '--public-key',
    publicKey,
  ];
  await fails(['install', path, destination], 'VERIFICATION_REQUIRED');
  await fails(['install', path, destination, '--public-key', publicKey, '--min-version', '1.3'], 'VERSION_TOO_OLD');
  const output = await succeeds([...command, '--package-name', 'maps', '--json'], { input: readFileSync(path) });
  assert.equal(JSON.parse(output).packageVersion, '1.2.0');
  assertHolds({ tree: treeOf(source) });
  await fails(['install', path, destination, '--no-verify'], 'DESTINATION_EXISTS');
});

test('sign writes what openssl verifies, and install decrypts what openssl encrypts', needs('openssl'), async (t) => {
  const { publish, privateKey, publicKey, folder, destination, assertHolds } = site(t, {
    keyType: 'rsa',
    installed: OLD,
  });
  const published = await publish(APP, { signKey: undefined });
  const [path, keyFile] = [join(folder, 'app.bin'), join(folder, 'key.hex')];
  const [key, iv] = ['ab'.repeat(32), 'cd'.repeat(16)];
  writeFileSync(keyFile, `${key}\r\n`);
  run('openssl', ['enc', '-aes-256-cbc', '-K', key, '-iv', iv, '-in', published.path, '-out', path]);
  writeFileSync(`${path}.sig`, 'an earlier signature');
  await fails(['sign', path, '--key', privateKey], 'DESTINATION_EXISTS');
  await fails(['sign', `${path}.missing`, '--key', privateKey], 'SOURCE_NOT_FOUND');
  await succeeds(['sign', path, '--key', privateKey, '--force']);
  run('openssl', ['dgst', '-sha256', '-verify', publicKey, '-signature', `${path}.sig`, path]);
  const { url } = await serve(t, { '/file.zip': readFileSync(path), '/file.zip.sig': readFileSync(`${path}.sig`) });
  await succeeds([
    ...['install', url, destination, '--signature', `${url}.sig`, '--public-key', publicKey, '--replace', '--sync'],
    ...['--cipher', 'aes-256-cbc', '--key-file', keyFile, '--iv', iv],
  ]);
  assertHolds(published);
});

/** An old version is installed, and `command` installs the next from a server. */
async function beforeUpdate(t, behaviour) {
  const place = site(t, { installed: { part: 'old' } });
  const next = await place.publish();
  const server = await serve(t, next.bytes, behaviour);
  const command = ['install', server.url, place.destination, '--public-key', place.publicKey, '--replace'];
  // Any run recovers, even one that then fails.
  const recover = () => assert.rejects(install(Buffer.alloc(0), place.destination, { verify: false, replace: true }));
  return { ...place, next, server, command, recover, old: { tree: treeOf(place.destination) } };
}

test('kill -9 before each step leaves a whole version, and the next run clears up', async (t) => {
  const outcomes = new Set();
  const { destination, command, recover, old, next, assertHolds } = await beforeUpdate(t, { ranges: false });
  for (let step = 1; !outcomes.has('finished'); step++) {
    rmSync(destination, { recursive: true });
    writeTree(destination, { part: 'old' });
    const { signal, status } = await zipflume(command, { nodeFlags: INTERRUPT, env: { STOP_AT: String(step) } });
    assert.ok(signal === 'SIGKILL' || status === 0);
    const found = existsSync(destination) ? treeOf(destination) : undefined;
    const isNew = isDeepStrictEqual(found, next.tree);
    if (found && !isNew) assert.deepEqual(found, old.tree);
    outcomes.add(status === 0 ? 'finished' : isNew ? 'new' : found ? 'old' : 'in the switch');
    await recover();
    assertHolds(isNew ? next : old);
  }
  assert.deepEqual([...outcomes], ['old', 'in the switch', 'new', 'finished']);
});

test('a signal in the middle of the download leaves the old version', async (t) => {
  for (const signal of ['SIGKILL', 'SIGINT']) {
    const { destination, command, recover, old, assertHolds } = await beforeUpdate(t, {
      ranges: false,
      stallAfter: 80_000,
    });
    const running = zipflume(command);
    const staged = () =>
      readdirSync(dirname(destination), { recursive: true }).some((name) => name.endsWith('app.json'));
    while (!staged() && running.child.exitCode === null) await delay(10);
    running.child.kill(signal);
    assert.equal((await running).status, signal === 'SIGINT' ? 1 : null);
    assert.deepEqual(treeOf(destination), old.tree);
    if (signal === 'SIGKILL') await recover();
    assertHolds(old);
  }
});

test('an install that runs while another is in its switch leaves one whole tree', async (t) => {
  const { publish, publicKey, destination, command, next, assertHolds } = await beforeUpdate(t);
  const paused = zipflume(command, { nodeFlags: INTERRUPT, env: { STOP_AT: 'switch', STOP_BY: 'wait' }, input: null });
  await once(paused.child.stdout, 'data');
  const rival = await publish({ 'rival.txt': 'rival' });
  await install(rival.path, destination, { publicKey, replace: true });
  assert.deepEqual(treeOf(destination), rival.tree);
  paused.child.stdin.end();
  assert.equal((await paused).status, 0);
  assertHolds(next);
});

test('concurrent updates leave one whole tree', async (t) => {
  const { publish, publicKey, destination, assertHolds } = site(t, { installed: APP });
  const versions = await Promise.all([1, 2, 3].map((version) => publish({ ...APP, a: `${version}`, z: `${version}` })));
  const servers = await Promise.all(versions.map(({ bytes }) => serve(t, bytes)));
  await Promise.all(servers.map(({ url }) => install(url, destination, { publicKey, replace: true })));
  assertHolds(versions[readFileSync(join(destination, 'a'), 'utf8') - 1]);
});
