// The commands `delete`, `rename` and `merge --recompress`, and edits in place from several processes.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { zipflume } from '../support/command.js';
import { prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { buildZip } from '../support/zip-builder.js';
import { entriesOf, namesOf, textsOf } from './reading.js';

const NAMES = ['README.md', 'docs/', 'docs/README.md', '[Content_Types].xml', 'C.xml', 'docs2', 'cafe\u0301'];

function archiveOf(t, names = NAMES) {
  const entries = names.map((name) => ({ name, data: name.endsWith('/') ? '' : name, flags: 0x800 }));
  const cwd = writeTree(scratch(t), { 'a.zip': buildZip(entries, { comment: 'note', prefix: '#!/bin/sh\n' }) });
  return { cwd, path: join(cwd, 'a.zip'), command: (...args) => zipflume(args, { cwd }) };
}

test('delete removes exactly what is named, and says so', needs('unzip'), async (t) => {
  const { path, command } = archiveOf(t);
  const { stderr } = await command('delete', 'a.zip', 'README.md', '[Content_Types].xml', 'caf\u00e9');
  assert.match(stderr, /Deleted "README.md"\nDeleted "\[Content_Types\].xml"\n/);
  assert.deepEqual(await namesOf(path), ['docs/', 'docs/README.md', 'C.xml', 'docs2']);
  const { stdout } = await command('delete', 'a.zip', 'docs', '--json');
  assert.deepEqual(JSON.parse(stdout).deleted, ['docs/', 'docs/README.md']);
  assert.deepEqual(await namesOf(path), ['C.xml', 'docs2']);
  run('unzip', ['-t', path]);
  assert.match(fs.readFileSync(path, 'latin1'), /^#!\/bin\/sh\n.*note$/s);
});

test('rename moves a file or a folder, and keeps the order', needs('unzip'), async (t) => {
  const { path, command } = archiveOf(t, NAMES.slice(0, 4));
  assert.match(
    (await command('rename', 'a.zip', 'README.md', 'é/read.md')).stderr,
    /Renamed "README.md" to "é\/read.md"/,
  );
  const { stdout } = await command('rename', 'a.zip', 'docs/', 'manual', '--json');
  assert.deepEqual(JSON.parse(stdout).renamed[0], { from: 'docs/', to: 'manual/' });
  assert.deepEqual(await namesOf(path), ['é/read.md', 'manual/', 'manual/README.md', '[Content_Types].xml']);
  assert.equal(run('unzip', ['-p', path, 'manual/README.md']).toString(), 'docs/README.md');
});

test('rename can tidy a name', async (t) => {
  const { path, command } = archiveOf(t, ['/a.txt', './b', './c']);
  await command('rename', 'a.zip', '/a.txt', 'a.txt');
  await command('rename', 'a.zip', './b', 'b');
  assert.deepEqual(await namesOf(path), ['a.txt', 'b', './c']);
});

test('a name that is missing, taken or unsafe changes nothing', async (t) => {
  const { cwd, path, command } = archiveOf(t);
  const before = fs.readFileSync(path);
  for (const [args, message] of [
    [['delete', 'a.zip', 'C.xml', 'missing'], /ENTRY_NOT_FOUND.*"missing"/],
    [['delete', 'a.zip', '*.xml'], /not a glob/],
    [['delete', 'a.zip', '.'], /ENTRY_NOT_FOUND/],
    [['delete', 'b.zip', 'C.xml'], /SOURCE_NOT_FOUND/],
    [['delete', '-', 'C.xml'], /in a file/],
    [['rename', 'a.zip', 'C.xml', 'README.md'], /DUPLICATE_NAME/],
    [['rename', 'a.zip', 'C.xml', 'docs2/C.xml'], /DUPLICATE_NAME/],
    [['rename', 'a.zip', 'C.xml', 'docs'], /"docs\/" is already in the archive/],
    [['rename', 'a.zip', 'C.xml', '../C.xml'], /UNSAFE_NAME/],
    [['zip', 'b.zip', '--base', 'a.zip', '--max-size', '10'], /LIMIT_EXCEEDED.*--max-size/],
    [['merge', 'b.zip', 'a.zip', '--max-size', '10'], /LIMIT_EXCEEDED.*--max-size/],
    [['zip', '-d', 'a.zip', 'C.xml'], /zipflume delete ARCHIVE NAME/],
    [['zip', '-FF', 'a.zip'], /zipflume repair.*--salvage/],
    [['zip', '--fixfix', 'a.zip'], /zipflume repair/],
  ]) {
    const { status, stderr } = await command(...args);
    assert.notEqual(status, 0);
    assert.match(stderr, message);
    assert.deepEqual([fs.readFileSync(path), fs.readdirSync(cwd)], [before, ['a.zip']]);
  }
});

test('a level reaches old entries through merge --recompress, as the other commands advise', async (t) => {
  const cwd = writeTree(scratch(t), { 'a.zip': buildZip([{ name: 'a', data: prose(9000) }]) });
  const command = (...args) => zipflume(args, { cwd });
  assert.match((await command('zip', 'b.zip', '--base', 'a.zip', '-9')).stderr, /Warning.*--recompress/);
  assert.match((await command('merge', 'c.zip', 'a.zip', '-9')).stderr, /INVALID_ARGUMENT.*--recompress/);
  await command('merge', 'c.zip', 'a.zip', '-9', '--recompress');
  assert.equal((await entriesOf(join(cwd, 'c.zip')))[0].method, 'deflate');
});

/** Node's flags for a run that gets this signal just before its new archive takes the name `a.zip`. */
function stoppingAtRename(cwd, signal) {
  const hook = `import fs from 'node:fs';
    const { rename } = fs.promises;
    fs.promises.rename = (from, to) => {
      if (to.endsWith('/a.zip')) {
        fs.writeSync(1, 'about to rename');
        process.kill(process.pid, '${signal}');
      }
      return rename(from, to);
    };`;
  return { cwd, nodeFlags: ['--import', `data:text/javascript,${encodeURIComponent(hook)}`] };
}

test('a run that is killed as it replaces the archive does not block the next', async (t) => {
  const { cwd, path, command } = archiveOf(t, ['a', 'b', 'c']);
  assert.equal((await zipflume(['delete', 'a.zip', 'a'], stoppingAtRename(cwd, 'SIGKILL'))).signal, 'SIGKILL');
  assert.equal((await command('delete', 'a.zip', 'b')).status, 0);
  assert.deepEqual([await namesOf(path), fs.readdirSync(cwd)], [['a', 'c'], ['a.zip']]);
});

test('a run that stands still between its last look and its rename does not undo the next', async (t) => {
  const { cwd, path, command } = archiveOf(t, ['old']);
  writeTree(cwd, { slow: 'slow', quick: 'quick' });
  const slow = zipflume(['zip', '-u', 'a.zip', 'slow'], stoppingAtRename(cwd, 'SIGSTOP'));
  t.after(() => slow.child.kill('SIGKILL'));
  await new Promise((resolve) => slow.child.stdout.once('data', resolve));
  assert.equal((await command('zip', '-u', 'a.zip', 'quick')).status, 0);
  slow.child.kill('SIGCONT');
  assert.match((await slow).stderr, /SOURCE_CHANGED/);
  assert.deepEqual(await textsOf(path), { old: 'old', quick: 'quick' });
  assert.deepEqual(fs.readdirSync(cwd), ['a.zip', 'quick', 'slow']);
});

test("zip -u leaves Info-ZIP's archive alone if nothing has changed, and says so", needs('zip'), async (t) => {
  const cwd = writeTree(scratch(t), { 'd/a': prose(999) });
  run('zip', ['-r', 'a.zip', 'd'], { cwd });
  const { ino } = fs.statSync(join(cwd, 'a.zip'));
  assert.match((await zipflume(['zip', '-u', 'a.zip', 'd'], { cwd })).stderr, /^a.zip is up to date: 2 entries/);
  assert.equal(fs.statSync(join(cwd, 'a.zip')).ino, ino);
});
