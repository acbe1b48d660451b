// All that can stand for a source of bytes.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { getEventListeners, once } from 'node:events';
import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { test } from 'node:test';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { isByteSource, openSource } from '#internal/engine/io/source.js';
import { gather, inPieces } from '../../support/data.js';
import { scratch } from '../../support/folders.js';
import { needs } from '../../support/programs.js';
import { never, probeSource, settle } from './probes.js';

const TEXT = 'añ😀b';
const BYTES = Buffer.from(TEXT);

test('every kind of source gives its bytes', async () => {
  const padded = new Uint8Array([9, 9, ...BYTES, 9, 9]);
  for (const source of [
    TEXT,
    BYTES,
    new Uint8Array(BYTES).buffer,
    new DataView(padded.buffer, 2, BYTES.length),
    new Uint16Array(padded.buffer, 2, BYTES.length / 2),
    [runInNewContext(`new Uint8Array([${[...BYTES]}])`)],
    new Blob([TEXT]),
    new Blob([TEXT]).stream(),
    Readable.from([BYTES]),
    inPieces(BYTES, 3),
    ['a', Buffer.from('ñ'), '\ud83d', Buffer.alloc(0), '', '\ude00b'],
    probeSource(BYTES, { step: 3 }),
  ]) {
    assert.ok(isByteSource(source));
    assert.deepEqual(await gather(openSource(source)), BYTES);
  }
});

test('text cut anywhere gives the bytes of the whole, and no empty chunk', async () => {
  const pieces = fc.array(fc.string({ unit: fc.constantFrom('a', 'é', '\ud83d', '\ude00'), maxLength: 3 }));
  const property = fc.asyncProperty(pieces, async (texts) => {
    const chunks = [];
    for await (const chunk of openSource(texts)) chunks.push(chunk);
    assert.ok(chunks.every((chunk) => chunk.length > 0));
    assert.deepEqual(Buffer.concat(chunks), Buffer.from(texts.join('')));
  });
  await fc.assert(property, { seed: 1 });
});

test('what is not a source, or is used up, is refused', async () => {
  const locked = new ReadableStream();
  locked.getReader();
  const used = Readable.from(['a']);
  await gather(used);
  for (const source of [null, 7, {}, Promise.resolve('a')]) assert.equal(isByteSource(source), false);
  for (const source of [null, {}, locked, used]) assert.throws(() => openSource(source), { code: 'INVALID_ARGUMENT' });
  for (const source of [[1, 2], Readable.from([{}]), { read: async () => ({}) }, { read: async () => 1e9 }]) {
    await assert.rejects(gather(openSource(source)), { code: 'INVALID_ARGUMENT' });
  }
});

test("a stream's error before the first read waits for that read", async (t) => {
  const stream = createReadStream(join(scratch(t), 'missing'));
  const chunks = openSource(stream);
  await new Promise((resolve) => stream.on('close', resolve));
  await assert.rejects(chunks.next(), { code: 'ENOENT' });
});

test('a stream destroyed without an error is not taken as complete', async () => {
  const stream = new PassThrough();
  const reading = gather(openSource(stream));
  stream.write('a', () => stream.destroy());
  await assert.rejects(reading, { code: 'ERR_STREAM_PREMATURE_CLOSE' });
});

test('a flowing stream loses nothing while it waits for its turn', async () => {
  const stream = new PassThrough().on('data', () => {});
  const chunks = openSource(stream);
  stream.end(BYTES);
  await settle();
  assert.deepEqual(await gather(chunks), BYTES);
});

test('the output of a child that exits before its turn is kept', needs('echo'), async () => {
  const child = spawn('echo', ['kept']);
  const chunks = openSource(child.stdout);
  await once(child, 'exit');
  await settle();
  assert.equal(String(await gather(chunks)), 'kept\n');
});

const stalledSources = {
  'a Node stream': (released) => new PassThrough().on('close', released),
  'a Web stream': (released) => new ReadableStream({ cancel: released }),
  'an iterator': (released) => ({ [Symbol.asyncIterator]: () => ({ next: never, return: released }) }),
  'a channel': (released) => ({ read: never, close: released }),
};
const stops = {
  cancel: (chunks) => chunks.cancel(),
  return: (chunks) => chunks.return(),
  'the signal': (_, controller) => controller.abort(),
};
for (const [kind, make] of Object.entries(stalledSources)) {
  for (const [how, stop] of Object.entries(stops)) {
    test(`${how} releases ${kind} once, unread or stalled`, async () => {
      for (const stalled of [false, true]) {
        let releases = 0;
        const controller = new AbortController();
        const chunks = openSource(
          make(() => void releases++),
          controller.signal,
        );
        const pending = stalled && assert.rejects(chunks.next(), { code: 'ABORTED' });
        await stop(chunks, controller);
        await stop(chunks, controller);
        await pending;
        await settle();
        assert.deepEqual([releases, getEventListeners(controller.signal, 'abort').length], [1, 0]);
      }
    });
  }
}

test('leaving one branch of a tee does not wait for the other', async () => {
  const [branch] = new ReadableStream().tee();
  assert.equal((await openSource(branch).return()).done, true);
});

test('many sources share one listener on a signal', async () => {
  const controller = new AbortController();
  const sources = Array.from({ length: 50 }, () => openSource('a', controller.signal));
  assert.equal(getEventListeners(controller.signal, 'abort').length, 1);
  controller.abort();
  for (const chunks of sources) await assert.rejects(chunks.next(), { code: 'ABORTED' });
});
