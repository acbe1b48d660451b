// Aborts, early exits, slow consumers, and what is held meanwhile.
import assert from 'node:assert/strict';
import { closeSync, constants, existsSync, openSync, readdirSync, readlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { test } from 'node:test';
import { setTimeout as delay, setImmediate as nextTurn } from 'node:timers/promises';
import { readZipStream, unzip, ZipReader } from 'zipflume';
import { noise, prose } from '../support/data.js';
import { describeTree, scratch, sha256, writeTree } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { needs, run } from '../support/programs.js';
import { buildZip } from '../support/zip-builder.js';
import { bySeeking, forward, zipError } from './reading.js';

const MIB = 1024 * 1024;
const FILES = { first: prose(100), stored: noise(1_200_000), deflated: Buffer.alloc(5_000_000, prose(999)) };
const BYTES = buildZip([
  { name: 'first', data: FILES.first },
  { name: 'stored', data: FILES.stored },
  { name: 'deflated', data: FILES.deflated, method: 8, descriptor: 16 },
]);
const ON_LINUX = { skip: !existsSync('/proc/self/fd') && 'needs /proc' };

/** The files below `root` that this process has open. */
function openBelow(root) {
  const targets = readdirSync('/proc/self/fd').map((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`);
    } catch {
      return '';
    }
  });
  return targets.filter((target) => target.startsWith(root));
}

function stalledAfter(count) {
  const stream = new PassThrough();
  stream.write(BYTES.subarray(0, count));
  return stream;
}

const soon = () => AbortSignal.timeout(15);
/** The timer of `AbortSignal.timeout` alone does not keep a process alive. */
const abortsSoon = (start) => Promise.all([assert.rejects(start(soon()), zipError('ABORTED')), delay(30)]);

test('no way of ending leaves the archive or an extracted file open', ON_LINUX, async (t) => {
  const root = writeTree(scratch(t), { 'a.zip': BYTES, 'cut.zip': BYTES.subarray(0, 600_000) });
  const path = join(root, 'a.zip');
  const reader = await ZipReader.open(path);
  assert.deepEqual(openBelow(root), [path]);
  const endings = {
    'closing a reader with a stream half read': async () => {
      await reader.get('deflated').stream().getReader().read();
      await reader[Symbol.asyncDispose]();
    },
    'leaving a loop': async () => {
      for await (const _ of readZipStream(path)) break;
    },
    'disposing of a stream reader unused': () => readZipStream(path)[Symbol.asyncDispose](),
    'a bad option': () => assert.rejects(ZipReader.open(path, { maxSize: -1 }), zipError('INVALID_ARGUMENT')),
    'a failure to open': () => assert.rejects(ZipReader.open(join(root, 'cut.zip')), zipError('TRUNCATED')),
    'a failure inside an entry': () => assert.rejects(forward(join(root, 'cut.zip')), zipError('TRUNCATED')),
    'an earlier abort': () => assert.rejects(unzip(path, root, { signal: AbortSignal.abort() }), zipError('ABORTED')),
    'a callback that throws': () =>
      assert.rejects(unzip(path, root, { onProgress: () => assert.fail('mine') }), zipError('CONSUMER_FAILED', /mine/)),
  };
  for (const [ending, end] of Object.entries(endings)) {
    await end();
    assert.deepEqual(openBelow(root), [], ending);
    assert.deepEqual(readdirSync(root).sort(), ['a.zip', 'cut.zip'], ending);
  }
});

test('an abort at any report of progress leaves nothing', ON_LINUX, async (t) => {
  const root = writeTree(scratch(t), { 'a.zip': BYTES });
  for (const source of [join(root, 'a.zip'), BYTES, [BYTES]]) {
    for (const entry of Object.keys(FILES)) {
      const controller = new AbortController();
      const onProgress = (progress) => progress.entry === entry && controller.abort();
      await assert.rejects(
        unzip(source, join(root, 'out'), { signal: controller.signal, onProgress }),
        zipError('ABORTED'),
      );
      assert.deepEqual([openBelow(root), readdirSync(root)], [[], ['a.zip']]);
    }
  }
});

test('an abort gets through a stalled stream, and destroys it', async (t) => {
  const root = scratch(t);
  for (const count of [0, 20, 600_000, BYTES.length - 1000, BYTES.length]) {
    const reads = [bySeeking, forward, (source, options) => unzip(source, join(root, 'out'), options)];
    for (const read of reads) {
      const stream = stalledAfter(count);
      await abortsSoon((signal) => read(stream, { signal }));
      assert.ok(stream.destroyed);
    }
  }
  assert.deepEqual(describeTree(root), {});
});

test('and through a channel or a server that stalls', async (t) => {
  const root = scratch(t);
  const never = new Promise(() => {});
  const channel = {
    size: async () => BYTES.length,
    readAt: async (target, position) => (position === 0 ? never : BYTES.copy(target, 0, position)),
  };
  const server = await serve(t, BYTES, { stallAfter: 300_000 });
  for (const source of [channel, server.url]) {
    for (const read of [bySeeking, forward]) await abortsSoon((signal) => read(source, { signal }));
    await abortsSoon((signal) => unzip(source, root, { signal }));
  }
  await Promise.all(server.requests.map(({ closed }) => closed));
  assert.deepEqual(describeTree(root), {});
});

test(
  'and through a FIFO whose writer is silent, or has not come',
  ON_LINUX.skip ? ON_LINUX : needs('mkfifo'),
  async (t) => {
    const root = scratch(t);
    const path = join(root, 'fifo');
    run('mkfifo', [path]);
    await abortsSoon((signal) => forward(path, { signal }));
    const writer = openSync(path, constants.O_RDWR);
    t.after(() => closeSync(writer));
    writeSync(writer, BYTES, 0, 1000);
    await abortsSoon((signal) => forward(path, { signal }));
    assert.deepEqual(openBelow(root), [path]);
  },
);

test('an entry arrives before the rest of its stream, and leaving the loop releases a stalled source', async () => {
  const stream = stalledAfter(BYTES.indexOf('stored') - 30);
  for await (const entry of readZipStream(stream)) {
    assert.equal(await entry.text(), FILES.first.toString());
    break;
  }
  assert.ok(stream.destroyed);
});

test('no entry is handed out after an abort, even if it has arrived', async () => {
  const controller = new AbortController();
  const entries = readZipStream([buildZip([{ name: 'a' }, { name: 'b' }])], { signal: controller.signal });
  await entries.next();
  controller.abort();
  await assert.rejects(entries.next(), zipError('ABORTED'));
});

test('closing a reader rejects the reads under way and those to come', async () => {
  const reader = await ZipReader.open(BYTES);
  const reading = assert.rejects(reader.get('deflated').bytes(), zipError('INVALID_STATE', /closed/));
  await reader.close();
  await reading;
  await assert.rejects(reader.get('first').bytes(), zipError('INVALID_STATE', /closed/));
  await reader.close();
});

test('a slow consumer gets every byte', async (t) => {
  const reader = await ZipReader.open(BYTES);
  t.after(() => reader.close());
  for (const entries of [reader.entries, readZipStream(BYTES)]) {
    for await (const entry of entries) {
      const pieces = [];
      const write = (piece, _encoding, done) => setTimeout(done, pieces.push(piece) % 2);
      await pipeline(Readable.fromWeb(entry.stream()), new Writable({ write, highWaterMark: 1 }));
      assert.equal(sha256(Buffer.concat(pieces)), sha256(FILES[entry.name]));
    }
  }
});

/** `start` and then `filler` without end, or until `most` bytes have been taken. */
function endless(start, filler, most = Infinity) {
  const source = {
    taken: 0,
    async *[Symbol.asyncIterator]() {
      yield start;
      for (; source.taken < most; source.taken += filler.length) yield filler;
    },
  };
  return source;
}

test('a consumer that pauses holds the source back', async () => {
  const header = (entry) => buildZip([{ name: 'x', ...entry }]).subarray(0, 31);
  const storedBlock = Buffer.concat([Buffer.from([0, 0xff, 0xff, 0, 0]), noise(0xffff)]);
  for (const entry of [
    { size: 2 ** 31, compressedSize: 2 ** 31, crc: 1 },
    { descriptor: 16 },
    { descriptor: 16, method: 8 },
  ]) {
    const source = endless(header(entry), storedBlock, 64 * MIB);
    for await (const passing of readZipStream(source)) {
      let given = 0;
      for await (const piece of passing.stream()) {
        given += piece.length;
        for (let turn = 0; turn < 20; turn++) await nextTurn();
        assert.ok(source.taken - given < 3 * MIB, `${source.taken - given} bytes ahead`);
        if (given > 4 * MIB) break;
      }
      break;
    }
  }
});

test('extraction takes from its source little more than it has written', async (t) => {
  const one = buildZip([{ name: 'same', data: noise(200_000) }]);
  const source = endless(Buffer.alloc(0), one.subarray(0, one.indexOf('PK\x01\x02')), 40 * MIB);
  let ahead = 0;
  const onProgress = ({ bytes }) => {
    ahead = Math.max(ahead, source.taken - bytes);
  };
  await assert.rejects(unzip(source, scratch(t), { threads: 1, onProgress }), zipError('TRUNCATED'));
  assert.ok(ahead > 0 && ahead < 10 * MIB, `${ahead} bytes ahead`);
});

test('a long stream with a prefix waits in a temporary file that has no name', ON_LINUX, async (t) => {
  const temporary = scratch(t);
  const root = scratch(t);
  const before = process.env.TMPDIR;
  process.env.TMPDIR = temporary;
  t.after(() => (before === undefined ? delete process.env.TMPDIR : Object.assign(process.env, { TMPDIR: before })));
  const seen = new Set();
  const onProgress = () => seen.add(`${openBelow(temporary).length} open, ${readdirSync(temporary).length} named`);
  const pieces = [...Array(17).fill(Buffer.alloc(MIB)), BYTES];
  await unzip(pieces, root, { onProgress });
  assert.deepEqual([...seen], ['1 open, 0 named']);
  assert.equal(describeTree(root).stored, `file ${sha256(FILES.stored)}`);
  await assert.rejects(ZipReader.open(pieces.slice(0, -1)), zipError('NOT_A_ZIP'));
  assert.deepEqual(openBelow(temporary), []);
});
