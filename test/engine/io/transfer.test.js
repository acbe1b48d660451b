// Moving a source into a sink, and what becomes of both when one fails.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { transfer } from 'zipflume/io';
import { gather, noise, prose } from '../../support/data.js';
import { scratch, writeTree } from '../../support/folders.js';
import { needs, run } from '../../support/programs.js';
import { never, probeSink, probeSource, settle } from './probes.js';

const BYTES = noise(5000);

test('moves every byte through one buffer to a sink that takes a part at a time, and closes both', async () => {
  const [source, sink, seen] = [probeSource(BYTES), probeSink(77), []];
  const onProgress = ({ bytes, totalBytes }) => seen.push(`${bytes}/${totalBytes}`);
  assert.equal(await transfer(source, sink, { chunkBytes: 2000, totalBytes: 5000, onProgress }), 5000);
  assert.deepEqual([sink.content(), sink.endings, source.closes, source.buffers.size], [BYTES, ['close'], 1, 1]);
  assert.deepEqual(seen, ['2000/5000', '4000/5000', '5000/5000']);
});

test('with close: false the sink stays open, also after a failure', async () => {
  const stream = new PassThrough();
  await transfer('a', stream, { close: false });
  await assert.rejects(transfer([7], stream, { close: false }), { code: 'INVALID_ARGUMENT' });
  await transfer('b', stream);
  assert.equal(String(await gather(stream)), 'ab');
});

test('a failed source aborts the sink', async () => {
  const [cause, sink] = [new Error('broken'), probeSink()];
  await assert.rejects(transfer({ read: () => Promise.reject(cause) }, sink), { code: 'SOURCE_UNREADABLE', cause });
  assert.deepEqual(
    sink.endings.map((reason) => reason.cause),
    [cause],
  );
});

test('a sink that fails, or is none, releases the source', async () => {
  const failing = () => Promise.reject(new Error('broken'));
  for (const [sink, code] of [
    [{ write: failing }, 'WRITE_FAILED'],
    [{ ...probeSink(), close: failing }, 'WRITE_FAILED'],
    [{}, 'INVALID_ARGUMENT'],
  ]) {
    const source = probeSource(BYTES);
    await assert.rejects(transfer(source, sink), { code });
    await settle();
    assert.equal(source.closes, 1);
  }
});

test('a stream that closes is noticed while the source is stalled', async () => {
  const [source, sink] = [new PassThrough(), new PassThrough()];
  const call = transfer(source, sink);
  sink.destroy();
  await assert.rejects(call, { code: 'WRITE_FAILED' });
  assert.ok(source.destroyed);
});

test('the signal ends a stalled write, and the sink is never closed as complete', async () => {
  const controller = new AbortController();
  const [source, sink] = [probeSource(BYTES), { ...probeSink(), write: never }];
  const call = transfer(source, sink, { signal: controller.signal });
  await settle();
  controller.abort();
  await assert.rejects(call, { code: 'ABORTED' });
  assert.deepEqual([source.closes, sink.endings.map((reason) => reason.code)], [1, ['ABORTED']]);
});

test('the gunzip example writes to standard output, and fails on a cut file', needs('gzip'), (t) => {
  const text = prose(900_000);
  const files = { 'a.gz': run('gzip', [], { input: text }), 'cut.gz': gzipSync(text).subarray(0, 999) };
  const folder = writeTree(scratch(t), files);
  const example = fileURLToPath(new URL('../../../examples/gunzip.js', import.meta.url));
  const [whole, cut] = Object.keys(files).map((name) => spawnSync(process.execPath, [example, join(folder, name)]));
  assert.ok(whole.status === 0 && text.equals(whole.stdout));
  assert.equal(cut.status, 1);
  assert.match(String(cut.stderr), /^\w+: unexpected end of file\n$/);
});
