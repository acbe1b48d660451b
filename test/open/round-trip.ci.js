// A copy must mean what its source meant: each archive is extracted, merged into a new one and extracted again, by
// zipflume, Info-ZIP and 7-Zip. The corpus is not part of the repository: ZIPFLUME_CORPUS names its folder.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { test } from 'node:test';
import { merge, unzip } from 'zipflume';
import { prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { findProgram, needs, run } from '../support/programs.js';
import { buildZip, unicodePath } from '../support/zip-builder.js';

const corpus = resolve(process.env.ZIPFLUME_CORPUS ?? '../shared/corpus');
const manifest = join(corpus, 'manifest.json');
const JUDGES = {
  unzip: (archive, folder, password) => ['-qq', '-o', '-P', password, archive, '-d', folder],
  '7z': (archive, folder, password) => ['x', '-y', '-bd', `-p${password}`, `-o${folder}`, archive],
};

/** The tree that another program extracts, or undefined if it fails. Status 1 is a warning in both. */
function treeBy(program, archive, folder, password = 'none') {
  mkdirSync(folder);
  const { status, error } = spawnSync(findProgram(program) ?? program, JUDGES[program](archive, folder, password), {
    stdio: 'ignore',
    env: { ...process.env, LC_ALL: 'C.UTF-8' },
  });
  assert.ifError(error);
  if (status > 1) return undefined;
  // 7-Zip on Linux takes the DOS folder `name\` for an empty file if it is deflated, and a copy stores it.
  return describeBytes(folder)
    .map((line) => line.replace(/^e3b0c442\w+(?= {2}.*\\$)/, 'folder'))
    .sort();
}

/** Like `describeTree`, for names that need not be UTF-8. */
function describeBytes(folder) {
  const script =
    'find . -type f -exec sha256sum -z {} + -o -type l -printf "link %l  %p\\0" -o -printf "folder  %p\\0"';
  const { status, stdout } = spawnSync('sh', ['-c', script], { cwd: folder });
  assert.equal(status, 0);
  return stdout.toString('latin1').split('\0').sort();
}

const contentsOf = (tree) => tree.filter((line) => /^[0-9a-f]{64} /.test(line)).map((line) => line.slice(0, 64));

/** Resolves to the judges that read the source, each with whether it gave the very tree that zipflume gives. */
async function checkRoundTrip(t, source, { password, encoding } = {}) {
  const root = mkdtempSync(join(tmpdir(), 'zipflume-test-'));
  // The judges write names that are not UTF-8.
  t.after(() => run('rm', ['-rf', root]));
  const at = (name) => join(root, name);
  await unzip(source, at('first'), { password, encoding });
  await merge([source], at('copy.zip'));
  await unzip(at('copy.zip'), at('second'), { password, encoding });
  const ours = describeBytes(at('first'));
  assert.deepEqual(describeBytes(at('second')), ours, 'zipflume');
  const verdicts = {};
  for (const program of Object.keys(JUDGES)) {
    const theirs = treeBy(program, source, at(`${program}-first`), password);
    if (!theirs) continue;
    assert.deepEqual(
      treeBy(program, at('copy.zip'), at(`${program}-second`), password),
      theirs,
      `${program}, the copy`,
    );
    assert.deepEqual(contentsOf(theirs), contentsOf(ours), `${program}, the contents`);
    verdicts[program] = theirs.join() === ours.join();
  }
  return verdicts;
}

const hex = (text) => Buffer.from(text, 'hex');
const FILE = { data: prose(300), method: 8, mode: 0o100644 };
const DOS_FILE = { data: prose(300), method: 8 };
const TOOLS = needs('unzip', '7z', 'sha256sum');

for (const [what, entries, options] of [
  ['a backslash from Unix', [{ ...FILE, name: 'units/mnt\\x2ddisk' }]],
  ['a backslash from DOS', [{ ...DOS_FILE, name: 'folder\\file' }]],
  ['a Latin-1 name from Unix', [{ ...FILE, name: hex('636166e9') }]],
  [
    'GBK names',
    ['c4bfc2bc', 'cdbcc6ac2fb7e7beb0'].map((name) => ({ ...DOS_FILE, name: hex(name) })),
    { encoding: 'gbk' },
  ],
  ['a Unicode path field', [{ ...DOS_FILE, name: hex('43616682'), extra: unicodePath(hex('43616682'), 'Café') }]],
  ['zeros in a local header', [{ ...FILE, name: 'a', local: { compressedSize: 0 } }]],
  ['a missing descriptor', [{ ...FILE, name: 'a', flags: 8 }]],
  ['a folder with a size', [{ name: 'd/', size: 4096, mode: 0o40755 }]],
  ['a leading slash', [{ ...DOS_FILE, name: '/book/page' }]],
]) {
  test(`a copy of an archive with ${what} means the same`, TOOLS, (t) => {
    const root = writeTree(scratch(t), { 'a.zip': buildZip(entries) });
    return checkRoundTrip(t, join(root, 'a.zip'), options);
  });
}

if (!existsSync(manifest)) test('the corpus', { skip: `there is no corpus in ${corpus}` }, () => {});

for (const archive of existsSync(manifest) ? JSON.parse(readFileSync(manifest)) : []) {
  test(`a copy of ${archive.file} means the same`, TOOLS, async (t) => {
    const verdicts = await checkRoundTrip(t, join(corpus, archive.file), archive);
    // On Linux neither judge decodes a legacy name, and each has names of its own that it gets wrong.
    const agreed = Object.values(verdicts);
    if (agreed.length > 0 && !archive.features.includes('legacy-name')) assert.ok(agreed.includes(true), 'the names');
  });
}
