// An updater's folder through its life: check, stage, apply, update, rollback, verify and repair.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { appendFileSync, chmodSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Updater } from 'zipflume';
import { treeOf } from '../install/packages.js';
import { writeTree } from '../support/folders.js';
import { PROGRAM_BYTES, reasonsOf, releases } from './releases.js';

test('a version is checked for, staged and applied, and only the previous one is kept', async (t) => {
  const { release, updater, server, withoutWriting, assertCurrent, assertKeeps } = await releases(t);
  const one = await release(1);
  assert.equal(await updater.current(), undefined);
  const { available, packageVersion, installedVersion } = await withoutWriting(() => updater.check());
  assert.deepEqual([available, packageVersion, installedVersion], [true, '1.0', undefined]);
  const first = await updater.update();
  assert.deepEqual([first.updated, first.packageName, first.bytesIn], [true, 'maps', one.bytes.length]);
  assertCurrent(one);

  const two = await release(2, { from: [one] });
  const phases = new Set();
  const onProgress = ({ phase }) => phases.add(phase);
  const staged = await updater.stage({ onProgress });
  assert.deepEqual([staged.staged, staged.packageVersion, staged.installedVersion], [true, '2.0', '1.0']);
  assert.deepEqual(
    [staged.bytesIn, staged.fallbacks, [...phases]],
    [server.bytesSent, [], ['compare', 'download', 'extract']],
  );
  assert.ok(
    staged.bytesIn < 8000 && staged.bytesPatched >= PROGRAM_BYTES && staged.bytesReused > 150_000,
    JSON.stringify(staged),
  );
  assertCurrent(one);
  assert.equal((await withoutWriting(() => updater.stage())).staged, true);
  assert.equal((await updater.apply({ onProgress })).updated, true);
  assert.ok(phases.has('switch'));
  assertCurrent(two);
  assert.deepEqual(treeOf(first.path), one.tree);

  const three = await release(3);
  const { path, previousVersion, ...third } = await updater.update();
  assert.deepEqual([treeOf(path), previousVersion, reasonsOf(third)], [three.tree, '2.0', ['no-patches']]);
  assertKeeps('2.0', '3.0');

  server.requests.length = 0;
  assert.equal((await withoutWriting(() => updater.update())).updated, false);
  assert.equal(server.requests.length, 1);
  assert.equal((await withoutWriting(() => updater.apply())).updated, false);
  assert.equal((await withoutWriting(() => updater.check())).available, false);
});

test('an older version, another name, no version and another key are refused', async (t) => {
  const { release, updater, withoutWriting } = await releases(t);
  await release(2);
  await updater.update();
  for (const [number, options, code] of [
    [1, {}, 'VERSION_TOO_OLD'],
    [3, { packageName: 'games' }, 'WRONG_PACKAGE'],
    [3, { packageName: undefined }, 'WRONG_PACKAGE'],
    [3, { packageVersion: 'latest' }, 'WRONG_PACKAGE'],
    [3, { signKey: generateKeyPairSync('ed25519').privateKey }, 'BAD_SIGNATURE'],
  ]) {
    await release(number, { files: { a: 'a' }, ...options });
    for (const call of ['check', 'update']) await withoutWriting(() => assert.rejects(updater[call](), { code }));
  }
});

test('rollback needs no network, and what it left is skipped until a later version appears', async (t) => {
  const { release, updater, server, withoutWriting, assertCurrent, assertKeeps } = await releases(t);
  await assert.rejects(updater.rollback(), { code: 'INVALID_STATE' });
  const one = await release(1);
  await updater.update();
  const two = await release(2);
  const { path } = await updater.update();
  server.requests.length = 0;
  const { packageVersion, skippedVersion } = await updater.rollback();
  assert.deepEqual([packageVersion, skippedVersion, server.requests], ['1.0', '2.0', []]);
  assertCurrent(one);
  assert.deepEqual(treeOf(path), two.tree, 'the app that rolled back still runs from there');
  await assert.rejects(updater.rollback(), { code: 'INVALID_STATE' });
  assert.equal((await updater.check()).available, false);
  assert.equal((await withoutWriting(() => updater.update())).updated, false);
  const three = await release(3);
  await updater.update();
  assertCurrent(three);
  assertKeeps('1.0', '3.0');
});

test('verify names each difference, and a repair fetches those files alone', async (t) => {
  const { release, updater, server, withoutWriting, assertCurrent } = await releases(t);
  const one = await release(1);
  const old = await updater.update();
  const two = await release(2);
  const { path } = await updater.update();
  assert.deepEqual((await updater.verify()).differences, []);
  assert.equal((await withoutWriting(() => updater.update({ repair: true }))).updated, false);
  const page = join(path, 'pages/index.html');
  writeFileSync(page, Buffer.alloc(statSync(page).size));
  chmodSync(join(path, 'bin/run'), 0o644);
  for (const name of ['app.json', 'home']) rmSync(join(path, name));
  writeTree(path, { 'pages/added.txt': 'x', home: { link: 'app.json' } });
  assert.deepEqual(treeOf(old.path), one.tree, 'the versions share nothing');

  const { intact, differences } = await withoutWriting(() => updater.verify());
  const expected = [
    'missing app.json',
    'mode bin/run',
    'changed home',
    'changed pages/index.html',
    'extra pages/added.txt',
  ];
  assert.deepEqual([intact, differences.map(({ name, problem }) => `${problem} ${name}`)], [false, expected]);
  assert.equal((await updater.update()).updated, false);
  server.bytesSent = 0;
  const { updated, repaired, previousVersion } = await updater.update({ repair: true });
  assert.deepEqual([updated, repaired, previousVersion], [true, differences.map(({ name }) => name), '1.0']);
  assert.ok(server.bytesSent < 15_000, `${server.bytesSent} bytes`);
  assertCurrent(two);
});

