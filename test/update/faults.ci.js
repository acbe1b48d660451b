// A kill at any step, a disk that fills at any point, any one call that fails, and updaters at once: each leaves a whole
// version, and the next call finishes the job.
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, readdirSync, realpathSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { FAILURES } from '../faults/sweep.js';
import { treeOf, withFlippedByte } from '../install/packages.js';
import { zipflume } from '../support/command.js';
import { noise } from '../support/data.js';
import { realFs, watchingFs } from '../support/fs-calls.js';
import { releases } from './releases.js';

const KILL = fileURLToPath(new URL('kill.cjs', import.meta.url));
const CHANGES = /^(mkdir|write|rename|symlink|rmdir|f?sync)/;
const small = (number) => ({ 'lib/kept': noise(9000, 1), main: Buffer.concat([noise(9000, 2), Buffer.of(number)]) });

/** Versions 1 and 2 are installed, and 3 is on the server. `reset` returns to that. */
async function beforeThird(t) {
  const place = await releases(t, { threads: 1 });
  const { release, updater, root, folder } = place;
  const versions = [];
  for (const number of [1, 2, 3]) {
    versions[number] = await release(number, { files: small(number), from: versions.slice(1) });
    if (number < 3) await updater.update();
  }
  const copy = (from, to) => cpSync(from, to, { recursive: true, verbatimSymlinks: true });
  copy(root, join(folder, 'before'));
  return {
    ...place,
    versions,
    reset() {
      rmSync(root, { recursive: true, force: true });
      copy(join(folder, 'before'), root);
    },
    /** The link and the record each name one of these versions, whole. */
    async assertWhole(...numbers) {
      for (const path of [realpathSync(join(root, 'current')), (await updater.current()).path])
        assert.ok(
          numbers.some((number) => isDeepStrictEqual(treeOf(path), versions[number].tree)),
          path,
        );
    },
  };
}

async function sweepKills(args, before, after) {
  for (let step = 1; ; step++) {
    before();
    const { signal, status, stderr } = await zipflume(args, { nodeFlags: ['--require', KILL], env: { KILL_AT: step } });
    await after();
    if (signal) continue;
    assert.equal(status, 0, stderr);
    return step;
  }
}

const updateArgs = ({ server, root, publicKey }) => ['update', server.url, root, '--public-key', publicKey];

test('an update may be killed at any step', async (t) => {
  const place = await beforeThird(t);
  const steps = await sweepKills(updateArgs(place), place.reset, async () => {
    await place.assertWhole(2, 3);
    await place.updater.update();
    place.assertCurrent(place.versions[3]);
    place.assertKeeps('2.0', '3.0');
  });
  assert.ok(steps > 20, `${steps} steps`);
});

test('so may the first one', async (t) => {
  const place = await beforeThird(t);
  const clear = () => rmSync(place.root, { recursive: true, force: true });
  await sweepKills(updateArgs(place), clear, async () => {
    if (existsSync(join(place.root, 'current'))) await place.assertWhole(3);
    await place.updater.update();
    place.assertCurrent(place.versions[3]);
    place.assertKeeps('3.0');
  });
});

test('and so may a rollback', async (t) => {
  const place = await beforeThird(t);
  await sweepKills(['rollback', place.root], place.reset, async () => {
    await place.assertWhole(1, 2);
    const { packageVersion } = await place.updater.apply();
    place.assertCurrent(place.versions[Number(packageVersion)]);
    place.assertKeeps('1.0', '2.0');
  });
});

