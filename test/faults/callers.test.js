// A failure at every call that zipflume makes on a caller's source, sink or channel.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { test } from 'node:test';
import { install, unzip, zip, zipStream } from 'zipflume';
import { gather, noise, prose } from '../support/data.js';
import { sha256 } from '../support/folders.js';
import { sweep } from './sweep.js';

const FIXED = { reproducible: true };
/** Large enough to go to a worker, which must be idle again when the call settles. */
const TEXT = prose(300_000);
const ENTRIES = [
  { name: 'a.txt', data: 'alpha' },
  { name: 'text.txt', data: TEXT },
  { name: 'noise', data: noise(70_000) },
];
const ARCHIVE = await gather(zipStream(ENTRIES, FIXED));
const integrity = `sha256-${Buffer.from(sha256(ARCHIVE), 'hex').toString('base64')}`;

/** Gives the bytes in four pieces, and then undefined. */
function piecesOf(bytes, step) {
  const size = Math.ceil(bytes.length / 4);
  let offset = 0;
  return (most = size) => {
    step('read');
    const piece = bytes.subarray(offset, offset + Math.min(most, size));
    offset += piece.length;
    return piece.length > 0 ? piece : undefined;
  };
}

const SOURCES = {
  'an async generator': async function* (next) {
    for (let piece = next(); piece; piece = next()) yield piece;
  },
  'a Node stream': (next) => {
    const stream = new Readable({ read: () => stream.push(next() ?? null) });
    return stream;
  },
  'a Web stream': (next) => {
    const pull = (controller) => {
      const piece = next();
      if (piece) controller.enqueue(piece);
      else controller.close();
    };
    return new ReadableStream({ pull }, { highWaterMark: 0 });
  },
  'a channel': (next, step) => ({
    read: async (target) => next(target.length)?.copy(target) ?? 0,
    close: async () => step('close'),
  }),
};

const randomAccess = (step) => ({
  async size() {
    step('size');
    return ARCHIVE.length;
  },
  readAt(target, position) {
    step('readAt');
    return Promise.resolve(ARCHIVE.copy(target, 0, position, position + 40_000));
  },
});

const ARCHIVE_SOURCES = {
  ...Object.fromEntries(
    Object.entries(SOURCES).map(([kind, make]) => [kind, (step) => make(piecesOf(ARCHIVE, step), step)]),
  ),
  'a channel with random access': randomAccess,
  'a channel with ranges': (step) => ({
    ...randomAccess(step),
    readRange(start, end) {
      step('readRange');
      return SOURCES['an async generator'](piecesOf(ARCHIVE.subarray(start, end), step));
    },
  }),
};

const settle = (call, callback) =>
  Promise.resolve()
    .then(call)
    .then(() => callback(), callback);
const channelSink = ({ write, close, abort }) => ({
  write: async (bytes) => write(bytes.subarray(0, 50_000)),
  close: async () => close(),
  abort: async () => abort(),
});

const SINKS = {
  'a Node stream': ({ write, close }) =>
    new Writable({
      write: (chunk, _, callback) => settle(() => write(chunk), callback),
      final: (callback) => settle(close, callback),
    }),
  'a Web stream': ({ write, close }) => new WritableStream({ write: (chunk) => void write(chunk), close }),
  'a channel': channelSink,
  'a seekable channel': (store) => ({ ...channelSink(store), writeAt: async (bytes, at) => store.write(bytes, at) }),
};

const sweepCallers = (t, code, run) => sweep(t, { run, codes: [code] }, { steps: 'callers' });

for (const [kind, make] of Object.entries(SOURCES)) {
  test(`zip from ${kind} that fails at any call`, (t) =>
    sweepCallers(t, 'SOURCE_UNREADABLE', async (root, step) => {
      async function* inputs() {
        for (const { name, data } of ENTRIES.slice(0, 2)) {
          step('next input');
          const open = () => {
            step('open');
            return make(piecesOf(Buffer.from(data), step), step);
          };
          yield { name, data: open };
        }
      }
      await zip(inputs(), join(root, 'out.zip'), FIXED);
    }));
}

for (const [kind, make] of Object.entries(SINKS)) {
  test(`zip to ${kind} that fails at any call`, (t) =>
    sweepCallers(t, 'WRITE_FAILED', async (_, step) => {
      const stored = Buffer.alloc(ARCHIVE.length * 2);
      const endings = [];
      let length = 0;
      const write = (bytes, at = length) => {
        step('write');
        stored.set(bytes, at);
        length = Math.max(length, at + bytes.length);
        return bytes.length;
      };
      const close = () => {
        step('close');
        endings.push('closed');
      };
      const sink = make({ write, close, abort: () => void endings.push('aborted') });
      await zip(ENTRIES, sink, FIXED).catch((error) => {
        assert.deepEqual(endings, kind.includes('channel') ? ['aborted'] : []);
        throw error;
      });
      assert.deepEqual(endings, ['closed']);
      return sha256(stored);
    }));
}

for (const [kind, make] of Object.entries(ARCHIVE_SOURCES)) {
  test(`unzip from ${kind} that fails at any call`, (t) =>
    sweepCallers(t, 'SOURCE_UNREADABLE', async (root, step) => (await unzip(make(step), join(root, 'out'))).entries));
  test(`install from ${kind} that fails at any call`, (t) =>
    sweepCallers(
      t,
      'SOURCE_UNREADABLE',
      async (root, step) => (await install(make(step), join(root, 'out'), { integrity })).digest,
    ));
}
