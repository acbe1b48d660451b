// What a name means: its encoding, its backslashes, and its Unicode normal form.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readZipStream, ZipReader, zipStream } from 'zipflume';
import { gather } from '../support/data.js';
import { describeTree } from '../support/folders.js';
import { buildZip, extraField } from '../support/zip-builder.js';
import { assertNotExtracted, assertReads, extractBothWays, file, zipError } from './reading.js';

const hex = (text) => Buffer.from(text, 'hex');
const [DOS, UNIX, NTFS] = [0, 3, 10];
/** 目录 in GBK, which is also Ŀ¼ in UTF-8. */
const CHANCE_UTF8 = hex('c4bfc2bc');

for (const [what, host, given, encoding, names] of [
  ['a given encoding holds for a name that is valid UTF-8', DOS, [CHANCE_UTF8], 'gbk', ['目录']],
  ['UTF-8 stands in where the given encoding cannot be right', UNIX, ['中'], 'gbk', ['中']],
  ['names that are all valid UTF-8 are UTF-8', DOS, [CHANCE_UTF8, 'é'], undefined, ['Ŀ¼', 'é']],
  ['on DOS, one legacy name decides for all', DOS, [CHANCE_UTF8, 'é', hex('81')], undefined, ['─┐┬╝', '├⌐', 'ü']],
  ['on Unix, each name stands for itself', UNIX, ['é', hex('81'), hex('8232')], undefined, ['é', 'ü', 'é2']],
  ['a real U+FFFD is valid', UNIX, ['\ufffd'], undefined, ['\ufffd']],
  ['a backslash separates on DOS', DOS, ['a\\b'], undefined, ['a/b']],
  ['and on NTFS', NTFS, ['a\\b'], undefined, ['a/b']],
  ['but not on Unix', UNIX, ['a\\b', 'a/b', 'c\\'], undefined, ['a\\b', 'a/b', 'c\\']],
]) {
  test(`names: ${what}`, async () => {
    const bytes = buildZip(given.map((name, index) => ({ name, host, data: `file ${index}` })));
    await assertReads(bytes, Object.fromEntries(names.map((name, index) => [name, `file ${index}`])), { encoding }, 9);
  });
}

test('a legacy name from DOS says nothing about one from Unix', () =>
  assertReads(buildZip([{ name: hex('81') }, { name: 'é', host: UNIX }]), { ü: '', é: '' }, {}, 9));

test('a stream takes a backslash for a separator until it knows the host, whatever the extra fields', async () => {
  const bytes = buildZip([{ name: 'a\\b', extra: extraField(0x7875, 'ids') }]);
  const names = [];
  for await (const { name } of readZipStream([bytes])) names.push(name);
  assert.deepEqual(names, ['a/b']);
});

test('names that are written in an encoding read back in it', async () => {
  const files = { '目录.txt': 'a', '图片/风景.txt': 'b' };
  const inputs = Object.entries(files).map(([name, data]) => ({ name, data }));
  await assertReads(await gather(zipStream(inputs, { encoding: 'gbk' })), files, { encoding: 'gbk' }, 9);
});

test('a backslash from Unix is extracted as part of the name', { skip: process.platform === 'win32' }, async (t) => {
  const names = ['units/mnt\\x2ddisk', 'units/mnt', 'a/b', 'a\\b'];
  const bytes = buildZip(names.map((name) => ({ name, host: UNIX, data: name })));
  const files = Object.fromEntries(names.map((name) => [name, file(name)]));
  assert.deepEqual(describeTree(await extractBothWays(t, bytes)), { 'a/': 'folder', 'units/': 'folder', ...files });
  await assertNotExtracted(t, buildZip([{ name: '..\\x', host: UNIX }]), zipError('UNSAFE_NAME'));
});

test('names that tidy to one path are found as one', async (t) => {
  const names = ['a/b', './a/b', 'a//b', 'a/./b', '/a/b', 'a\\b', 'a/b/.', 'a/b//'];
  for (const name of names) {
    const entries = [{ name }, { name: 'a/.b' }, { name: 'a/b', data: 'other' }];
    const reader = await ZipReader.open(buildZip(entries), { duplicates: 'last' });
    t.after(() => reader.close());
    assert.deepEqual([reader.entries.length, reader.get(name.replace('\\', '/')).size], [2, 5], name);
  }
});

const [COMPOSED, DECOMPOSED] = ['caf\u00e9', 'cafe\u0301'];

test('get finds a name in either normal form, and the exact one first', async (t) => {
  const names = [COMPOSED, DECOMPOSED, `1/${COMPOSED}`, `2/${DECOMPOSED}`, `${COMPOSED}-/${DECOMPOSED}`];
  const reader = await ZipReader.open(buildZip(names.map((name) => ({ name }))));
  t.after(() => reader.close());
  const asked = [COMPOSED, DECOMPOSED, `1/${DECOMPOSED}`, `2/${COMPOSED}`, `${DECOMPOSED}-/${COMPOSED}`, 'cafè'];
  assert.deepEqual(
    asked.map((name) => reader.entries.indexOf(reader.get(name))),
    [0, 1, 2, 3, 4, -1],
  );
});

test('globs match in either normal form', async (t) => {
  for (const [stored, typed] of [
    [COMPOSED, DECOMPOSED],
    [DECOMPOSED, COMPOSED],
  ]) {
    const bytes = buildZip([{ name: `${stored}.txt` }, { name: 'other' }]);
    const extracted = async (options) => Object.keys(describeTree(await extractBothWays(t, bytes, options)));
    assert.deepEqual(await extracted({ include: `${typed}*` }), [`${stored}.txt`]);
    assert.deepEqual(await extracted({ exclude: `${typed}.txt` }), ['other']);
  }
});
