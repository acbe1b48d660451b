// What replacing an archive keeps and clears away, and what a destination that stalls or fills up does to a call.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { zip, zipStream } from 'zipflume';
import { SpillStore } from '#internal/platform/node/spill-store.js';
import { isTemporaryName, setAsideName, swapFolderOf, temporaryName } from '#internal/platform/node/temporary-name.js';
import { gather, noise } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { realFs as fs, watchingFs } from '../support/fs-calls.js';
import { needs, run } from '../support/programs.js';

const PART = 65536;
const SMALL = { name: 'a', data: 'a' };
const THREE_PARTS = { name: 'a', data: noise(2 * PART) };
const SPLIT = { split: PART, method: 'store' };
const onLinux = { skip: process.platform !== 'linux' };

async function folderWith(t, input, options) {
  const folder = scratch(t);
  await zip(input, join(folder, 'a.zip'), options);
  return { folder, path: join(folder, 'a.zip') };
}

describe('the order of calls', onLinux, () => {
  /** Each flush, and each write or rename that it is about. */
  async function callsOf(work) {
    const calls = [];
    const short = (path) =>
      isTemporaryName(basename(path)) ? 'hidden' : basename(path).replace(/^zipflume-test.*/, 'folder');
    const record = (name, args) => {
      if (name === 'write' && calls.at(-1) !== 'write') calls.push('write');
      if (name === 'fsync') calls.push(`flush ${short(fs.readlinkSync(`/proc/self/fd/${args[0]}`))}`);
      // A FileHandle's flush has no arguments, so it is named by what was opened for it.
      if (name === 'open') record.opened = args[0];
      if (name === 'sync') calls.push(`flush ${short(record.opened)}`);
      if (name === 'rename' || name === 'link') calls.push(`${short(args[0])} > ${short(args[1])}`);
    };
    await watchingFs(record, work);
    return calls;
  }

  for (const option of ['force', 'update']) {
    test(`with ${option}: the file is flushed before its rename, and the folder after`, async (t) => {
      const { path } = await folderWith(t, SMALL);
      const calls = await callsOf(() => zip({ name: 'b', data: 'b' }, path, { [option]: true }));
      assert.deepEqual(calls, ['write', 'flush hidden', 'hidden > hidden', 'hidden > a.zip', 'flush folder']);
    });
  }

  test('a new archive, which puts nothing at risk, is not flushed', async (t) => {
    const calls = await callsOf(() => zip(SMALL, join(scratch(t), 'a.zip'), { force: true }));
    assert.deepEqual(calls, ['write', 'hidden > a.zip']);
  });

  test('parts are all on the disk before one moves, and in place before the last does', async (t) => {
    const two = { name: 'a', data: noise(PART) };
    const { path } = await folderWith(t, two, SPLIT);
    assert.deepEqual(await callsOf(() => zip(two, path, { ...SPLIT, force: true })), [
      ...['write', 'flush hidden', 'write', 'flush hidden'],
      ...['flush plan', 'hidden > new-0', 'hidden > last', 'hidden > hidden', 'flush hidden', 'flush folder'],
      ...['a.z01 > old-0', 'new-0 > a.z01', 'flush hidden', 'flush folder'],
      ...['last > a.zip', 'flush folder', 'hidden > hidden'],
    ]);
  });
});

test('every part keeps the mode of the old archive, and its owner where that is permitted', async (t) => {
  for (const options of [{}, SPLIT]) {
    const { folder, path } = await folderWith(t, SMALL);
    if (process.getuid() === 0) fs.chownSync(path, 1234, 5678);
    fs.chmodSync(path, 0o440);
    const access = (file) => ['mode', 'uid', 'gid'].map((key) => fs.statSync(join(folder, file))[key]);
    const before = access('a.zip');
    await zip(THREE_PARTS, path, { ...options, force: true });
    for (const name of fs.readdirSync(folder)) assert.deepEqual(access(name), before, name);
  }
});

test('the group is kept where the owner may not be', { skip: process.getuid() !== 0 }, async (t) => {
  const { path } = await folderWith(t, SMALL);
  fs.chownSync(path, 1234, 5678);
  const refusal = Object.assign(new Error('not root'), { code: 'EPERM' });
  const refuse = (name, [, uid]) => (name === 'fchown' && uid !== -1 ? refusal : undefined);
  await watchingFs(refuse, () => zip(SMALL, path, { force: true }));
  assert.deepEqual([fs.statSync(path).uid, fs.statSync(path).gid], [0, 5678]);
});

