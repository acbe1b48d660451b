// Where entries go: strip, rename, duplicates and links, alike from a file, from a stream and into memory.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { unzip, unzipBytes } from 'zipflume';
import { assertNotExtracted, extractBothWays, file, zipError } from '../open/reading.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { buildZip, link, unicodePath } from '../support/zip-builder.js';

/** Each file holds its own name, unless it says otherwise. */
const archiveOf = (...entries) =>
  buildZip(entries.map((name) => (typeof name === 'string' ? { name, data: name.endsWith('/') ? '' : name } : name)));
const flatten = (name) => (name.endsWith('/') ? undefined : name.split('/').at(-1));
const codesOf = ({ warnings }) => warnings.map(({ code, entry }) => `${code} ${entry}`);
const TWICE = [{ name: 'a', data: 'one' }, 'b', { name: 'a', data: 'second' }];
const LATE_NAME = { name: 'top/?', data: 'late', central: { extra: unicodePath('top/?', 'top/é') } };

for (const [what, entries, options, expected] of [
  [
    'strip drops leading folders',
    ['top/', 'top/a', 'top/d/b', 'loose'],
    { strip: 1 },
    { a: 'top/a', 'd/b': 'top/d/b' },
  ],
  ['strip counts no dot and no slash', ['./x/y/a', '/x//y/b'], { strip: 2 }, { a: './x/y/a', b: '/x//y/b' }],
  ['globs match the names before strip', ['t/a', 't/b'], { strip: 1, include: 't/a' }, { a: 't/a' }],
  ['rename follows strip', ['t/D/', 't/D/A'], { strip: 1, rename: (name) => name.toLowerCase() }, { 'd/a': 't/D/A' }],
  ['rename can leave out and flatten', ['d/', 'd/e/', 'd/a', 'b'], { rename: flatten }, { a: 'd/a', b: 'b' }],
  ['rename can make a name safe', ['../a'], { rename: flatten }, { a: '../a' }],
  ['rename can swap names', ['a', 'b'], { rename: (name) => (name === 'a' ? 'b' : 'a') }, { a: 'b', b: 'a' }],
  ['a name from the directory is stripped too', [LATE_NAME], { strip: 1 }, { é: 'late' }],
  ['the first of a name', TWICE, { duplicates: 'first' }, { a: 'one', b: 'b' }],
  ['the last of a name', TWICE, { duplicates: 'last' }, { a: 'second', b: 'b' }],
  ['a doubled name can be left out', TWICE, { exclude: 'a' }, { b: 'b' }],
  ['a doubled name can be renamed away', TWICE, { rename: (name) => (name === 'a' ? undefined : name) }, { b: 'b' }],
  ['the first of a path', ['x/a', 'y/a'], { strip: 1, duplicates: 'first' }, { a: 'x/a' }],
  ['the last of a path', ['x/a', 'y/a', 'z/a'], { strip: 1, duplicates: 'last' }, { a: 'z/a' }],
  ['equal files may share a path', ['x/a', { name: 'y/a', data: 'x/a' }], { strip: 1 }, { a: 'x/a' }],
  ['links can be skipped', ['a', link('d/l', '/')], { links: 'skip' }, { a: 'a' }],
  ['a backslash from Unix is no separator', [{ name: 'a\\b', data: 'x', mode: 0o100644 }], {}, { 'a\\b': 'x' }],
  [
    'a backslash from Unix clashes with no file',
    ['m\\x', 'm'].map((name) => ({ name, data: name, mode: 0o100644 })),
    {},
    { 'm\\x': 'm\\x', m: 'm' },
  ],
  ['a backslash from DOS is', ['a\\b'], {}, { 'a/b': 'a\\b' }],
  [
    'a SOZip index is dropped',
    ['m', { name: '.m.sozip.idx', data: Buffer.alloc(32), method: 0, central: false }],
    {},
    { m: 'm' },
  ],
]) {
  test(what, async (t) => {
    const bytes = archiveOf(...entries);
    const tree = describeTree(writeTree(scratch(t), expected));
    assert.deepEqual(describeTree(await extractBothWays(t, bytes, options)), tree);
    for (const source of [bytes, [bytes]]) {
      const files = [...(await unzipBytes(source, options))].map(([name, data]) => [name, `${Buffer.from(data)}`]);
      assert.deepEqual(Object.fromEntries(files), expected);
    }
  });
}

