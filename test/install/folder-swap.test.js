// The switch from one version to the next is all or nothing.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import timers from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { FolderSwap } from '#internal/install/folder-swap.js';
import { removeTree } from '#internal/platform/node/remove-tree.js';
import { scratch, writeTree } from '../support/folders.js';
import { run } from '../support/programs.js';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const writeVersion = (root, version) => writeTree(root, { main: { data: version }, 'lib/part': { data: version } });
const modeOf = (path) => fs.statSync(path).mode & 0o777;
const beside = (path) => fs.readdirSync(dirname(path)).sort();
const failure = (code) => Object.assign(new Error(code), { code });
const linuxOnly = { skip: process.platform !== 'linux' };

/** The version that `root` holds. Fails unless it holds all of one version and nothing else. */
function versionIn(root) {
  assert.deepEqual(fs.readdirSync(root, { recursive: true }).sort(), ['lib', join('lib', 'part'), 'main']);
  const version = fs.readFileSync(join(root, 'main'), 'utf8');
  assert.equal(fs.readFileSync(join(root, 'lib/part'), 'utf8'), version);
  return version;
}

const installed = (t) => writeVersion(join(scratch(t), 'app'), 'old');

async function stage(destination, version, options, beforeCommit) {
  const staging = await FolderSwap.open(destination, options);
  try {
    writeVersion(staging.tree, version);
    await beforeCommit?.(staging);
    await staging.commit();
  } finally {
    await staging.close();
  }
}

const openAndClose = async (destination) => (await FolderSwap.open(destination, { replace: true })).close();

function child(start, destination, env) {
  const args = ['-r', here('interrupt.cjs'), here('stage-version.js'), destination, 'new'];
  return start(process.execPath, args, { env: { ...process.env, ...env } });
}

function killInSwitch(destination) {
  assert.equal(child(spawnSync, destination, { STOP_AT: 'switch' }).signal, 'SIGKILL');
  assert.equal(fs.existsSync(destination), false);
}

/** Rewrites the owner in the names of the leftovers, as if another process had made them. */
function reassign(destination, change) {
  for (const name of beside(destination)) {
    const [prefix, hash, scope, pid, ...rest] = name.split('-');
    const owner = { scope, pid, ...change };
    const renamed = [prefix, hash, owner.scope, owner.pid, ...rest].join('-');
    fs.renameSync(join(dirname(destination), name), join(dirname(destination), renamed));
  }
}

function wrap(t, name, wrapper) {
  const original = fs.promises[name];
  fs.promises[name] = (...args) => wrapper(() => original(...args), ...args.map(String));
  syncBuiltinESMExports();
  t.after(() => {
    fs.promises[name] = original;
    syncBuiltinESMExports();
  });
}

test('the tree is private while staged, and then an ordinary folder with nothing beside it', async (t) => {
  const destination = join(scratch(t), 'a/b', 'n'.repeat(255));
  await stage(`${destination}/`, 'new', {}, ({ tree }) => assert.equal(modeOf(dirname(tree)), 0o700));
  assert.equal(versionIn(destination), 'new');
  assert.equal(modeOf(destination), modeOf(dirname(destination)));
  assert.equal(beside(destination).length, 1);
});

test('a run that gives up leaves nothing, not even the parents that it made', async (t) => {
  const root = scratch(t);
  await assert.rejects(stage(join(root, 'a/b/app'), 'new', { signal: AbortSignal.abort() }), { code: 'ABORTED' });
  assert.deepEqual(fs.readdirSync(root), []);
});

test('an empty folder needs no replace, and keeps its mode', async (t) => {
  const destination = join(scratch(t), 'app');
  fs.mkdirSync(destination, 0o710);
  await stage(destination, 'new');
  assert.deepEqual([versionIn(destination), modeOf(destination)], ['new', 0o710]);
});

test('a tree needs replace, at the start and at the switch, and a file is never replaced', async (t) => {
  const destination = installed(t);
  const exists = { code: 'DESTINATION_EXISTS' };
  await assert.rejects(FolderSwap.open(destination), exists);
  await assert.rejects(FolderSwap.open(join(destination, 'main'), { replace: true }), exists);
  const late = `${destination}-late`;
  await assert.rejects(
    stage(late, 'new', {}, () => writeVersion(late, 'first')),
    exists,
  );
  assert.deepEqual([versionIn(destination), versionIn(late), beside(late)], ['old', 'first', ['app', 'app-late']]);
});

