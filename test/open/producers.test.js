// Archives that other programs write, to files and to pipes.
import assert from 'node:assert/strict';
import { createReadStream, lutimesSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { unzip } from 'zipflume';
import { zipflume } from '../support/command.js';
import { noise, prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { buildZip } from '../support/zip-builder.js';
import {
  asBuffers,
  assertNotExtracted,
  assertReads,
  assertRefused,
  bySeeking,
  file,
  forward,
  zipError,
} from './reading.js';

const SMALL = { 'd/': '', 'd/empty': '', 'd/grüße.txt': prose(3000), 'd/noise': noise(500) };
// An entry is large by its size or by its compressed size.
const WIDE = { ...SMALL, 'd/wide': Buffer.concat([noise(1_060_000), prose(50_000)]) };
const LARGE = { ...WIDE, 'd/long': Buffer.alloc(4_300_000, prose(1000)) };
const MEDIUM = { ...SMALL, 'd/medium': Buffer.alloc(300_000, prose(1000)) };
const password = 'pass word';

const python = (method, more = '') => `python3 -c "
import sys, zipfile, glob
with zipfile.ZipFile(sys.stdout.buffer, 'w', zipfile.${method}) as z:
    z.write('d')
    for name in glob.glob('d/*'):
        with z.open(name, 'w'${more}) as out: out.write(open(name, 'rb').read())"`;

/** Runs a shell command that writes out.zip from the folder d. */
function produce(t, command, files) {
  const cwd = writeTree(scratch(t), files);
  run('sh', ['-c', command], { cwd });
  return join(cwd, 'out.zip');
}

function treeOf(files) {
  return Object.fromEntries(
    Object.entries(files).map(([name, data]) => [name, name.endsWith('/') ? 'folder' : file(data)]),
  );
}

for (const [what, command, files] of [
  ['Info-ZIP', 'zip -r1 out.zip d', LARGE],
  ['Info-ZIP, stored', 'zip -r0 out.zip d', SMALL],
  ['Info-ZIP, to a pipe', 'zip -r1 - d | cat > out.zip', WIDE],
  ['Info-ZIP, Zip64', 'zip -r -fz out.zip d', SMALL],
  ['Info-ZIP, bzip2', 'zip -r -Z bzip2 out.zip d', SMALL],
  ['Info-ZIP, ZipCrypto', `zip -r1 -P '${password}' out.zip d`, WIDE],
  ['7-Zip, Deflate64', '7z a -mx1 -mm=Deflate64 out.zip d', WIDE],
  ['7-Zip, bzip2', '7z a -mx1 -mm=BZip2 out.zip d', MEDIUM],
  ['7-Zip, LZMA', '7z a -mx1 -mm=LZMA out.zip d', MEDIUM],
  ['7-Zip, xz', '7z a -mx1 -mm=xz out.zip d', MEDIUM],
  ['7-Zip, ZipCrypto', `7z a '-p${password}' out.zip d`, SMALL],
  ['7-Zip, AES-128 and LZMA', `7z a -mem=AES128 -mm=LZMA '-p${password}' out.zip d`, SMALL],
  ['7-Zip, AES-192', `7z a -mem=AES192 '-p${password}' out.zip d`, SMALL],
  ['7-Zip, AES-256', `7z a -mx1 -mem=AES256 '-p${password}' out.zip d`, WIDE],
  ['bsdtar, to a pipe, which it pads', 'bsdtar --format zip -cf - d | cat > out.zip', MEDIUM],
  ['bsdtar, stored', 'bsdtar --format zip --options compression=store -cf out.zip d', WIDE],
  ['bsdtar, Zip64', 'bsdtar --format zip --options zip64 -cf out.zip d', SMALL],
  ['bsdtar, AES', `bsdtar --format zip --options encryption=aes256 --passphrase '${password}' -cf out.zip d`, MEDIUM],
  ['Python', `${python('ZIP_DEFLATED')} > out.zip`, SMALL],
  ['Python, stored to a pipe', `${python('ZIP_STORED', ', force_zip64=True')} | cat > out.zip`, MEDIUM],
  ['Python, bzip2 to a pipe', `${python('ZIP_BZIP2')} | cat > out.zip`, SMALL],
  ['Python, LZMA to a pipe', `${python('ZIP_LZMA')} | cat > out.zip`, MEDIUM],
  ['jar', 'jar -J-XX:TieredStopAtLevel=1 cfM out.zip d', MEDIUM],
]) {
  test(`reads and extracts what is written by ${what}`, needs(command.split(' ')[0]), async (t) => {
    const path = produce(t, command, files);
    assert.deepEqual(await bySeeking(path, { password }), asBuffers(files));
    assert.deepEqual(await forward(path, { password }), asBuffers(files));
    for (const source of [path, createReadStream(path)]) {
      const root = scratch(t);
      const { entries, bytesOut } = await unzip(source, root, { password });
      assert.deepEqual(describeTree(root), treeOf(files));
      const sizes = Object.values(files).map(({ length }) => length);
      assert.deepEqual([entries, bytesOut], [sizes.length, sizes.reduce((sum, size) => sum + size)]);
    }
  });
}

for (const command of ['zip -ry out.zip d', '7z a -snl out.zip d', 'bsdtar --format zip -cf out.zip d']) {
  test(
    `a file and a pipe give back the modes, times and links of: ${command}`,
    needs(command.split(' ')[0]),
    async (t) => {
      const mask = process.umask(0o022);
      t.after(() => process.umask(mask));
      const tree = {
        'd/tool': { data: '#!/bin/sh', mode: 0o755 },
        'd/private/key': { data: 'k', mode: 0o600 },
        'd/private/': { mode: 0o700 },
        'd/empty': { data: '', mode: 0o444 },
        'd/current': { link: 'private' },
        'd/key': { link: 'current/key' },
        'd/': null,
      };
      const cwd = writeTree(scratch(t), tree);
      for (const name of Object.keys(tree)) lutimesSync(join(cwd, name), 1e9, 1e9 + name.length);
      const expected = describeTree(cwd, { modes: true, times: true });
      run('sh', ['-c', command], { cwd });
      const [fromFile, fromPipe] = [scratch(t), scratch(t)];
      await unzip(join(cwd, 'out.zip'), fromFile);
      await unzip(createReadStream(join(cwd, 'out.zip')), fromPipe);
      for (const root of [fromFile, fromPipe])
        assert.deepEqual(describeTree(root, { modes: true, times: true }), expected);
    },
  );
}

test('reads Zstandard, with and without a descriptor', needs('zstd'), async () => {
  const data = MEDIUM['d/medium'];
  const entry = { data, method: 93, packed: run('zstd', [], { input: data }) };
  const bytes = buildZip([
    { ...entry, name: 'a' },
    { ...entry, name: 'b', descriptor: 16 },
  ]);
  await assertReads(bytes, { a: data, b: data }, {}, 100);
});

test('what Info-ZIP reads from a pipe becomes a plain file', needs('zip'), async (t) => {
  const root = scratch(t);
  await unzip([run('sh', ['-c', 'echo hello | zip - - | cat'])], root);
  assert.deepEqual(describeTree(root), { '-': file('hello\n') });
});

test('a missing password, a wrong one and damage are told apart', needs('7z'), async (t) => {
  const bytes = readFileSync(produce(t, `7z a -mx0 -mem=AES256 '-p${password}' out.zip a`, { a: noise(500) }));
  await assertRefused(t, bytes, zipError('PASSWORD_REQUIRED', /"a" is encrypted/));
  // Where the salt lets this one through, one time in 65,536, the MAC stops it.
  await assertRefused(t, bytes, zipError(['WRONG_PASSWORD', 'AUTHENTICATION_FAILED']), { password: 'wrong' });
  bytes[300] ^= 1;
  await assertRefused(t, bytes, zipError('AUTHENTICATION_FAILED'), { password });
});

test('a wrong ZipCrypto password is always named as the likely cause', needs('zip'), async (t) => {
  const bytes = readFileSync(produce(t, `zip -P '${password}' out.zip a`, { a: prose(500) }));
  for (let guess = 0; guess < 300; guess++) {
    await assert.rejects(bySeeking(bytes, { password: `${guess}` }), /this password|password is wrong/);
  }
});

test('a password function is asked once, and its failure is a ZipError', needs('zip'), async (t) => {
  const bytes = readFileSync(produce(t, `zip -r -P '${password}' out.zip d`, SMALL));
  const ask = t.mock.fn(async () => Buffer.from(password));
  await unzip(bytes, scratch(t), { password: ask });
  assert.equal(ask.mock.callCount(), 1);
  const refuse = () => Promise.reject(new Error('no keyring'));
  await assertRefused(t, bytes, zipError('CONSUMER_FAILED', /no keyring/), { password: refuse });
});

test('a password file may have a byte-order mark and CRLF', needs('zip'), async (t) => {
  const path = produce(t, `zip -P '${password}' out.zip a`, { a: 'secret', key: `\ufeff${password}\r\n` });
  const { stdout } = await zipflume(['cat', path, 'a', '--password-file', join(path, '../key')]);
  assert.equal(stdout.toString(), 'secret');
});

const SPLIT = { ...SMALL, 'd/wide': noise(200_000) };

test("Info-ZIP's split set opens by any of its parts, and a missing one is named", needs('zip'), async (t) => {
  const path = produce(t, 'mkdir my.Zips && zip -r -s 64k my.Zips/out.zip d', SPLIT).replace('out.zip', 'my.Zips/out');
  for (const ending of ['.zip', '.z01', '.z02']) assert.deepEqual(await bySeeking(path + ending), asBuffers(SPLIT));
  const root = scratch(t);
  await unzip(`${path}.zip`, root);
  assert.deepEqual(describeTree(root), treeOf(SPLIT));
  await assertNotExtracted(t, readFileSync(`${path}.z01`), zipError('MISSING_PART', /only the first part/));
  await assertNotExtracted(t, readFileSync(`${path}.zip`), zipError('MISSING_PART', /last of 4 parts/));
  rmSync(`${path}.z02`);
  await assert.rejects(bySeeking(`${path}.zip`), zipError('MISSING_PART', /Part 2 of 4 .*out\.z02/));
});

test("7-Zip's split set opens by any of its parts, and a missing one is named", needs('7z'), async (t) => {
  const path = produce(t, '7z a -v64k out.zip d', SPLIT);
  for (const ending of ['.001', '.002', '.004']) assert.deepEqual(await bySeeking(path + ending), asBuffers(SPLIT));
  assert.deepEqual(await forward(`${path}.001`), asBuffers(SPLIT));
  for (const number of [4, 2, 1]) {
    renameSync(`${path}.00${number}`, `${path}.aside`);
    await assert.rejects(bySeeking(`${path}.003`), zipError('MISSING_PART', new RegExp(`out\\.zip\\.00${number}`)));
    renameSync(`${path}.aside`, `${path}.00${number}`);
  }
});

test('whole archives that are numbered like parts are read alone', needs('zip'), async (t) => {
  const path = produce(t, 'zip out.zip a && mv out.zip out.zip.002', { a: 'newer' });
  writeFileSync(`${path}.001`, 'something else');
  assert.deepEqual(await bySeeking(`${path}.002`), asBuffers({ a: 'newer' }));
});
