// What an entry tells, and how its name is decoded.
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import { readZipStream, unzip, ZipReader } from 'zipflume';
import { zipflume } from '../support/command.js';
import { gather, noise } from '../support/data.js';
import { describeTree, scratch } from '../support/folders.js';
import { buildZip, crc32, extraField, fields, join, link, unicodePath } from '../support/zip-builder.js';
import { assertReads, extractBothWays, file, zipError } from './reading.js';

const hex = (text) => Buffer.from(text, 'hex');

async function open(t, entries, options) {
  const reader = await ZipReader.open(buildZip(entries, options));
  t.after(() => reader.close());
  return reader;
}

test('an entry tells all that its header holds, and gives its content in four ways', async (t) => {
  const data = '\ufeffgrüße';
  const extra = join(extraField(0x5455, fields('1444', 7, 1e9, 1.1e9, 0.9e9)), extraField(0xcafe, 'hi'));
  const reader = await open(t, [{ name: 'd/a', data, method: 8, mode: 0o104755, extra, comment: 'note' }], {
    comment: 'about',
  });
  const [entry] = reader.entries;
  const expected = {
    name: 'd/a',
    rawName: new Uint8Array(Buffer.from('d/a')),
    nameIsGuess: false,
    type: 'file',
    size: 10,
    compressedSize: deflateRawSync(data).length,
    crc32: crc32(Buffer.from(data)),
    method: 'deflate',
    encryption: undefined,
    modified: new Date(1e12),
    accessed: new Date(1.1e12),
    created: new Date(0.9e12),
    mode: 0o4755,
    externalAttributes: 0o104755 * 0x10000,
    comment: 'note',
  };
  for (const [key, value] of Object.entries(expected)) assert.deepEqual(entry[key], value, key);
  assert.deepEqual(entry.extraFields[1], { id: 0xcafe, data: new Uint8Array([104, 105]) });
  assert.equal(reader.comment, 'about');
  const contents = await Promise.all([entry.text(), entry.bytes(), gather(entry.stream()), gather(entry.raw())]);
  assert.deepEqual(contents, [data, new TextEncoder().encode(data), Buffer.from(data), deflateRawSync(data)]);
});

test('the most exact time counts', async (t) => {
  const ntfs = extraField(0x000a, fields('422', 0, 1, 24), hex('00803ed5deb19d01'.repeat(3)));
  const unix = (seconds) => extraField(0x5455, fields('14', 1, seconds));
  const extras = [join(unix(5), ntfs), unix(2 ** 32 - 60), extraField(0x5855, fields('44', 1, 2)), Buffer.alloc(0)];
  const reader = await open(
    t,
    extras.map((extra, index) => ({ name: `${index}`, extra })),
  );
  assert.deepEqual(
    reader.entries.map(({ modified }) => modified),
    [new Date(0), new Date(-60_000), new Date(2000), new Date(2020, 5, 15, 12, 30, 20)],
  );
});

test('an entry is found by name, a folder with or without its slash', async (t) => {
  const reader = await open(t, [{ name: 'dir/' }, { name: './dir/a' }, { name: 'dos', attributes: 0x10 }]);
  const found = ['dir', 'dir/', 'dir/a', 'dos', 'DIR', '__proto__'].map((name) => reader.get(name)?.name);
  assert.deepEqual(found, ['dir/', 'dir/', './dir/a', 'dos/', undefined, undefined]);
  assert.throws(() => reader.get(7), zipError('INVALID_ARGUMENT'));
});

for (const [what, entry, encoding, name] of [
  ['the UTF-8 flag first', { name: 'é', flags: 0x800, extra: unicodePath('é', 'x') }, 'gbk', 'é'],
  ['then the Unicode field', { name: 'é', extra: unicodePath('é', '中') }, 'gbk', '中'],
  ['but not a stale one', { name: 'new', extra: unicodePath('old', '中') }, undefined, 'new'],
  ['then valid UTF-8', { name: '中文' }, undefined, '中文'],
  ['then gbk', { name: hex('d6d0cec4') }, 'gbk', '中文'],
  ['or cp936', { name: hex('d6d0cec4') }, 'cp936', '中文'],
  ['or cp866', { name: hex('8fe0a8') }, 'cp866', 'При'],
  ['or windows-1251', { name: hex('cff0e8') }, 'windows-1251', 'При'],
  ['or Shift_JIS, where a character may end like a backslash', { name: hex('955c5c955c') }, 'Shift_JIS', '表/表'],
  ['or sjis', { name: hex('955c') }, 'sjis', '表'],
  ['and last CP437', { name: hex('8182') }, undefined, 'üé'],
  ['backslashes as slashes', { name: 'a\\b\\', central: { name: 'a/b/' } }, undefined, 'a/b/'],
  ['with no Unicode normalisation', { name: 'e\u0301', flags: 0x800 }, undefined, 'e\u0301'],
]) {
  test(`decodes names: ${what}`, () => assertReads(buildZip([entry]), { [name]: '' }, { encoding }));
}

