// The pipe between a writer and a reader.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createPipe, transfer } from 'zipflume/io';
import { gather, noise } from '../../support/data.js';
import { settle, watch } from './probes.js';

const REASONS = { abort: new Error('abort'), cancel: new Error('cancel') };
const ACTIONS = ['write', 'read', 'close', 'abort', 'cancel'];
const WRITE_BYTES = 2;

/** The contract restated over plain arrays: what each call has come to, after all the actions. Reads take one byte. */
function model(actions, capacity) {
  const outcomes = actions.map(() => 'pending');
  const [buffer, writer, readers] = [[], [], []];
  let [closing, closed, broken] = [false, false, undefined];
  const advance = () => {
    const [job] = writer;
    if (broken && (job || readers.length > 0)) outcomes[writer.shift()?.index ?? readers.shift()] = broken;
    else if (job?.bytes?.length > 0 && (capacity === 0 || buffer.length < capacity)) buffer.push(job.bytes.shift());
    else if (job?.bytes?.length === 0 && buffer.length <= capacity) outcomes[writer.shift().index] = 'done';
    else if (job && !job.bytes) [closed, outcomes[writer.shift().index]] = [true, 'done'];
    else if (readers.length > 0 && (buffer.length > 0 || closed)) outcomes[readers.shift()] = buffer.shift() ?? 'end';
    else return false;
    return true;
  };
  actions.forEach((action, index) => {
    if (action === 'read') readers.push(index);
    else if (action === 'close') closing = writer.push({ index });
    else if (action === 'write' && closing && !broken) outcomes[index] = 'INVALID_STATE';
    else if (action === 'write') writer.push({ index, bytes: bytesOf(index) });
    else {
      if (!closed || (action === 'cancel' && buffer.length > 0)) broken ??= action;
      outcomes[index] = 'done';
    }
    while (advance());
  });
  return outcomes;
}

const bytesOf = (index) => Array.from({ length: WRITE_BYTES }, (_, offset) => index * WRITE_BYTES + offset);

async function play(actions, bufferBytes) {
  const { readable, writable } = createPipe({ bufferBytes });
  const calls = {
    write: (index) => writable.write(Uint8Array.from(bytesOf(index))).then(() => 'done'),
    read: (_, target = new Uint8Array(1)) => readable.read(target).then((count) => (count ? target[0] : 'end')),
    close: () => writable.close().then(() => 'done'),
    abort: () => writable.abort(REASONS.abort).then(() => 'done'),
    cancel: async () => readable.cancel(REASONS.cancel) ?? 'done',
  };
  const seen = [];
  for (const [index, action] of actions.entries()) {
    seen.push(watch(calls[action](index)));
    await new Promise(setImmediate);
  }
  return seen.map(({ state, value, error }) => value ?? error?.code ?? error?.message ?? state);
}

for (const bufferBytes of [0, 1, 3]) {
  test(`every order of five calls follows the contract, with a buffer of ${bufferBytes}`, async () => {
    let orders = [[]];
    for (let length = 0; length < 5; length++)
      orders = orders.flatMap((order) => ACTIONS.map((next) => [...order, next]));
    for (const actions of orders) {
      assert.deepEqual(
        { actions, got: await play(actions, bufferBytes) },
        { actions, got: model(actions, bufferBytes) },
      );
    }
  });
}

test('carries more than its buffer, in chunks that stay valid and within the bound', async () => {
  const bytes = noise(100_000);
  const { readable, writable } = createPipe({ bufferBytes: 999 });
  const writing = transfer(bytes, writable, { chunkBytes: 7000 });
  const kept = [];
  for await (const chunk of readable) kept.push(chunk);
  assert.equal(await writing, bytes.length);
  assert.ok(bytes.equals(Buffer.concat(kept)) && kept.every((chunk) => chunk.length <= 999));
});

test('the writer may reuse its buffer', async () => {
  const { readable, writable } = createPipe();
  const buffer = Buffer.alloc(1);
  for (const letter of 'ab') await writable.write(buffer.fill(letter));
  await writable.close();
  assert.equal(String(await gather(readable)), 'ab');
});

test('leaving the loop, or closing the reading end, fails the writer', async () => {
  for (const stop of [(readable) => readable.close(), (readable) => readable[Symbol.asyncIterator]().return()]) {
    const { readable, writable } = createPipe({ bufferBytes: 1 });
    const write = assert.rejects(writable.write(new Uint8Array(9)), { code: 'ABORTED' });
    await settle();
    await stop(readable);
    await write;
  }
});

test('a bad buffer size is refused', () => {
  for (const bufferBytes of [-1, 0.5, '1'])
    assert.throws(() => createPipe({ bufferBytes }), { code: 'INVALID_ARGUMENT' });
});
