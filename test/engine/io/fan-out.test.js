// One source that feeds several consumers.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { fanOut, ZipError } from 'zipflume/io';
import { bufferBudget } from '#internal/platform/memory-budget.js';
import { gather, noise } from '../../support/data.js';
import { probeSource, settle, watch } from './probes.js';

const BYTES = noise(2000);

function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

async function firstChunk(chunks) {
  for await (const chunk of chunks) return chunk.length;
}

test('each consumer gets the same bytes at its own pace, in chunks that stay valid', async () => {
  const keeper = (pace) => async (chunks) => {
    const kept = [];
    for await (const chunk of chunks) {
      kept.push(chunk);
      for (let turn = 0; turn < pace; turn++) await null;
    }
    return kept;
  };
  const size = fc.integer({ min: 20, max: 900 });
  const paces = fc.array(fc.nat(30), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(size, size, fc.nat(900), paces, async (step, chunkBytes, bufferBytes, all) => {
    const source = step % 2 ? probeSource(BYTES, { step }) : BYTES;
    const results = await fanOut(source, all.map(keeper), { chunkBytes, bufferBytes });
    assert.equal(results.length, all.length);
    for (const kept of results) {
      assert.ok(BYTES.equals(Buffer.concat(kept)) && kept.every((chunk) => chunk.length <= chunkBytes));
    }
  });
  await fc.assert(property, { seed: 3, numRuns: 50 });
});

for (const bufferBytes of [0, 500]) {
  test(`the source runs ${bufferBytes} bytes and one chunk ahead of the slowest consumer, and no further`, async () => {
    const source = probeSource(BYTES);
    const { open, opened } = gate();
    const late = (chunks) => opened.then(() => gather(chunks));
    const results = fanOut(source, [gather, late], { bufferBytes, chunkBytes: 100 });
    await settle();
    assert.equal(source.offset, bufferBytes + 100);
    open();
    assert.deepEqual(await results, [BYTES, BYTES]);
  });
}

test('consumers that return early, or never read, hold nobody up', async () => {
  const results = await fanOut(BYTES, [firstChunk, gather, async () => 'idle'], { bufferBytes: 0, chunkBytes: 10 });
  assert.deepEqual(results, [10, BYTES, 'idle']);
});

test('the source is released once nobody reads, also when it is stalled', async () => {
  for (const consumers of [[], [firstChunk, firstChunk]]) {
    const source = probeSource(BYTES, { stall: true });
    assert.equal((await fanOut(source, consumers)).length, consumers.length);
    await settle();
    assert.equal(source.closes, 1);
  }
});

test('the first failure stops the rest, and the call waits for them', async () => {
  const source = probeSource(BYTES, { stall: true });
  const cause = new Error('first');
  const { open, opened } = gate();
  let told;
  const slowToStop = (chunks) =>
    gather(chunks).catch(async (error) => {
      told = error;
      await opened;
      throw new Error('second');
    });
  const call = watch(fanOut(source, [slowToStop, (chunks) => firstChunk(chunks).then(() => Promise.reject(cause))]));
  await settle();
  assert.deepEqual([call.state, source.closes], ['pending', 1]);
  open();
  await settle();
  assert.deepEqual([call.error.code, call.error.cause, told], ['CONSUMER_FAILED', cause, call.error]);
});

test("a consumer's own ZipError passes through, also when thrown at once", async () => {
  const error = new ZipError('CRC_MISMATCH', 'mine');
  const source = probeSource(BYTES);
  const thrower = () => {
    throw error;
  };
  await assert.rejects(fanOut(source, [thrower, gather]), (found) => found === error);
  assert.equal(source.closes, 1);
});

test('a failed source fails the call even if the consumers swallow it', async () => {
  const cause = new Error('broken');
  const swallow = (chunks) => gather(chunks).catch(() => {});
  await assert.rejects(fanOut({ read: () => Promise.reject(cause) }, [swallow]), { code: 'SOURCE_UNREADABLE', cause });
});

test('the signal stops it before the start, on a stall, and after the source has ended', async () => {
  await assert.rejects(fanOut(BYTES, [assert.fail], { signal: AbortSignal.abort() }), { code: 'ABORTED' });
  for (const stall of [true, false]) {
    const controller = new AbortController();
    const aborting = async (chunks) => {
      await settle();
      controller.abort();
      return gather(chunks);
    };
    const call = fanOut(probeSource(BYTES, { stall }), [aborting], { signal: controller.signal });
    await assert.rejects(call, { code: 'ABORTED' });
  }
});

test('reports progress, and fails if the report does', async () => {
  const seen = [];
  await fanOut(BYTES, [gather], { chunkBytes: 1500, onProgress: (progress) => seen.push(progress) });
  assert.deepEqual(seen, [
    { bytes: 1500, totalBytes: 2000 },
    { bytes: 2000, totalBytes: 2000 },
  ]);
  await assert.rejects(fanOut(BYTES, [gather], { onProgress: () => assert.fail() }), { code: 'CONSUMER_FAILED' });
});

test('bad arguments are refused', async () => {
  for (const rest of [[gather], [[1]], [[gather], { bufferBytes: -1 }], [[gather], { chunkBytes: 0 }]]) {
    await assert.rejects(fanOut(BYTES, ...rest), { code: 'INVALID_ARGUMENT' });
  }
});

test('the default budget is a share of the available memory, with a floor and a cap', () => {
  const MIB = 2 ** 20;
  const budgets = [0, 128 * MIB, 2 ** 40].map((available) => bufferBudget(available) / MIB);
  assert.deepEqual(budgets, [1, 16, 32]);
  assert.ok(bufferBudget() >= MIB && bufferBudget() <= 32 * MIB);
});
