// `ZipWriter`, which takes entries one call at a time.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { mock, test } from 'node:test';
import { ZipWriter } from 'zipflume';
import { MemoryChannel } from 'zipflume/io';
import { prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs } from '../support/programs.js';
import { END_SIGNATURE, fails, hashes, inspect, LOOKAHEAD, MIB, recorder } from './judges.js';

const withPython = needs('python3');
const A = { name: 'a', data: 'first' };

test('calls take effect in their order, awaited or not', withPython, async (t) => {
  const path = join(scratch(t), 'a.zip');
  const writer = await ZipWriter.open(path);
  const slow = { name: 'slow', data: () => new Promise((resolve) => setTimeout(resolve, 20, 'x')) };
  await Promise.all([writer.add(slow), writer.add([A, { name: 'b/' }]), writer.flush()]);
  assert.equal(fs.existsSync(path), false);
  const [, result] = await Promise.all([writer.add({ name: 'c', data: '' }), writer.close()]);
  assert.deepEqual(inspect(path).names, ['slow', 'a', 'b/', 'c']);
  assert.deepEqual(
    [result.entries, result.bytesOut, writer.bytesWritten],
    [4, fs.statSync(path).size, result.bytesOut],
  );
  assert.equal(await writer.close(), result);
});

test('once add resolves, its files may be removed', withPython, async (t) => {
  const contents = { small: 'x', large: Buffer.alloc(3 * MIB, 'large'), 'tree/': '', 'tree/a': 'a', 'tree/b': 'b' };
  const cwd = writeTree(scratch(t), contents);
  const writer = await ZipWriter.open(join(cwd, 'a.zip'), { cwd });
  for (const name of ['small', 'large', 'tree']) {
    await writer.add(name);
    fs.rmSync(join(cwd, name), { recursive: true });
  }
  await writer.close();
  assert.deepEqual(inspect(join(cwd, 'a.zip')).contents, hashes(contents));
});

test('an entry can be written piece by piece', withPython, async (t) => {
  const cwd = writeTree(scratch(t), { tool: { data: '', mode: 0o700 } });
  const writer = await ZipWriter.open(fs.createWriteStream(join(cwd, 'a.zip')), { cwd, exclude: '*.log' });
  const long = await writer.openEntry({ name: 'long', method: 'store' });
  const buffer = Buffer.alloc(MIB);
  for (const letter of 'abcde') assert.equal(await long.write(buffer.fill(letter)), MIB);
  await long.close();
  const text = await writer.openEntry({ path: 'tool' });
  for (const unit of 'a🙂b'.split('')) await text.write(unit);
  await text.close();
  const excluded = await writer.openEntry({ name: 'x.log' });
  await excluded.write(Buffer.alloc(3 * MIB));
  await excluded.close();
  await (await writer.openEntry({ name: 'empty' })).close();
  await writer.close();
  const { contents, byName } = inspect(join(cwd, 'a.zip'));
  const expected = Buffer.concat([...'abcde'].map((letter) => Buffer.alloc(MIB, letter)));
  assert.deepEqual(contents, hashes({ long: expected, tool: 'a🙂b', empty: '' }));
  assert.equal(byName.tool.mode, 0o100700);
});

test('misuse is refused, and does the archive no harm', withPython, async (t) => {
  const path = join(scratch(t), 'a.zip');
  await fails(ZipWriter.open(path, null), 'INVALID_ARGUMENT');
  const writer = await ZipWriter.open(path);
  await fails(writer.openEntry(), 'INVALID_ARGUMENT');
  const entry = await writer.openEntry({ name: 'open' });
  for (const call of [writer.add(A), writer.openEntry({ name: 'b' }), writer.finish(), writer.close()]) {
    await fails(call, 'INVALID_STATE', { message: /"open" is still open/ });
  }
  await fails(entry.write(7), 'INVALID_ARGUMENT');
  await entry.write('text');
  await writer.flush();
  await Promise.all([entry.close(), entry.close()]);
  await fails(entry.write('late'), 'INVALID_STATE');
  await writer.finish();
  for (const call of [writer.add(A), writer.addRaw(A), writer.copy({}), writer.openEntry(A)]) {
    await fails(call, 'INVALID_STATE', { message: /finished/ });
  }
  await writer.abort();
  assert.deepEqual(inspect(path).contents, hashes({ open: 'text' }));
});