for (const [title, failure, codes] of [
  ['the disk may fill at any point of an update', FAILURES.diskFull, ['DISK_FULL']],
  [
    'any one change to the disk may fail',
    (name, failed) => CHANGES.test(name) && FAILURES.once(name, failed),
    ['WRITE_FAILED', 'SOURCE_UNREADABLE', 'INVALID_KEY'],
  ],
]) {
  test(title, async (t) => {
    const { reset, newUpdater, publicKey, assertWhole, assertCurrent, versions } = await beforeThird(t);
    const updater = newUpdater({ publicKey: realFs.readFileSync(publicKey) });
    let rejections = 0;
    for (let position = 0, failed = true; failed; position++) {
      reset();
      failed = false;
      let count = 0;
      const onCall = (name) => {
        const error = failure(name, failed);
        if (!error || count++ < position) return undefined;
        failed = true;
        return error;
      };
      const error = await watchingFs(onCall, () =>
        updater.update().then(
          () => undefined,
          (error) => error,
        ),
      );
      assert.ok(!error || codes.includes(error.code), `Step ${position}: ${error?.stack}`);
      if (error) rejections++;
      await assertWhole(...(error ? [2, 3] : [3]));
      if (error) await updater.update();
      assertCurrent(versions[3]);
    }
    assert.ok(rejections > 10, `${rejections} rejections`);
  });
}

test('no byte of the patches can spoil an update', async (t) => {
  const { reset, offer, updater, versions, assertCurrent } = await beforeThird(t);
  const third = versions[3];
  let fallbacks = 0;
  for (let offset = 0; offset < third.patches.length; offset += 19) {
    reset();
    offer({ ...third, patches: withFlippedByte(third.patches, offset) });
    fallbacks += (await updater.update()).fallbacks.length;
    assertCurrent(third);
  }
  assert.ok(fallbacks > 5, `${fallbacks} fallbacks`);
});

test('updaters at once, in this process and in others, download a version once and all succeed', async (t) => {
  const place = await releases(t);
  for (const number of [1, 2, 3]) {
    const made = await place.release(number, { files: { video: noise(1_000_000, number) } });
    const commands = [1, 2].map(() => zipflume(updateArgs(place)));
    const results = await Promise.all([1, 2, 3].map(() => place.newUpdater().update()));
    for (const { status, stderr } of await Promise.all(commands)) assert.equal(status, 0, stderr);
    assert.deepEqual(new Set(results.map(({ packageVersion }) => packageVersion)), new Set([`${number}.0`]));
    assert.ok(place.server.bytesSent < 1_100_000, `${place.server.bytesSent} bytes`);
    place.assertCurrent(made);
  }
  place.assertKeeps('2.0', '3.0');
});

test('a rollback does not wait for a download', async (t) => {
  const { release, updater, server, versions, assertCurrent } = await beforeThird(t);
  const four = await release(4, { files: { video: noise(300_000) } });
  let resume;
  server.behaviour = { stallAfter: 100_000, until: new Promise((resolve) => (resume = resolve)) };
  let updating;
  await new Promise((resolve) => {
    updating = updater.update({ onProgress: ({ bytes }) => bytes > 90_000 && resolve() });
  });
  await updater.rollback();
  assertCurrent(versions[1]);
  resume();
  assert.equal((await updating).previousVersion, '1.0');
  assertCurrent(four);
});

test('the lock of a process that cannot be seen is waited for until it goes stale', async (t) => {
  const { updater, root, assertKeeps } = await beforeThird(t);
  const lock = join(root, '.work/download-0123456789ab-1-1-00000000');
  mkdirSync(lock, { recursive: true });
  let waits = 0;
  const onProgress = ({ phase }) => void (phase === 'wait' && ++waits === 3 && utimesSync(lock, 1, 1));
  assert.equal((await updater.update({ onProgress })).updated, true);
  assert.equal(waits, 3);
  assertKeeps('2.0', '3.0');
});

test('an updater that was taken for dead changes nothing', async (t) => {
  const { updater, root, versions, assertCurrent } = await beforeThird(t);
  const takeLock = () => rmSync(join(root, '.work', readdirSync(join(root, '.work'))[0]), { recursive: true });
  const onProgress = ({ phase }) => void (phase === 'switch' && takeLock());
  await assert.rejects(updater.rollback({ onProgress }), { code: 'WRITE_FAILED' });
  assert.equal((await updater.current()).packageVersion, '2.0');
  assertCurrent(versions[2]);
});
