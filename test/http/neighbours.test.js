// A Cloudflare Worker may make as few as 50 requests, so entries of a URL that are read in order must share them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ZipReader } from 'zipflume';
import { noise } from '../support/data.js';
import { serve } from '../support/http-server.js';
import { buildZip } from '../support/zip-builder.js';

const SIZE = 10_000;
const ALL = noise(200 * SIZE);
const FILES = Array.from({ length: 200 }, (_, index) => ({
  name: `file-${index}`,
  data: ALL.subarray(index * SIZE, (index + 1) * SIZE),
}));
const ARCHIVE = buildZip(FILES);

async function open(t, options, archive = ARCHIVE) {
  const server = await serve(t, archive);
  const reader = await ZipReader.open(server.url, options);
  t.after(() => reader.close());
  const check = async (index, files = FILES) =>
    assert.ok(files[index].data.equals(await reader.entries[index].bytes()));
  return { server, reader, check };
}

for (const [how, readAll] of Object.entries({
  async 'one after another'(check) {
    for (const index of FILES.keys()) await check(index);
  },
  'all at once': (check) => Promise.all(FILES.map((_, index) => check(index))),
  async 'with every second one left out'(check) {
    for (let index = 0; index < FILES.length; index += 2) await check(index);
  },
})) {
  test(`200 entries read ${how} take a few requests, and no byte comes twice`, async (t) => {
    const { server, check } = await open(t);
    await readAll(check);
    assert.ok(server.requests.length <= 7, `${server.requests.length} requests`);
    assert.ok(server.bytesSent <= ARCHIVE.length, `${server.bytesSent} bytes`);
  });
}

test('entries that are read out of order, or again, cost only themselves', async (t) => {
  const { server, check } = await open(t);
  const before = server.bytesSent;
  const indexes = [100, 100, 20, 150, 149, 3];
  for (const index of indexes) await check(index);
  assert.ok(server.bytesSent - before <= indexes.length * (SIZE + 100));
});

test('a large entry takes its start from what was read ahead', async (t) => {
  const files = [...FILES.slice(0, 3), { name: 'large', data: noise(300_000, 2) }, ...FILES.slice(3, 30)];
  const archive = buildZip(files);
  const { server, check } = await open(t, {}, archive);
  for (const index of files.keys()) await check(index, files);
  assert.ok(server.bytesSent <= archive.length);
});

test('a failed request is not remembered', async (t) => {
  const { server, check } = await open(t, { retries: 0 });
  await check(0);
  server.behaviour = { status: 503 };
  await assert.rejects(check(1), { code: 'HTTP_ERROR' });
  server.behaviour = {};
  await check(2);
  await check(1);
});

test('what a caller does to the bytes of raw() does not reach a later read', async (t) => {
  const { reader, check } = await open(t);
  await check(0);
  for await (const piece of reader.entries[1].raw()) piece.fill(0);
  (await reader.entries[1].bytes()).fill(0);
  await check(1);
});
