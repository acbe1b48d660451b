// An update that is stopped goes on where it was, and trusts nothing that it saved.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { withFlippedByte } from '../install/packages.js';
import { noise } from '../support/data.js';
import { reasonsOf, releases } from './releases.js';

const SIZE = 600_000;
const withVideo = (seed) => ({ files: { 'kept.bin': noise(SIZE / 5, 1), 'video.bin': noise(SIZE, seed) } });

/** The connection breaks for good after this many bytes of the one long response. */
async function interrupt({ server, newUpdater }, dropAfter) {
  server.behaviour = { dropAfter };
  await assert.rejects(newUpdater({ retries: 0 }).update(), { code: 'NETWORK_FAILED' });
  server.behaviour = {};
  server.bytesSent = 0;
}

test('a first download and an update go on inside one large file', async (t) => {
  const place = await releases(t);
  const { release, updater, server, assertCurrent, assertKeeps } = place;
  for (const number of [2, 3]) {
    const made = await release(number, withVideo(number));
    await interrupt(place, 0.9 * SIZE);
    let last;
    const { bytesIn, bytesResumed } = await updater.update({
      onProgress(progress) {
        if (progress.phase === 'download') last = progress;
      },
    });
    assertCurrent(made);
    assert.equal(bytesIn, server.bytesSent);
    assert.ok(last.bytes > 0.99 * last.totalBytes, 'progress counts what was saved');
    assert.ok(
      bytesResumed >= 0.9 * SIZE && bytesIn < (number === 2 ? 0.32 : 0.12) * SIZE,
      `${bytesIn}, ${bytesResumed}`,
    );
  }
  assertKeeps('2.0', '3.0');
});

test('so does an update inside one large patch', async (t) => {
  const place = await releases(t);
  const { release, updater, assertCurrent } = place;
  const one = await release(1, withVideo(2));
  await updater.update();
  const files = { 'video.bin': Buffer.concat([noise(SIZE, 2), noise(SIZE / 2, 3)]) };
  const two = await release(2, { files, from: [one] });
  const controller = new AbortController();
  place.server.behaviour = { stallAfter: 0.4 * SIZE };
  const saved = join(place.root, '.work/saved');
  const savedBytes = () => readdirSync(saved).reduce((sum, name) => sum + statSync(join(saved, name)).size, 0);
  const stopped = assert.rejects(updater.update({ signal: controller.signal }), { code: 'ABORTED' });
  while (!existsSync(saved) || savedBytes() < 0.4 * SIZE) await sleep(5);
  controller.abort();
  await stopped;
  place.server.behaviour = {};
  const { bytesIn, bytesPatched } = await updater.update();
  assertCurrent(two);
  assert.ok(bytesIn < 0.12 * SIZE && bytesPatched === 1.5 * SIZE, `${bytesIn}, ${bytesPatched}`);
});

test('saved bytes that were damaged, or are of another package, are not used', async (t) => {
  const place = await releases(t);
  const { release, updater, root, assertCurrent } = place;
  const two = await release(2, withVideo(2));
  await interrupt(place, SIZE / 2);
  const [saved] = readdirSync(join(root, '.work/saved')).map((name) => join(root, '.work/saved', name));
  writeFileSync(saved, withFlippedByte(readFileSync(saved), 200_000));
  assert.deepEqual(reasonsOf(await updater.update()), ['bad-download']);
  assertCurrent(two);

  await release(3, withVideo(3));
  await interrupt(place, SIZE / 2);
  const four = await release(4, withVideo(4));
  const result = await updater.update();
  assert.deepEqual([result.bytesResumed, reasonsOf(result)], [0, ['no-patches']]);
  assertCurrent(four);
});

test('a signal stops an update, and the next one goes on', async (t) => {
  const { release, updater, server, assertCurrent } = await releases(t);
  const made = await release(2, withVideo(2));
  server.behaviour = { stallAfter: SIZE / 2 };
  const controller = new AbortController();
  const onProgress = ({ bytes }) => void (bytes >= SIZE / 2 && controller.abort());
  await assert.rejects(updater.update({ signal: controller.signal, onProgress }), { code: 'ABORTED' });
  server.behaviour = {};
  assert.ok((await updater.update()).bytesResumed >= 0.49 * SIZE);
  assertCurrent(made);
});

test('by default it rides out a minute in which every connection fails', async (t) => {
  const { release, updater, server, assertCurrent } = await releases(t);
  const one = await release(1);
  await updater.update();
  const two = await release(2, { from: [one] });
  // The pauses between tries are counted and skipped. Longer timers, such as that for silence, are left alone.
  let waited = 0;
  const realTimeout = setTimeout;
  t.mock.method(globalThis, 'setTimeout', (callback, delay, ...rest) => {
    const isPause = delay >= 200 && delay <= 15_000 && !Number.isInteger(delay);
    if (isPause) waited += delay;
    return realTimeout(callback, isPause ? 0 : delay, ...rest);
  });
  server.behaviour = (request, index) => {
    if (index === 0 || waited >= 60_000) return {};
    request.socket.destroy();
    return { silent: true };
  };
  assert.deepEqual((await updater.update()).fallbacks, []);
  assert.ok(waited >= 60_000);
  assertCurrent(two);
});
