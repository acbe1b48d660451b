// The command is killed at each step of replacing an archive, and the next run must find the old one or the new one.
import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { ZipReader, zip } from 'zipflume';
import { zipflume } from '../support/command.js';
import { noise } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';

const PART = 65536;
const NAME_CHANGES = 'rename,link,unlink,rmdir';
const HOOK = new URL('./signal-at-call.js', import.meta.url).href;
const signalled = (at, args, cwd) => zipflume(args, { cwd, env: { SIGNAL_AT: at }, nodeFlags: ['--import', HOOK] });
const hidden = (folder) => readdirSync(folder).filter((name) => name.startsWith('.zipflume-'));

/** A folder with an archive of `oldParts` parts, and the arguments that replace it with one of `newParts`. */
async function setUp(t, oldParts, newParts) {
  const root = writeTree(scratch(t), { data: noise(newParts * PART - 999, 2), 'out/': null });
  const [out, path] = [join(root, 'out'), join(root, 'out/a.zip')];
  const split = oldParts > 1 ? PART : undefined;
  if (oldParts > 0) await zip({ name: 'data', data: noise(oldParts * PART - 999) }, path, { split });
  cpSync(out, join(root, 'before'), { recursive: true });
  const reset = () => {
    rmSync(out, { recursive: true });
    cpSync(join(root, 'before'), out, { recursive: true });
  };
  const args = ['zip', path, 'data', '--reproducible', ...(oldParts > 0 ? ['--force'] : [])];
  return { root, out, path, reset, old: describeTree(out), args: newParts > 1 ? [...args, '--split', '64k'] : args };
}

/** A run that opens the destination and then fails, so that all it does is to recover. */
const recover = (path) => assert.rejects(zip('missing', path, { force: true }), { code: 'SOURCE_NOT_FOUND' });

for (const [oldParts, newParts] of [
  [3, 3],
  [3, 1],
  [1, 2],
  [0, 2],
  [1, 1],
]) {
  test(`${newParts} parts in place of ${oldParts}, killed at each change of a name`, async (t) => {
    const { root, out, path, reset, old, args } = await setUp(t, oldParts, newParts);
    const found = [];
    for (let step = 0; ; step++) {
      reset();
      const { signal, status, stderr } = await signalled(`SIGKILL ${NAME_CHANGES} ${step}`, args, root);
      assert.ok(signal === 'SIGKILL' || status === 0, stderr);
      if (!signal) break;
      if (oldParts > 0) assert.ok(readdirSync(out).includes('a.zip'), `step ${step}`);
      await recover(path);
      found.push(describeTree(out));
    }
    const fresh = describeTree(out);
    assert.equal(Object.keys(fresh).length, newParts);
    const outcomes = found.map((tree) =>
      isDeepStrictEqual(tree, old) ? 'old' : isDeepStrictEqual(tree, fresh) ? 'new' : '?',
    );
    assert.match(outcomes.join(' '), /^(old )+new( new)*$/);
  });
}

/** For two parts over two, these renames come first: two into the folder, its own, one old part out, one new part in. */
const BEFORE_LAST_RENAME = 'rename,link 5';

test('a recovery that is itself killed is taken up by the next run', async (t) => {
  const { root, out, path, reset, old, args } = await setUp(t, 2, 2);
  for (let step = 0; step < 4; step++) {
    reset();
    await signalled(`SIGKILL ${BEFORE_LAST_RENAME}`, args, root);
    assert.notEqual(describeTree(out)['a.z01'], old['a.z01']);
    assert.equal((await signalled(`SIGKILL ${NAME_CHANGES} ${step}`, args, root)).signal, 'SIGKILL');
    await recover(path);
    assert.deepEqual(describeTree(out), old);
  }
});

test('the same command, run again after a kill, gives an archive that 7-Zip accepts', needs('7z'), async (t) => {
  const { root, out, path, args } = await setUp(t, 2, 2);
  await signalled(`SIGKILL ${BEFORE_LAST_RENAME}`, args, root);
  assert.equal((await zipflume(args, { cwd: root })).status, 0);
  assert.deepEqual(readdirSync(out), ['a.z01', 'a.zip']);
  assert.ok(run('7z', ['x', '-so', path]).equals(readFileSync(join(root, 'data'))));
});

test('if the archive was changed after the kill, its files stay and the old parts are kept aside', async (t) => {
  const { root, out, path, old, args } = await setUp(t, 2, 2);
  await signalled(`SIGKILL ${BEFORE_LAST_RENAME}`, args, root);
  writeTree(out, { 'a.zip': 'theirs', 'a.z01': 'theirs too' });
  await recover(path);
  await recover(path);
  assert.equal(readFileSync(join(out, 'a.z01'), 'utf8'), 'theirs too');
  assert.ok(Object.values(describeTree(out)).includes(old['a.z01']));
});

test('an exchange whose process is alive is left to finish', { skip: process.platform !== 'linux' }, async (t) => {
  const { root, out, path, args } = await setUp(t, 2, 2);
  const stopped = signalled(`SIGSTOP ${BEFORE_LAST_RENAME}`, args, root);
  t.after(() => stopped.child.kill('SIGKILL'));
  while (!/\) T /.test(readFileSync(`/proc/${stopped.child.pid}/stat`, 'latin1'))) await sleep(10);
  utimesSync(join(out, hidden(out)[0]), 0, 0);
  await assert.rejects(zip([], path, { force: true }), { code: 'WRITE_FAILED', message: /Another run/ });
  stopped.child.kill('SIGCONT');
  assert.equal((await stopped).status, 0);
  assert.deepEqual(readdirSync(out), ['a.z01', 'a.zip']);
});

test('an exchange of another machine is undone only after it has long stood still', async (t) => {
  const { root, out, path, old, args } = await setUp(t, 2, 2);
  await signalled(`SIGKILL ${BEFORE_LAST_RENAME}`, args, root);
  const folder = join(out, hidden(out)[0]);
  const plan = readFileSync(join(folder, 'plan'), 'utf8');
  writeFileSync(join(folder, 'plan'), plan.replace(/zipflume-[\da-f]{20}/, `zipflume-${'1'.repeat(20)}`));
  await assert.rejects(zip([], path, { force: true }), { code: 'WRITE_FAILED', message: /10 minutes/ });
  utimesSync(folder, 0, 0);
  await recover(path);
  assert.deepEqual(describeTree(out), old);
});

test('an update after a kill neither packs nor keeps what was left', async (t) => {
  const cwd = writeTree(scratch(t), { data: 'data' });
  const args = ['zip', 'a.zip', '.', '--update'];
  await zipflume(args, { cwd });
  writeTree(cwd, { data: 'more data' });
  await signalled('SIGKILL rename 1', args, cwd);
  assert.equal(hidden(cwd).length, 1);
  assert.equal((await zipflume(args, { cwd })).status, 0);
  const reader = await ZipReader.open(join(cwd, 'a.zip'));
  t.after(() => reader.close());
  assert.deepEqual([reader.entries.map(({ name }) => name), hidden(cwd)], [['data'], []]);
});

test('the command ends on SIGTERM while nobody reads its FIFO', needs('mkfifo'), async (t) => {
  const cwd = writeTree(scratch(t), { data: 'data' });
  run('mkfifo', [join(cwd, 'pipe')]);
  const { status } = await signalled('SIGTERM open 20', ['zip', 'pipe', 'data'], cwd);
  assert.notEqual(status, 0);
});