const fail = () => {
  throw new Error('no');
};
for (const [what, entries, options, code, message] of [
  ['a new name that climbs', ['a'], { rename: () => '../a' }, 'UNSAFE_NAME', /"\.\.\/a".*In the archive, it is "a"/],
  ['a new name that is absolute', ['a'], { rename: () => '/a' }, 'UNSAFE_NAME', /absolute/],
  ['a new name that is empty', ['a'], { rename: () => '' }, 'UNSAFE_NAME', /empty/],
  ['a new name that is too deep', ['a'], { rename: () => 'x/y/z/a', maxDepth: 2 }, 'LIMIT_EXCEEDED', /maxDepth/],
  ['a name that climbs after strip', ['t/../a'], { strip: 1 }, 'UNSAFE_NAME', /climbs/],
  ['a name from Unix that climbs by backslash', [{ name: '..\\a', mode: 0o100644 }], {}, 'UNSAFE_NAME', /climbs/],
  ['two files with one path', ['x/a', 'y/a'], { strip: 1 }, 'DUPLICATE_NAME', /"y\/a".*"x\/a".*duplicates: 'last'/],
  ['a doubled name', TWICE, {}, 'DUPLICATE_NAME', /duplicates/],
  ['a file in the place of a folder', ['x/a', 'y/a/b'], { strip: 1, duplicates: 'last' }, 'DUPLICATE_NAME', /inside/],
  ['a folder with data', [{ name: 'd/', data: 'x' }], {}, 'CORRUPT_ARCHIVE', /would be lost/],
  ['an async rename', ['a'], { rename: async (name) => name }, 'INVALID_ARGUMENT', /Promise/],
  ["a folder's name for a file", ['a'], { rename: () => 'a/' }, 'INVALID_ARGUMENT', /name of a file/],
  ['a rename that throws', ['a'], { rename: fail }, 'CONSUMER_FAILED', /rename failed for "a": no/],
  ['a negative strip', ['a'], { strip: -1 }, 'INVALID_ARGUMENT', /strip/],
  ['an unknown rule for links', ['a'], { links: 'all' }, 'INVALID_ARGUMENT', /inside, any, skip/],
]) {
  test(`refuses ${what}`, async (t) => {
    const bytes = archiveOf(...entries);
    await assertNotExtracted(t, bytes, zipError(code, message), options);
    for (const source of [bytes, [bytes]]) await assert.rejects(unzipBytes(source, options), zipError(code, message));
  });
}

/** The result, which must not depend on how the archive is read. */
async function resultOf(t, bytes, options) {
  const results = [];
  for (const source of [bytes, [bytes]]) {
    const { entries, bytesOut, ...rest } = await unzip(source, scratch(t), options);
    results.push({ entries, bytesOut, warnings: codesOf(rest).sort() });
  }
  assert.deepEqual(results[1], results[0]);
  return results[0];
}

test('the result counts what was extracted, and warns of the rest', async (t) => {
  const hollow = { name: 'd/', method: 0, size: 4096 };
  const bytes = archiveOf(hollow, link('l', 'b'), ...TWICE);
  const { warnings, ...totals } = await resultOf(t, bytes, { duplicates: 'last', links: 'skip' });
  assert.deepEqual(totals, { entries: 3, bytesOut: 7 });
  assert.deepEqual(warnings, ['DUPLICATE_NAME a', 'FOLDER_WITH_SIZE d/', 'LINK_SKIPPED l']);
  await assertNotExtracted(t, archiveOf(hollow), zipError('CORRUPT_ARCHIVE'), { strict: true });
});

test('a strip that leaves nothing is warned of', async (t) => {
  assert.deepEqual((await resultOf(t, archiveOf('a', 'd/'), { strip: 1 })).warnings, ['ENTRY_SKIPPED a']);
});

test('rename is asked once about each entry, in order', async (t) => {
  const bytes = archiveOf('b', 'd/', 'a');
  for (const source of [bytes, [bytes]]) {
    const asked = [];
    const root = scratch(t);
    await unzip(source, root, { rename: (name) => String(asked.push(name)) });
    assert.deepEqual(asked, ['b', 'd/', 'a']);
    assert.deepEqual(describeTree(root), { 1: file('b'), '2/': 'folder', 3: file('a') });
  }
});

test('of a chain that leads out, the link that does so is named, and `any` makes them as they are', async (t) => {
  const outside = scratch(t);
  const bytes = archiveOf(link('bin/python', 'python3'), link('bin/python3', outside));
  await assertNotExtracted(t, bytes, zipError('UNSAFE_LINK', /^Entry "bin\/python3".*links: 'any'.*links: 'skip'/));
  assert.deepEqual((await resultOf(t, bytes, { links: 'any' })).warnings, ['UNSAFE_LINK bin/python3']);
  const root = await extractBothWays(t, bytes, { links: 'any' });
  assert.equal(describeTree(root)['bin/python3'], `link ${outside}`);

  const options = { links: 'any', overwrite: true, duplicates: 'last' };
  await assert.rejects(unzip(archiveOf('bin/python/x'), root, options), zipError('UNSAFE_LINK'));
  await assertNotExtracted(t, archiveOf(link('l', outside), 'l/x'), zipError('DUPLICATE_NAME'), options);
  assert.deepEqual(readdirSync(outside), []);
});

