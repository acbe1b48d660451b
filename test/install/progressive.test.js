// Files that can be read while their package still downloads.
import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setImmediate as turn } from 'node:timers/promises';
import { install, installProgressive } from 'zipflume';
import { keyPair } from '../signing/key-pairs.js';
import { noise } from '../support/data.js';
import { sha256 } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { startNginx } from '../support/nginx.js';
import { needs } from '../support/programs.js';
import { APP, OLD, site, withFlippedByte } from './packages.js';

const FIRST = { first: ['pages/index.html', 'app.json'] };
const IMAGE = 'images/map.jpg';
const bytesOf = (content) => new Uint8Array(Buffer.from(content));

/** Serves the package up to the middle of the image, and the rest after `release`. */
async function serveHalf(t, bytes, behaviour) {
  let release;
  const until = new Promise((resolve) => {
    release = resolve;
  });
  return Object.assign(await serve(t, bytes, { stallAfter: 60_000, until, ...behaviour }), { release });
}

test('priority files can be read while the rest has not arrived, and all files after the switch', async (t) => {
  const { publish, publicKey, destination, assertHolds } = site(t);
  const published = await publish(APP, { ...FIRST, packageName: 'maps', packageVersion: '2.0' });
  const server = await serveHalf(t, published.bytes);
  const app = await installProgressive(server.url, destination, { publicKey });
  assert.deepEqual([app.packageName, app.packageVersion, app.entries.length], ['maps', '2.0', 11]);
  const [name, content] = ['pages/index.html', APP['pages/index.html']];
  assert.deepEqual(app.entries[0], {
    name,
    type: 'file',
    mode: app.entries[0].mode,
    size: 3000,
    sha256: sha256(content),
  });
  const image = app.read(IMAGE);
  assert.deepEqual(await app.read(name), bytesOf(content));
  assert.deepEqual(await app.read('empty.txt'), bytesOf(''));
  await assert.rejects(app.read('missing'), { code: 'ENTRY_NOT_FOUND' });
  await assert.rejects(app.read('pages'), { code: 'INVALID_ARGUMENT', message: /folder/ });
  await assert.rejects(app.read('home'), { code: 'INVALID_ARGUMENT', message: /link/ });
  assert.equal(existsSync(destination), false);
  server.release();
  assert.deepEqual(await image, bytesOf(APP[IMAGE]));
  assert.equal((await app.done).entries, 11);
  assertHolds(published);
  assert.deepEqual(await app.read('app.json'), bytesOf(APP['app.json']));
});

test('priority files can be read early from nginx too', needs('nginx'), async (t) => {
  const { publish, publicKey, folder, destination, assertRefuses } = site(t);
  writeFileSync(join(folder, 'app.zip'), (await publish(APP, FIRST)).bytes);
  // After the start of the image, the rest would take a day.
  const { origin } = await startNginx(t, folder, 'limit_rate_after 60k; limit_rate 1;');
  const controller = new AbortController();
  await assertRefuses(async () => {
    const app = await installProgressive(`${origin}/app.zip`, destination, { publicKey, signal: controller.signal });
    for (const name of FIRST.first) assert.deepEqual(await app.read(name), bytesOf(APP[name]));
    controller.abort();
    await app.done;
  }, 'ABORTED');
});

test('reads work at every moment, the switch included', async (t) => {
  const { publish, publicKey, destination } = site(t, { installed: { 'small.txt': 'old' } });
  const files = { 'small.txt': 'new', 'large.bin': noise(1_300_000) };
  const app = await installProgressive((await publish(files)).path, destination, { publicKey, replace: true });
  let over = false;
  const keepReading = async ([name, content]) => {
    do {
      assert.ok(Buffer.from(content).equals(await app.read(name)));
      await turn();
    } while (!over);
  };
  const end = () => {
    over = true;
  };
  await Promise.all([app.done.finally(end), ...Object.entries(files).map(keepReading)]);
});

