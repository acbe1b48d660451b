// Real sizes and counts. The content is sparse or repetitive, so the disk needs little room.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { zip } from 'zipflume';
import { COMMAND, zipflume } from '../support/command.js';
import { scratch } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { END_SIGNATURE, fails, inspect, KINDS, MIB, readWithJava, recorder, zipTo } from './judges.js';

const OVER_4_GIB = 2 ** 32 + MIB;
const judges = needs('python3', '7z', 'unzip', 'bsdtar', 'java');
const AFTER = { name: 'after', data: 'text' };

/** Zeros, with the file's path at both ends. */
function writeSparse(path, size) {
  fs.writeFileSync(path, path);
  fs.truncateSync(path, size - Buffer.byteLength(path));
  fs.appendFileSync(path, path);
}

function* longStream() {
  const piece = Buffer.alloc(MIB);
  for (let index = 0; index < OVER_4_GIB / MIB; index++) {
    piece.writeUInt32LE(index);
    yield piece;
  }
}

function assertVerified(path, files, size) {
  assert.match(
    run('7z', ['t', path]).toString(),
    new RegExp(`Everything is Ok\\s+Files: ${files}\\s+Size: +${size}\\s`),
  );
}

function assertWide(path, descriptor) {
  const { big } = inspect(path).byName;
  assert.deepEqual([big.size, big.version, big.local.version, (big.flags & 8) !== 0], [OVER_4_GIB, 45, 45, descriptor]);
  assert.deepEqual(Object.keys(big.local.extra).sort(), ['0001', '5455']);
  assertVerified(path, 2, OVER_4_GIB + AFTER.data.length);
}

test('a file of over 4 GiB', judges, async (t) => {
  const cwd = scratch(t);
  writeSparse(join(cwd, 'big'), OVER_4_GIB);
  const path = await zipTo('seekable', join(cwd, 'a.zip'), ['big', AFTER], { cwd, level: 1 });
  assertWide(path, false);
  run('sh', ['-c', 'unzip -p a.zip big | cmp - big'], { cwd });
});

test('a stream of over 4 GiB turns the spare room of its header into Zip64', judges, async (t) => {
  assertWide(
    await zipTo('seekable', join(scratch(t), 'a.zip'), [{ name: 'big', data: longStream }, AFTER], { level: 1 }),
    false,
  );
});

test('in a pipe, such a stream fails without a hint', async () => {
  const sink = recorder();
  await fails(zip({ name: 'big', data: longStream }, sink, { level: 1 }), 'ZIP64_REQUIRED', {
    entry: 'big',
    message: /sizeHint/,
  });
  assert.ok(!sink.bytes().subarray(-100).includes(END_SIGNATURE));
});

test('and with a hint it opens in readers that do not seek', judges, async (t) => {
  const inputs = [{ name: 'big', data: longStream, sizeHint: Infinity }, AFTER];
  const path = await zipTo('piped', join(scratch(t), 'a.zip'), inputs, { level: 1 });
  assertWide(path, true);
  assert.equal(run('sh', ['-c', 'cat "$0" | bsdtar -xOf - after', path]).toString(), AFTER.data);
  const { ZipFile, ZipInputStream } = readWithJava([path], [])[path];
  assert.deepEqual([Object.keys(ZipFile), ZipInputStream], [['big', 'after'], ZipFile]);
});

test('65,534 to 70,000 entries', judges, async (t) => {
  const folder = scratch(t);
  const entries = (count) => Array.from({ length: count }, (_, index) => ({ name: `${index}`, data: 'x' }));
  const counts = [65_534, 65_535, 65_536, 70_000];
  const paths = counts.map((count) => join(folder, `${count}.zip`));
  for (const [index, count] of counts.entries()) {
    assertVerified(await zipTo(KINDS[index % 2], paths[index], entries(count)), count, count);
    run('unzip', ['-tq', paths[index]]);
    assert.equal(fs.readFileSync(paths[index]).subarray(-100).includes('PK\x06\x06'), count >= 65_535);
  }
  const seen = Object.values(readWithJava(paths));
  for (const reader of ['ZipFile', 'ZipInputStream'])
    assert.deepEqual(
      seen.map((by) => Object.keys(by[reader]).length),
      counts,
    );
  await fails(zip(entries(65_535), recorder(), { zip64: 'never' }), 'ZIP64_REQUIRED', { message: /65,535 entries/ });
});

test('100,000 files with 256 descriptors', judges, (t) => {
  const cwd = scratch(t);
  fs.mkdirSync(join(cwd, 'in'));
  for (let index = 0; index < 100_000; index++) fs.writeFileSync(join(cwd, 'in', `${index}`), 'x');
  run('sh', ['-c', 'ulimit -n 256; exec "$@"', 'sh', process.execPath, COMMAND, 'zip', 'a.zip', '-C', 'in', '.'], {
    cwd,
  });
  assertVerified(join(cwd, 'a.zip'), 100_000, 100_000);
});

test('three files of 3.5 GB', judges, async (t) => {
  const cwd = scratch(t);
  const names = ['one', 'two', 'three'];
  for (const name of names) writeSparse(join(cwd, name), 3.5e9);
  const { status, stderr } = await zipflume(['zip', 'a.zip', ...names], { cwd });
  assert.equal(status, 0, stderr);
  assertVerified(join(cwd, 'a.zip'), 3, 10.5e9);
});
