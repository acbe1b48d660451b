// What the commands print, where, and how they exit.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { zip } from 'zipflume';
import { COMMAND, zipflume } from '../support/command.js';
import { prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { needs, run } from '../support/programs.js';

const TEXT = prose(20_000);

async function project(t) {
  const cwd = writeTree(scratch(t), {
    'site/index.html': TEXT,
    'site/css/main.css': 'body {}',
    'site/debug.log': 'noise',
  });
  await zip('site', join(cwd, 'site.zip'), { cwd, comment: 'release 1' });
  return {
    cwd,
    bytes: readFileSync(join(cwd, 'site.zip')),
    command: (args, options) => zipflume(args, { cwd, ...options }),
  };
}

test('zip tells people on standard error, programs on standard output, and nobody with -q', async (t) => {
  const { command, cwd } = await project(t);
  const plain = await command(['zip', 'a.zip', 'site']);
  assert.deepEqual([plain.status, plain.stdout.length], [0, 0]);
  assert.match(plain.stderr, /^Wrote a\.zip: 5 entries, 20\.0 kB into .*\n$/);
  const json = await command(['zip', 'b.zip', '-C', 'site', '.', '-x', '*.log', '--json']);
  const { elapsedMs, ...result } = JSON.parse(json.stdout);
  assert.deepEqual(result, {
    entries: 3,
    bytesIn: 20_007,
    bytesOut: readFileSync(join(cwd, 'b.zip')).length,
    skipped: [],
    warnings: [],
  });
  assert.ok(elapsedMs > 0);
  const quiet = await command(['zip', 'c.zip', 'site', '-q']);
  assert.deepEqual([quiet.status, quiet.stdout.length, quiet.stderr], [0, 0, '']);
});

test('with the archive on standard output, JSON goes to standard error, and unzip takes the pipe', async (t) => {
  const { command, cwd } = await project(t);
  const piped = await command(['zip', '-', 'site', '--json']);
  assert.equal(JSON.parse(piped.stderr).bytesOut, piped.stdout.length);
  const extracted = await command(['unzip', '-', '-d', 'out', '--json'], { input: piped.stdout });
  assert.equal(JSON.parse(extracted.stdout).entries, 5);
  assert.deepEqual(describeTree(join(cwd, 'out/site')), describeTree(join(cwd, 'site')));
});

test('list, test and cat agree on a path, a pipe and a URL', async (t) => {
  const { command, bytes } = await project(t);
  const server = await serve(t, bytes);
  for (const source of ['site.zip', '-', server.url]) {
    const [listed, tested, content] = await Promise.all(
      [
        ['list', source, '--json'],
        ['test', source],
        ['cat', source, 'site/index.html'],
      ].map((args) => command(args, { input: bytes })),
    );
    const { comment, entries } = JSON.parse(listed.stdout);
    assert.equal(comment, 'release 1');
    assert.deepEqual(
      entries.map(({ name, size }) => `${name} ${size}`),
      ['site/ 0', 'site/css/ 0', 'site/css/main.css 7', 'site/debug.log 5', 'site/index.html 20000'],
    );
    assert.match(tested.stderr, /^No errors in 5 entries/);
    assert.deepEqual(content.stdout, TEXT);
  }
});

test('globs choose entries, and one that matches nothing is an error', async (t) => {
  const { command, cwd } = await project(t);
  await command(['unzip', 'site.zip', '*.html', 'site/css', '-d', 'out']);
  assert.deepEqual(Object.keys(describeTree(join(cwd, 'out'))), [
    'site/',
    'site/css/',
    'site/css/main.css',
    'site/index.html',
  ]);
  assert.match(
    String((await command(['list', 'site.zip', '*.css'])).stdout),
    /^-rw\S+ +7 {2}store .* site\/css\/main\.css\n$/,
  );
  const missed = await command(['unzip', 'site.zip', '*.htm', '-d', 'other']);
  assert.deepEqual([missed.status, missed.stderr.includes('ENTRY_NOT_FOUND: No entry matches "*.htm"')], [1, true]);
});

test('a failure is one line with its code, and exit status 1', async (t) => {
  const { command, cwd, bytes } = await project(t);
  bytes[bytes.indexOf('body {}')] ^= 1;
  writeFileSync(join(cwd, 'damaged.zip'), bytes);
  const cases = {
    DESTINATION_EXISTS: ['zip', 'site.zip', 'site'],
    SOURCE_NOT_FOUND: ['zip', 'new.zip', 'missing\nfolder'],
    CRC_MISMATCH: ['test', 'damaged.zip'],
    NOT_A_ZIP: ['list', 'site/index.html'],
    ENTRY_NOT_FOUND: ['cat', 'site.zip', 'nothing'],
    LIMIT_EXCEEDED: ['unzip', 'site.zip', '-d', 'out', '--max-size', '10k'],
  };
  for (const [code, args] of Object.entries(cases)) {
    const { status, stdout, stderr } = await command(args);
    assert.deepEqual([status, stdout.length], [1, 0], code);
    assert.match(stderr, new RegExp(`^zipflume: ${code}: [^\\n]+\\n$`));
  }
  const { error } = JSON.parse((await command(['test', 'damaged.zip', '--json'])).stdout);
  assert.deepEqual([error.code, error.entry], ['CRC_MISMATCH', 'site/css/main.css']);
});

test('a command whose work never ends does not exit with 0 when nothing is left to wait for', async (t) => {
  const { command, cwd } = await project(t);
  const hang = `const fs = require('node:fs');
    fs.promises.rename = () => new Promise(() => fs.writeSync(1, 'stuck'));
    require('node:module').syncBuiltinESMExports();`;
  writeFileSync(join(cwd, 'hang.cjs'), hang);
  const { status, stdout } = await command(['install', 'site.zip', 'out', '--no-verify'], {
    nodeFlags: ['-r', './hang.cjs'],
  });
  assert.deepEqual([status, String(stdout)], [1, 'stuck']);
});

test('headers reach the server, and no credential is printed', async (t) => {
  const server = await serve(t, {}, { status: 403 });
  const url = `${server.url.replace('//', '//me:SECRET@')}?token=SECRET`;
  const args = ['install', url, 'app', '--no-verify', '--json', '-H', 'X-Api-Key: SECRET'];
  const { status, stdout, stderr } = await zipflume(args, { cwd: scratch(t) });
  assert.deepEqual([status, server.requests[0].headers['x-api-key']], [1, 'SECRET']);
  assert.match(stderr, /HTTP_ERROR.*403/);
  assert.doesNotMatch(stdout + stderr, /SECRET/);
});

test('zip and unzip take more files than they may have open', (t) => {
  const files = Object.fromEntries(Array.from({ length: 150 }, (_, index) => [`in/${index}`, `${index}`]));
  const cwd = writeTree(scratch(t), files);
  const script = 'ulimit -n 64 && "$@" zip a.zip -C in . --threads 2 && "$@" unzip a.zip -d out --threads 2';
  run('sh', ['-c', script, 'sh', process.execPath, COMMAND], { cwd });
  assert.deepEqual(describeTree(join(cwd, 'out')), describeTree(join(cwd, 'in')));
});

test('wrong usage exits with 2 and writes nothing', async (t) => {
  const { command, cwd } = await project(t);
  const before = describeTree(cwd);
  const zipWith = (...flags) => ['zip', 'new.zip', 'site', ...flags];
  const cases = [
    [],
    ['pack'],
    ['zip', 'new.zip'],
    zipWith('--level', '10'),
    zipWith('--threads', 'many'),
    zipWith('--encoding', 'klingon'),
    ['zip', '-', 'site', '--split', '1m'],
  ];
  for (const args of cases) {
    const { status, stdout } = await command(args);
    assert.deepEqual([status, stdout.length], [2, 0], args.join(' '));
  }
  assert.deepEqual(describeTree(cwd), before);
});

test('names and comments cannot steer a terminal', async (t) => {
  const cwd = scratch(t);
  const name = 'a\x1b[2J\x9b\u202e\n.txt';
  await zip({ name, data: 'x' }, join(cwd, 'odd.zip'), { comment: '\x1b]0;title\x07' });
  const [plain, json] = await Promise.all(
    [[], ['--json']].map((flags) => zipflume(['list', 'odd.zip', ...flags], { cwd })),
  );
  assert.ok(String(plain.stdout).endsWith(' a\\x1b[2J\\x9b\\u202e\\x0a.txt\n'));
  assert.match(plain.stderr + json.stdout, /^[ -~\n]+$/);
  assert.equal(JSON.parse(json.stdout).entries[0].name, name);
});

test('undeclared legacy names get one note that names --encoding', async (t) => {
  const cwd = scratch(t);
  await zip(
    ['Отчёт.txt', 'План.txt'].map((name) => ({ name, data: name })),
    join(cwd, 'dos.zip'),
    { encoding: 'cp866' },
  );
  const guessed = await zipflume(['unzip', 'dos.zip', '-d', 'guessed'], { cwd });
  assert.equal(guessed.stderr.match(/2 names state no encoding.*--encoding/g).length, 1);
  const told = await zipflume(['unzip', 'dos.zip', '-d', 'told', '--encoding', 'cp866'], { cwd });
  assert.doesNotMatch(told.stderr, /no encoding/);
  assert.deepEqual(Object.keys(describeTree(join(cwd, 'told'))), ['Отчёт.txt', 'План.txt']);
});

test('a password file may end in LF or CRLF, or start with a BOM', needs('7z'), async (t) => {
  const { command, cwd } = await project(t);
  run('7z', ['a', '-tzip', '-mem=AES256', '-popen sesame', 'secret.zip', 'site'], { cwd });
  for (const saved of ['open sesame\n', '\ufeffopen sesame\r\n']) {
    writeFileSync(join(cwd, 'password.txt'), saved);
    assert.deepEqual(
      (await command(['cat', 'secret.zip', 'site/index.html', '--password-file', 'password.txt'])).stdout,
      TEXT,
    );
  }
  assert.match((await command(['test', 'secret.zip'])).stderr, /PASSWORD_REQUIRED/);
});