test('both readers give the bytes of a name, its UTF-8 flag, and whether it is a guess', async (t) => {
  const given = [{ name: hex('8fe0a8') }, { name: 'é', flags: 0x800 }];
  for (const entries of [(await open(t, given)).entries, readZipStream([buildZip(given)])]) {
    const seen = [];
    for await (const { rawName, flags, nameIsGuess } of entries) seen.push([Buffer.from(rawName), flags, nameIsGuess]);
    assert.deepEqual(seen, [
      [hex('8fe0a8'), 0, true],
      [hex('c3a9'), 0x800, false],
    ]);
  }
});

test('guessed names are counted, and the command mentions --encoding once', async (t) => {
  const input = buildZip([{ name: hex('81') }, { name: hex('82') }, { name: 'é2', flags: 0x800 }]);
  assert.equal((await unzip(input, scratch(t))).guessedNames, 2);
  assert.equal((await unzip(input, scratch(t), { encoding: 'cp866' })).guessedNames, 0);
  await assert.rejects(unzip(input, scratch(t), { encoding: 'klingon' }), zipError('UNKNOWN_ENCODING', /klingon/));
  const { status, stderr } = await zipflume(['unzip', '-', '-d', scratch(t)], { input });
  assert.deepEqual([status, stderr.match(/--encoding/g).length], [0, 1]);
});

const namedLate = (raw, name, data) => ({ name: raw, data, central: { extra: unicodePath(raw, name) } });

test('entries that only the central directory tells apart are all extracted from a stream', async (t) => {
  const bytes = buildZip([
    namedLate('??/', '甲乙/'),
    namedLate('??/', '丙丁/'),
    namedLate('??/?.txt', '甲乙/一.txt', 'one'),
    namedLate('??/?.txt', '甲乙/二.txt', 'two'),
    namedLate('??/?.txt', '甲乙/空.txt', ''),
    namedLate('left', 'right', 'was left'),
    namedLate('right', 'left', 'was right'),
  ]);
  assert.deepEqual(describeTree(await extractBothWays(t, bytes)), {
    '甲乙/': 'folder',
    '丙丁/': 'folder',
    '甲乙/一.txt': file('one'),
    '甲乙/二.txt': file('two'),
    '甲乙/空.txt': file(''),
    left: file('was right'),
    right: file('was left'),
  });
});

test('a late name cannot turn a folder into a file, a file into a folder, or either into the destination', async (t) => {
  const root = scratch(t);
  for (const entry of [namedLate('d/', 'file'), namedLate('file', 'd/', 'content')]) {
    await assert.rejects(
      unzip([buildZip([entry])], root),
      zipError('CORRUPT_ARCHIVE', /a folder in one of its headers/),
    );
  }
  await unzip([buildZip([{ ...namedLate('d/', './'), mode: 0o40751 }])], root);
  assert.deepEqual([describeTree(root), statSync(root).mode & 0o777], [{}, 0o700]);
});

test('a name that comes only at the end of a stream cannot slip past the globs', async (t) => {
  const bytes = buildZip([namedLate('a.txt', 'a.exe', 'x'), { name: 'b.exe' }]);
  const root = scratch(t);
  await assert.rejects(unzip([bytes], root, { include: '*.exe' }), zipError('INVALID_STATE', /"a.exe".*too late/));
  await unzip([bytes], root, { exclude: '*.exe' });
  assert.deepEqual(describeTree(root), {});
});

test("a stream's entries learn their sizes when read, and their types and modes at the end", async () => {
  const entries = [];
  for await (const entry of readZipStream([buildZip([{ ...link('l', 'target'), descriptor: 16, comment: 'c' }])])) {
    assert.deepEqual([entry.size, entry.type, entry.mode], [undefined, 'file', undefined]);
    await entry.bytes();
    assert.equal(entry.size, 6);
    entries.push(entry);
  }
  assert.deepEqual([entries[0].type, entries[0].mode, entries[0].comment], ['symlink', 0o777, 'c']);
});

test("a stream's entry can be skipped or left half read, but not read twice or late", async () => {
  const data = noise(1_100_000);
  const kinds = [{}, { descriptor: 16 }, { descriptor: 16, method: 8, packed: deflateRawSync(data, { level: 0 }) }];
  const large = ['skip', 'half'].flatMap((use) => kinds.map((kind, index) => ({ name: use + index, data, ...kind })));
  const passed = [];
  for await (const entry of readZipStream(buildZip([...large, { name: 'last', data: 'end' }]))) {
    passed.push(entry);
    if (entry.name.startsWith('half')) for await (const _ of entry.stream()) break;
    if (entry.name !== 'last') continue;
    assert.equal(await entry.text(), 'end');
    for (const again of passed) await assert.rejects(again.bytes(), zipError('INVALID_STATE', /has passed/));
  }
  assert.equal(passed.length, 7);
});
