// What an archive can be written to, and how each destination is finished.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { zip, zipStream } from 'zipflume';
import { FileChannel, MemoryChannel } from 'zipflume/io';
import { zipflume } from '../support/command.js';
import { gather, noise, prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import {
  CHUNK,
  entriesOf,
  extractWith,
  fails,
  filesOf,
  hashes,
  inspect,
  inspectAll,
  MIB,
  recorder,
  zipTo,
} from './judges.js';

const withPython = needs('python3');
const CONTENTS = { small: 'text', large: prose(CHUNK + 9) };

async function withHandle(path, flags, use) {
  const handle = await open(path, flags);
  try {
    return await use(handle);
  } finally {
    await handle.close();
  }
}

test('writes to every kind of destination, with descriptors only where it cannot seek', withPython, async (t) => {
  const folder = scratch(t);
  const write = (destination) => zip(entriesOf(CONTENTS), destination);
  const viaMemory = (wrap) => async (path) => {
    const memory = new MemoryChannel();
    await write(wrap(memory));
    fs.writeFileSync(path, memory.bytes());
  };
  const seekable = {
    path: write,
    url: (path) => write(pathToFileURL(path)),
    handle: (path) => withHandle(path, 'w', write),
    fileChannel: async (path) => write(await FileChannel.open(path, 'w')),
    memory: viaMemory((memory) => memory),
    partialWrites: viaMemory((memory) => ({
      write: (bytes) => memory.write(bytes.subarray(0, 999)),
      writeAt: (bytes, position) => memory.writeAt(bytes.subarray(0, 1), position),
    })),
  };
  const forward = {
    appendingHandle: (path) => withHandle(path, 'a', write),
    nodeStream: (path) => write(fs.createWriteStream(path)),
    webStream: viaMemory((memory) => new WritableStream({ write: (bytes) => memory.write(bytes) })),
    channel: viaMemory((memory) => ({ write: (bytes) => memory.write(bytes) })),
    zipStream: async (path) => fs.writeFileSync(path, await gather(zipStream(entriesOf(CONTENTS)))),
  };
  const all = Object.entries({ ...seekable, ...forward });
  for (const [kind, writeTo] of all) await writeTo(join(folder, kind));
  for (const [index, { contents, byName }] of inspectAll(all.map(([kind]) => join(folder, kind))).entries()) {
    const [kind] = all[index];
    assert.deepEqual(contents, hashes(CONTENTS), kind);
    assert.deepEqual([byName.small.flags & 8, byName.large.flags & 8], [0, kind in forward ? 8 : 0], kind);
  }
});

test('resolves only once a stream has closed, and reports what it wrote', async (t) => {
  const path = join(scratch(t), 'a.zip');
  const stream = fs.createWriteStream(path);
  const seen = [];
  const { elapsedMs, ...result } = await zip(entriesOf(CONTENTS), stream, { onProgress: (step) => seen.push(step) });
  const [bytesIn, bytesOut] = [CHUNK + 13, fs.statSync(path).size];
  assert.ok(stream.closed && elapsedMs > 0);
  assert.deepEqual(result, { entries: 2, bytesIn, bytesOut, skipped: [], warnings: [] });
  assert.deepEqual(seen.at(-1), { bytes: bytesIn, totalBytes: bytesIn, bytesOut, entries: 2, entry: 'large' });
  assert.ok(
    seen.some(({ bytes, totalBytes, entries }) => entries === 1 && bytes === CHUNK + 4 && totalBytes === bytesIn),
  );
});

test('offsets include a preamble, or what an open file already holds', needs('unzip', '7z', 'bsdtar'), async (t) => {
  const script = Buffer.from('#!/bin/sh\necho launched; exit\n');
  const folder = writeTree(scratch(t), { script, handle: script });
  const preambles = {
    bytes: script,
    path: join(folder, 'script'),
    stream: fs.createReadStream(join(folder, 'script')),
  };
  for (const [kind, preamble] of Object.entries(preambles))
    await zip(entriesOf(CONTENTS), join(folder, kind), { preamble });
  await withHandle(join(folder, 'handle'), 'r+', (handle) => zip(entriesOf(CONTENTS), handle));
  for (const kind of [...Object.keys(preambles), 'handle']) {
    assert.equal(run('sh', [join(folder, kind)]).toString(), 'launched\n');
    // Info-ZIP exits with a warning if offsets leave the preamble out.
    for (const program of ['unzip', '7z', 'bsdtar'])
      assert.deepEqual(extractWith(program, join(folder, kind)), filesOf(CONTENTS));
  }
});

test('replaces a file only by force, keeping its mode and any link to it', withPython, async (t) => {
  const folder = writeTree(scratch(t), { 'a.zip': { data: 'old', mode: 0o600 }, link: { link: 'a.zip' } });
  const input = { name: 'a', data: 'a' };
  await fails(zip(input, join(folder, 'a.zip')), 'DESTINATION_EXISTS', { message: /set force/ });
  await fails(zip(input, folder, { force: true }), 'DESTINATION_EXISTS', { message: /folder/ });
  await fails(zip(input, join(folder, 'missing/a.zip')), 'WRITE_FAILED', { message: /missing/ });
  await zip(input, join(folder, 'link'), { force: true });
  assert.deepEqual(
    [inspect(join(folder, 'a.zip')).names, fs.statSync(join(folder, 'a.zip')).mode & 0o777],
    [['a'], 0o600],
  );
  assert.deepEqual(fs.readdirSync(folder), ['a.zip', 'link']);
});

test('does not replace a file that appears while it works', async (t) => {
  const folder = scratch(t);
  const path = join(folder, 'a.zip');
  const data = () => fs.writeFileSync(path, 'theirs') ?? 'ours';
  await fails(zip({ name: 'a', data }, path), 'DESTINATION_EXISTS');
  assert.deepEqual([fs.readdirSync(folder), fs.readFileSync(path, 'utf8')], [['a.zip'], 'theirs']);
});

test('an archive never includes itself', async (t) => {
  const ways = {
    path: (path, cwd) => zip('.', path, { cwd, force: true }),
    update: (path, cwd) => zip('.', path, { cwd, update: true }),
    split: (path, cwd) => zip('.', path, { cwd, force: true, split: 65536 }),
    stream: (path, cwd) => zip('.', fs.createWriteStream(path), { cwd }),
    handle: (path, cwd) => withHandle(path, 'w', (handle) => zip('.', handle, { cwd })),
    handleStream: async (path, cwd) => zip('.', (await open(path, 'w')).createWriteStream(), { cwd }),
    channel: async (path, cwd) => zip('.', await FileChannel.open(path, 'w'), { cwd }),
    stdout: (path, cwd) =>
      withHandle(path, 'w', async ({ fd }) => {
        return JSON.parse(
          (await zipflume(['zip', '-', '.', '--json', '-q'], { cwd, stdio: ['pipe', fd, 'pipe'] })).stderr,
        );
      }),
  };
  for (const [way, write] of Object.entries(ways)) {
    const cwd = writeTree(scratch(t), { data: noise(100_000), 'out/': null });
    await write(join(cwd, 'out/a.zip'), cwd);
    const { entries, bytesIn, skipped } = await write(join(cwd, 'out/a.zip'), cwd);
    assert.deepEqual([entries, bytesIn], [2, 100_000], way);
    assert.deepEqual(
      skipped.map(({ reason }) => reason),
      fs.readdirSync(join(cwd, 'out')).map(() => 'the archive itself'),
      way,
    );
  }
});

test('nor does it under another name, while a file that only shares its name goes in', async (t) => {
  const root = writeTree(scratch(t), { 'in/a.zip': 'old', 'in/sub/a.zip': 'other', alias: { link: 'in' } });
  fs.linkSync(join(root, 'in/a.zip'), join(root, 'in/twin'));
  const { entries, bytesIn, skipped } = await zip('.', join(root, 'alias/a.zip'), {
    cwd: join(root, 'in'),
    force: true,
  });
  assert.deepEqual([entries, bytesIn], [2, 'other'.length]);
  assert.ok(skipped.some(({ path, reason }) => path.endsWith('twin') && reason === 'the archive itself'));
});

test('a stalled sink stops the reading of sources, and holds up no other archive', async (t) => {
  const piece = Buffer.alloc(64 * 1024);
  let bytesRead = 0;
  function* endless(wrap) {
    for (let index = 0; ; index++) {
      bytesRead += piece.length;
      yield wrap(index);
    }
  }
  for (const inputs of [
    { name: 'a', data: endless(() => piece) },
    endless((index) => ({ name: `${index}`, data: piece })),
  ]) {
    bytesRead = 0;
    const controller = new AbortController();
    const writing = zip(inputs, new Writable({ write() {} }), {
      method: 'store',
      threads: 2,
      signal: controller.signal,
    });
    for (let before = 0; before === 0 || before < bytesRead; await sleep(60)) {
      before = bytesRead;
      assert.ok(bytesRead < 24 * MIB, `${bytesRead} bytes were read`);
    }
    await zipTo('piped', join(scratch(t), 'other.zip'), entriesOf(CONTENTS));
    assert.ok(bytesRead < 24 * MIB);
    controller.abort();
    await fails(writing, 'ABORTED');
  }
});

test('refuses bad options before anything is written', async (t) => {
  const folder = scratch(t);
  const input = { name: 'a', data: 'a' };
  const refused = [{ level: 10 }, { level: '6' }, { method: 'zstd' }, { zip64: true }, { threads: 0 }, { align: 3 }];
  refused.push(
    { align: 32768 },
    { align: 4, extras: false },
    { split: 65535 },
    { split: 2 ** 32 + 1 },
    { password: '' },
  );
  refused.push({ password: 'x', reproducible: true }, { update: true, split: 65536 }, { encoding: 'utf-16le' });
  refused.push(
    { split: 65536, comment: 'x'.repeat(65535) },
    { comment: 'PK\x05\x06' },
    { onProgress: true },
    { preamble: 7 },
  );
  for (const options of refused) await fails(zip(input, join(folder, 'a.zip'), options), 'INVALID_ARGUMENT');
  await fails(zip(input, join(folder, 'a.zip'), { encoding: 'klingon' }), 'UNKNOWN_ENCODING');
  assert.deepEqual(fs.readdirSync(folder), []);
  const sink = recorder();
  for (const options of [{ split: 65536 }, { update: true }])
    await fails(zip(input, sink, options), 'INVALID_ARGUMENT');
  await fails(zip(input, {}), 'INVALID_ARGUMENT');
  assert.equal(sink.bytes().length, 0);
});
