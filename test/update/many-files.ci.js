// A small change to a package of many files fetches neither its manifest nor its directory whole, where that can be helped.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { releases } from './releases.js';

const many = Object.fromEntries(Array.from({ length: 2000 }, (_, index) => [`lib/módule-${index}.js`, `${index};`]));
const version = (number) => ({
  ...many,
  'a.txt': `a${number}`,
  'lib/módule-1500.js': `b${number}`,
  'z.txt': `z${number}`,
});

test('with patches both are spared, and without them the directory is', async (t) => {
  const { release, updater, server, assertCurrent } = await releases(t);
  const one = await release(1, { files: version(1) });
  await updater.update();
  server.bytesSent = 0;
  assert.deepEqual([(await updater.check()).available, server.bytesSent], [false, 4096]);

  const two = await release(2, { files: version(2), from: [one] });
  await updater.update();
  assertCurrent(two);
  assert.ok(server.bytesSent < 8000, `${server.bytesSent} bytes`);

  const three = await release(3, { files: version(3) });
  assert.equal((await updater.check()).available, true);
  await updater.update();
  assertCurrent(three);
  const manifestBytes = three.bytes.readUInt32LE(18);
  assert.ok(server.bytesSent < manifestBytes + 20_000, `${server.bytesSent} bytes, ${manifestBytes} of them manifest`);
});

test('mirrors whose ETags differ still serve a check and an update, by whole requests', async (t) => {
  const { release, newUpdater, server, assertCurrent } = await releases(t);
  await release(1, { files: { 'a.txt': 'a' } });
  await newUpdater().update();
  const two = await release(2, { files: Object.fromEntries(Object.entries(many).slice(0, 300)) });
  server.behaviour = (_, index) => ({ headers: { etag: `"${index}"` } });
  assert.equal((await newUpdater().check()).available, true);
  await newUpdater().update();
  assertCurrent(two);
});
