// Edits of an archive with legacy names, whose encoding `auto` has to find.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { merge, unzipBytes, zip, zipBytes } from 'zipflume';
import { zipflume } from '../support/command.js';
import { scratch, writeTree } from '../support/folders.js';
import { namesOf } from './reading.js';

const NAMES = ['資料/予定表.txt', '資料/会議のメモ.txt'];
const CHOICE = { name: 'shift_jis', sure: true };
const old = await zipBytes(
  NAMES.map((name) => [name, 'old']),
  { encoding: 'shift_jis' },
);

test('an update and a base go on as if the encoding had been named', async (t) => {
  const path = join(writeTree(scratch(t), { 'old.zip': old }), 'old.zip');
  for (const start of [{ update: true }, { base: old, force: true }]) {
    const result = await zip([[NAMES[0], 'new']], path, { ...start, encoding: 'auto' });
    assert.deepEqual(result.encoding, CHOICE);
    const files = await unzipBytes(path, { encoding: 'auto' });
    assert.deepEqual(files.encoding, CHOICE);
    assert.deepEqual(
      [...files].map(([name, data]) => [name, Buffer.from(data).toString()]),
      [
        [NAMES[0], 'new'],
        [NAMES[1], 'old'],
      ],
    );
  }
});

test('with nothing to choose, an update writes UTF-8', async (t) => {
  const path = join(scratch(t), 'new.zip');
  assert.equal((await zip([[NAMES[0], 'new']], path, { update: true, encoding: 'auto' })).encoding, undefined);
  assert.deepEqual(await namesOf(path), [NAMES[0]]);
});

test('merge and delete name their choice, and a name that is not found points to auto', async (t) => {
  const cwd = writeTree(scratch(t), { 'old.zip': old });
  assert.deepEqual((await merge([old], join(cwd, 'new.zip'), { encoding: 'auto' })).encoding, CHOICE);
  const remove = (...flags) => zipflume(['delete', 'old.zip', NAMES[0], ...flags], { cwd });
  assert.match((await remove()).stderr, /ENTRY_NOT_FOUND.*--encoding auto/);
  assert.match((await remove('--encoding', 'auto')).stderr, /read as shift_jis/);
  assert.deepEqual(await namesOf(join(cwd, 'old.zip')), [NAMES[1]]);
});
