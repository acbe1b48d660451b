// What an update and an install move when there are patches, and when those are missing, stale or damaged.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { test } from 'node:test';
import { install } from 'zipflume';
import { withFlippedByte } from '../install/packages.js';
import { serve } from '../support/http-server.js';
import { appVersion, PROGRAM_BYTES, reasonsOf, releases } from './releases.js';

test('install uses patches only when asked, and says where the content came from', async (t) => {
  const { release, server, destination, publicKey, assertHolds } = await releases(t);
  const one = await release(1);
  const two = await release(2, { from: [one] });
  const over = async (patches) => {
    await install(one.path, destination, { publicKey, replace: true });
    server.bytesSent = 0;
    const result = await install(server.url, destination, { publicKey, replace: true, patches });
    assertHolds(two);
    assert.equal(result.bytesIn, server.bytesSent);
    return result;
  };
  const plain = await over(undefined);
  assert.deepEqual([plain.bytesPatched, plain.bytesFetched], [0, PROGRAM_BYTES + 16]);
  assert.ok(server.requests.every(({ url }) => url === '/file.zip'));
  const patched = await over(`${server.url}.patches`);
  assert.deepEqual([patched.bytesReused, patched.fallbacks], [plain.bytesReused, []]);
  assert.ok(patched.bytesPatched >= PROGRAM_BYTES && patched.bytesIn < 6000, JSON.stringify(patched));
  await assert.rejects(install(two.path, destination, { publicKey, patches: true }), { code: 'INVALID_ARGUMENT' });
});

test('patches that are missing, stale, damaged or no patches at all only cost bytes', async (t) => {
  const { release, offer, newUpdater, root, assertCurrent } = await releases(t);
  const one = await release(1);
  const two = await release(2, { from: [one] });
  const three = await release(3, { from: [one], files: { ...appVersion(3), 'new.txt': 'new' } });
  for (const [patches, reason] of [
    [undefined, 'no-patches'],
    [three.patches, 'stale-patches'],
    [Buffer.from('<h1>Not found</h1>'), 'bad-patches'],
    [two.patches.subarray(0, 150), 'bad-patches'],
    [withFlippedByte(two.patches, 0), 'bad-patches'],
  ]) {
    rmSync(root, { recursive: true, force: true });
    offer(one);
    await newUpdater().update();
    offer({ ...two, patches });
    assert.deepEqual(reasonsOf(await newUpdater().update()), [reason]);
    assertCurrent(two);
  }
});

test('a package with a password is patched, also from a server without ranges', async (t) => {
  const { release, updater, server, assertCurrent } = await releases(t, { password: 'secret' });
  const one = await release(1);
  server.behaviour = { ranges: false };
  await updater.update();
  const files = { ...appVersion(2), 'app.json': appVersion(1)['app.json'] };
  const two = await release(2, { from: [one], files });
  const { bytesPatched, fallbacks } = await updater.update();
  assert.deepEqual([bytesPatched, fallbacks], [PROGRAM_BYTES, []]);
  assertCurrent(two);
  const three = await release(3);
  assert.deepEqual(reasonsOf(await updater.update()), ['no-patches', 'no-ranges']);
  assertCurrent(three);
});

test('request headers do not go to patches on another origin', async (t) => {
  const { release, newUpdater, server } = await releases(t, { headers: { authorization: 'secret' } });
  const one = await release(1);
  await newUpdater().update();
  const other = await serve(t, (await release(2, { from: [one] })).patches);
  assert.ok((await newUpdater({ patches: other.url }).update()).bytesPatched > 0);
  const seenBy = ({ requests }) => [...new Set(requests.map(({ headers }) => headers.authorization))];
  assert.deepEqual([seenBy(server), seenBy(other)], [['secret'], [undefined]]);
});

test('without ranges or patches, an update asks for the package once to see its version, and once to fetch it', async (t) => {
  const { release, updater, server, assertCurrent } = await releases(t, { password: 'secret' });
  await release(1);
  server.behaviour = { ranges: false };
  await updater.update();
  const two = await release(2);
  await updater.update();
  assertCurrent(two);
  assert.deepEqual(
    server.requests.map(({ url }) => url),
    ['/file.zip', '/file.zip.patches', '/file.zip'],
  );
});
