// Editing with `base`.
import assert from 'node:assert/strict';
import { createReadStream, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { ZipReader, zip, zipBytes, zipResponse, zipStream } from 'zipflume';
import { prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';

const CHANGES = [
  ['new.txt', 'new'],
  ['b.txt', 'changed'],
];
const bytesOf = async (body) => Buffer.from(await new Response(body).arrayBuffer());

/** An EPUB by Info-ZIP, whose deflated bytes zipflume would not make. */
function book(t) {
  const cwd = writeTree(scratch(t), {
    mimetype: 'application/epub+zip',
    'b.txt': 'old',
    'a.txt': prose(5000),
    'drafts/c.txt': 'c',
  });
  run('zip', ['-X0', 'book.epub', 'mimetype'], { cwd });
  run('zip', ['-r1z', 'book.epub', 'b.txt', 'drafts', 'a.txt'], { cwd, input: 'about' });
  return { cwd, path: join(cwd, 'book.epub') };
}

test('inputs replace entries in place or follow them, and the rest is copied raw', needs('zip', 'unzip'), async (t) => {
  const { cwd, path } = book(t);
  const old = await ZipReader.open(readFileSync(path));
  const exclude = 'drafts';
  const out = join(cwd, 'out.epub');
  for (const edit of [
    () => zipBytes(CHANGES, { base: readFileSync(path), exclude }),
    () => zipBytes(CHANGES, { base: createReadStream(path), exclude }),
    () => bytesOf(zipStream(CHANGES, { base: new Blob([readFileSync(path)]), exclude })),
    async () => bytesOf((await zipResponse(CHANGES, { base: path, exclude, method: 'store' })).body),
    () => zip(CHANGES, out, { base: path, exclude }).then(() => readFileSync(out)),
    () => zip(CHANGES, path, { base: path, exclude, force: true }).then(() => readFileSync(path)),
  ]) {
    const bytes = Buffer.from(await edit());
    const edited = await ZipReader.open(bytes);
    assert.deepEqual(
      edited.entries.map(({ name }) => name),
      ['mimetype', 'b.txt', 'a.txt', 'new.txt'],
    );
    assert.equal(bytes.toString('latin1', 30, 58), 'mimetypeapplication/epub+zip');
    assert.deepEqual([edited.comment, await edited.get('b.txt').text()], ['about', 'changed']);
    assert.deepEqual(await bytesOf(edited.get('a.txt').raw()), await bytesOf(old.get('a.txt').raw()));
  }
  assert.equal(String(run('unzip', ['-p', out, 'b.txt'])), 'changed');
});

test('a base does not replace a file without force, and its faults are named as its own', async (t) => {
  const path = join(scratch(t), 'a.zip');
  await zip(CHANGES, path);
  await assert.rejects(zip([], path, { base: path }), { code: 'DESTINATION_EXISTS' });
  await assert.rejects(zip([], path, { base: path, update: true }), { code: 'INVALID_ARGUMENT' });
  await assert.rejects(zipBytes([], { base: `${path}x` }), { code: 'SOURCE_NOT_FOUND', message: /^The base archive/ });
  await assert.rejects(zipBytes([], { base: Buffer.from('text') }), { code: 'NOT_A_ZIP' });
});

test('a password does not reach the entries that are copied, and a warning says so', async () => {
  const warnings = [];
  await zipBytes([['b.txt', 'secret']], {
    base: await zipBytes(CHANGES),
    password: 'x',
    onWarning: ({ entry }) => warnings.push(entry),
  });
  assert.deepEqual(warnings, ['new.txt']);
});

test('a new entry in the clear beside encrypted ones gets a warning too', async () => {
  const warnings = [];
  await zipBytes([['c', 'c']], {
    base: await zipBytes(CHANGES, { password: 'x' }),
    onWarning: ({ entry }) => warnings.push(entry),
  });
  assert.deepEqual(warnings, ['c']);
});

test('new data keeps the mode of the entry that it replaces', async () => {
  const base = await zipBytes({ name: 'run.sh', data: 'old', mode: 0o755 });
  const edited = await ZipReader.open(await zipBytes([['run.sh', 'new']], { base }));
  assert.equal(edited.get('run.sh').mode, 0o755);
});

test('a name that is not UTF-8 replaces its own entry', { skip: process.platform !== 'linux' }, async (t) => {
  const cwd = scratch(t);
  const file = Buffer.concat([Buffer.from(`${cwd}/`), Buffer.from('café', 'latin1')]);
  writeFileSync(file, 'old');
  let base = await zipBytes('.', { cwd });
  for (const content of ['old', 'new']) {
    writeFileSync(file, content);
    base = await zipBytes('.', { cwd, base });
    const { entries } = await ZipReader.open(base);
    assert.deepEqual(
      entries.map(({ rawName }) => Buffer.from(rawName).toString('latin1')),
      ['café'],
    );
    assert.equal(await entries[0].text(), content);
  }
  rmSync(file);
});