test('flush hands over every entry so far', async () => {
  const sink = recorder();
  const writer = await ZipWriter.open(sink, { method: 'store' });
  await writer.add(A);
  await writer.flush();
  assert.ok(sink.bytes().toString().endsWith(A.data));
  assert.deepEqual([writer.bytesWritten, writer.seekable], [sink.bytes().length, false]);
  assert.equal((await ZipWriter.open(new MemoryChannel())).seekable, true);
});

test('finish leaves a stream open, and close then ends it', async () => {
  const node = new PassThrough().resume();
  const close = mock.fn();
  const web = new WritableStream({ close });
  for (const [stream, isClosed] of [
    [node, () => node.writableFinished],
    [web, () => close.mock.callCount() === 1],
  ]) {
    const writer = await ZipWriter.open(stream);
    await writer.add(A);
    const result = await writer.finish();
    assert.ok(!isClosed() && !stream.locked);
    assert.equal(await writer.close(), result);
    assert.ok(isClosed());
  }
});

test('canWrite foresees what add would do', async (t) => {
  const cwd = writeTree(scratch(t), { file: '', dangling: { link: 'nowhere' } });
  const options = { cwd, zip64: 'never', encoding: 'cp437', exclude: '*.log' };
  const taken = ['.', 'file', 'dangling', { name: 'b/' }, { name: '中.log', data: '' }];
  const refused = [
    'gone',
    '/dev/null',
    A,
    { name: 'a/b', data: '' },
    { name: '../b', data: '' },
    { name: '中', data: '' },
  ];
  refused.push({ name: 'b', data: [], size: 2 ** 32 }, { name: 'b', data: '', level: 10 });
  for (const input of [...taken, ...refused]) {
    const writer = await ZipWriter.open(recorder(), options);
    await writer.add(A);
    const foreseen = writer.canWrite(input);
    const [{ status }] = await Promise.allSettled([writer.add(input).then(() => writer.flush())]);
    assert.deepEqual(
      [foreseen, status === 'fulfilled'],
      [taken.includes(input), taken.includes(input)],
      JSON.stringify(input),
    );
    await writer.abort();
    assert.equal(writer.canWrite({ name: 'new', data: '' }), false);
  }
});

test('a failure ends the archive, and later calls give the same error', async () => {
  const sink = recorder();
  const writer = await ZipWriter.open(sink);
  const entry = await writer.openEntry({ name: 'short', size: 5 });
  await entry.write('abc');
  const [{ reason }] = await Promise.allSettled([entry.close().then(() => writer.flush())]);
  assert.equal(reason.code, 'SIZE_MISMATCH');
  for (const call of [() => writer.add(A), () => writer.openEntry(A), () => writer.flush(), () => writer.close()]) {
    await assert.rejects(call, (error) => error === reason);
  }
  assert.ok(!sink.bytes().includes(END_SIGNATURE));
});

test('abort removes the file, and frees a write that waits', async (t) => {
  const folder = scratch(t);
  const writer = await ZipWriter.open(join(folder, 'a.zip'));
  const entry = await writer.openEntry({ name: 'long' });
  const writing = fails(entry.write(Buffer.alloc(4 * LOOKAHEAD)), 'ABORTED');
  await entry.abort();
  await writing;
  await fails(entry.close(), 'ABORTED');
  await fails(writer.close(), 'ABORTED');
  assert.deepEqual(fs.readdirSync(folder), []);
});

test('a program that crashes with a writer open leaves no file', (t) => {
  const folder = scratch(t);
  const script = `require('zipflume').ZipWriter.open(process.argv[1]).then(() => { throw new Error('crash'); })`;
  const { stderr } = spawnSync(process.execPath, ['-e', script, join(folder, 'a.zip')], {
    cwd: new URL('.', import.meta.url),
  });
  assert.match(stderr.toString(), /^Error: crash/m);
  assert.deepEqual(fs.readdirSync(folder), []);
});

// Node 20 cannot parse `await using`, which calls this method at the end of the scope.
test('disposal gives up an archive that was not closed, and keeps one that was', async (t) => {
  const folder = scratch(t);
  for (const name of ['closed', 'forgotten']) {
    const writer = await ZipWriter.open(join(folder, name));
    await writer.add({ name, data: prose(999) });
    if (name === 'closed') writer.close();
    await writer[Symbol.asyncDispose]();
  }
  assert.deepEqual(fs.readdirSync(folder), ['closed']);
});
