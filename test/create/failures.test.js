// Each failure gives one error, leaves no partial archive, spares an existing one, and writes no end record.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough, Writable } from 'node:stream';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { zip, zipStream } from 'zipflume';
import { COMMAND, zipflume } from '../support/command.js';
import { gather, noise, prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { openDescriptors, watchingFs } from '../support/fs-calls.js';
import { CHUNK, END_SIGNATURE, entriesOf, fails, LOOKAHEAD, MIB, recorder } from './judges.js';

const linux = { skip: process.platform !== 'linux' };
const workers = [];
process.on('worker', (worker) => workers.push(worker));

/** `attempt(destination, options)` must fail alike for a new path, an old one, split parts, an open file and a channel. */
async function failsCleanly(t, attempt, code, details) {
  const folder = writeTree(scratch(t), { 'old.zip': 'old', handle: 'held' });
  const before = describeTree(folder);
  const sink = recorder();
  const handle = await open(join(folder, 'handle'), 'r+');
  t.after(() => handle.close());
  const old = join(folder, 'old.zip');
  const targets = [
    [join(folder, 'new.zip')],
    [old, { force: true }],
    [old, { force: true, split: 65536 }],
    [handle],
    [sink],
  ];
  for (const [destination, options = {}] of targets) await fails(attempt(destination, options), code, details);
  assert.deepEqual(describeTree(folder), before);
  assert.ok(!sink.bytes().includes(END_SIGNATURE));
}

const FIRST = { name: 'first', data: noise(100_000) };

test('a missing input', async (t) => {
  const cwd = scratch(t);
  for (const list of [(inputs) => inputs, (inputs) => inputs.values()]) {
    const attempt = (to, options) => zip(list([FIRST, 'gone']), to, { ...options, cwd });
    await failsCleanly(t, attempt, 'SOURCE_NOT_FOUND', { entry: 'gone' });
  }
});

test('a source that fails, at once or after its header is written', async (t) => {
  for (const size of [0, LOOKAHEAD + CHUNK]) {
    function* data() {
      yield Buffer.alloc(size);
      throw new Error('the database left');
    }
    const attempt = (to, options) => zip([FIRST, { name: 'rows', data }], to, { ...options, level: 1 });
    await failsCleanly(t, attempt, 'SOURCE_UNREADABLE', { entry: 'rows', message: /the database left/ });
  }
});

test('a stream that fails while it waits for its turn', async (t) => {
  const missing = () => fs.createReadStream(join(scratch(t), 'gone'));
  const slow = { name: 'slow', data: () => sleep(20, 'x') };
  await fails(zip([slow, { name: 'late', data: missing() }], recorder()), 'SOURCE_NOT_FOUND', { entry: 'late' });
  const path = join(scratch(t), 'a.zip');
  await zip(FIRST, path);
  for (const preamble of [missing, () => `${path}.gone`]) {
    await fails(zip(FIRST, path, { update: true, preamble: preamble() }), 'SOURCE_NOT_FOUND', {
      message: /^Cannot read the preamble/,
    });
  }
});

test('a file that shrinks after it was listed', async (t) => {
  const cwd = scratch(t);
  const path = join(cwd, 'log');
  // With the clock stopped, the walk never pauses between two files.
  t.mock.method(performance, 'now', () => 0);
  for (const [size, change] of [
    [100, -1],
    [CHUNK * 2, -1],
  ]) {
    const attempt = (to, options) => {
      fs.writeFileSync(path, Buffer.alloc(size));
      writeTree(cwd, { next: '' });
      // The walk looks at "next" after "log", and before any job reads them.
      const resize = (_, [target]) => void (String(target).endsWith('next') && fs.truncateSync(path, size + change));
      return watchingFs(
        (name, args) => (name === 'lstat' ? resize(name, args) : undefined),
        () => zip('.', to, { ...options, cwd }),
      );
    };
    await failsCleanly(t, attempt, 'SOURCE_CHANGED', {
      entry: 'log',
      message: new RegExp(`${size} to ${size + change}`),
    });
  }
});

test('a file that is rewritten half way through', async (t) => {
  const path = join(scratch(t), 'disk.img');
  fs.writeFileSync(path, '');
  fs.truncateSync(path, 64 * MIB);
  fs.utimesSync(path, 1, 1);
  const onProgress = ({ bytes }) => bytes > 0 && fs.writeFileSync(path, 'x', { flag: 'r+' });
  await fails(zip({ name: 'disk', path }, recorder(), { onProgress, threads: 2 }), 'SOURCE_CHANGED', { entry: 'disk' });
});

test('a duplicate name', async (t) => {
  const attempt = (to, options) => zip([FIRST, { name: 'first', data: '' }], to, options);
  await failsCleanly(t, attempt, 'DUPLICATE_NAME', { entry: 'first' });
  for (const names of [
    ['a', 'a/'],
    ['a/', 'a'],
    ['a', 'a/b'],
    ['a/b', 'a'],
  ]) {
    await fails(
      zip(
        names.map((name) => ({ name, data: '' })),
        recorder(),
      ),
      'DUPLICATE_NAME',
      { entry: names[1] },
    );
  }
});

test('an unsafe name', async (t) => {
  await failsCleanly(t, (to, options) => zip([FIRST, { name: '../a', data: '' }], to, options), 'UNSAFE_NAME', {
    entry: '../a',
  });
  for (const name of ['', '/', '/a', 'C:a', 'a\\b', 'a//b', './a', 'a/..', 'a/./', 'a\0', '\ud800']) {
    await fails(zip({ name, data: '' }, recorder()), 'UNSAFE_NAME');
  }
});

test('a path whose bytes were lost when it was decoded', linux, async (t) => {
  const cwd = scratch(t);
  fs.writeFileSync(Buffer.concat([Buffer.from(`${cwd}/caf`), Buffer.of(0xe9)]), '');
  await fails(zip('caf\ufffd', recorder(), { cwd }), 'NOT_ENCODABLE', { entry: 'caf\ufffd' });
});

test('a link loop', async (t) => {
  const cwd = writeTree(scratch(t), { 'a/b/up': { link: '..' }, self: { link: 'self' } });
  const following = (input) => (to, options) => zip(input, to, { ...options, cwd, followLinks: true });
  await failsCleanly(t, following('a'), 'LINK_LOOP', { entry: 'a/b/up' });
  await failsCleanly(t, following('self'), 'LINK_LOOP', { entry: 'self' });
});

test('an unreadable file or folder, which is skipped only on request', async (t) => {
  const folder = writeTree(scratch(t), { 'in/ok': 'x', 'in/secret': 'x', 'in/shut/a': 'x', 'out/': { mode: 0o777 } });
  for (const name of ['in/secret', 'in/shut']) fs.chmodSync(join(folder, name), 0);
  fs.chmodSync(folder, 0o755);
  for (const file of ['cli.cjs', 'command.cjs']) fs.copyFileSync(join(COMMAND, '..', file), join(folder, file));
  // Root may read anything. The process gives that up only once it runs, since Node itself may be out of others' reach.
  fs.writeFileSync(join(folder, 'nobody.cjs'), 'if (process.getuid() === 0) process.setuid(65534);');
  const asUser = (...args) =>
    spawnSync(process.execPath, ['-r', './nobody.cjs', 'cli.cjs', 'zip', 'out/a.zip', ...args], {
      cwd: folder,
      encoding: 'utf8',
    });
  for (const name of ['in/secret', 'in/shut']) {
    const { status, stderr } = asUser('in/ok', name);
    assert.match(stderr, new RegExp(`^zipflume: SOURCE_UNREADABLE: Cannot read "${name}".*\\n$`));
    assert.deepEqual([status, fs.readdirSync(join(folder, 'out'))], [1, []]);
  }
  const { entries, skipped } = JSON.parse(asUser('in', '--skip-unreadable', '--json').stdout);
  assert.equal(entries, 2);
  assert.deepEqual(
    skipped,
    ['secret', 'shut'].map((name) => ({ path: join(folder, 'in', name), reason: 'unreadable' })),
  );
});

test('a full disk', linux, async () => {
  await fails(zip(FIRST, '/dev/full'), 'DISK_FULL', { entry: 'first' });
  await fails(zip(FIRST, fs.createWriteStream('/dev/full')), 'DISK_FULL', { entry: 'first' });
  assert.ok(fs.statSync('/dev/full').isCharacterDevice());
});

test('a limit on the size of files', (t) => {
  const cwd = writeTree(scratch(t), { data: noise(MIB), 'a.zip': 'old' });
  const before = describeTree(cwd);
  const args = ['-c', 'ulimit -f 128; exec "$@"', 'sh', process.execPath, COMMAND, 'zip', 'a.zip', 'data', '--force'];
  const { status, stderr } = spawnSync('sh', args, { cwd, encoding: 'utf8' });
  assert.match(stderr, /^zipflume: WRITE_FAILED: .*a\.zip.*EFBIG.*"data".*\n$/);
  assert.deepEqual([status, describeTree(cwd)], [1, before]);
});

test('a file system without modes takes the archive, and any other fault in opening leaves nothing', async (t) => {
  const folder = writeTree(scratch(t), { 'a.zip': 'old' });
  const replace = (code) =>
    watchingFs(
      (name) => (name === 'fchmod' ? Object.assign(new Error(code), { code }) : undefined),
      () => zip(FIRST, join(folder, 'a.zip'), { force: true }),
    );
  await fails(replace('EIO'), 'WRITE_FAILED');
  for (const code of ['EPERM', 'ERR_ACCESS_DENIED']) assert.equal((await replace(code)).entries, 1);
  assert.deepEqual(fs.readdirSync(folder), ['a.zip']);
});

test('a worker that dies, after which the pool works again', async (t) => {
  const piece = prose(CHUNK);
  function* data() {
    for (;;) yield piece;
  }
  const folder = scratch(t);
  // A worker that has not yet said a word counts as one that cannot start.
  const kill = (worker) => worker.once('message', () => worker.terminate());
  const onProgress = ({ bytes }) => bytes > 0 && workers.splice(0).forEach(kill);
  await fails(zip({ name: 'a', data }, join(folder, 'a.zip'), { onProgress, threads: 1 }), 'WORKER_FAILED', {
    entry: 'a',
  });
  assert.deepEqual(fs.readdirSync(folder), []);
  assert.equal((await zip({ name: 'a', data: piece }, recorder(), { threads: 1 })).bytesIn, CHUNK);
});

test('an abort, which also releases active and waiting sources', async (t) => {
  const streams = [];
  const attempt = (to, options) => {
    const controller = new AbortController();
    const [active, waiting] = [new PassThrough(), new PassThrough()];
    streams.push(active, waiting);
    const onProgress = () => setImmediate(() => controller.abort());
    return zip([FIRST, ...entriesOf({ active, waiting })], to, { ...options, onProgress, signal: controller.signal });
  };
  await failsCleanly(t, attempt, 'ABORTED');
  assert.ok(streams.every((stream) => stream.destroyed));
  await failsCleanly(t, (to, options) => zip(FIRST, to, { ...options, signal: AbortSignal.abort() }), 'ABORTED');
});

test('an abort while the directory is written keeps the end record back', async () => {
  // Long enough to leave in a write of its own.
  const comment = 'c'.repeat(50_000);
  const controller = new AbortController();
  const sink = recorder();
  const write = (bytes) => {
    if (Buffer.from(bytes).includes('PK\x01\x02')) controller.abort();
    return sink.write(bytes);
  };
  await fails(zip({ name: 'a', data: 'a' }, { write }, { signal: controller.signal, comment }), 'ABORTED');
  await sleep(10);
  assert.ok(!sink.bytes().includes(END_SIGNATURE));
});

test('a sink that fails or a callback that throws', async (t) => {
  const broken = new Writable({ write: (_, __, done) => done(new Error('the bucket is gone')) });
  await fails(zip(FIRST, broken), 'WRITE_FAILED', { entry: 'first', message: /the bucket is gone/ });
  const onProgress = () => assert.fail('mine');
  await failsCleanly(t, (to, options) => zip(FIRST, to, { ...options, onProgress }), 'CONSUMER_FAILED', {
    message: /mine/,
  });
});

test('the reader of a stream sees the failure', async () => {
  const inputs = [FIRST, { name: 'first', data: '' }];
  const stream = new PassThrough();
  await Promise.all(
    [zip(inputs, stream), gather(stream), gather(zipStream(inputs))].map((end) => fails(end, 'DUPLICATE_NAME')),
  );
});

test('cancelled streams leave no descriptor open', async (t) => {
  const path = join(writeTree(scratch(t), { data: noise(200_000) }), 'data');
  const baseline = openDescriptors();
  for (let round = 0; round < 100; round++) {
    const inputs = ['a', 'b', 'c'].map((name) => ({ name, data: fs.createReadStream(path) }));
    const reader = zipStream(inputs, { method: 'store' }).getReader();
    if (round % 2) await reader.read();
    await reader.cancel();
  }
  for (let wait = 0; wait < 500 && openDescriptors() > baseline; wait++) await sleep(10);
  assert.ok(openDescriptors() <= baseline);
});

test('Ctrl-C', async (t) => {
  const cwd = writeTree(scratch(t), { huge: '', 'out/a.zip': 'old' });
  fs.truncateSync(join(cwd, 'huge'), 2 ** 36);
  const out = join(cwd, 'out');
  const before = describeTree(out);
  const running = zipflume(['zip', 'out/a.zip', 'huge', '--force'], { cwd });
  const begun = () => fs.readdirSync(out).some((name) => fs.statSync(join(out, name)).size > 'old'.length);
  while (!begun() && running.child.exitCode === null) await sleep(5);
  running.child.kill('SIGINT');
  const { status, stderr } = await running;
  assert.match(stderr, /^zipflume: ABORTED: .*SIGINT.*"huge".*\n$/);
  assert.deepEqual([status, describeTree(out)], [1, before]);
});
