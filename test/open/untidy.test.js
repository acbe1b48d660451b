// Archives that break a rule and still have one clear meaning: each is read with a warning, and refused if `strict`.
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join as joinPath } from 'node:path';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import { readZipStream, unzip, ZipReader } from 'zipflume';
import { gather, noise, prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { buildZip, extraField, fields, join } from '../support/zip-builder.js';
import {
  asBuffers,
  assertReads,
  assertRefused,
  byEveryRoute,
  bySeeking,
  extractBothWays,
  file,
  forward,
  zipError,
} from './reading.js';

const hex = (text) => Buffer.from(text, 'hex');
const TEXT = prose(300);
const A = { name: 'a.txt', data: TEXT, method: 8 };
const B = { name: 'b.txt', data: 'beta' };
const BOTH = { 'a.txt': TEXT, 'b.txt': 'beta' };
const INDEX = { name: '.a.txt.sozip.idx', data: Buffer.alloc(32), central: false };
const PROMISE = { flags: 8 };
const corrupt = (message) => zipError('CORRUPT_ARCHIVE', message);

/** The codes that each reader warns of, once every entry has been read. */
async function warningsOf(bytes, options) {
  const [reader, stream] = [await ZipReader.open(bytes, options), readZipStream([bytes], options)];
  for (const entries of [reader.entries, stream]) for await (const entry of entries) await entry.bytes();
  await reader.close();
  return [reader, stream].map(({ warnings }) => [...new Set(warnings.map(({ code }) => code))].join());
}

const treeOf = (files) =>
  Object.fromEntries(Object.entries(files).map(([name, data]) => [name, name.endsWith('/') ? 'folder' : file(data)]));

// A flaw that only a stream can see has no warning with random access.
const MISMATCH = ['HEADER_MISMATCH', 'HEADER_MISMATCH'];
const NO_DESCRIPTOR = ['MISSING_DESCRIPTOR', 'MISSING_DESCRIPTOR'];
const ZEROS = { crc: 0, size: 0, compressedSize: 0 };
for (const [flaw, entries, files, warnings, options] of [
  [
    'an ANSI name in one header and an OEM name in the other',
    [{ ...A, name: hex('8ee2e7f1e2'), local: { name: hex('cef2f7b8f2') } }],
    { Отчёт: TEXT },
    MISMATCH,
    { encoding: 'cp866' },
  ],
  [
    'a legacy name in one header and UTF-8 in the other',
    [{ ...A, name: 'café', flags: 0x800, local: { name: hex('636166e9'), flags: 0 } }],
    { café: TEXT },
    MISMATCH,
  ],
  ...[{ compressedSize: 0 }, { size: 0 }, { crc: 0 }, { size: 0, crc: 0 }, ZEROS].flatMap((local) =>
    [0, 8].map((method) => [
      `a local ${Object.keys(local).join(' and ')} of zero in method ${method}`,
      [B, { ...A, method, local }],
      BOTH,
      MISMATCH,
    ]),
  ),
  ['a promised descriptor that is missing', [A, B].map((entry) => ({ ...entry, ...PROMISE })), BOTH, NO_DESCRIPTOR],
  ['a false SOZip index', [A, INDEX, B], BOTH, ['', 'UNLISTED_INDEX']],
  [
    'a false SOZip index in a folder, as the last thing',
    [{ name: 'd/' }, { ...A, name: 'd/a' }, { ...INDEX, name: 'd/.a.sozip.idx' }],
    { 'd/': '', 'd/a': TEXT },
    ['', 'UNLISTED_INDEX'],
  ],
]) {
  test(`reads an archive with ${flaw}, unless strict`, async (t) => {
    const bytes = buildZip(entries);
    await assertReads(bytes, files, options, 7);
    assert.deepEqual(await warningsOf(bytes, options), warnings);
    assert.deepEqual(describeTree(await extractBothWays(t, bytes, options)), treeOf(files));
    const strict = { ...options, strict: true };
    const refused = zipError(['CORRUPT_ARCHIVE', 'CORRUPT_DATA', 'SIZE_MISMATCH', 'CRC_MISMATCH', 'TRUNCATED']);
    await assert.rejects(forward([bytes], strict), refused);
    if (warnings[0]) await assert.rejects(bySeeking(bytes, strict), refused);
  });
}

test('a local header with no name and no data is padding, also in a stream and a package', async () => {
  const filler = { name: '', extra: Buffer.alloc(670), central: false };
  const bytes = buildZip([filler, A, filler, filler, B, filler]);
  await assertReads(bytes, BOTH, { strict: true }, 7);
  assert.deepEqual(Object.keys((await byEveryRoute(bytes)).install.tree), Object.keys(BOTH));
  await assert.rejects(forward([buildZip([A, { ...filler, data: 'hidden' }])]), corrupt(/not in the central/));
});

test('a directory that fills its stated size outweighs a wrong count, unless strict', async (t) => {
  for (const entries of [0, 1, 3]) {
    const bytes = buildZip([A, B], { end: { entries } });
    await assertReads(bytes, BOTH, {}, 7);
    assert.deepEqual(await warningsOf(bytes), ['WRONG_COUNT', 'WRONG_COUNT']);
    assert.equal((await byEveryRoute(bytes)).install.code, 'CORRUPT_ARCHIVE');
    await assertRefused(t, bytes, corrupt(/should list/), { strict: true });
  }
});

test('a wrong count is refused where it is the only sign of a missing entry', async () => {
  const secondHeaderBytes = 46 + B.name.length;
  const swallowing = buildZip([A, B]);
  swallowing[swallowing.indexOf('PK\x01\x02') + 32] = secondHeaderBytes;
  const shortened = buildZip([A, { ...B, name: 'longer.txt' }], { end: { size: 46 + A.name.length } });
  for (const bytes of [swallowing, shortened]) await assert.rejects(bySeeking(bytes), corrupt(/should list 2/));
});

test('a tidy archive has no warnings', async () => {
  const empties = [{ name: 'd/' }, { name: 'e' }, { name: 'f', method: 8 }, { name: 'g', descriptor: 16 }];
  assert.deepEqual(await warningsOf(buildZip([A, ...empties, B, B])), ['', '']);
});

test('empty entries and folders may lack their promised descriptor too', async () => {
  for (const empty of [{ name: 'd/' }, { name: 'e' }, { name: 'f', method: 8 }]) {
    for (const entries of [
      [empty, A, B],
      [A, B, empty],
    ]) {
      const bytes = buildZip(entries.map((entry) => ({ ...entry, ...PROMISE })));
      await assertReads(bytes, { ...BOTH, [empty.name]: '' }, {}, 5);
    }
  }
});

test('names that differ in an ASCII byte, or that both declare UTF-8, stay refused', async (t) => {
  for (const entry of [
    { name: hex('8e2e747874'), local: { name: hex('ce2e657865') } },
    { name: hex('8e2f8e'), local: { name: hex('cecece') } },
    { name: 'é', flags: 0x800, local: { name: 'ü' } },
  ]) {
    await assertRefused(t, buildZip([{ ...B, ...entry }]), corrupt(/has the name/));
  }
});

test('a zero in the central header is not filled in from the local one', async (t) => {
  await assertRefused(t, buildZip([{ ...B, central: { crc: 0 } }]), corrupt(/has the CRC/));
});

test('content that a stream took for an entry does not pass as data of an empty one', async () => {
  const bytes = buildZip([{ name: 'outer', data: buildZip([B]), local: ZEROS }]);
  await assert.rejects(forward([bytes]), corrupt());
});

test('only an index of the entry just before it may be unlisted', async () => {
  for (const entries of [
    [B, INDEX],
    [INDEX, A],
    [A, { ...INDEX, method: 8 }],
    [A, INDEX, INDEX],
    [A, INDEX, { ...B, central: false }],
  ]) {
    await assert.rejects(forward([buildZip(entries)]), corrupt(/was in the stream, but is not in the central/));
  }
});

test('a file that is only named like an index is delivered', async (t) => {
  const bytes = buildZip([A, { ...INDEX, central: {} }, B, { name: 'c', data: 'c', before: Buffer.alloc(3) }]);
  const files = { ...BOTH, [INDEX.name]: INDEX.data, c: 'c' };
  await assertReads(bytes, files, {}, 7);
  assert.deepEqual(describeTree(await extractBothWays(t, bytes)), treeOf(files));
});

test('a folder that states a size has no content', async () => {
  for (const more of [{}, { method: 8, packed: deflateRawSync('') }]) {
    const bytes = buildZip([{ name: 'd/', size: 4096, ...more }, B]);
    await assertReads(bytes, { 'd/': '', 'b.txt': 'beta' }, {}, 7);
    assert.deepEqual(await warningsOf(bytes), ['FOLDER_WITH_SIZE', 'FOLDER_WITH_SIZE']);
    await assert.rejects(bySeeking(bytes, { strict: true }), corrupt(/states a size/));
  }
});

const DOUBLED = buildZip([
  { name: 'x', data: 'first' },
  B,
  { name: 'x', data: 'second' },
  { name: './x', data: 'last' },
]);
const doubled = zipError('DUPLICATE_NAME', /"(\.\/)?x".*duplicates: 'first' or duplicates: 'last'/);

test('a doubled name is listed, and refuses only itself', async (t) => {
  const reader = await ZipReader.open(DOUBLED);
  t.after(() => reader.close());
  assert.deepEqual([reader.entries.length, reader.warnings.map(({ code }) => code)], [4, ['DUPLICATE_NAME']]);
  assert.equal(await reader.get('b.txt').text(), 'beta');
  assert.throws(() => reader.get('x'), doubled);
  await assert.rejects(reader.entries[0].bytes(), doubled);
  await assert.rejects(gather(reader.entries[2].raw()), doubled);
  for await (const entry of readZipStream([DOUBLED])) if (entry.name === 'b.txt') await entry.bytes();
  await assertRefused(t, DOUBLED, doubled);
  assert.deepEqual(describeTree(await extractBothWays(t, DOUBLED, { exclude: 'x' })), treeOf({ 'b.txt': 'beta' }));
  await assert.rejects(ZipReader.open(DOUBLED, { strict: true }), doubled);
});

test('the duplicates option settles it', async (t) => {
  for (const duplicates of ['first', 'last']) {
    const reader = await ZipReader.open(DOUBLED, { duplicates, strict: true });
    t.after(() => reader.close());
    assert.deepEqual([await reader.get('x').text(), reader.entries.length], [duplicates, 2]);
    const tree = describeTree(await extractBothWays(t, DOUBLED, { duplicates }));
    assert.deepEqual(tree, treeOf({ 'b.txt': 'beta', x: duplicates }));
  }
  assert.deepEqual(await forward([DOUBLED], { duplicates: 'first' }), asBuffers({ 'b.txt': 'beta', x: 'first' }));
  assert.equal(String((await forward([DOUBLED], { duplicates: 'last' }))['./x']), 'last');
  await assert.rejects(ZipReader.open(DOUBLED, { duplicates: 'all' }), zipError('INVALID_ARGUMENT', /refuse, first/));
});

test('a time that stands only in the local header is used', async (t) => {
  const local = { extra: extraField(0x5455, fields('14', 1, 1e9 + 1)) };
  const bytes = buildZip([
    { ...B, local },
    { name: 'large', data: noise(1_100_000), local },
    { name: 'd/', local },
  ]);
  const root = writeTree(scratch(t), { 'a.zip': bytes });
  for (const [index, source] of [bytes, [bytes], joinPath(root, 'a.zip')].entries()) {
    const folder = joinPath(root, `${index}`);
    await unzip(source, folder);
    const times = ['b.txt', 'large', 'd'].map((name) => statSync(joinPath(folder, name)).mtimeMs);
    assert.deepEqual(times, Array(3).fill((1e9 + 1) * 1000), `source ${index}`);
  }
  const reader = await ZipReader.open(bytes);
  await reader
    .get('b.txt')
    .bytes()
    .finally(() => reader.close());
  assert.deepEqual(reader.get('b.txt').modified, new Date((1e9 + 1) * 1000));
});

test('an encrypted central directory is named as such', async (t) => {
  const encrypted = zipError('UNSUPPORTED_ENCRYPTION', /central directory is encrypted/);
  const body = (flags) =>
    buildZip([{ name: '1', flags, packed: noise(60), crc: 1, size: 9, central: false }]).subarray(0, -22);
  const end = join('PK\x05\x06', fields('2222442', 0, 0, 1, 1, 80, 91, 0));
  await assertRefused(t, join(body(0x2041), noise(80), end), encrypted);
  // Version 2 of the Zip64 end record names the cipher, here AES-256.
  const record = join(
    fields('4822448888', 0x06064b50, 72, 62, 62, 0, 0, 1, 1, 80, 91),
    fields('28822222', 0, 80, 80, 0x6610, 256, 1, 0, 0),
  );
  const locator = fields('4484', 0x07064b50, 0, 171, 1);
  await assert.rejects(bySeeking(join(body(0), noise(80), record, locator, end)), encrypted);
});

test('a split .zipx opens by any of its parts', async (t) => {
  const whole = buildZip([A, B], { prefix: 'PK\x07\x08', end: { disk: 1, offset: 0 } });
  const cut = whole.indexOf('PK\x01\x02');
  for (const [first, last] of [
    ['a.zx01', 'a.zipx'],
    ['A.ZX01', 'A.ZIPX'],
    ['a.zipx.z01', 'a.zipx'],
  ]) {
    const root = writeTree(scratch(t), { [first]: whole.subarray(0, cut), [last]: whole.subarray(cut) });
    for (const name of first.includes('zipx') ? [last] : [first, last])
      assert.deepEqual(await bySeeking(joinPath(root, name)), asBuffers(BOTH), name);
  }
  const root = writeTree(scratch(t), { 'a.zipx': whole.subarray(cut) });
  await assert.rejects(bySeeking(joinPath(root, 'a.zipx')), zipError('MISSING_PART', /a\.zx01/));
});
