// A destination that other calls write to at the same time, or whose files a virus scanner holds open.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { unzip } from 'zipflume';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { realFs, watchingFs } from '../support/fs-calls.js';
import { buildZip, link } from '../support/zip-builder.js';

const zipOf = (...names) => buildZip(names.map((name) => ({ name, data: name })));
const namesIn = (root) => Object.keys(describeTree(root));
const systemError = (code) => Object.assign(new Error(code), { code });
/** The path to which a call gives a file or folder. */
const targetOf = (name, args) => (name === 'rename' || name === 'link' ? String(args[1]) : undefined);

test('an undo removes its own files, and leaves what another call has added or replaced', async (t) => {
  const root = scratch(t);
  const onCall = (name, args) => {
    if (targetOf(name, args) !== join(root, 'z')) return undefined;
    realFs.writeFileSync(join(root, 'd0/sub/theirs'), 'theirs');
    realFs.writeFileSync(join(root, 'new'), 'theirs');
    realFs.renameSync(join(root, 'new'), join(root, 'f'));
    return systemError('EIO');
  };
  const archive = zipOf('d0/a', 'd0/sub/a', 'd0/other/a', 'd1/a', 'f', 'z');
  await watchingFs(onCall, () => assert.rejects(unzip(archive, root), { code: 'WRITE_FAILED' }));
  assert.deepEqual(namesIn(root), ['d0/', 'd0/sub/', 'd0/sub/theirs', 'f']);
});

test('a folder that another call brings just before ours is shared, and its file is not replaced', async (t) => {
  for (const theirs of ['d/sub/b', 'd/sub/a']) {
    const root = scratch(t);
    const onCall = (name, args) => {
      if (targetOf(name, args) !== join(root, 'd')) return;
      realFs.mkdirSync(join(root, 'd/sub'), { recursive: true });
      realFs.writeFileSync(join(root, theirs), 'theirs');
    };
    const result = watchingFs(onCall, () => unzip(zipOf('d/sub/a', 'd/c'), root));
    if (theirs === 'd/sub/a') await assert.rejects(result, { code: 'DESTINATION_EXISTS' });
    else await result;
    const ours = theirs === 'd/sub/a' ? [] : ['d/c', 'd/sub/a'];
    assert.deepEqual(namesIn(root).sort(), ['d/', 'd/sub/', theirs, ...ours].sort());
    assert.equal(realFs.readFileSync(join(root, theirs), 'utf8'), 'theirs');
  }
});

test('a shared folder that another call takes back is made again', async (t) => {
  const root = writeTree(scratch(t), { 'd/': null });
  let gone = false;
  const onCall = (name, args) => {
    if (gone || targetOf(name, args) !== join(root, 'd/a')) return;
    gone = true;
    realFs.rmdirSync(join(root, 'd'));
  };
  await watchingFs(onCall, () => unzip(zipOf('d/a', 'd/b'), root));
  assert.deepEqual([gone, namesIn(root)], [true, ['d/', 'd/a', 'd/b']]);
});

test('calls at once, with different files in the same folders, all succeed', async (t) => {
  const root = join(scratch(t), 'new');
  const folders = Array.from({ length: 20 }, (_, index) => `d${index}`);
  await Promise.all([...'abcd'].map((file) => unzip(zipOf(...folders.map((folder) => `${folder}/${file}`)), root)));
  for (const folder of folders) assert.deepEqual(readdirSync(join(root, folder)), [...'abcd']);
});

for (const code of ['EPERM', 'EACCES', 'EBUSY']) {
  test(`a lock that shows as ${code} is waited out`, async (t) => {
    const root = writeTree(scratch(t), { old: 'before' });
    const refused = new Set();
    const onCall = (name, [path]) => {
      if (!['rename', 'link', 'unlink'].includes(name) || refused.has(`${name} ${path}`)) return undefined;
      refused.add(`${name} ${path}`);
      return systemError(code);
    };
    const archive = buildZip([{ name: 'd/a' }, { name: 'old', data: 'after' }, link('to', 'old')]);
    await watchingFs(onCall, () => unzip(archive, root, { overwrite: true }));
    assert.deepEqual(namesIn(root), ['d/', 'd/a', 'old', 'to']);
    assert.equal(realFs.readFileSync(join(root, 'to'), 'utf8'), 'after');
  });
}

test('Windows is told the type of each link by the end of its chain', async (t) => {
  const root = writeTree(scratch(t), { 'there/': null });
  const types = {};
  const onCall = (name, [, path, type]) => {
    if (name === 'symlink') types[String(path).split('/').at(-1)] = type;
  };
  const links = { first: 'second', second: 'd', toFile: 'last', last: 'first/a', beneath: 'there' };
  const archive = buildZip([...Object.entries(links).map((pair) => link(...pair)), { name: 'd/a' }]);
  await watchingFs(onCall, () => unzip(archive, root));
  assert.deepEqual(types, { first: 'dir', second: 'dir', toFile: 'file', last: 'file', beneath: 'dir' });
});
