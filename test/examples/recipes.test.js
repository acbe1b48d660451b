// The server recipes of docs/serving.md, run as they stand.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { createApp as createExpressApp } from '../../examples/recipes/express.js';
import { createApp as createFastifyApp } from '../../examples/recipes/fastify.js';
import { GET } from '../../examples/recipes/fetch-handler.js';
import { createArchiveServer } from '../../examples/recipes/video.js';
import { gather, noise } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { listen } from '../support/http-server.js';
import { needs, run } from '../support/programs.js';
import { buildZip } from '../support/zip-builder.js';

/** One entry of an archive that arrives in chunks, as Info-ZIP reads it. */
async function entryOf(t, chunks, name) {
  const path = join(scratch(t), 'a.zip');
  writeFileSync(path, await gather(chunks));
  return run('unzip', ['-p', path, name]);
}

test('Express', needs('unzip'), async (t) => {
  const logged = t.mock.method(console, 'error', () => {});
  const folder = writeTree(scratch(t), { 'cat.jpg': 'meow' });
  const albums = new Map(Object.entries({ pets: folder, lost: join(folder, 'lost') }));
  const base = `http://127.0.0.1:${await listen(t, createServer(createExpressApp(albums)))}/albums`;
  assert.equal(`${await entryOf(t, (await fetch(`${base}/pets`)).body, 'cat.jpg')}`, 'meow');
  assert.equal((await fetch(`${base}/pets`, { headers: { range: 'bytes=5-' } })).status, 206);
  assert.equal((await fetch(`${base}/other`)).status, 404);
  assert.equal((await fetch(`${base}/lost`)).status, 500);
  assert.equal(logged.mock.calls[0].arguments[0].code, 'SOURCE_NOT_FOUND');
});

test('Fastify', needs('unzip'), async (t) => {
  let available = true;
  const app = createFastifyApp(async function* () {
    if (!available) throw new Error('no database');
    yield* ['a,1\n', 'b,2\n'];
  });
  await app.ready();
  const url = `http://127.0.0.1:${await listen(t, app.server)}/export`;
  assert.equal(`${await entryOf(t, (await fetch(url)).body, 'rows.csv')}`, 'a,1\nb,2\n');
  const injected = await app.inject('/export');
  assert.equal(`${await entryOf(t, [injected.rawPayload], 'rows.csv')}`, 'a,1\nb,2\n');
  available = false;
  assert.equal((await fetch(url)).status, 503);
});

test('a Fetch handler', needs('unzip'), async (t) => {
  const before = process.cwd();
  t.after(() => process.chdir(before));
  process.chdir(scratch(t));
  const request = new Request('http://localhost/photos');
  assert.equal((await GET(request)).status, 404);
  writeTree('.', { 'photos/cat.jpg': 'meow' });
  assert.equal(`${await entryOf(t, (await GET(request)).body, 'photos/cat.jpg')}`, 'meow');
});

test('a video out of an archive', async (t) => {
  const logged = t.mock.method(console, 'error', () => {});
  const data = noise(100_000);
  const archive = buildZip([
    { name: 'films/day 1.mp4', data },
    { name: 'locked', data, flags: 1 },
  ]);
  const origin = `http://127.0.0.1:${await listen(t, await createArchiveServer(archive))}`;
  const part = await fetch(`${origin}/films/day 1.mp4?v=2`, { headers: { range: 'bytes=90000-' } });
  assert.deepEqual([part.status, part.headers.get('content-type')], [206, 'video/mp4']);
  assert.ok(data.subarray(90_000).equals(await gather(part.body)));
  for (const [path, status] of Object.entries({ other: 404, '%': 404, '': 404, locked: 500 }))
    assert.equal((await fetch(`${origin}/${path}`)).status, status, path);
  assert.equal(logged.mock.calls[0].arguments[0].code, 'PASSWORD_REQUIRED');
});
