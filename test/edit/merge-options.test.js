// `merge` with `rename` and `recompress`.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import { merge, unzipBytes, zipBytes } from 'zipflume';
import { noise, prose } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { buildZip } from '../support/zip-builder.js';
import { codesOf, entriesOf, namesOf, textsOf } from './reading.js';

const SOURCE = buildZip(
  ['src/', 'src/a', 'src/b', 'c'].map((name) => ({ name, data: name.endsWith('/') ? '' : name })),
);
const outIn = (t) => join(scratch(t), 'out.zip');

test('rename sees each chosen entry once, and moves it or leaves it out', async (t) => {
  const out = outIn(t);
  const asked = [];
  const rename = (name) => (asked.push(name) === 3 ? undefined : name.replace('src', 'ünï'));
  await merge([SOURCE], out, { rename, exclude: 'c' });
  assert.deepEqual(asked, ['src/', 'src/a', 'src/b']);
  assert.deepEqual(await namesOf(out), ['ünï/', 'ünï/a']);
  await merge([SOURCE], out, { rename: (name) => name.replace('src/', ''), force: true });
  assert.deepEqual(await textsOf(out), { a: 'src/a', b: 'src/b', c: 'c' });
});

test('a rename that clashes, escapes or fails is refused', async (t) => {
  const out = outIn(t);
  const files = (answer) => (name) => (name.endsWith('/') ? name : answer(name));
  for (const [rename, code] of [
    [files(() => 'same'), 'DUPLICATE_NAME'],
    [files((name) => (name === 'c' ? 'src/a/c' : name)), 'DUPLICATE_NAME'],
    [files((name) => `../${name}`), 'UNSAFE_NAME'],
    [files((name) => `/${name}`), 'UNSAFE_NAME'],
    [files(() => 5), 'INVALID_ARGUMENT'],
    ['text', 'INVALID_ARGUMENT'],
    [() => assert.fail(), 'CONSUMER_FAILED'],
  ])
    await assert.rejects(merge([SOURCE], out, { rename }), { code });
  const result = await merge([SOURCE], out, { rename: files(() => 'same'), duplicates: 'last' });
  assert.deepEqual([await textsOf(out), codesOf(result)], [{ same: 'c' }, ['DUPLICATE_NAME', 'DUPLICATE_NAME']]);
});

test('recompress shrinks what it can, and keeps the rest as it was', needs('unzip'), async (t) => {
  const out = outIn(t);
  const [text, large] = [prose(50_000), prose(700_000, 2)];
  const best = deflateRawSync(text, { level: 9 });
  const source = buildZip([
    { name: 'stored', data: text, mode: 0o100755, comment: 'note' },
    { name: 'large', data: large },
    { name: 'best', data: text, method: 8, packed: best },
    { name: 'noise', data: noise(5000) },
    { name: 'empty' },
  ]);
  await merge([source], out, { recompress: true, level: 1 });
  run('unzip', ['-t', out]);
  const [before, after] = [await entriesOf(source), await entriesOf(out)];
  const facts = ({ name, mode, comment, modified, crc32 }) => ({ name, mode, comment, modified, crc32 });
  assert.deepEqual(after.map(facts), before.map(facts));
  assert.deepEqual(
    after.map(({ method }) => method),
    ['deflate', 'deflate', 'deflate', 'store', 'store'],
  );
  assert.ok(readFileSync(out).includes(best));
  await merge([out], out, { recompress: true, level: 0, force: true });
  assert.deepEqual(new Set((await entriesOf(out)).map(({ method }) => method)), new Set(['store']));
  assert.deepEqual(await unzipBytes(out), await unzipBytes(source));
});

test('recompress copies what it cannot decode, and fails on damage', async (t) => {
  const out = outIn(t);
  const locked = await zipBytes({ name: 'a', data: prose(5000) }, { password: 'p', level: 0 });
  const odd = buildZip([{ name: 'b', data: 'bb', method: 97 }]);
  assert.equal((await merge([locked, odd], out, { recompress: true })).warnings.length, 2);
  assert.equal((await unzipBytes(out, { password: 'p', include: 'a' })).get('a').length, 5000);
  const damaged = buildZip([{ name: 'a', data: prose(5000), crc: 1 }]);
  await assert.rejects(merge([damaged], out, { recompress: true, force: true }), { code: 'CRC_MISMATCH', entry: 'a' });
  await assert.rejects(merge([odd], out, { level: 9 }), { code: 'INVALID_ARGUMENT', message: /recompress/ });
});
