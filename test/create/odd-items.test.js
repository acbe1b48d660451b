// What a walk meets on real disks: names that are not portable, links that lead outside, and our own leftovers.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { unzipBytes, zip, zipBytes } from 'zipflume';
import { temporaryName } from '#internal/platform/node/temporary-name.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { fails, recorder } from './judges.js';

const onLinux = (...programs) => (process.platform === 'linux' ? needs(...programs) : { skip: true });
const latin1 = (text) => Buffer.from(text, 'latin1');
const warned = ({ warnings }, code) => warnings.filter((warning) => warning.code === code).map(({ entry }) => entry);

/** Every path below a folder, one character for each byte, with the content of files. */
function rawTree(root, prefix = '') {
  return fs
    .readdirSync(latin1(`${root}/${prefix}`), 'latin1')
    .sort()
    .flatMap((name) => {
      const path = latin1(`${root}/${prefix}${name}`);
      return fs.statSync(path).isFile()
        ? `${prefix}${name}: ${fs.readFileSync(path)}`
        : rawTree(root, `${prefix}${name}/`);
    });
}

/** Like `scratch`, for names that are not UTF-8. */
function rawScratch(t) {
  const folder = fs.mkdtempSync(join(tmpdir(), 'zipflume-test-'));
  t.after(() => run('rm', ['-r', folder]));
  return folder;
}

function oddFolder(t) {
  const cwd = rawScratch(t);
  fs.mkdirSync(latin1(`${cwd}/d\xe9j\xe0`));
  for (const name of ['caf\xe9', 'caf\xe8', 'd\xe9j\xe0/\xc3\xa9', 'mnt-data\\x2ddisk', 'real-\xef\xbf\xbd']) {
    fs.writeFileSync(latin1(`${cwd}/${name}`), latin1(name).toString('hex'));
  }
  return cwd;
}

test('names with a backslash or Latin-1 bytes are kept, with a warning', onLinux('unzip'), async (t) => {
  const [cwd, out] = [oddFolder(t), rawScratch(t)];
  const path = join(scratch(t), 'odd.zip');
  const result = await zip('.', path, { cwd });
  assert.equal(warned(result, 'UNPORTABLE_NAME').length, 5);
  // An update must find these entries again, and not add them a second time.
  assert.equal((await zip('.', path, { cwd, update: true })).entries, result.entries);
  run('unzip', ['-q', '-^', path, '-d', out], { env: { ...process.env, LC_ALL: 'C.UTF-8' } });
  assert.deepEqual(rawTree(out), rawTree(cwd));
});

test('such names can be given as paths, and flattened', onLinux(), async (t) => {
  const cwd = oddFolder(t);
  const given = Buffer.from(await zipBytes(['mnt-data\\x2ddisk', 'caf\udce9'], { cwd }));
  assert.ok(given.includes(latin1('caf\xe9')) && given.includes('mnt-data\\x2ddisk'));
  const flat = await zipBytes('.', { cwd, flatten: true });
  assert.ok((await unzipBytes(flat)).has('é'));
  assert.ok(!Buffer.from(flat).includes(latin1('d\xe9j\xe0/')));
});

test('a backslash is refused in a name that is made up, or that would climb on Windows', onLinux(), async (t) => {
  const cwd = writeTree(scratch(t), { 'up/..\\evil': '', 'root/\\evil': '', plain: '' });
  for (const input of [
    'up',
    { path: 'root', name: '.' },
    { path: 'plain', name: 'a\\b' },
    { path: 'plain', name: '\udce9' },
  ]) {
    await fails(zipBytes(input, { cwd }), 'UNSAFE_NAME');
  }
});

test('a stored link that leads outside is warned of', onLinux(), async (t) => {
  const links = { 'bin/python3': '/usr/bin/python3', 'bin/python': 'python3', lib64: 'lib', up: 'bin/../..' };
  const cwd = writeTree(scratch(t), Object.fromEntries(Object.entries(links).map(([name, link]) => [name, { link }])));
  assert.deepEqual(warned(await zip('.', recorder(), { cwd }), 'UNSAFE_LINK'), ['bin/python', 'bin/python3', 'up']);
});

test('the temporary files and folders of any run are left out', async (t) => {
  const [file, folder] = [temporaryName(), temporaryName()];
  const cwd = writeTree(scratch(t), { [file]: '', [`a/${folder}/b`]: '', '.zipflume-notes': '' });
  assert.equal((await zip('.', recorder(), { cwd })).entries, 2);
  const named = await zip([file, '.zipflume-notes'], recorder(), { cwd });
  assert.deepEqual([named.entries, warned(named, 'ENTRY_SKIPPED')], [1, [file]]);
});

test('a split archive of nothing is a plain empty archive', async (t) => {
  const path = join(scratch(t), 'empty.zip');
  await zip('.', path, { cwd: scratch(t), split: 65536 });
  assert.deepEqual(fs.readFileSync(path), Buffer.concat([Buffer.from('PK\x05\x06'), Buffer.alloc(18)]));
});