test('a linked destination stays a link, also through a kill in the switch', async (t) => {
  const destination = installed(t);
  const link = join(scratch(t), 'current');
  fs.symlinkSync(destination, link);
  killInSwitch(link);
  await stage(link, 'next', { replace: true }, () => assert.equal(versionIn(link), 'old'));
  assert.deepEqual(
    [fs.readlinkSync(link), versionIn(destination), beside(destination)],
    [destination, 'next', ['app']],
  );
});

test('a destination that links to itself is refused', async (t) => {
  const link = join(scratch(t), 'app');
  fs.symlinkSync('missing/../app', link);
  await assert.rejects(FolderSwap.open(link), { code: 'LINK_LOOP' });
});

test('a kill before any step leaves a whole version, and the next run recovers and clears up', linuxOnly, async (t) => {
  const outcomes = [];
  for (let step = 1; ; step++) {
    const destination = installed(t);
    const { signal, status } = child(spawnSync, destination, { STOP_AT: step });
    if (signal !== 'SIGKILL') {
      assert.equal(status, 0);
      break;
    }
    const found = fs.existsSync(destination) ? versionIn(destination) : 'absent';
    await openAndClose(destination);
    assert.deepEqual([versionIn(destination), beside(destination)], [found === 'new' ? 'new' : 'old', ['app']]);
    outcomes.push(found);
  }
  assert.match(outcomes.join(), /^(old,)+absent(,new)+$/);
});

test('the old version comes back into a folder that a script has made again', async (t) => {
  const destination = installed(t);
  killInSwitch(destination);
  fs.mkdirSync(destination);
  await assert.rejects(FolderSwap.open(destination), { code: 'DESTINATION_EXISTS' });
  assert.equal(versionIn(destination), 'old');
});

test('an old version that cannot come back is kept until a new one is installed', async (t) => {
  const destination = installed(t);
  killInSwitch(destination);
  writeTree(destination, { log: { data: 'written by the app' } });
  await openAndClose(destination);
  assert.equal(
    versionIn(
      join(
        dirname(destination),
        beside(destination).find((name) => name.endsWith('.old')),
      ),
    ),
    'old',
  );
  await stage(destination, 'next', { replace: true });
  assert.deepEqual(beside(destination), ['app']);
});

test('a dead run is cleared though its process id is in use again', linuxOnly, async (t) => {
  const destination = installed(t);
  killInSwitch(destination);
  reassign(destination, { pid: process.pid });
  await openAndClose(destination);
  assert.deepEqual([versionIn(destination), beside(destination)], ['old', ['app']]);
});

test("another container's run is recovered at once, and cleared only when it has long been silent", async (t) => {
  const destination = installed(t);
  killInSwitch(destination);
  reassign(destination, { scope: '0'.repeat(12) });
  await openAndClose(destination);
  assert.equal(versionIn(destination), 'old');
  const [folder] = beside(destination).map((name) => join(dirname(destination), name));
  assert.equal(versionIn(join(folder, 'tree')), 'new');
  fs.utimesSync(folder, 1e9, 1e9);
  await openAndClose(destination);
  assert.deepEqual(beside(destination), ['app']);
});

test('a run whose folder was cleared away does not install what it wrote afterwards', async (t) => {
  const destination = installed(t);
  const clearAway = ({ tree }) => {
    fs.rmSync(dirname(tree), { recursive: true });
    writeTree(tree, { 'lib/part': { data: 'new' } });
  };
  await assert.rejects(stage(destination, 'new', { replace: true }, clearAway), { code: 'WRITE_FAILED' });
  assert.deepEqual([versionIn(destination), beside(destination)], ['old', ['app']]);
});

test('a live process that is overtaken in the middle of its switch still finishes', async (t) => {
  const destination = installed(t);
  const other = child(spawn, destination, { STOP_AT: 'switch', STOP_BY: 'wait' });
  t.after(() => other.kill());
  await once(other.stdout, 'data');
  await stage(destination, 'between', { replace: true });
  assert.equal(versionIn(destination), 'between');
  other.stdin.end();
  assert.deepEqual(await once(other, 'exit'), [0, null]);
  assert.deepEqual([versionIn(destination), beside(destination)], ['new', ['app']]);
});