test('a link is judged where it lands, and keeps its target', async (t) => {
  const bytes = archiveOf('t/A', link('t/near', 'A'), link('t/far', '../t/A'));
  await assertNotExtracted(t, bytes, zipError('UNSAFE_LINK', /"t\/far"/), { strip: 1 });
  const options = { exclude: 'far', rename: (name) => name.toLowerCase() };
  assert.deepEqual((await resultOf(t, bytes, options)).warnings, ['DOUBTFUL_ARGUMENT t/near']);
});

test('keepExisting keeps files, links and folders, and counts only what is new', async (t) => {
  const bytes = archiveOf('a', 'd/b', 'd/c', 'e', 'l');
  for (const source of [bytes, [bytes]]) {
    const root = writeTree(scratch(t), { a: 'old', 'd/b': 'old', 'e/': null, l: { link: 'none' } });
    const before = describeTree(root);
    assert.equal((await unzip(source, root, { keepExisting: true })).entries, 1);
    assert.deepEqual(describeTree(root), { ...before, 'd/c': file('d/c') });
  }
  await assertNotExtracted(t, bytes, zipError('INVALID_ARGUMENT'), { keepExisting: true, overwrite: true });
});

test('from a stream, an existing file is refused before the rest has come', async (t) => {
  const bytes = archiveOf('a', 'b');
  const cutShort = [bytes.subarray(0, bytes.indexOf('PK\x01\x02'))];
  await assert.rejects(unzip(cutShort, writeTree(scratch(t), { a: 'old' })), zipError('DESTINATION_EXISTS'));
});

test('a link that keepExisting keeps counts when a new link is judged', async (t) => {
  const root = writeTree(scratch(t), { 'out/up': { link: '..' } });
  const bytes = archiveOf(link('up', '.'), link('l', 'up/x'));
  await assert.rejects(unzip(bytes, join(root, 'out'), { keepExisting: true }), zipError('UNSAFE_LINK', /"l"/));
});

const onLinux = process.platform === 'linux' ? needs('bsdtar') : { skip: 'names must be Unicode here' };
test('a name from Unix that is not UTF-8 gets its bytes back, as with bsdtar', onLinux, async (t) => {
  const raw = (text) => Buffer.from(text, 'latin1');
  const entries = (data) => [
    { name: raw('d\xe9/'), mode: 0o40750 },
    { name: raw('d\xe9/caf\xe9'), data, mode: 0o100644 },
    link(raw('d\xe9/l\xff'), raw('caf\xe9')),
  ];
  const listing = (cwd) =>
    run('find', ['.', '-mindepth', '1', '-printf', '%p %m %l\n'], { cwd }).toString('latin1').split('\n').sort();
  // The usual cleaning up knows only names that are text.
  const rawScratch = () => {
    let folder;
    t.after(() => run('find', [folder, '-mindepth', '1', '-delete']));
    folder = scratch(t);
    return folder;
  };
  const theirs = rawScratch();
  run('bsdtar', ['-xf', join(writeTree(scratch(t), { 'a.zip': buildZip(entries('old')) }), 'a.zip')], { cwd: theirs });
  for (const asSource of [(bytes) => bytes, (bytes) => [bytes]]) {
    const root = rawScratch();
    await unzip(asSource(buildZip(entries('old'))), root);
    await assert.rejects(unzip(asSource(buildZip(entries('new'))), root), zipError('DESTINATION_EXISTS'));
    await unzip(asSource(buildZip(entries('new'))), root, { overwrite: true });
    assert.deepEqual(listing(root), listing(theirs));
    const flat = rawScratch();
    await unzip(asSource(buildZip(entries('old').slice(0, 2))), flat, { rename: flatten });
    assert.deepEqual(readdirSync(flat, 'buffer'), [raw('caf\xe9')]);
    assert.equal(readFileSync(Buffer.concat([Buffer.from(root), raw('/d\xe9/l\xff')]), 'utf8'), 'new');
  }
  assert.deepEqual(readdirSync(await extractBothWays(t, buildZip(entries('x').slice(0, 2)), { encoding: 'latin1' })), [
    'dé',
  ]);
});
