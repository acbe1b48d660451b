// Channels over files, memory and Blobs.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { test } from 'node:test';
import * as io from 'zipflume/io';
import { blobChannel, readFully, readRange } from '#internal/engine/io/random-access.js';
import { gather, inPieces, noise } from '../../support/data.js';
import { scratch, writeTree } from '../../support/folders.js';
import { probeSink, probeSource, settle } from './probes.js';

const { FileChannel, MemoryChannel } = io;
const BYTES = noise(200_000);
const fileWith = (t, content) => join(writeTree(scratch(t), { file: Buffer.from(content) }), 'file');

test('files, memory and Blobs read any range, and stop at their end', async (t) => {
  const file = await FileChannel.open(fileWith(t, BYTES));
  const memory = new MemoryChannel(BYTES);
  const stingy = { size: () => memory.size(), readAt: (target, at) => memory.readAt(target.subarray(0, 999), at) };
  for (const channel of [file, memory, stingy, blobChannel(new Blob([BYTES]))]) {
    assert.equal(await channel.size(), BYTES.length);
    for (const [start, end] of [
      [0, 0],
      [5, 70_001],
      [140_000, 300_000],
      [250_000, 250_001],
    ]) {
      const kept = [];
      for await (const chunk of readRange(channel, start, end, 30_000)) kept.push(chunk);
      assert.ok(BYTES.subarray(start, end).equals(Buffer.concat(kept)));
      assert.ok(BYTES.subarray(start, end).equals(await readFully(channel, start, end - start)));
    }
  }
  await file.close();
});

test('leaving a range waits for the read ahead, and ignores its failure', async () => {
  const log = [];
  const readAt = async (target, position) => {
    await settle();
    log.push(position);
    return position === 0 ? target.length : Promise.reject(new Error('unwanted'));
  };
  for await (const _ of readRange({ readAt }, 0, 100, 10)) break;
  assert.deepEqual(log, [0, 10]);
});

test('concurrent writes keep their order, and writeAt does not move the position', async (t) => {
  const path = fileWith(t, 'old content');
  const [file, memory] = [await FileChannel.open(path, 'w'), new MemoryChannel()];
  for (const channel of [file, memory]) {
    const [patch, end] = [Buffer.from('ab'), Buffer.from('end')];
    await Promise.all([channel.write(BYTES), channel.writeAt(patch, 1), channel.write(end), channel.close?.()]);
  }
  const expected = Buffer.concat([BYTES, Buffer.from('end')]).fill('ab', 1, 3);
  assert.ok(expected.equals(readFileSync(path)) && expected.equals(memory.bytes()));
  await assert.rejects(file.write(BYTES), { code: 'INVALID_STATE' });
});

test('a memory channel never changes the bytes it was given', async () => {
  const given = Buffer.from('abc');
  const channel = new MemoryChannel(given);
  assert.equal(channel.bytes().buffer, given.buffer);
  await channel.write(Buffer.from('de'));
  await channel.writeAt(Buffer.from('X'), 0);
  assert.deepEqual([String(given), String(await gather(io.toNodeStream(channel)))], ['abc', 'abcXe']);
});

test("a caller's handle is written from its position and left open", async (t) => {
  const path = fileWith(t, '');
  const handle = await open(path, 'w');
  await handle.write('head ');
  const channel = FileChannel.from(handle);
  await channel.write(Buffer.from('body'));
  await channel.writeAt(Buffer.from('B'), 0);
  await channel.close();
  await handle.write(' foot');
  await handle.close();
  assert.equal(readFileSync(path, 'utf8'), 'head Body foot');
});

test('writeAt fails on a handle where it cannot land in the right place', async (t) => {
  for (const flags of ['a', 'r+']) {
    const handle = await open(fileWith(t, 'old content'), flags);
    const channel = FileChannel.from(handle);
    await channel.write(Buffer.from('body'));
    await assert.rejects(channel.writeAt(Buffer.from('B'), 0), { code: 'WRITE_FAILED', message: /Cannot seek/ });
    await handle.close();
  }
});

test('file errors name the file', async (t) => {
  const path = fileWith(t, 'a');
  await assert.rejects(FileChannel.open(`${path}-missing`), { code: 'SOURCE_NOT_FOUND', message: /file-missing/ });
  await assert.rejects(FileChannel.open(path, 'a'), { code: 'INVALID_ARGUMENT' });
  const channel = await FileChannel.open(path);
  await assert.rejects(channel.write(BYTES), { code: 'WRITE_FAILED', message: /file"/ });
  await assert.rejects(channel.readAt(new Uint8Array(1), -1), { code: 'INVALID_ARGUMENT' });
  await channel.close();
});

for (const [adapter, stop] of [
  [io.toWebStream, (stream) => stream.cancel()],
  [io.toNodeStream, (stream) => once(stream.resume().destroy(), 'close')],
]) {
  test(`${adapter.name} reads on demand, gives chunks that stay valid, and releases its source`, async () => {
    const source = probeSource(BYTES, { step: 70_000 });
    const stream = adapter(source);
    await settle();
    assert.equal(source.offset, 0);
    const kept = [];
    for await (const chunk of stream) kept.push(await settle().then(() => chunk));
    assert.ok(BYTES.equals(Buffer.concat(kept)));

    const stalled = new PassThrough();
    await stop(adapter(stalled));
    assert.ok(stalled.destroyed);
    await assert.rejects(gather(adapter({ read: () => Promise.reject(new Error('broken')) })), /broken/);
  });
}

for (const [adapter, pipe] of [
  [io.toWebWritable, (source, stream) => ReadableStream.from(source).pipeTo(stream)],
  [io.toNodeWritable, (source, stream) => pipeline(Readable.from(source), stream)],
]) {
  test(`${adapter.name} completes its writes, and closes or aborts the channel`, async () => {
    const [sink, unlucky, reason] = [probeSink(9999), probeSink(), new Error('broken')];
    await pipe(inPieces(BYTES, 70_000), adapter(sink));
    assert.ok(BYTES.equals(sink.content()));
    const failing = { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(reason) }) };
    await assert.rejects(pipe(failing, adapter(unlucky)), reason);
    await settle();
    assert.deepEqual([sink.endings, unlucky.endings], [['close'], [reason]]);
  });

  test(`${adapter.name} aborts a channel whose write is stalled`, async () => {
    const { readable, writable } = io.createPipe({ bufferBytes: 0 });
    const channel = io.toWritableChannel(adapter(writable));
    const write = assert.rejects(channel.write(BYTES), /enough/);
    await settle();
    await channel.abort(new Error('enough'));
    await write;
    await assert.rejects(gather(readable), /enough/);
  });
}

test("a stream as a channel fills the caller's buffers in call order", async () => {
  const channel = io.toReadableChannel(Readable.from(['abc', 'de']));
  const buffers = [2, 2, 9, 9].map((length) => Buffer.alloc(length));
  const counts = await Promise.all(buffers.map((buffer) => channel.read(buffer)));
  assert.deepEqual(
    buffers.map((buffer, index) => buffer.toString('utf8', 0, counts[index])),
    ['ab', 'c', 'de', ''],
  );
});

test('closing that channel ends a stalled read and destroys the stream', async () => {
  const stream = new PassThrough();
  const channel = io.toReadableChannel(stream);
  const read = assert.rejects(channel.read(new Uint8Array(1)), { code: 'INVALID_STATE' });
  await settle();
  await channel.close();
  await read;
  assert.ok(stream.destroyed);
});