describe('one file in place of', () => {
  for (const [name, options, change, left] of [
    ['a split archive removes its parts', SPLIT, {}, []],
    ['a Zip64 one with a comment does too', { ...SPLIT, zip64: 'always', comment: 'note' }, {}, []],
    ['a split archive keeps a file with the next number', SPLIT, { 'a.z03': 'mine' }, ['a.z03']],
    ['a split archive keeps a series that starts with something else', SPLIT, { 'a.z01': 'mine' }, ['a.z01', 'a.z02']],
    ['a whole archive keeps what only looks like its part', {}, { 'a.z01': 'PK\x07\x08' }, ['a.z01']],
    ['what is no archive keeps the parts beside it', SPLIT, { 'a.zip': 'text' }, ['a.z01', 'a.z02']],
  ]) {
    test(name, async (t) => {
      const { folder, path } = await folderWith(t, THREE_PARTS, options);
      writeTree(folder, change);
      await zip(SMALL, path, { force: true });
      assert.deepEqual(fs.readdirSync(folder), [...left, 'a.zip']);
    });
  }
});

test('our temporary names are told from those that resemble them', () => {
  const install = '.zipflume-0123456789ab-ba9876543210-42-1000-89abcdef';
  const ours = [temporaryName(), setAsideName(), basename(swapFolderOf('a.zip')), '.zipflume-42-k3j9x0ab.tmp'];
  ours.push(install, `${install}.old`, `${install}.old.trash`);
  const theirs = ['.zipflume-manifest', '.zipflume-notes.tmp', '.zipflume-2024-notes.tmp', '.zipflume-', 'a.tmp'];
  theirs.push(...ours.flatMap((name) => [`${name}.bak`, `x${name}`]));
  assert.deepEqual([...ours, ...theirs].filter(isTemporaryName), ours);
});

test('a run clears what dead processes left, and nothing that may be in use or wanted', onLinux, async (t) => {
  const { pid } = spawnSync('true');
  const ofDead = (name) => name.replace(`-${process.pid}-`, `-${pid}-`);
  const reusedPid = temporaryName().replace(/-\d+(-\w+\.tmp)$/, '-1$1');
  const elsewhere = ofDead(temporaryName()).replace(/-[\da-f]{20}-/, `-${'1'.repeat(20)}-`);
  const kept = [temporaryName(), elsewhere, ofDead(setAsideName()), `.zipflume-${pid}-k3j9x0ab.tmp`, 'target'];
  const folder = writeTree(scratch(t), {
    ...Object.fromEntries(kept.map((name) => [`${name}/file`, 'kept'])),
    [ofDead(temporaryName())]: 'half an archive',
    [`${ofDead(temporaryName())}/new/file`]: 'half a tree',
    [ofDead(temporaryName())]: { link: 'target' },
    [reusedPid]: 'of an earlier process with our id',
  });
  for (const name of kept) fs.utimesSync(join(folder, name), 0, 0);
  await zip(SMALL, join(folder, 'a.zip'));
  assert.deepEqual(fs.readdirSync(folder), [...kept, 'a.zip'].sort());
  assert.deepEqual(fs.readdirSync(join(folder, 'target')), ['file']);
});

describe('a FIFO', needs('mkfifo'), () => {
  const fifo = (t) => {
    const path = join(scratch(t), 'pipe');
    run('mkfifo', [path]);
    return path;
  };
  const options = { method: 'store', reproducible: true };
  const large = { name: 'a', data: noise(1 << 20) };

  test('gets the whole archive from a reader that comes late', async (t) => {
    const path = fifo(t);
    const writing = zip(large, path, options);
    await sleep(5);
    const received = await gather(fs.createReadStream(path));
    await writing;
    assert.ok(received.equals(await gather(zipStream(large, options))));
  });

  for (const [name, hasReader] of [
    ['that nobody opens', false],
    ['that nobody reads', true],
  ]) {
    test(`${name} does not hold up an abort`, async (t) => {
      const path = fifo(t);
      const reader = hasReader ? fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK) : undefined;
      t.after(() => hasReader && fs.closeSync(reader));
      const controller = new AbortController();
      setTimeout(() => controller.abort(), 30);
      await assert.rejects(zip(large, path, { ...options, signal: controller.signal }), { code: 'ABORTED' });
    });
  }

  test('whose reader leaves is a failure to write', async (t) => {
    const path = fifo(t);
    const reader = fs.createReadStream(path).once('data', () => reader.destroy());
    await assert.rejects(zip(large, path, options), { code: 'WRITE_FAILED' });
  });
});

test('a full temporary folder is named, with the way to choose another', async () => {
  const full = Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' });
  for (const failing of ['open', 'write']) {
    const store = new SpillStore();
    const spill = () => store.write(new Uint8Array(17 << 20)).finally(() => store.close());
    await assert.rejects(
      watchingFs((name) => (name === failing ? full : undefined), spill),
      (error) => {
        assert.deepEqual([error.code, error.cause], ['DISK_FULL', full]);
        return error.message.includes(`"${tmpdir()}"`) && error.message.includes('TMPDIR');
      },
    );
  }
});