test('a damaged version never becomes the current one', async (t) => {
  const { release, updater, root, assertCurrent } = await releases(t);
  await release(1);
  const old = await updater.update();
  const two = await release(2);
  await updater.update();
  appendFileSync(join(old.path, 'app.json'), 'x');
  await assert.rejects(updater.rollback(), { code: 'MANIFEST_MISMATCH', entry: 'app.json' });

  const damageStaged = () => {
    const { staged } = JSON.parse(readFileSync(join(root, 'updater.json')));
    rmSync(join(root, 'versions', staged.folder, 'files/app.json'));
  };
  const three = await release(3);
  await updater.stage();
  damageStaged();
  await assert.rejects(updater.apply(), { code: 'MANIFEST_MISMATCH', entry: 'app.json' });
  assertCurrent(two);
  await updater.stage();
  damageStaged();
  assert.equal((await updater.update()).bytesFetched, '{ "version": 3 }'.length);
  assertCurrent(three);
});

test('mistakes are refused, and nothing is left or lost', async (t) => {
  const { release, updater, newUpdater, root, server, publicKey } = await releases(t);
  assert.throws(() => new Updater('app.zip', root, { publicKey }), { code: 'INVALID_ARGUMENT' });
  assert.throws(() => newUpdater({ onProgres() {} }), { code: 'INVALID_ARGUMENT' });
  await assert.rejects(new Updater(server.url, root).update(), { code: 'VERIFICATION_REQUIRED' });
  await assert.rejects(newUpdater({ integrity: 'sha256:00' }).update(), { code: 'INVALID_ARGUMENT' });
  await assert.rejects(updater.update(), { code: 'HTTP_ERROR' });
  await release(1, { packageVersion: undefined });
  await assert.rejects(updater.update(), { code: 'WRONG_PACKAGE' });
  await release(1);
  await assert.rejects(updater.update({ signal: AbortSignal.abort() }), { code: 'ABORTED' });
  assert.equal(existsSync(root), false);
  for (const [files, code] of [
    [{ 'thesis.txt': 'mine' }, 'DESTINATION_EXISTS'],
    [{ 'updater.json': '{ "format": 2 }' }, 'INVALID_STATE'],
    [{ 'updater.json': '{ "format": 1, "current": { "version": "1", "folder": "../.." } }' }, 'INVALID_STATE'],
    [{ 'updater.json': '' }, 'INVALID_STATE'],
  ]) {
    const before = treeOf(writeTree(root, files));
    await assert.rejects(updater.update(), { code });
    assert.deepEqual(treeOf(root), before);
    rmSync(root, { recursive: true });
  }
});

test('an updater and each of its calls keep the options that they were given', async (t) => {
  const { release, root, server, publicKey } = await releases(t);
  await release(1, { files: { a: 'a' } });
  const options = { publicKey: [publicKey], headers: { 'x-token': 'secret' } };
  const updater = new Updater(server.url, root, options);
  options.publicKey.pop();
  options.headers['x-token'] = 'other';
  const own = {};
  const checking = updater.check(own);
  own.signal = AbortSignal.abort();
  assert.equal((await checking).available, true);
  assert.equal(server.requests[0].headers['x-token'], 'secret');
});

test("naming the link in place of the updater's folder says which folder is meant", async (t) => {
  const { release, updater, server, root, publicKey } = await releases(t);
  await release(1);
  await updater.update();
  await assert.rejects(new Updater(server.url, join(root, 'current'), { publicKey }).verify(), {
    code: 'DESTINATION_EXISTS',
    message: /Name the folder that holds "current" and updater\.json/,
  });
});

test('a folder with versions of something else is refused, and keeps them', async (t) => {
  const { release, updater, root, withoutWriting } = await releases(t);
  await release(1);
  writeTree(root, { 'versions/backup-20261220/thesis.txt': 'mine' });
  for (const call of ['update', 'stage', 'apply', 'rollback'])
    await assert.rejects(
      withoutWriting(() => updater[call]()),
      { code: 'DESTINATION_EXISTS', message: /backup-20261220/ },
    );
});

test('a call that fails for want of a record removes no version', async (t) => {
  const { release, updater, root, withoutWriting } = await releases(t);
  await release(1);
  await updater.update();
  for (const name of ['updater.json', 'current']) rmSync(join(root, name));
  await assert.rejects(
    withoutWriting(() => updater.rollback()),
    { code: 'INVALID_STATE' },
  );
});

test('a check names a staged version that an update would switch to', async (t) => {
  const { release, updater, offer } = await releases(t);
  const one = await release(1);
  await updater.update();
  const two = await release(2);
  await release(3);
  await updater.stage();
  for (const older of [one, two]) {
    offer(older);
    const { available, packageVersion } = await updater.check();
    assert.deepEqual([available, packageVersion], [true, '3.0']);
  }
  assert.equal((await updater.update()).packageVersion, '3.0');
});
