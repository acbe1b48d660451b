// The same words give the same files as with Info-ZIP, and what cannot be the same is said.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { COMMAND, zipflume } from '../support/command.js';
import { prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';

const TREE = { 'src/a.ts': prose(3000), 'src/b.js': 'b', 'src/deep/c.h': 'c', '.env': 'secret' };
const INFO_ZIP = needs('zip', 'unzip');
const namesIn = (path) =>
  String(run('unzip', ['-Z1', path]))
    .trim()
    .split('\n')
    .sort();

async function succeed(line, options) {
  const result = await zipflume(line.split(' '), options);
  assert.equal(result.status, 0, result.stderr);
  return result;
}

for (const [line, input] of [
  ['-r -9 @ src'],
  ['-rq1 @ src .env'],
  ['-r -j @ src'],
  ['-r @ . -i *.ts *.h'],
  ['-r @ src -x *.js'],
  ['@ -@', 'src\nsrc/a.ts\n./.env\nsrc/a.ts\n'],
  ['-r @ -@', 'src\nsrc/deep\n'],
]) {
  test(`zip ${line} adds what Info-ZIP adds`, INFO_ZIP, async (t) => {
    const [cwd, out] = [writeTree(scratch(t), TREE), scratch(t)];
    const words = (name) => line.replace(/(?<!-)@/, join(out, name));
    run('zip', words('theirs.zip').split(' '), { cwd, input });
    await succeed(`zip ${words('ours.zip')}`, { cwd, input });
    assert.deepEqual(namesIn(join(out, 'ours.zip')), namesIn(join(out, 'theirs.zip')));
  });
}

test('a digit is a level, -u updates, and -@ reads lists as tools write them', INFO_ZIP, async (t) => {
  const cwd = writeTree(scratch(t), TREE);
  const bytes = async (flags, input) => (await succeed(`zip - ${flags} --reproducible`, { cwd, input })).stdout;
  assert.deepEqual(await bytes('-0 src'), await bytes('-l 0 src'));
  const named = await bytes('src/a.ts .env');
  for (const input of [
    'src/a.ts\0.env\0',
    '\ufeffsrc/a.ts\r\n.env',
    Buffer.from('\ufeffsrc/a.ts\r\n.env\r\n', 'utf16le'),
  ])
    assert.deepEqual(await bytes('-@', input), named);
  assert.match((await zipflume(['zip', 'a.zip', '-@'], { cwd })).stderr, /no names/);
  run('zip', ['a.zip', 'src/b.js'], { cwd });
  await succeed('zip -u a.zip .env', { cwd });
  assert.deepEqual(namesIn(join(cwd, 'a.zip')), ['.env', 'src/b.js']);
});

for (const flags of ['-o', '-n', '-oj', '-nj', '-qq -o']) {
  test(`unzip ${flags} leaves what Info-ZIP leaves`, INFO_ZIP, async (t) => {
    const cwd = writeTree(scratch(t), { ...TREE, 'src/deep/a.ts': 'namesake' });
    run('zip', ['-r', 'a.zip', 'src'], { cwd });
    const [ours, theirs] = [0, 1].map(() => writeTree(scratch(t), { 'src/b.js': 'mine', 'b.js': 'mine' }));
    run('unzip', [...flags.split(' '), 'a.zip', '-d', theirs], { cwd });
    await succeed(`unzip ${flags} a.zip -d ${ours}`, { cwd });
    assert.deepEqual(describeTree(ours), describeTree(theirs));
  });
}

test('unzip -l lists and -t tests, both take -x, and neither writes', INFO_ZIP, async (t) => {
  const cwd = writeTree(scratch(t), TREE);
  run('zip', ['-rk', 'a.zip', 'src'], { cwd });
  const before = describeTree(cwd);
  const { stdout } = await succeed('unzip -l a.zip -x DEEP', { cwd });
  assert.deepEqual(stdout, (await succeed('list a.zip -x DEEP', { cwd })).stdout);
  assert.deepEqual(String(stdout).match(/^\S+/gm), ['drwxr-xr-x', '-rw-r--r--', '-rw-r--r--']);
  assert.match((await succeed('unzip -t a.zip -x DEEP', { cwd })).stderr, /No errors in 3 entries/);
  assert.deepEqual(describeTree(cwd), before);
});

test('a flag that zipflume lacks gets a hint', async () => {
  for (const [line, hint] of [
    ['zip -rP x a.zip src', /--password-file/],
    ['zip -e a.zip src', /--encrypt/],
    ['zip a.zip --delete x', /zipflume delete/],
    ['unzip -p a.zip x', /zipflume cat/],
  ]) {
    const { status, stderr } = await zipflume(line.split(' '));
    assert.equal(status, 2);
    assert.match(stderr, hint);
  }
});

test('a list after -x keeps its meaning, and warns', INFO_ZIP, async (t) => {
  const cwd = writeTree(scratch(t), TREE);
  assert.match(
    (await succeed('zip a.zip src -x *.ts .env', { cwd })).stderr,
    /".env" is an input.*write -x ".env".*before -x/,
  );
  assert.ok(namesIn(join(cwd, 'a.zip')).includes('.env'));
  const { warnings, entries } = JSON.parse((await succeed('unzip a.zip -d out --json -x src .env', { cwd })).stdout);
  assert.deepEqual([entries, warnings.map(({ code }) => code)], [1, ['DOUBTFUL_ARGUMENT']]);
  for (const line of [
    'zip b.zip -x *.ts src .env',
    'zip c.zip src -x *.ts --force .env',
    'unzip -x src a.zip -d other',
  ])
    assert.doesNotMatch((await succeed(line, { cwd })).stderr, /Warning/);
});

test('a password file is questioned where an eye cannot see its fault', async (t) => {
  const cwd = writeTree(scratch(t), {
    a: 'a',
    right: 'café',
    spaced: 'café \n',
    decomposed: 'cafe\u0301',
    latin: Buffer.from('café', 'latin1'),
    huge: 'x'.repeat(2 << 20),
  });
  await succeed('zip a.zip a --password-file right', { cwd });
  for (const [file, hint] of Object.entries({
    spaced: /ends in white space/,
    decomposed: /decomposed, as macOS/,
    latin: /not UTF-8/,
    huge: /over 1 MiB/,
  })) {
    assert.match((await zipflume(['test', 'a.zip', '--password-file', file], { cwd })).stderr, hint);
  }
});

test('cat ends quietly when its reader leaves', async (t) => {
  const cwd = writeTree(scratch(t), { a: prose(2_000_000) });
  await succeed('zip a.zip a', { cwd });
  run('bash', ['-o', 'pipefail', '-c', '"$0" "$1" cat a.zip a 2>errors | head -c 1', process.execPath, COMMAND], {
    cwd,
  });
  assert.equal(readFileSync(join(cwd, 'errors'), 'utf8'), '');
});

test('the command works under ulimit -v', {
  skip: !process.allowedNodeEnvironmentFlags.has('--disable-wasm-trap-handler'),
}, (t) => {
  const cwd = writeTree(scratch(t), { a: prose(8_000_000) });
  for (const gibibytes of [8, 2]) {
    const script = `ulimit -v ${gibibytes << 20} && "$0" "$1" zip - a | "$0" "$1" cat - a | cmp - a && echo same`;
    assert.equal(String(run('bash', ['-c', script, process.execPath, COMMAND], { cwd })), 'same\n');
  }
});
