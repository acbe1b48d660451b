// Every kind of source, through both readers and the extractor.
import assert from 'node:assert/strict';
import { createReadStream, openAsBlob, truncateSync, writeFileSync } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { install, unzip, ZipReader } from 'zipflume';
import { MemoryChannel } from 'zipflume/io';
import { noise, prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { startNginx } from '../support/nginx.js';
import { needs, run } from '../support/programs.js';
import { buildZip } from '../support/zip-builder.js';
import { asBuffers, bySeeking, file, forward, zipError } from './reading.js';

const FILES = { small: prose(2000), large: noise(1_100_000), unsized: prose(300_000), last: 'end' };
const TREE = Object.fromEntries(Object.entries(FILES).map(([name, data]) => [name, file(data)]));
const SHAPES = { small: { method: 8 }, unsized: { method: 8, descriptor: 16 } };
const BYTES = buildZip(Object.entries(FILES).map(([name, data]) => ({ name, data, ...SHAPES[name] })));

const saved = (t, bytes = BYTES) => join(writeTree(scratch(t), { 'a.zip': bytes }), 'a.zip');

function* inOneBuffer() {
  const buffer = Buffer.alloc(50_000);
  for (let offset = 0; offset < BYTES.length; offset += buffer.length) {
    yield buffer.subarray(0, BYTES.copy(buffer, 0, offset));
  }
}

const SOURCES = {
  'a file URL': (t) => pathToFileURL(saved(t)),
  'a view into a larger buffer': () => Buffer.concat([noise(9), BYTES, BYTES]).subarray(9, 9 + BYTES.length),
  'an ArrayBuffer': () => new Uint8Array(BYTES).buffer,
  'a Blob': () => new Blob([BYTES]),
  'a Blob of a file': (t) => openAsBlob(saved(t)),
  'a MemoryChannel': () => new MemoryChannel(BYTES),
  'a channel that gives short reads': () => ({
    size: async () => BYTES.length,
    readAt: async (target, position) => BYTES.copy(target, 0, position, position + 9999),
  }),
  'a channel without random access': () => {
    let position = 0;
    return {
      async read(target) {
        const count = BYTES.copy(target, 0, position);
        position += count;
        return count;
      },
    };
  },
  'a Node stream': (t) => createReadStream(saved(t)),
  'an iterable that reuses its buffer': inOneBuffer,
  'a Node stream that reuses its buffer': () => Readable.from(inOneBuffer(), { highWaterMark: 0 }),
  'a Web stream that reuses its buffer': () => {
    const pieces = inOneBuffer();
    const pull = (controller) => {
      const { done, value } = pieces.next();
      return done ? controller.close() : controller.enqueue(value);
    };
    return new ReadableStream({ pull }, { highWaterMark: 0 });
  },
  'a URL': async (t) => (await serve(t, BYTES)).url,
  'a URL without ranges or a length': async (t) =>
    new URL((await serve(t, BYTES, { ranges: false, length: false })).url),
};

async function assertSourceWorks(t, make) {
  assert.deepEqual(await bySeeking(await make(t)), asBuffers(FILES));
  assert.deepEqual(await forward(await make(t)), asBuffers(FILES));
  const root = scratch(t);
  await unzip(await make(t), root);
  assert.deepEqual(describeTree(root), TREE);
}

for (const [kind, make] of Object.entries(SOURCES)) test(`reads ${kind}`, (t) => assertSourceWorks(t, make));

test('reads a FileHandle, and leaves it open', async (t) => {
  const handle = await open(saved(t));
  t.after(() => handle.close());
  await assertSourceWorks(t, () => handle);
  assert.equal((await handle.stat()).size, BYTES.length);
});

test('reads a FIFO whose writer comes late', needs('mkfifo'), async (t) => {
  const writes = [];
  await assertSourceWorks(t, () => {
    const path = join(scratch(t), 'fifo');
    run('mkfifo', [path]);
    setTimeout(() => writes.push(writeFile(path, BYTES)), 20);
    return path;
  });
  await Promise.all(writes);
});

test('says what is wrong with a source', async (t) => {
  const root = scratch(t);
  const broken = async function* () {
    yield BYTES.subarray(0, 500_000);
    throw new Error('cable cut');
  };
  const { url } = await serve(t, {});
  for (const [make, expected] of [
    [() => join(root, 'none.zip'), zipError('SOURCE_NOT_FOUND', /none\.zip/)],
    [() => root, zipError('NOT_A_ZIP', /is a folder/)],
    [() => 42, zipError('INVALID_ARGUMENT')],
    [() => '', zipError('INVALID_ARGUMENT')],
    [() => [42], zipError('INVALID_ARGUMENT')],
    [broken, zipError('SOURCE_UNREADABLE', /cable cut/)],
    [
      () => ({ size: async () => 99, readAt: () => assert.fail('bad sector') }),
      zipError('SOURCE_UNREADABLE', /bad sector/),
    ],
    [() => ({ size: async () => undefined, readAt: async () => 0 }), zipError('INVALID_ARGUMENT', /size/)],
    [() => url, zipError(['HTTP_ERROR', 'SOURCE_NOT_FOUND'], /404/)],
  ]) {
    for (const read of [bySeeking, forward, (source) => unzip(source, join(root, 'out'))]) {
      await assert.rejects(read(make()), expected);
    }
  }
  assert.deepEqual(describeTree(root), {});
});

test('a file that changes under its reader gives errors, not other content', async (t) => {
  const path = saved(t);
  const reader = await ZipReader.open(path);
  t.after(() => reader.close());
  writeFileSync(path, Buffer.from(BYTES).fill(0, 500_000, 500_100));
  await assert.rejects(reader.get('large').bytes(), zipError('CRC_MISMATCH'));
  truncateSync(path, 500_000);
  for (const name of ['large', 'last']) await assert.rejects(reader.get(name).bytes(), zipError('TRUNCATED'));
});

test('over HTTP, a listing takes one request, one file one more, and the whole archive two', async (t) => {
  const server = await serve(t, BYTES);
  const reader = await ZipReader.open(server.url);
  t.after(() => reader.close());
  assert.deepEqual([reader.entries.length, server.requests.length], [4, 1]);
  assert.equal(await reader.get('small').text(), FILES.small.toString());
  assert.equal(server.requests.length, 2);
  await unzip(server.url, scratch(t), { include: 'small' });
  assert.equal(server.requests.length, 4);
  assert.ok(server.bytesSent < BYTES.length / 2, `${server.bytesSent} bytes`);
  await unzip(server.url, scratch(t));
  assert.equal(server.requests.length, 6);
});

test('a server without ranges is asked once', async (t) => {
  const server = await serve(t, BYTES, { ranges: false });
  await bySeeking(server.url);
  await unzip(server.url, scratch(t));
  assert.equal(server.requests.length, 2);
});

test('a reader notices a remote file that has changed, and unzip starts again', async (t) => {
  const newer = buildZip([{ name: 'newer', data: noise(400_000) }]);
  const server = await serve(t, BYTES);
  const reader = await ZipReader.open(server.url);
  t.after(() => reader.close());
  server.content = newer;
  await assert.rejects(reader.get('small').bytes(), zipError('SOURCE_CHANGED'));

  const changing = await serve(t, BYTES, (_request, index, self) => {
    if (index === 1) self.content = newer;
  });
  const root = scratch(t);
  await unzip(changing.url, root);
  assert.deepEqual(describeTree(root), { newer: file(noise(400_000)) });
});

test('a download that drops goes on where it was', async (t) => {
  const server = await serve(t, BYTES, (_request, index) => (index === 1 ? { dropAfter: 900_000 } : {}));
  const root = scratch(t);
  await unzip(server.url, root);
  assert.deepEqual(describeTree(root), TREE);
  assert.match(server.requests[2].headers.range, /^bytes=[1-9]\d{5}-/);
});

test('a download that stalls for good fails, and leaves nothing', async (t) => {
  const root = scratch(t);
  for (const ranges of [true, false]) {
    const { url } = await serve(t, BYTES, { ranges, stallAfter: 300_000 });
    await assert.rejects(unzip(url, root, { idleTimeout: 50, retries: 0 }), zipError('TIMEOUT'));
    assert.deepEqual(describeTree(root), {});
  }
});

test("the caller's fetch and headers are used for every request", async (t) => {
  const server = await serve(t, buildZip([{ name: 'a', data: noise(100_000) }]));
  const options = { fetch: t.mock.fn(fetch), headers: { 'X-Api-Key': 'mine' }, verify: false };
  for (const read of [bySeeking, forward]) await read(server.url, options);
  for (const extract of [unzip, install]) await extract(server.url, scratch(t), options);
  assert.equal(options.fetch.mock.callCount(), server.requests.length);
  assert.deepEqual([...new Set(server.requests.map(({ headers }) => headers['x-api-key']))], ['mine']);
});

test('reads from nginx, with ranges and without', needs('nginx'), async (t) => {
  const root = writeTree(scratch(t), { 'a.zip': BYTES, 'whole/a.zip': BYTES });
  const { origin, requests } = await startNginx(t, root, 'location /whole/ { max_ranges 0; }');
  for (const path of ['a.zip', 'whole/a.zip']) await assertSourceWorks(t, () => `${origin}/${path}`);
  const ranged = requests().filter(({ status }) => status === 206);
  assert.deepEqual([...new Set(ranged.map(({ path }) => path))], ['/a.zip']);
});
