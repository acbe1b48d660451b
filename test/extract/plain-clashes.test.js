// A plain file is not in the layout's register of paths, and must clash with other entries all the same.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { unzip, unzipBytes } from 'zipflume';
import { byEveryRoute, file, zipError } from '../open/reading.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { buildZip, join, link, withDirectoryReversed } from '../support/zip-builder.js';

const PLAIN = { name: 'd/a', data: 'plain' };

/** The plain file before and after the other entry, in the data and in the directory. */
function* arrangements(other) {
  for (const entries of [
    [PLAIN, other],
    [other, PLAIN],
  ]) {
    const bytes = buildZip(entries);
    for (const archive of [bytes, withDirectoryReversed(bytes)]) yield* [archive, [archive]];
  }
}

async function textsOf(source, options) {
  const files = await unzipBytes(source, options);
  return Object.fromEntries([...files].map(([name, content]) => [name, `${Buffer.from(content)}`]));
}

describe('a plain file clashes in any order', () => {
  for (const [what, other] of [
    ['a folder of its name', { name: 'd/a/' }],
    ['a folder that is one by its mode', { name: 'd/a', mode: 0o40755 }],
    ['a link of its name', link('d/a', 'b')],
    ['other content under an untidy name', { name: './d//a', data: 'other' }],
    ['a plain file inside it', { name: 'd/a/b/c', data: 'x' }],
    ['a folder inside it', { name: 'd/a/b/' }],
    ['a link inside it', link('d/a/l', 'b')],
    ['a name beyond ASCII inside it', { name: 'd/a/é', data: 'x' }],
    ['a DOS name inside it', { name: 'd\\a\\b', data: 'x' }],
    ['a link in place of its folder', link('d', 'b')],
    ['a file that is not plain in place of its folder', { name: './d', data: 'x' }],
  ]) {
    test(`with ${what}`, async () => {
      for (const source of arrangements(other)) await assert.rejects(unzipBytes(source), zipError('DUPLICATE_NAME'));
    });
  }
});

test('a clash leaves nothing on disk', async (t) => {
  const root = scratch(t);
  for (const source of arrangements({ name: 'd/a/b', data: 'x' })) {
    await assert.rejects(unzip(source, root), zipError('DUPLICATE_NAME', /lies inside|both as a folder/));
    assert.deepEqual(describeTree(root), {});
  }
});

test('what is left out clashes with nothing', async () => {
  for (const source of arrangements({ name: 'd/a/b', data: 'x' }))
    assert.deepEqual(await textsOf(source, { include: 'd/a/b' }), { 'd/a/b': 'x' });
  for (const source of arrangements(link('d/a/l', 'b')))
    assert.deepEqual(await textsOf(source, { links: 'skip' }), { 'd/a': 'plain' });
});

test('after strip, paths clash and names do not', async () => {
  for (const source of arrangements({ name: 'e/a/b', data: 'x' }))
    await assert.rejects(unzipBytes(source, { strip: 1 }), zipError('DUPLICATE_NAME'));
  for (const source of arrangements({ name: 'e/d/a/b', data: 'x' }))
    assert.deepEqual(await textsOf(source, { strip: 1 }), { a: 'plain', 'd/a/b': 'x' });
});

test('a repeat of a plain file is written once, and counts once', async (t) => {
  for (const source of arrangements(PLAIN)) {
    const root = scratch(t);
    await unzip(source, root, { maxEntries: 2 });
    assert.deepEqual(describeTree(root), { 'd/': 'folder', 'd/a': file('plain') });
  }
});

test('a file that the destination keeps is left out with its repeat', async (t) => {
  for (const source of arrangements(PLAIN)) {
    const root = writeTree(scratch(t), { 'd/a': 'old' });
    assert.equal((await unzip(source, root, { keepExisting: true })).entries, 0);
    assert.equal(describeTree(root)['d/a'], file('old'));
  }
});

test('plain files and their folders count against maxEntries and maxDepth', async () => {
  const bytes = buildZip(['a/b/c', 'a/d/e', 'a/b/f'].map((name) => ({ name, data: 'x' })));
  assert.equal((await unzipBytes(bytes, { maxEntries: 6, maxDepth: 3 })).size, 3);
  for (const options of [{ maxEntries: 5 }, { maxDepth: 1 }])
    await assert.rejects(unzipBytes(bytes, options), zipError('LIMIT_EXCEEDED'));
});

test('data that hides in a folder behind an empty deflated stream is reported', async () => {
  const bytes = buildZip([{ name: 'd/', method: 8, packed: join([3, 0], Buffer.alloc(100, 'A')) }, PLAIN]);
  assert.deepEqual((await byEveryRoute(bytes)).path.warnings, ['FOLDER_WITH_SIZE d/']);
  await assert.rejects(unzipBytes(bytes, { strict: true }), zipError('CORRUPT_ARCHIVE', /hidden data/));
});
