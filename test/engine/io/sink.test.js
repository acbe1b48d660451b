// Streams of every kind as sinks.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createWriteStream, existsSync, readFileSync } from 'node:fs';
import { createServer, get } from 'node:http';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { test } from 'node:test';
import { MemoryChannel } from '#internal/engine/io/memory-channel.js';
import { openSink, releaseSink, writeAll, writeAllAt } from '#internal/engine/io/sink.js';
import { gather, noise } from '../../support/data.js';
import { scratch } from '../../support/folders.js';
import { listen } from '../../support/http-server.js';
import { never, probeSink, settle, watch } from './probes.js';

const LARGE = noise(200_000);

/** The two kinds of stream, around the same `write`, `close` and `abort`. */
const streams = {
  Node: ({ write, close, abort }) =>
    new Writable({
      write: (chunk, _, done) => write(chunk).then(() => done(), done),
      final: close && ((done) => close().then(() => done(), done)),
      destroy(error, done) {
        abort?.(error);
        done(error);
      },
    }),
  Web: (sink) => new WritableStream(sink),
};

for (const [kind, make] of Object.entries(streams)) {
  test(`${kind}: a slow stream that keeps its chunks gets every byte of a reused buffer`, async () => {
    const kept = [];
    const channel = openSink(make({ write: (chunk) => settle().then(() => kept.push(chunk)) }));
    const buffer = Buffer.alloc(100_000);
    for (const offset of [0, 100_000]) await channel.write(buffer.fill(LARGE.subarray(offset)));
    await channel.close();
    assert.ok(LARGE.equals(Buffer.concat(kept)));
    await assert.rejects(channel.write(buffer), { code: 'INVALID_STATE' });
  });

  test(`${kind}: a stalled stream holds the write back, and abort ends the wait`, async () => {
    const channel = openSink(make({ write: never }), { onError: assert.fail });
    const write = watch(channel.write(LARGE));
    await settle();
    assert.equal(write.state, 'pending');
    const reason = new Error('enough');
    await channel.abort(reason);
    await settle();
    assert.equal(write.error, reason);
    await assert.rejects(channel.close(), reason);
  });

  test(`${kind}: abort hands the stream its reason`, async () => {
    const reasons = [];
    const reason = new Error('enough');
    await openSink(make({ abort: (error) => reasons.push(error) })).abort(reason);
    await settle();
    assert.deepEqual(reasons, [reason]);
  });

  test(`${kind}: a failure is reported once, and rejects every call`, async () => {
    const cause = Object.assign(new Error('full'), { code: 'ENOSPC' });
    const errors = [];
    const channel = openSink(make({ write: () => Promise.reject(cause) }), { onError: (error) => errors.push(error) });
    for (const call of ['write', 'write', 'close'])
      await assert.rejects(channel[call](LARGE), { code: 'DISK_FULL', cause });
    await settle();
    assert.equal(errors.length, 1);
  });

  test(`${kind}: a failure to finish rejects close`, async () => {
    const channel = openSink(make({ close: () => Promise.reject(new Error('late')) }));
    await assert.rejects(channel.close(), { code: 'WRITE_FAILED', message: /late/ });
  });

  test(`${kind}: release waits for the writes and leaves the stream usable`, async () => {
    const kept = [];
    const stream = make({ write: (chunk) => settle().then(() => kept.push(chunk[0])) });
    for (const byte of [1, 2]) {
      const channel = openSink(stream, { onError: assert.fail });
      await channel.write(Uint8Array.of(byte));
      await releaseSink(channel);
      assert.equal(kept.at(-1), byte);
    }
    assert.ok(kind === 'Web' ? !stream.locked : stream.listenerCount('error') === 0 && stream.writable);
  });
}

test('close resolves after a file stream has closed its file', async (t) => {
  for (const options of [{}, { emitClose: false }]) {
    const stream = createWriteStream(join(scratch(t), 'out'), options);
    const channel = openSink(stream);
    await channel.write(LARGE);
    await channel.close();
    assert.ok(stream.closed && LARGE.equals(readFileSync(stream.path)));
  }
});

test('a full disk is DISK_FULL', { skip: !existsSync('/dev/full') }, async () => {
  const channel = openSink(createWriteStream('/dev/full'));
  await channel.write(Uint8Array.of(1));
  await assert.rejects(channel.close(), { code: 'DISK_FULL' });
});

test('close does not wait for the readable side of a duplex', async () => {
  const stream = new PassThrough();
  const channel = openSink(stream);
  await channel.write(Buffer.from('a'));
  await channel.close();
  assert.equal(String(await gather(stream)), 'a');
});

test('a stream that is already ended or destroyed fails', async () => {
  for (const stream of [new PassThrough().end(), new PassThrough().destroy()]) {
    await assert.rejects(openSink(stream).close(), { code: 'WRITE_FAILED' });
  }
});

test('an HTTP response completes, and a client that leaves is noticed between writes', async (t) => {
  const server = createServer();
  const port = await listen(t, server);
  for (const leaves of [false, true]) {
    const answer = once(get({ host: '127.0.0.1', port }), 'response');
    const [, response] = await once(server, 'request');
    let channel;
    const failure = new Promise((onError) => {
      channel = openSink(response, { onError });
    });
    await channel.write(LARGE.subarray(0, 10));
    const [client] = await answer;
    if (leaves) {
      client.destroy();
      assert.equal((await failure).code, 'WRITE_FAILED');
      await assert.rejects(channel.write(LARGE), { code: 'WRITE_FAILED' });
    } else {
      const [body] = await Promise.all([gather(client), channel.write(LARGE.subarray(10)).then(() => channel.close())]);
      assert.ok(LARGE.equals(body));
    }
  }
});

test('concurrent writes to a channel that takes a part at a time do not interleave', async () => {
  const sink = probeSink(2);
  await Promise.all(['aaaaa', 'bbb', 'cccc'].map((text) => writeAll(sink, Buffer.from(text))));
  assert.equal(String(sink.content()), 'aaaaabbbcccc');
});

test('a positioned write is completed in parts', async () => {
  const memory = new MemoryChannel();
  await memory.write(Buffer.from('......'));
  await writeAllAt({ writeAt: (bytes, at) => memory.writeAt(bytes.subarray(0, 1), at) }, Buffer.from('abc'), 2);
  assert.equal(String(Buffer.from(memory.bytes())), '..abc.');
});

test('a channel that takes nothing, or gives no count, is an error', async () => {
  await assert.rejects(writeAll({ write: async () => 0 }, LARGE), { code: 'WRITE_FAILED' });
  await assert.rejects(writeAll({ write: async () => {} }, LARGE), { code: 'INVALID_ARGUMENT' });
});