test('concurrent installs leave one whole tree, and without replace only one succeeds', async (t) => {
  const versions = [...'abcdefgh'];
  for (const replace of [true, false]) {
    const destination = join(scratch(t), 'app');
    const results = await Promise.allSettled(versions.map((version) => stage(destination, version, { replace })));
    const winners = versions.filter((_, index) => results[index].status === 'fulfilled');
    assert.equal(winners.length, replace ? versions.length : 1);
    for (const { reason } of results) if (reason) assert.equal(reason.code, 'DESTINATION_EXISTS');
    assert.ok(winners.includes(versionIn(destination)));
    assert.deepEqual(beside(destination), ['app']);
  }
});

test('a busy rename is tried again', async (t) => {
  const destination = installed(t);
  const codes = ['EPERM', 'EBUSY', undefined, 'EBUSY', 'EPERM'];
  wrap(t, 'rename', (call) => {
    const code = codes.shift();
    return code ? Promise.reject(failure(code)) : call();
  });
  await stage(destination, 'new', { replace: true });
  assert.deepEqual([versionIn(destination), beside(destination), codes], ['new', ['app'], []]);
});

test('a rename that stays busy is given up after a few seconds of growing pauses', async (t) => {
  const destination = installed(t);
  const pauses = [];
  const sleep = t.mock.method(timers, 'setTimeout', async (pause) => assert.ok(pauses.push(pause) < 100));
  wrap(t, 'rename', (call, from) => (from.endsWith('tree') ? Promise.reject(failure('EBUSY')) : call()));
  try {
    await assert.rejects(stage(destination, 'new', { replace: true }), { code: 'WRITE_FAILED', message: /EBUSY/ });
  } finally {
    sleep.mock.restore();
  }
  assert.ok(pauses.length > 2 && pauses.every((pause, index) => pause > (pauses[index - 1] ?? 0)), `${pauses}`);
  assert.ok(pauses.reduce((sum, pause) => sum + pause) < 10_000);
  assert.deepEqual([versionIn(destination), beside(destination)], ['old', ['app']]);
});

test('the old version comes back if the new one cannot move in, and is kept if it cannot come back', async (t) => {
  const destination = installed(t);
  let failing = /tree$/;
  wrap(t, 'rename', (call, from) => (failing.test(from) ? Promise.reject(failure('ENOSPC')) : call()));
  await assert.rejects(stage(destination, 'new', { replace: true }), { code: 'DISK_FULL' });
  assert.deepEqual([versionIn(destination), beside(destination)], ['old', ['app']]);
  failing = /(tree|old)$/;
  await assert.rejects(stage(destination, 'new', { replace: true }), ({ message }) => {
    return versionIn(/whole in "(.*)"/.exec(message)[1]) === 'old';
  });
});

test('sync flushes the tree before the switch, and the parents after it', async (t) => {
  const root = scratch(t);
  const destination = join(root, 'apps/app');
  const flushed = [];
  wrap(t, 'open', async (call, path) => {
    const handle = await call();
    handle.sync = async () =>
      flushed.push([path.replace(root, '').replace(/.*tree/, 'tree'), fs.existsSync(destination)]);
    return handle;
  });
  await stage(destination, 'new', { sync: true });
  const before = ['tree/main', 'tree/lib/part', 'tree/lib', 'tree'].map((name) => [name, false]);
  assert.deepEqual(flushed, [...before, ['/apps', true], ['', true]]);
});

test('a user who is not root can flush and replace a tree of locked folders', (t) => {
  const destination = join(scratch(t), 'app');
  fs.chmodSync(dirname(destination), 0o777);
  run(process.execPath, [here('stage-version.js'), destination, 'old', 'locked']);
  fs.chmodSync(destination, 0o555);
  run(process.execPath, [here('stage-version.js'), destination, 'new', 'locked']);
  assert.equal(fs.readFileSync(join(destination, 'main'), 'utf8'), 'new');
  assert.deepEqual([modeOf(join(destination, 'lib')), beside(destination)], [0, ['app']]);
});

test('removing a tree follows no link, and copes with names that are not UTF-8', linuxOnly, async (t) => {
  const outside = installed(t);
  const root = writeTree(scratch(t), { 'tree/out': { link: outside }, link: { link: outside } });
  fs.writeFileSync(Buffer.from(join(root, 'tree/caf\xe9'), 'latin1'), '');
  for (const name of ['tree', 'link/', 'missing']) await removeTree(join(root, name));
  assert.deepEqual([fs.readdirSync(root), versionIn(outside)], [[], 'old']);
});
