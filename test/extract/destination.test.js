// What happens to the destination, and which entries go there.
import assert from 'node:assert/strict';
import { linkSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { unzip } from 'zipflume';
import { assertNotExtracted, extractBothWays, file, zipError } from '../open/reading.js';
import { zipflume } from '../support/command.js';
import { noise, prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { buildZip } from '../support/zip-builder.js';

const zipOf = (...names) => buildZip(names.map((name) => ({ name, data: name.endsWith('/') ? '' : 'new' })));
const OLD = { a: 'old', 'd/b': 'old', 'd/mine': 'mine' };

async function assertUntouched(t, bytes, options, expected) {
  const root = writeTree(scratch(t), OLD);
  const before = describeTree(root, { modes: true });
  for (const source of [bytes, [bytes]]) {
    await assert.rejects(unzip(source, root, options), expected);
    assert.deepEqual(describeTree(root, { modes: true }), before);
  }
}

test('the destination is created, also for an empty archive', async (t) => {
  const root = scratch(t);
  await unzip(zipOf(), pathToFileURL(join(root, 'a/b')));
  assert.deepEqual(describeTree(root), { 'a/': 'folder', 'a/b/': 'folder' });
});

test('a destination that is a file, or no path, is refused', async (t) => {
  const root = writeTree(scratch(t), OLD);
  await assert.rejects(unzip(zipOf('x'), join(root, 'a')), zipError('WRITE_FAILED', /Cannot write into/));
  for (const destination of [undefined, ''])
    await assert.rejects(unzip(zipOf('x'), destination), zipError('INVALID_ARGUMENT'));
  assert.equal(readFileSync(join(root, 'a'), 'utf8'), 'old');
});

test('an archive merges into folders that are there, and replaces files only when told to', async (t) => {
  const bytes = zipOf('a', 'c', 'd/', 'd/b', 'd/e/f');
  await assertUntouched(t, bytes, {}, zipError('DESTINATION_EXISTS', /"a" already exists.*set overwrite/));
  const root = writeTree(scratch(t), OLD);
  const twin = join(scratch(t), 'twin');
  linkSync(join(root, 'a'), twin);
  await unzip([bytes], root, { overwrite: true });
  const expected = { a: 'new', c: 'new', 'd/b': 'new', 'd/e/f': 'new', 'd/mine': 'mine' };
  assert.deepEqual(describeTree(root), describeTree(writeTree(scratch(t), expected)));
  assert.equal(readFileSync(twin, 'utf8'), 'old');
});

test('a file never replaces a folder, nor a folder a file', async (t) => {
  await assertUntouched(
    t,
    zipOf('c', 'd'),
    { overwrite: true },
    zipError('DESTINATION_EXISTS', /has a folder of that/),
  );
  await assertUntouched(
    t,
    zipOf('c', 'a/x'),
    { overwrite: true },
    zipError('DESTINATION_EXISTS', /has a file of that/),
  );
});

test('damage anywhere means that nothing is replaced', async (t) => {
  const good = zipOf('a', 'c', 'd/b');
  await assertUntouched(t, good.subarray(0, -1), { overwrite: true }, zipError('TRUNCATED'));
  const bad = buildZip([
    { name: 'a', data: 'new' },
    { name: 'd/b', data: noise(1_100_000), crc: 1 },
  ]);
  await assertUntouched(t, bad, { overwrite: true }, zipError('CRC_MISMATCH'));
});

test('nothing shows under its name until the end, and a file that turns up meanwhile is kept', async (t) => {
  const root = scratch(t);
  const visible = [];
  const onProgress = () => {
    visible.push(...readdirSync(root).filter((name) => !name.startsWith('.zipflume-') && name !== 'b'));
    writeFileSync(join(root, 'b'), 'theirs');
  };
  await assert.rejects(unzip(zipOf('a', 'b'), root, { onProgress }), zipError('DESTINATION_EXISTS', /"b"/));
  assert.deepEqual([visible, describeTree(root)], [[], { b: file('theirs') }]);
});

test('an archive can replace itself', async (t) => {
  const root = writeTree(scratch(t), { 'a.zip': zipOf('a.zip', 'b') });
  await unzip(join(root, 'a.zip'), root, { overwrite: true });
  assert.deepEqual(describeTree(root), { 'a.zip': file('new'), b: file('new') });
});

test('globs choose entries, and one that matches nothing is an error', async (t) => {
  const bytes = zipOf('[Content_Types].xml', 'a.txt', 'd/', 'd/b.txt', 'd/c.js', 'e/d/f');
  const chosen = async (options) => Object.keys(describeTree(await extractBothWays(t, bytes, options)));
  assert.deepEqual(await chosen({ include: '*.txt' }), ['a.txt', 'd/', 'd/b.txt']);
  assert.deepEqual(await chosen({ include: 'd', exclude: '*.js' }), ['d/', 'd/b.txt']);
  assert.deepEqual(await chosen({ include: ['[Content_Types].xml', 'a.txt'] }), ['[Content_Types].xml', 'a.txt']);
  await assertNotExtracted(t, bytes, zipError('ENTRY_NOT_FOUND', /"typo"/), { include: ['a.txt', 'typo'] });
});

test('many entries on several threads all arrive, and progress rises to their totals', async (t) => {
  const entries = Array.from({ length: 300 }, (_, index) => ({
    name: `d${index % 7}/${index}`,
    data: index % 100 === 50 ? noise(1_100_000, index) : prose(3000).subarray(index),
    ...(index % 3 === 1 && { method: 8, descriptor: 16 }),
  }));
  const total = entries.reduce((sum, { data }) => sum + data.length, 0);
  const path = join(writeTree(scratch(t), { 'a.zip': buildZip(entries) }), 'a.zip');
  for (const [source, totalBytes] of [
    [path, total],
    [[readFileSync(path)], undefined],
  ]) {
    const root = scratch(t);
    const reports = [];
    const result = await unzip(source, root, { threads: 3, onProgress: (progress) => reports.push(progress) });
    for (const { name, data } of entries) assert.ok(readFileSync(join(root, name)).equals(data), name);
    assert.deepEqual([result.entries, result.bytesOut], [300, total]);
    assert.ok(reports.every(({ bytes }, index) => bytes >= (reports[index - 1]?.bytes ?? 0)));
    assert.deepEqual({ ...reports.at(-1), entry: '' }, { bytes: total, totalBytes, entries: 300, entry: '' });
  }
});

test('the command fails on a download that is cut short, and leaves nothing', async (t) => {
  const cwd = scratch(t);
  const { status, stderr } = await zipflume(['unzip', '-'], { cwd, input: zipOf('a', 'b').subarray(0, -30) });
  assert.deepEqual([status, readdirSync(cwd)], [1, []]);
  assert.match(stderr, /TRUNCATED/);
});
