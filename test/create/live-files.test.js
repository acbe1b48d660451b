// Files that change while they are archived, and files whose stated size is not their length.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { unzipBytes, ZipWriter, zip, zipBytes, zipResponse } from 'zipflume';
import { noise, prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { watchingFs } from '../support/fs-calls.js';
import { CHUNK, fails, MIB, recorder } from './judges.js';

const linux = { skip: process.platform !== 'linux' };
const codesOf = ({ warnings }) => warnings.map(({ code, entry }) => `${code} ${entry}`);
const contentOf = async (sink, name) => Buffer.from((await unzipBytes(sink.bytes())).get(name));

/** Runs `work` on a folder with a file "log", which `change` alters once after it is listed and before it is read. */
function changedAfterListing(t, content, change, work, looks = 1) {
  const cwd = writeTree(scratch(t), { log: content, next: '' });
  let pending = looks;
  // With the clock stopped, the walk never pauses between the two files.
  t.mock.method(performance, 'now', () => 0);
  const watch = (call, [target]) => {
    if (call === 'lstat' && String(target).endsWith('next') && --pending === 0) change(join(cwd, 'log'));
  };
  return watchingFs(watch, () => work(cwd));
}

test('a file that has grown since it was listed is held as it was when opened', async (t) => {
  for (const [size, more, kept] of [
    [0, 5, 5],
    [100, 5, 105],
    [CHUNK - 10, 9, CHUNK - 1],
    [CHUNK - 10, 10, CHUNK - 10],
    [CHUNK, 5, CHUNK + 5],
  ]) {
    const whole = prose(size + more);
    const sink = recorder();
    const append = (path) => fs.appendFileSync(path, whole.subarray(size));
    const result = await changedAfterListing(t, whole.subarray(0, size), append, (cwd) => zip('.', sink, { cwd }));
    assert.deepEqual(codesOf(result), ['SOURCE_GREW log']);
    assert.ok((await contentOf(sink, 'log')).equals(whole.subarray(0, kept)), `${size} and ${more}`);
  }
});

test('a longer file that has taken the place of the listed one has not grown', async (t) => {
  for (const size of [100, CHUNK]) {
    const rotate = (path) => {
      fs.renameSync(path, `${path}.1`);
      fs.writeFileSync(path, Buffer.alloc(size + 1));
    };
    const zipped = changedAfterListing(t, Buffer.alloc(size), rotate, (cwd) => zipBytes('.', { cwd }));
    await fails(zipped, 'SOURCE_CHANGED', { entry: 'log' });
  }
});

test('a file may not outgrow a size that the caller gave, or that a download has promised', async (t) => {
  const append = (path) => fs.appendFileSync(path, 'more');
  for (const size of [100, CHUNK]) {
    const download = async (cwd) => (await zipResponse('.', { cwd, method: 'store' })).arrayBuffer();
    await fails(changedAfterListing(t, Buffer.alloc(size), append, download), 'SOURCE_CHANGED');
    const claimed = (cwd) => zipBytes([{ path: 'log', size }, 'next'], { cwd, threads: 1 });
    if (size < CHUNK) await fails(changedAfterListing(t, Buffer.alloc(size), append, claimed, 2), 'SOURCE_CHANGED');
  }
});

test('a large file may be appended to half way through, but not rewritten at greater length', async (t) => {
  const path = join(scratch(t), 'log');
  const before = Buffer.alloc(6 * MIB, noise(1000));
  const zipWhile = async (change) => {
    fs.writeFileSync(path, before);
    const sink = recorder();
    let changes = 0;
    const onProgress = ({ bytes }) => bytes > 0 && changes++ === 0 && change();
    return [await zip({ name: 'log', path }, sink, { onProgress, threads: 1, level: 1 }), sink];
  };
  const [result, sink] = await zipWhile(() => fs.appendFileSync(path, 'one more line'));
  assert.deepEqual(codesOf(result), ['SOURCE_GREW log']);
  assert.ok((await contentOf(sink, 'log')).equals(before));
  const rewrite = () => fs.writeFileSync(path, Buffer.alloc(7 * MIB), { flag: 'r+' });
  await fails(zipWhile(rewrite), 'SOURCE_CHANGED', { entry: 'log' });
});

test('an iterator may reuse one scratch file for small inputs, and no rewrite passes for growth', async (t) => {
  const path = join(scratch(t), 'scratch');
  const versions = (size) => [1, 2, 3].map((version) => Buffer.alloc(size + version, version));
  function* inputs(size) {
    for (const [index, content] of versions(size).entries()) {
      fs.writeFileSync(path, content, { flag: index === 0 ? 'w' : 'r+' });
      yield { name: `${index}`, path };
    }
  }
  const contents = async (archive) => [...(await unzipBytes(archive)).values()].map((bytes) => Buffer.from(bytes));
  assert.deepEqual(await contents(await zipBytes(inputs(0))), versions(0));
  await fails(zipBytes(inputs(0), { base: await zipBytes([]) }), 'SOURCE_CHANGED');
  // Whether a job reads a large file before it is rewritten is a race. Either outcome is right.
  await zipBytes(inputs(CHUNK)).then(
    async (archive) => assert.deepEqual(await contents(archive), versions(CHUNK)),
    (error) => assert.equal(error.code, 'SOURCE_CHANGED'),
  );
});

test('an iterator may reuse one input object while it is read ahead', async () => {
  function* inputs(input = {}) {
    for (const name of 'abcdef') yield Object.assign(input, { name, data: name });
  }
  const files = await unzipBytes(await zipBytes(inputs(), { prefetch: 4 }));
  assert.equal([...files].map(([name, data]) => name + Buffer.from(data)).join(''), 'aabbccddeeff');
});

test('a file that is reached long after its folder was scanned is inspected again', async (t) => {
  const names = Array.from({ length: 70 }, (_, index) => `${index + 100}`);
  const cwd = writeTree(scratch(t), Object.fromEntries(names.map((name) => [name, 'first version'])));
  let now = performance.now();
  t.mock.method(performance, 'now', () => now);
  const sink = recorder();
  const stall = (call, [target]) => {
    if (call !== 'open' || !String(target).endsWith('100')) return;
    fs.writeFileSync(join(cwd, '169'), 'second');
    now += 5000;
  };
  const writer = await ZipWriter.open(sink, { cwd });
  fs.writeFileSync(join(cwd, '100'), Buffer.alloc(CHUNK));
  await watchingFs(stall, () => writer.add('.'));
  await writer.close();
  assert.equal(String(await contentOf(sink, '169')), 'second');
});

test('the files of /proc and /sys give their content, whatever size they state', linux, async () => {
  const paths = ['/proc/version', '/sys/devices/system/cpu/online'].filter((path) => fs.existsSync(path));
  const sink = recorder();
  assert.deepEqual(codesOf(await zip(paths, sink)), []);
  for (const path of paths) assert.deepEqual(await contentOf(sink, path.slice(1)), fs.readFileSync(path));
});
