// Sources that are opened before their turn.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as turn } from 'node:timers/promises';
import { unzipBytes, ZipWriter, zipBytes, zipResponse, zipStream } from 'zipflume';
import { MemoryChannel } from 'zipflume/io';
import { noise } from '../support/data.js';

const REPRODUCIBLE = { reproducible: true };

/** Sources that open only once `width` of them are waiting, or all have been asked for. Without overlap, none does. */
function gated(count, width) {
  const state = { calls: [], most: 0 };
  let waiting = [];
  const inputs = Array.from({ length: count }, (_, index) => ({
    name: `${index}.txt`,
    size: 3,
    data: () =>
      new Promise((resolve) => {
        state.calls.push(index);
        waiting.push(() => resolve(String(index).padStart(3)));
        state.most = Math.max(state.most, waiting.length);
        if (waiting.length < width && state.calls.length < count && state.calls.length <= width) return;
        // The last to be asked answers first.
        const ready = waiting.reverse();
        waiting = [];
        for (const open of ready) open();
      }),
  }));
  return { inputs, state };
}

async function throughWriter(options, add) {
  const sink = new MemoryChannel();
  const writer = await ZipWriter.open(sink, options);
  await add(writer);
  await writer.close();
  return sink.bytes();
}

const bodyOf = async (response) => new Uint8Array(await (await response).arrayBuffer());
const CALLS = {
  zipBytes,
  'zipBytes of an iterator': (inputs, options) => zipBytes(inputs.values(), options),
  zipStream: (inputs, options) => bodyOf(new Response(zipStream(inputs, options))),
  zipResponse: (inputs, options) => bodyOf(zipResponse(inputs, options)),
  'a stored zipResponse': (inputs, options) => bodyOf(zipResponse(inputs, { ...options, method: 'store' })),
  ZipWriter: (inputs, options) => throughWriter(options, (writer) => writer.add(inputs)),
  'ZipWriter, call by call': (inputs, options) =>
    throughWriter(options, (writer) => Promise.all(inputs.map((input) => writer.add(input)))),
};

for (const [name, call] of Object.entries(CALLS)) {
  test(`${name} opens sources side by side, once each, and gives the same bytes`, async () => {
    const { inputs, state } = gated(20, 5);
    const early = await call(inputs, { ...REPRODUCIBLE, prefetch: 4 });
    assert.equal(state.most, 5);
    assert.deepEqual(state.calls, [...inputs.keys()]);
    assert.deepEqual(early, await call(gated(20, 1).inputs, REPRODUCIBLE));
  });
}

/** A source that never ends, and notes what becomes of it. */
function endless(log, name) {
  return () => {
    log.push(`open ${name}`);
    return new ReadableStream({
      pull: (controller) => controller.enqueue(new Uint8Array(1 << 20)),
      cancel: () => log.push(`cancel ${name}`),
    });
  };
}

test('an early failure has its own name, and every opened source is cancelled', async () => {
  const log = [];
  const inputs = [
    ['a', async () => turn('a')],
    ['b', () => Promise.reject(new Error('gone'))],
    ...['c', 'd', 'e', 'f'].map((name) => [name, endless(log, name)]),
  ];
  await assert.rejects(zipBytes(inputs, { prefetch: 2 }), { code: 'SOURCE_UNREADABLE', entry: 'b', message: /gone/ });
  await turn();
  assert.deepEqual(log.sort(), ['cancel c', 'cancel d', 'open c', 'open d']);
});

test('an abort cancels a source that is still opening, when it has opened', async () => {
  const log = [];
  const controller = new AbortController();
  let finishOpening;
  const late = () =>
    new Promise((resolve) => {
      finishOpening = () => resolve(endless(log, 'b')());
      controller.abort();
    });
  await assert.rejects(
    zipBytes(
      [
        ['a', () => new Promise(() => {})],
        ['b', late],
      ],
      { prefetch: 1, signal: controller.signal },
    ),
    { code: 'ABORTED' },
  );
  finishOpening();
  await turn();
  assert.deepEqual(log, ['open b', 'cancel b']);
});

test('a source that is left out, or only asked about by HEAD, is never opened', async () => {
  const never = () => assert.fail('opened');
  const opened = [];
  const inputs = ['a', 'b.tmp', 'c'].map((name) => [name, () => String(opened.push(name))]);
  await zipBytes(inputs, { prefetch: 8, exclude: '*.tmp' });
  assert.deepEqual(opened, ['a', 'c']);
  const request = new Request('http://localhost/', { method: 'HEAD' });
  const { status } = await zipResponse([{ name: 'a', size: 1, data: never }], {
    prefetch: 8,
    method: 'store',
    request,
  });
  assert.equal(status, 200);
});

test('a source that waits long is given up, and opened again at its turn', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const content = noise(6 << 20);
  const log = [];
  const large = async function* (first = 0) {
    log.push('open');
    try {
      for (let start = first; start < content.length; start += 1 << 20)
        yield content.subarray(start, start + (1 << 20));
    } finally {
      log.push('close');
    }
  };
  const slow = async () => {
    while (!log.includes('close')) {
      await turn();
      t.mock.timers.tick(1000);
    }
    t.mock.timers.reset();
    return 'slow';
  };
  const files = await unzipBytes(
    await zipBytes(
      [
        ['slow', slow],
        ['large', large],
      ],
      { prefetch: 1, method: 'store' },
    ),
  );
  assert.deepEqual(log, ['open', 'close', 'open', 'close']);
  assert.ok(Buffer.from(files.get('large')).equals(content));

  log.length = 0;
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const fromCursor = () => large(log.length === 0 ? 0 : 4 << 20);
  await assert.rejects(
    zipBytes(
      [
        ['slow', slow],
        ['large', fromCursor],
      ],
      { prefetch: 1 },
    ),
    { code: 'SOURCE_CHANGED', entry: 'large' },
  );
});

test('an iterator may reuse its buffer, and is not moved on while its stream is unread', async () => {
  function* inputs() {
    const buffer = new Uint8Array(1);
    yield ['first', () => turn('x')];
    for (const value of [1, 2]) yield [`${value}`, buffer.fill(value)];
    let isOpen = true;
    yield [
      'stream',
      (async function* () {
        yield String(isOpen);
      })(),
    ];
    isOpen = false;
  }
  const files = await unzipBytes(await zipBytes(inputs(), { prefetch: 8 }));
  assert.deepEqual(
    [...files.values()].map((bytes) => Buffer.from(bytes).toString()),
    ['x', '\x01', '\x02', 'true'],
  );
});
