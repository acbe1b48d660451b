// Nothing lands outside the destination. Every name here that climbs stays inside the test's own scratch folder.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { unzip } from 'zipflume';
import { leavesTree } from '#internal/engine/format/link-targets.js';
import { extractionPath } from '#internal/engine/format/names.js';
import { assertNotExtracted, extractBothWays, file, zipError } from '../open/reading.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { buildZip, link, unicodePath } from '../support/zip-builder.js';

const GOOD = { name: 'good', data: 'good' };

for (const name of ['../x', 'a/../../x', 'a/../x', '..\\x', '/../x', './../x', '..', '../d/', 'a\0b', '', '.']) {
  test(`refuses the name ${JSON.stringify(name)}`, (t) =>
    assertNotExtracted(t, buildZip([GOOD, { name, data: name.endsWith('/') ? '' : 'x' }]), zipError('UNSAFE_NAME')));
}

test('an absolute name lands inside the destination with a warning, and strict refuses it', async (t) => {
  const elsewhere = scratch(t);
  const name = join(elsewhere, 'x');
  const bytes = buildZip([GOOD, { name, data: 'x' }]);
  for (const source of [bytes, [bytes]]) {
    const root = scratch(t);
    await assert.rejects(unzip(source, root, { strict: true }), zipError('UNSAFE_NAME', /absolute/));
    const { warnings } = await unzip(source, root);
    assert.equal(readFileSync(join(root, name), 'utf8'), 'x');
    assert.deepEqual(
      warnings.map(({ code, entry }) => [code, entry]),
      [['UNTIDY_NAME', name]],
    );
  }
  const options = { exclude: 'x', strict: true };
  assert.deepEqual(describeTree(await extractBothWays(t, bytes, options)), { good: file('good') });
  assert.deepEqual(readdirSync(elsewhere), []);
});

test('refuses a name that climbs only in its Unicode field', async (t) => {
  const extra = unicodePath('x', '../x');
  for (const where of [{ extra }, { central: { extra } }]) {
    await assertNotExtracted(t, buildZip([{ name: 'x', data: 'x', ...where }]), zipError('UNSAFE_NAME'));
  }
});

test('with the directory at hand, a bad name is refused before any entry is decoded', async (t) => {
  const bytes = buildZip([{ ...GOOD, flags: 1 }, { name: '../x' }]);
  await assert.rejects(unzip(bytes, join(scratch(t), 'out')), zipError('UNSAFE_NAME'));
});

test('takes the untidy and odd names that stay inside', async (t) => {
  const names = ['/', './', './a', 'b//c', 'd\\e', '..f', 'g..', '__proto__/h', 'i\nj'];
  const root = await extractBothWays(t, buildZip(names.map((name) => ({ name }))));
  const expected = ['..f', '__proto__/', '__proto__/h', 'a', 'b/', 'b/c', 'd/', 'd/e', 'g..', 'i\nj'];
  assert.deepEqual(Object.keys(describeTree(root)), expected);
});

