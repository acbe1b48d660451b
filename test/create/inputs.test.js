// The kinds of input that an archive can be made from.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createReadStream, existsSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { zip } from 'zipflume';
import { MemoryChannel } from 'zipflume/io';
import { inPieces, noise, prose } from '../support/data.js';
import { scratch, sha256, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { CHUNK, crcOf, fails, hashes, inspect, inspectAll, KINDS, LOOKAHEAD, recorder, zipTo } from './judges.js';

const withPython = needs('python3');

async function namesOf(t, inputs, options) {
  return inspect(await zipTo('seekable', join(scratch(t), 'a.zip'), inputs, options)).names;
}

test('takes every kind of data', withPython, async (t) => {
  const bytes = Buffer.from('Grüße 🙂 and so on!'.repeat(2));
  const folder = writeTree(scratch(t), { file: bytes });
  const padded = new Uint8Array([1, 2, ...bytes, 3]);
  const text = bytes.toString();
  const kinds = {
    string: text,
    buffer: bytes,
    view: padded.subarray(2, -1),
    dataView: new DataView(padded.buffer, 2, bytes.length),
    arrayBuffer: new Uint8Array(bytes).buffer,
    blob: new Blob([bytes]),
    node: createReadStream(join(folder, 'file')),
    web: new Blob([bytes]).stream(),
    array: [bytes.subarray(0, 3), bytes.subarray(3)],
    halfCharacters: text.split(''),
    generator: inPieces(bytes, 1),
    channel: new MemoryChannel(bytes),
    function: () => bytes,
    asyncFunction: async () => Readable.from([text]),
  };
  const inputs = Object.entries(kinds).map(([name, data]) => ({ name, data }));
  inputs.push({ name: 'path', path: join(folder, 'file') }, { name: 'url', path: pathToFileURL(join(folder, 'file')) });
  const { entries } = inspect(await zipTo('piped', join(folder, 'a.zip'), inputs));
  assert.deepEqual(
    entries.map((entry) => [entry.name, entry.sha256]),
    inputs.map(({ name }) => [name, sha256(bytes)]),
  );
});

test('takes one input, or any iterable of them', withPython, async (t) => {
  const cwd = writeTree(scratch(t), { a: 'a' });
  const lists = [
    'a',
    pathToFileURL(join(cwd, 'a')),
    { path: 'a' },
    new Set(['a']),
    ['a'].values(),
    Readable.from(['a']),
    [],
  ];
  const paths = await Promise.all(
    lists.map((list, index) => zipTo('seekable', join(cwd, `${index}.zip`), list, { cwd })),
  );
  assert.deepEqual(
    inspectAll(paths).map(({ names }) => names.join()),
    ['a', 'a', 'a', 'a', 'a', 'a', ''],
  );
});

test('opens content in its turn, and lets an iterable reuse its buffer', withPython, async (t) => {
  const events = [];
  const buffer = Buffer.alloc(CHUNK + 1);
  function* inputs() {
    for (const name of ['a', 'b']) {
      events.push(`list ${name}`);
      yield { name, data: () => [String(events.push(`open ${name}`))] };
      yield { name: `${name}-small`, data: buffer.fill(name).subarray(0, 9) };
      yield { name: `${name}-large`, data: buffer };
    }
    buffer.fill(0);
  }
  const { contents } = inspect(await zipTo('piped', join(scratch(t), 'a.zip'), inputs()));
  assert.deepEqual(events, ['list a', 'open a', 'list b', 'open b']);
  assert.deepEqual([contents['a-small'], contents['b-large']], [sha256('a'.repeat(9)), sha256('b'.repeat(CHUNK + 1))]);
});

test('names paths as typed, without what would lead out of the archive', withPython, async (t) => {
  const root = writeTree(scratch(t), { 'work/a/b': '', 'work/c': '', 'work/d': '', 'work/e/f': '', 'beside/g': '' });
  const cwd = join(root, 'work');
  const inputs = [
    './a/',
    'e/../c',
    join(cwd, 'd'),
    '../beside',
    { path: 'e', name: 'moved' },
    { path: 'e', name: '.' },
  ];
  inputs.push({ path: 'c', name: 'loses/' }, { path: 'e', recursive: false }, 'e');
  const expected = ['a/', 'a/b', 'c', 'd', 'beside/', 'beside/g', 'moved/', 'moved/f', 'f', 'loses', 'e/', 'e/f'];
  assert.deepEqual(await namesOf(t, inputs, { cwd }), expected);
});

test('never drops an input for want of a name', withPython, async (t) => {
  const root = writeTree(scratch(t), { 'real/a': 'a', link: { link: 'real' } });
  const link = join(root, 'link');
  assert.deepEqual(await namesOf(t, link, { cwd: link }), ['a']);
  await fails(zip({ path: join(link, 'a'), name: '' }, recorder()), 'UNSAFE_NAME');
});

test('walks in the byte order of names, and keeps names as they are', withPython, async (t) => {
  const names = ['B', 'a', 'b', 'e\u0301', '\u00e9', '\uff21', '🙂'];
  const cwd = writeTree(scratch(t), Object.fromEntries(names.toReversed().map((name) => [name, ''])));
  assert.deepEqual(await namesOf(t, '.', { cwd }), names);
});

test('excludes by name at any depth, by path, and folders only', withPython, async (t) => {
  const files = ['a.log', 'keep', 'x/b.log', 'x/node_modules/m', 'x/top', 'top/t', 'x/build', 'build/o', '[id].js'];
  const cwd = writeTree(scratch(t), Object.fromEntries(files.map((name) => [name, ''])));
  const exclude = ['*.log', 'node_modules', './top', 'build/', '[id].js'];
  assert.deepEqual(await namesOf(t, ['.', { name: 'c.log', data: '' }], { cwd, exclude }), [
    'keep',
    'x/',
    'x/build',
    'x/top',
  ]);
});

test('stores links, or follows them when asked', withPython, async (t) => {
  const cwd = writeTree(scratch(t), {
    'real/a': 'text',
    'tree/file': { link: '../real/a' },
    'tree/sub': { link: '../real' },
  });
  const inputs = ['tree', { name: 'made', linkTarget: 'tree/file' }];
  const [stored, followed] = inspectAll([
    await zipTo('piped', join(cwd, 'stored.zip'), inputs, { cwd }),
    await zipTo('piped', join(cwd, 'followed.zip'), 'tree', { cwd, followLinks: true }),
  ]);
  assert.deepEqual(
    stored.contents,
    hashes({ 'tree/': '', 'tree/file': '../real/a', 'tree/sub': '../real', made: 'tree/file' }),
  );
  for (const { mode, host, method } of stored.entries.slice(1))
    assert.deepEqual([mode, host, method], [0o120777, 3, 0]);
  assert.deepEqual(
    followed.contents,
    hashes({ 'tree/': '', 'tree/file': 'text', 'tree/sub/': '', 'tree/sub/a': 'text' }),
  );
});

test('skips and reports sockets, FIFOs and devices, without opening them', needs('mkfifo'), async (t) => {
  const cwd = writeTree(scratch(t), { file: 'x' });
  run('mkfifo', [join(cwd, 'fifo')]);
  symlinkSync('/dev/zero', join(cwd, 'device'));
  const server = createServer().listen(join(cwd, 'socket'));
  t.after(() => server.close());
  await once(server, 'listening');
  const { entries, skipped } = await zip('.', recorder(), { cwd, followLinks: true, onProgress() {} });
  assert.deepEqual([entries, skipped.map(({ reason }) => reason)], [1, ['device', 'fifo', 'socket']]);
  assert.ok(skipped.every(({ path, reason }) => path.endsWith(reason) && existsSync(path)));
  await fails(zip('fifo', recorder(), { cwd }), 'SOURCE_UNREADABLE', { entry: 'fifo' });
});

test('takes time and mode from a path, and content from data', withPython, async (t) => {
  const cwd = writeTree(scratch(t), { tool: { data: 'old', mode: 0o750 } });
  utimesSync(join(cwd, 'tool'), 0, new Date('2001-02-03T04:05:06Z'));
  const { byName } = inspect(
    await zipTo('piped', join(cwd, 'a.zip'), { path: 'tool', data: 'new' }, { cwd, timeZone: 'utc' }),
  );
  assert.deepEqual(
    [byName.tool.sha256, byName.tool.mode, byName.tool.time],
    [sha256('new'), 0o100750, [2001, 2, 3, 4, 5, 6]],
  );
});

test('checks a size or CRC that the caller gives', async (t) => {
  const path = join(scratch(t), 'content');
  for (const size of [10, LOOKAHEAD + 10]) {
    const bytes = Buffer.alloc(size, 'ab');
    const crc32 = crcOf(bytes);
    writeFileSync(path, bytes);
    for (const content of [{ data: bytes }, { data: () => inPieces(bytes, CHUNK) }, { path }]) {
      const add = (claims) => zip({ name: 'a', method: 'store', ...content, ...claims }, recorder());
      assert.equal((await add({ size, crc32 })).bytesIn, size);
      await fails(add({ size: size - 1, crc32 }), 'SIZE_MISMATCH', { entry: 'a' });
      await fails(add({ size: size + 1 }), 'SIZE_MISMATCH', { entry: 'a' });
      await fails(add({ size, crc32: 1 }), 'CRC_MISMATCH', { entry: 'a' });
    }
  }
});

test('refuses inputs that make no sense', async () => {
  const field = (extra) => ({ name: 'a', data: '', extraFields: [extra] });
  const inputs = [null, 7, '', { data: 'x' }, { name: 'a' }, { name: 'a/', data: 'x' }, { name: 'a', data: 7 }];
  inputs.push({ name: 'a', data: [7] }, { name: 'a', data: () => {} }, { name: 'a', linkTarget: '' });
  inputs.push({ name: 'a', data: 'x', linkTarget: 'b' }, { path: import.meta.url, linkTarget: 'b' });
  inputs.push({ name: 'a', data: '', align: 4, extras: false }, { name: 'a', data: '', modified: new Date('?') });
  inputs.push(field(null), field({ id: 7 }), field({ id: 7, data: 'x' }), field({ id: 1, data: new Uint8Array(1) }));
  for (const input of inputs) await fails(zip([input], recorder()), 'INVALID_ARGUMENT');
});

test('any content, method, level and chunking comes back', withPython, async (t) => {
  const pool = Buffer.concat([prose(CHUNK), noise(CHUNK / 2), Buffer.alloc(CHUNK), prose(CHUNK, 2)]);
  const nearBoundary = fc
    .tuple(fc.constantFrom(CHUNK, 2 * CHUNK), fc.integer({ min: -2, max: 2 }))
    .map(([at, by]) => at + by);
  const entry = fc.record({
    start: fc.nat(CHUNK),
    length: fc.oneof({ weight: 4, arbitrary: fc.nat(20_000) }, { weight: 1, arbitrary: nearBoundary }),
    piece: fc.option(fc.integer({ min: 500, max: 700_000 })),
    method: fc.constantFrom('auto', 'deflate', 'store'),
    level: fc.nat(9),
    align: fc.constantFrom(1, 4, 16384),
  });
  const folder = scratch(t);
  const cases = fc.sample(fc.array(entry, { maxLength: 6 }), { seed: 20, numRuns: 24 }).map((entries) =>
    entries.map(({ start, length, piece, ...options }, index) => {
      const bytes = pool.subarray(start, start + length);
      return { bytes, input: { name: `${index}`, data: piece ? inPieces(bytes, piece) : bytes, ...options } };
    }),
  );
  const paths = await Promise.all(
    cases.map((entries, index) =>
      zipTo(
        KINDS[index % 2],
        join(folder, `${index}`),
        entries.map(({ input }) => input),
      ),
    ),
  );
  for (const [index, { entries }] of inspectAll(paths).entries()) {
    assert.deepEqual(
      entries.map((found) => found.sha256),
      cases[index].map(({ bytes }) => sha256(bytes)),
    );
    for (const { name, local } of entries) assert.equal(local.dataOffset % cases[index][name].input.align, 0);
  }
});
