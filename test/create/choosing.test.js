// include, exclude, gitignore and flatten.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { ZipReader, zipBytes } from 'zipflume';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';

async function namesOf(inputs, options) {
  const warnings = [];
  const { entries } = await ZipReader.open(
    await zipBytes(inputs, { ...options, onWarning: (warning) => warnings.push(warning) }),
  );
  return {
    names: entries.map(({ name }) => name),
    files: entries.filter(({ type }) => type !== 'directory').map(({ name }) => name),
    warnings,
  };
}

const emptyFiles = (names) => Object.fromEntries(names.split(' ').map((name) => [name, '']));

test('include takes what its globs match, and exclude has the last word', async (t) => {
  const cwd = writeTree(scratch(t), emptyFiles('a.ts src/b.ts src/c.js src/deep/d.ts lib/e.ts'));
  for (const [options, expected] of [
    [{ include: 'src/**/*.ts' }, 'src/b.ts src/deep/d.ts'],
    [{ include: '*.ts', exclude: 'deep' }, 'a.ts lib/e.ts src/b.ts'],
    [{ include: ['lib', 'src/deep/'] }, 'lib/ lib/e.ts src/deep/ src/deep/d.ts'],
    [{ include: '{lib,src}/?.ts' }, 'lib/e.ts src/b.ts'],
    [{ include: '*.ts', flatten: true }, 'a.ts e.ts b.ts d.ts'],
  ]) {
    const { names, warnings } = await namesOf('.', { cwd, ...options });
    assert.deepEqual([names.join(' '), warnings], [expected, []]);
  }
  assert.match((await namesOf('.', { cwd, include: '*.tsx' })).warnings[0].message, /No input matches "\*\.tsx"/);
});

test('dropping an entry that was given with its own data warns', async () => {
  const { names, warnings } = await namesOf(
    [
      ['a.log', 'a'],
      ['b', 'b'],
    ],
    { exclude: '*.log' },
  );
  assert.deepEqual(names, ['b']);
  assert.deepEqual(
    warnings.map(({ code, entry }) => [code, entry]),
    [['ENTRY_SKIPPED', 'a.log']],
  );
});

const PROJECT = {
  ...emptyFiles(
    'a.log keep.log B.LOG .env top sub/top build/x sub/build/x sub/b.log sub/c.tmp sub/in/c.tmp sub/only sub/in/only',
  ),
  ...emptyFiles(
    'doc/a.txt doc/x/a.txt cache #hash !bang odd[1]/x odd[1]/y odd1/x gone/back local trailing sub/in/cache/x',
  ),
  '.gitignore':
    '\ufeff*.log\r\n!keep.log\r\n# a comment\n/top\nbuild/\n.env\ndoc/*.txt\ncache/\n\\#hash\n\\!bang\ngone/\n!gone/back\ntrailing  \n',
  'sub/.gitignore': '!build/\n!b.log\n*.tmp\n/only\n',
  'sub/in/.gitignore': '!c.tmp',
  'odd[1]/.gitignore': 'x',
};

test('gitignore adds what git ls-files lists, from the root and from a folder in it', needs('git'), async (t) => {
  const root = writeTree(scratch(t), PROJECT);
  const git = (cwd, ...args) => String(run('git', ['-c', 'core.excludesFile=', ...args], { cwd }));
  const listed = (cwd) =>
    git(cwd, 'ls-files', '-z', '--others', '--exclude-standard').split('\0').filter(Boolean).sort();
  const zipped = async (cwd) => (await namesOf('.', { cwd, gitignore: true })).files.sort();
  const withoutRepository = await zipped(root);
  git(root, 'init', '-q');
  assert.deepEqual(withoutRepository, listed(root));
  writeTree(root, { '.git/info/exclude': 'local' });
  for (const cwd of [root, join(root, 'sub')]) assert.deepEqual(await zipped(cwd), listed(cwd));
  assert.ok(listed(root).includes('sub/build/x') && !listed(root).includes('local'));
});

test('an input that Git ignores is left out with a warning, and rules above a plain folder do not count', async (t) => {
  const cwd = writeTree(scratch(t), PROJECT);
  const { names, warnings } = await namesOf(['build', 'cache', '.env'], { cwd, gitignore: true });
  assert.deepEqual([names, warnings.map(({ entry }) => entry)], [['cache'], ['build', '.env']]);
  assert.deepEqual((await namesOf('.', { cwd: join(cwd, 'doc'), gitignore: true })).files, ['a.txt', 'x/a.txt']);
});