test('a name that is too long for the file system is named', (t) =>
  assertNotExtracted(
    t,
    buildZip([{ name: 'n'.repeat(256), data: 'x' }]),
    zipError('WRITE_FAILED', /"nnn.*ENAMETOOLONG/),
  ));

const LATIN_1 = Buffer.from('café', 'latin1');
const escapes = zipError('UNSAFE_LINK', /leads out of the destination/);
for (const [what, entries, expected = escapes] of [
  ['climbs out', [link('l', '..')]],
  ['climbs out from a folder', [link('a/l', '../../x')]],
  ['leaves and comes back', [link('l', '../out/good')]],
  ['climbs out of a folder that does not exist', [link('l', 'none/../..')]],
  ['escapes by a chain', [link('a/up', '..'), link('l', 'a/up/..')]],
  ['escapes by a chain that is listed backwards', [link('l', 'here/..'), link('here', '.')]],
  ['has no target', [link('l', '')], zipError('UNSAFE_LINK', /empty/)],
  ['has a NUL in its target', [link('l', 'a\0b')], zipError('UNSAFE_LINK')],
  [
    'escapes by a name that is not UTF-8',
    [link(LATIN_1, '.'), link('l', Buffer.concat([LATIN_1, Buffer.from('/..')]))],
  ],
  ['has an endless target', [link('l', 'a/'.repeat(3000))], zipError('UNSAFE_LINK', /too long/)],
  ['has a file beneath it', [link('l', '..'), { name: 'l/x', data: 'x' }], zipError('DUPLICATE_NAME')],
  ['takes the place of a folder', [{ name: 'l/x', data: 'x' }, link('l', '..')], zipError('DUPLICATE_NAME')],
]) {
  test(`refuses a link that ${what}`, (t) => assertNotExtracted(t, buildZip([GOOD, ...entries]), expected));
}

test('refuses a link with an absolute target', (t) =>
  assertNotExtracted(t, buildZip([link('l', scratch(t))]), escapes));

test('links that stay inside may chain, dangle and loop, in any order', async (t) => {
  const entries = [
    link('App/Main', 'Versions/Current/Main'),
    link('App/Versions/Current', 'A'),
    { name: 'App/Versions/A/Main', data: 'code' },
    link('App/dangling', '../none/x'),
    link('loop', 'loop'),
  ];
  for (const order of [entries, entries.toReversed()]) {
    const root = await extractBothWays(t, buildZip(order));
    assert.equal(readFileSync(join(root, 'App/Main'), 'utf8'), 'code');
    const tree = describeTree(root);
    assert.deepEqual([tree['App/dangling'], tree.loop], ['link ../none/x', 'link loop']);
  }
});

test('nothing goes through a link that is already in the destination', async (t) => {
  const root = writeTree(scratch(t), {
    'outside/x': 'precious',
    'out/dir': { link: '../outside' },
    'out/file': { link: '../outside/x' },
    'out/dangling': { link: '../outside/new' },
  });
  const before = describeTree(root, { modes: true });
  const out = join(root, 'out');
  for (const [entry, overwrite, code] of [
    [{ name: 'dir/x', data: 'x' }, true, 'UNSAFE_LINK'],
    [{ name: 'dir/new', data: 'x' }, false, 'UNSAFE_LINK'],
    [{ name: 'dir/', mode: 0o40700 }, true, 'UNSAFE_LINK'],
    [link('l', 'dir/x'), true, 'UNSAFE_LINK'],
    [{ name: 'file', data: 'x' }, false, 'DESTINATION_EXISTS'],
    [{ name: 'dangling', data: 'x' }, false, 'DESTINATION_EXISTS'],
  ]) {
    const bytes = buildZip([GOOD, entry]);
    for (const source of [bytes, [bytes]]) await assert.rejects(unzip(source, out, { overwrite }), zipError(code));
    assert.deepEqual(describeTree(root, { modes: true }), before);
  }
  await unzip(buildZip(['file', 'dangling'].map((name) => ({ name, data: 'new' }))), out, { overwrite: true });
  assert.deepEqual(describeTree(join(root, 'outside')), { x: file('precious') });
  assert.deepEqual(describeTree(out), { dangling: file('new'), dir: 'link ../outside', file: file('new') });
});

test('the destination itself may be a link', async (t) => {
  const root = writeTree(scratch(t), { 'real/': null, out: { link: 'real' } });
  await unzip(buildZip([GOOD]), join(root, 'out'));
  assert.deepEqual(describeTree(root), { out: 'link real', 'real/': 'folder', 'real/good': file('good') });
});

test('names that differ by case or normalisation are both kept, or refused', async (t) => {
  for (const names of [
    ['Readme', 'README'],
    ['\u00e9', 'e\u0301'],
  ]) {
    const tree = Object.fromEntries(names.map((name) => [name, name]));
    const bytes = buildZip(names.map((name) => ({ name, data: name })));
    const expected = describeTree(writeTree(scratch(t), tree));
    if (Object.keys(expected).length === 2) assert.deepEqual(describeTree(await extractBothWays(t, bytes)), expected);
    else await assertNotExtracted(t, bytes, zipError('DUPLICATE_NAME', /ignores case/));
  }
});

test('a name that the file system takes for an earlier one replaces nothing', async (t) => {
  const late = { name: '?', data: 'x', central: { extra: unicodePath('?', 'README') } };
  for (const entry of [{ name: 'README', data: 'x' }, late]) {
    const root = scratch(t);
    // What a file system that ignores case would show after an entry "Readme".
    let plant;
    const planted = new Promise((resolve) => {
      plant = () => resolve(writeFileSync(join(root, readdirSync(root)[0], 'new/README'), 'earlier'));
    });
    async function* source() {
      const bytes = buildZip([GOOD, entry]);
      const second = bytes.indexOf('PK\x03\x04', 1);
      yield bytes.subarray(0, second);
      await planted;
      yield bytes.subarray(second);
    }
    const onProgress = ({ entries }) => entries === 1 && plant();
    await assert.rejects(unzip(source(), root, { onProgress }), zipError('DUPLICATE_NAME', /"README".*ignores case/));
    assert.deepEqual(readdirSync(root), []);
  }
});

test('on Windows, names that mean something else there are refused', () => {
  const on = (windows) => (name) => extractionPath(name, { windows, maxDepth: 9 });
  for (const [message, names] of [
    [/drive letter/, ['C:/x', 'c:x', './C:/x']],
    [/alternate data stream/, ['ab:stream', 'd/x::$DATA']],
    [/device/, ['CON', 'd/nul.txt', 'aux/x', 'Com1', 'LPT9.a.b', 'com¹', 'prn .txt', 'CONIN$']],
    [/forbids/, ['a*', 'a?', 'a<b', 'a|b', 'a"b', 'a\tb']],
    [/dot or a space/, ['a.', 'a /b', '.. /x', '...']],
  ]) {
    for (const name of names) {
      assert.throws(() => on(true)(name), zipError('UNSAFE_NAME', message), name);
      assert.equal(on(false)(name), name.replace(/^\.\//, ''));
    }
  }
  const harmless = ['console', 'com10', 'a.con', 'null/x', '.git/x', 'a b', '😀'];
  assert.deepEqual(harmless.map(on(true)), harmless);
});

test('on Windows, link targets may climb by backslashes or name a drive', () => {
  for (const target of ['..\\..\\x', 'C:\\x', 'C:x', '\\x', '\\\\host\\share']) {
    const targetAt = (path) => (path === 'd/l' ? target : undefined);
    assert.deepEqual([leavesTree('d/l', targetAt, true), leavesTree('d/l', targetAt, false)], [true, false], target);
  }
});
