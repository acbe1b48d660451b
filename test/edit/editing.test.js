// merge, and zip with update.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { merge, zip } from 'zipflume';
import {
  CHUNK,
  entriesOf,
  extractWith,
  fails,
  filesOf,
  hashes,
  hex,
  inspect,
  storedData,
  zipTo,
} from '../create/judges.js';
import { zipflume } from '../support/command.js';
import { noise, prose } from '../support/data.js';
import { describeTree, scratch, sha256, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';

const withPython = needs('python3');
const make = (folder, name, contents, options) => zipTo('seekable', join(folder, name), entriesOf(contents), options);
const update = (inputs, path, options) => zip(inputs, path, { update: true, ...options });

function assertNoGaps({ entries, directoryOffset }) {
  const ends = entries.map(({ local, compressedSize }) => local.dataOffset + compressedSize);
  assert.deepEqual([...entries.map(({ offset }) => offset), directoryOffset], [0, ...ends]);
}

test('in a merge a later source wins, in the place of the earlier, and -x deletes', withPython, async (t) => {
  const cwd = scratch(t);
  const text = prose(CHUNK);
  await zipTo('piped', join(cwd, 'one.zip'), entriesOf({ a: 'old', text, 'd/': '', 'd/x.log': 'x' }), {
    level: 1,
    comment: 'one',
  });
  await make(cwd, 'two.zip', { noise: noise(99_999), a: 'new', 'd/': '' }, { split: 65536 });
  const { status, stderr } = await zipflume(['merge', 'out.zip', 'one.zip', 'two.zip', '-x', '*.log'], { cwd });
  assert.equal(status, 0, stderr);
  const [one, out] = ['one.zip', 'out.zip'].map((name) => inspect(join(cwd, name)));
  assert.deepEqual(
    Object.entries(out.contents),
    Object.entries(hashes({ a: 'new', text, 'd/': '', noise: noise(99_999) })),
  );
  assert.deepEqual(
    storedData(join(cwd, 'out.zip'), out.byName.text),
    storedData(join(cwd, 'one.zip'), one.byName.text),
  );
  assert.equal(out.comment, '');
  assertNoGaps(out);
});

test('a merge converts legacy names once it knows their encoding', withPython, async (t) => {
  const folder = scratch(t);
  const source = fs.readFileSync(await make(folder, 'old.zip', { 中文: 'x' }, { encoding: 'gbk' }));
  await merge([source], fs.createWriteStream(join(folder, 'out.zip')), { encoding: 'gbk' });
  assert.deepEqual(inspect(join(folder, 'out.zip')).names, ['中文']);
});

test('an archive that is edited in place keeps its preamble and comment', withPython, async (t) => {
  const edits = [
    (path, options) => merge([path], path, { force: true, exclude: 'b', ...options }),
    (path, options) => update({ name: 'b', data: 'new' }, path, options),
  ];
  for (const [index, edit] of edits.entries()) {
    const options = {
      preamble: Buffer.from('#!\n'),
      comment: 'Мир',
      encoding: 'cp866',
      split: index ? 65536 : undefined,
    };
    const path = await make(scratch(t), 'a.zip', { a: 'a', b: 'b' }, options);
    await edit(path);
    const { comment, contents } = inspect(path);
    assert.deepEqual([fs.readFileSync(path, 'latin1').slice(0, 5), comment], ['#!\nPK', '8ca8e0']);
    assert.deepEqual(contents, hashes(index ? { a: 'a', b: 'new' } : { a: 'a' }));
    await edit(path, { preamble: Buffer.of(), comment: 'new' });
    assert.match(fs.readFileSync(path, 'latin1'), /^PK.*new$/s);
  }
});

test('a merge or update that fails changes nothing', async (t) => {
  const folder = writeTree(scratch(t), { 'junk.zip': 'not an archive at all, but long enough' });
  const path = await make(folder, 'a.zip', { a: 'a' });
  const clash = await make(folder, 'clash.zip', { 'a/b': '' });
  const parts = await make(folder, 'parts.zip', { a: noise(99_999) }, { split: 65536 });
  const before = describeTree(folder);
  await fails(merge([path], path), 'DESTINATION_EXISTS');
  await fails(merge(path, join(folder, 'new.zip')), 'INVALID_ARGUMENT');
  await fails(merge([path, join(folder, 'gone.zip')], path, { force: true }), 'SOURCE_NOT_FOUND');
  await fails(merge([path, join(folder, 'junk.zip')], path, { force: true }), 'NOT_A_ZIP');
  await fails(merge([path, clash], path, { force: true }), 'DUPLICATE_NAME', { entry: 'a/b' });
  await fails(update([], join(folder, 'junk.zip')), 'NOT_A_ZIP');
  await fails(update([], parts), 'INVALID_ARGUMENT', { message: /split/ });
  await fails(update('gone', path, { cwd: folder }), 'SOURCE_NOT_FOUND');
  await fails(update({ name: 'a', data: 'a', crc32: 1 }, path), 'CRC_MISMATCH');
  await fails(update([{ name: 'b', data: 'b' }, { name: 'b/' }], path), 'DUPLICATE_NAME');
  assert.deepEqual(describeTree(folder), before);
});

test('an update compresses only what changed, judging by content', needs('python3', 'zip'), async (t) => {
  const cwd = writeTree(scratch(t), { same: prose(CHUNK + 1), edited: 'before', removed: 'stays' });
  const path = join(cwd, 'a.zip');
  fs.utimesSync(join(cwd, 'edited'), 1e9, 1e9);
  run('zip', ['-1', '-c', path, 'same', 'edited', 'removed'], { cwd, input: 'one\ntwo\nthree\n' });
  const oldData = storedData(path, inspect(path).byName.same);
  writeTree(cwd, { edited: 'after!', added: 'new' });
  fs.utimesSync(join(cwd, 'edited'), 1e9, 1e9);
  fs.utimesSync(join(cwd, 'same'), 2e9, 2e9);
  fs.chmodSync(join(cwd, 'same'), 0o700);
  fs.rmSync(join(cwd, 'removed'));

  assert.equal((await zipflume(['zip', 'a.zip', '.', '--update', '--time-zone', 'utc'], { cwd })).status, 0);
  const archive = inspect(path);
  const expected = hashes({ same: prose(CHUNK + 1), edited: 'after!', removed: 'stays', added: 'new' });
  assert.deepEqual(Object.entries(archive.contents), Object.entries(expected));
  assert.deepEqual(
    archive.entries.map(({ comment }) => comment),
    ['one', 'two', 'three', ''].map(hex),
  );
  assert.deepEqual([archive.byName.same.mode, archive.byName.same.time[0]], [0o100700, 2033]);
  assert.equal(sha256(storedData(path, archive.byName.same)), sha256(oldData));
  assertNoGaps(archive);

  await update('same', path, { cwd, method: 'store' });
  assert.equal(inspect(path).byName.same.method, 0);
});

test('an update starts an archive that is not there, and copes with a reused buffer', withPython, async (t) => {
  const path = join(scratch(t), 'a.zip');
  const buffer = Buffer.alloc(1);
  function* inputs() {
    for (const name of 'ab') yield { name, data: buffer.fill(name) };
  }
  await update(inputs(), path);
  assert.deepEqual(inspect(path).contents, hashes({ a: 'a', b: 'b' }));
});

test('an EPUB stays one', needs('zip', 'unzip'), async (t) => {
  const cwd = writeTree(scratch(t), { mimetype: 'application/epub+zip', 'OEBPS/text': 'old' });
  const path = join(scratch(t), 'book.epub');
  run('zip', ['-X0r', path, 'mimetype', 'OEBPS'], { cwd });
  const edits = [
    () => update('.', path, { cwd: writeTree(cwd, { 'OEBPS/text': 'new' }) }),
    () => update([], path, { reproducible: true }),
    () => merge([path], path, { force: true, align: 4096 }),
    () => update('.', path, { cwd: writeTree(cwd, { mimetype: `application/epub+zip${' '.repeat(99)}` }) }),
  ];
  for (const edit of edits) {
    await edit();
    assert.equal(fs.readFileSync(path).toString('latin1', 30, 58), 'mimetypeapplication/epub+zip', String(edit));
  }
  assert.deepEqual(extractWith('unzip', path), describeTree(cwd));
});

test('an update neither exposes an encrypted entry nor mixes two passwords', needs('python3', '7z'), async (t) => {
  const password = 'right';
  const path = await make(scratch(t), 'a.zip', { same: 'same', edited: 'old' }, { password });
  const oldData = storedData(path, inspect(path).byName.same);
  await fails(update(entriesOf({ edited: 'newer' }), path), 'PASSWORD_REQUIRED', { entry: 'edited' });
  // One wrong password in 65,536 gets past the quick check, and is then caught by the MAC.
  await assert.rejects(update(entriesOf({ edited: 'newer' }), path, { password: 'typo' }), {
    code: /WRONG_PASSWORD|AUTHENTICATION/,
  });
  const contents = { same: 'same', edited: 'new', added: 'added' };
  await update(entriesOf(contents), path, { password });
  const { entries } = inspect(path);
  assert.deepEqual([entries.map(({ method }) => method), storedData(path, entries[0])], [[99, 99, 99], oldData]);
  assert.deepEqual(extractWith('7z', path, { password }), filesOf(contents));
});