test('a file that is no longer the verified one is not handed out', async (t) => {
  const { publish, publicKey, destination } = site(t);
  const app = await installProgressive((await publish({ a: 'one', b: 'one', c: 'one', d: 'one' })).path, destination, {
    publicKey,
  });
  await app.done;
  await install((await publish({ a: 'one', b: 'two', d: 'one' })).path, destination, { publicKey, replace: true });
  writeFileSync(join(destination, 'd'), 'one more');
  assert.deepEqual(await app.read('a'), bytesOf('one'));
  for (const name of 'bcd') await assert.rejects(app.read(name), { code: 'SOURCE_CHANGED', entry: name });
});

test('a later failure rejects done and every read, and none is unhandled', async (t) => {
  const { publish, publicKey, destination, assertRefuses } = site(t, { installed: OLD });
  const server = await serveHalf(t, withFlippedByte((await publish(APP, FIRST)).bytes, 100_000), { ranges: false });
  const failure = { code: 'MANIFEST_MISMATCH', entry: IMAGE };
  let app;
  await assertRefuses(async () => {
    app = await installProgressive(server.url, destination, { publicKey, replace: true });
    await app.read('app.json');
    // The test runner fails on an unhandled rejection, which this read and `done` would be by the next turn.
    app.read(IMAGE);
    const pending = app.read(IMAGE);
    server.release();
    await pending;
  }, failure);
  await turn();
  await assert.rejects(app.done, failure);
  await assert.rejects(app.read('app.json'), failure);
});

test('changing the list of entries changes no check', async (t) => {
  const { publish, publicKey, destination } = site(t);
  const app = await installProgressive((await publish()).path, destination, { publicKey });
  for (const entry of app.entries) entry.sha256 = '';
  assert.deepEqual(await app.read(IMAGE), bytesOf(APP[IMAGE]));
  await app.done;
});

test('it does not resolve without a verified manifest', async (t) => {
  const { publish, publicKey, folder, destination, assertRefuses } = site(t);
  const [signed, unsigned] = [await publish(), await publish(APP, { signKey: undefined })];
  for (const [{ path }, options, code] of [
    [signed, undefined, 'VERIFICATION_REQUIRED'],
    [signed, { verify: false }, 'VERIFICATION_REQUIRED'],
    [signed, { publicKey: keyPair(folder, 'ec').publicKey }, 'BAD_SIGNATURE'],
    [signed, { publicKey, minVersion: '1' }, 'VERSION_TOO_OLD'],
    [unsigned, { publicKey }, 'MANIFEST_MISSING'],
  ]) {
    await assertRefuses(() => installProgressive(path, destination, options), code);
  }
});

test('a signal ends the reads that wait', async (t) => {
  const { publish, publicKey, destination, assertRefuses } = site(t);
  const { url } = await serveHalf(t, (await publish()).bytes);
  const controller = new AbortController();
  await assertRefuses(async () => {
    const app = await installProgressive(url, destination, { publicKey, signal: controller.signal });
    const image = app.read(IMAGE);
    controller.abort();
    await image;
  }, 'ABORTED');
});

test('a download that starts again', { concurrency: true }, async (t) => {
  async function breakAndServe(t, nextFiles) {
    const place = site(t);
    const [published, next] = [await place.publish(APP, FIRST), await place.publish(nextFiles, FIRST)];
    const server = await serveHalf(t, published.bytes, { dropAfter: 70_000 });
    const app = await installProgressive(server.url, place.destination, { publicKey: place.publicKey });
    const image = app.read(IMAGE);
    Object.assign(server, { content: next.bytes, behaviour: { ranges: false, etag: false } }).release();
    return { ...place, app, image, next, server };
  }
  await Promise.all([
    t.test('goes on if the manifest is the same', async (t) => {
      const { app, image, next, assertHolds } = await breakAndServe(t, APP);
      assert.deepEqual(await image, bytesOf(APP[IMAGE]));
      await app.done;
      assertHolds(next);
    }),
    t.test('fails if it is another, because the app has begun with the first', async (t) => {
      const { app, image, destination, server } = await breakAndServe(t, { ...APP, 'app.json': '{}' });
      for (const promise of [image, app.done]) await assert.rejects(promise, { code: 'SOURCE_CHANGED' });
      assert.equal(existsSync(destination), false);
      assert.ok(server.requests.length <= 3);
    }),
  ]);
});
