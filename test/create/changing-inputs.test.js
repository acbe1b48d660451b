// What is read is what was inspected: an input that changes meanwhile gives its own content or an error, never another's.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import * as fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import { unzipBytes, ZipWriter, zip, zipBytes, zipResponse } from 'zipflume';
import { scratch, writeTree } from '../support/folders.js';
import { watchingFs } from '../support/fs-calls.js';
import { CHUNK, fails, recorder } from './judges.js';

const unix = { skip: process.platform === 'win32' };
const { privateKey: signKey } = generateKeyPairSync('ed25519');
const empty = await zipBytes([]);

async function contentsOf(archive) {
  const files = await unzipBytes(archive, { exclude: '.zipflume-manifest' });
  return Object.fromEntries([...files].map(([name, bytes]) => [name, Buffer.from(bytes)]));
}

async function download(inputs, options) {
  return new Uint8Array(await (await zipResponse(inputs, { ...options, method: 'store' })).arrayBuffer());
}

/** Each gives the bytes of an archive. All but the first two take every input before they write any. */
const routesIn = (folder) => ({
  plain: zipBytes,
  async writer(inputs, options) {
    const sink = recorder();
    const writer = await ZipWriter.open(sink, options);
    await writer.add(inputs);
    await writer.close();
    return sink.bytes();
  },
  base: (inputs, options) => zipBytes(inputs, { ...options, base: empty }),
  async update(inputs, options) {
    const path = join(folder, 'updated.zip');
    fs.writeFileSync(path, empty);
    await zip(inputs, path, { ...options, update: true });
    return fs.readFileSync(path);
  },
  first: (inputs, options) => zipBytes(inputs, { ...options, first: '*' }),
  signed: (inputs, options) => zipBytes(inputs, { ...options, signKey }),
  download,
});

const versionsOf = (size) => ({ a: Buffer.alloc(size, 1), b: Buffer.alloc(size, 2), c: Buffer.alloc(size, 3) });

test('a generator that rewrites one file never gives copies of the last content', async (t) => {
  const folder = scratch(t);
  const path = join(folder, 'scratch');
  for (const size of [10, CHUNK]) {
    const versions = versionsOf(size);
    function* inputs() {
      for (const [name, content] of Object.entries(versions)) {
        fs.writeFileSync(path, content);
        // As when the file system's clock has not moved.
        fs.utimesSync(path, 1e9, 1e9);
        yield { name, path };
      }
    }
    for (const [route, write] of Object.entries(routesIn(folder))) {
      const written = write(inputs(), { level: 0 });
      if (['plain', 'writer'].includes(route)) assert.deepEqual(await contentsOf(await written), versions, route);
      else await fails(written, 'SOURCE_CHANGED');
    }
  }
});

test('a generator may reuse one buffer, also when it stands in an array', async (t) => {
  const versions = versionsOf(10);
  async function* inputs(data = Buffer.alloc(10)) {
    for (const [name, content] of Object.entries(versions)) yield { name, data: data.fill(content) };
  }
  for (const [route, write] of Object.entries(routesIn(scratch(t)))) {
    assert.deepEqual(await contentsOf(await write(inputs())), versions, route);
    assert.deepEqual(await contentsOf(await write([inputs()])), versions, route);
  }
});

test('a generator may give a stream of one scratch file each time', async (t) => {
  const folder = scratch(t);
  const versions = versionsOf(10);
  function* inputs(path = join(folder, 'scratch')) {
    for (const [name, content] of Object.entries(versions)) {
      fs.writeFileSync(path, content);
      yield { name, data: fs.createReadStream(path) };
    }
  }
  for (const [route, write] of Object.entries(routesIn(folder)))
    assert.deepEqual(await contentsOf(await write(inputs())), versions, route);
});

/** Zips "in", and calls `change` once, just before this thread makes the first call that `isDue` picks. */
function zipWithChange(t, size, isDue, change, write) {
  const [inside, outside] = [Buffer.alloc(size, 'i'), Buffer.alloc(size, 'o')];
  const cwd = writeTree(scratch(t), { 'in/sub/file': inside, 'in/z': 'z', 'outside/file': outside });
  for (const file of ['in/sub/file', 'outside/file']) fs.utimesSync(join(cwd, file), 1e9, 1e9);
  // With the clock stopped, small jobs stay on this thread.
  t.mock.method(performance, 'now', () => 0);
  let isDone = false;
  const watch = (call, [target]) => {
    if (isDone || !isDue(call, String(target))) return;
    isDone = true;
    change((name) => join(cwd, name));
  };
  return watchingFs(watch, () => write('in', { cwd }));
}

const afterInspection = (call, path) => call === 'lstat' && path.endsWith('z');
const beforeListing = (call, path) => call === 'readdir' && path.endsWith('sub');

const replaceByLink = (name, target) => (at) => {
  fs.renameSync(at(name), at('moved'));
  fs.symlinkSync(at(target), at(name));
};

const CHANGES = {
  'a file is replaced by a link': [afterInspection, replaceByLink('in/sub/file', 'outside/file')],
  'a folder is replaced by a link': [afterInspection, replaceByLink('in/sub', 'outside')],
  'a folder is replaced by a link before it is listed': [beforeListing, replaceByLink('in/sub', 'outside')],
  'a file is replaced by one like it': [afterInspection, (at) => fs.renameSync(at('outside/file'), at('in/sub/file'))],
  'a file is rewritten at the same length': [
    afterInspection,
    (at) => fs.writeFileSync(at('in/sub/file'), fs.readFileSync(at('outside/file'))),
  ],
};

for (const [what, [isDue, change]] of Object.entries(CHANGES)) {
  test(`the call fails if ${what}`, unix, async (t) => {
    const { plain, base, signed } = routesIn();
    for (const size of [10, CHUNK])
      for (const write of [plain, base, signed, download])
        await fails(zipWithChange(t, size, isDue, change, write), 'SOURCE_CHANGED');
  });
}

test('on a file system that renumbers its inodes, size and time count', {
  skip: process.platform !== 'linux',
}, async (t) => {
  const statfs = t.mock.method(fs.default, 'statfsSync', () => ({ type: 0x4d44 }));
  syncBuiltinESMExports();
  t.after(() => {
    statfs.mock.restore();
    syncBuiltinESMExports();
  });
  const renumber = (at) => {
    fs.copyFileSync(at('in/sub/file'), at('copy'));
    fs.utimesSync(at('copy'), 1e9, 1e9);
    fs.renameSync(at('copy'), at('in/sub/file'));
  };
  const contents = await contentsOf(await zipWithChange(t, 3, afterInspection, renumber, zipBytes));
  assert.equal(String(contents['in/sub/file']), 'iii');
});

test('with skipUnreadable, a file that vanishes after the walk is listed as skipped', async (t) => {
  const remove = (at) => fs.rmSync(at('in/sub/file'));
  for (const size of [10, CHUNK]) {
    for (const more of [{}, { entryComment: 'described' }, { signKey }, { base: empty }]) {
      const sink = recorder();
      const write = (inputs, options) => zip(inputs, sink, { ...options, ...more, skipUnreadable: true });
      const { skipped, entries, bytesIn } = await zipWithChange(t, size, afterInspection, remove, write);
      assert.deepEqual(
        skipped.map(({ path, reason }) => [path.slice(-4), reason]),
        [['file', 'missing']],
      );
      assert.deepEqual(Object.keys(await contentsOf(sink.bytes())), ['in/z']);
      if (!more.signKey) assert.deepEqual([entries, bytesIn], [3, 1]);
    }
    await fails(zipWithChange(t, size, afterInspection, remove, zipBytes), 'SOURCE_NOT_FOUND');
  }
});

test('inputs count as they stood at the call', async () => {
  const modified = new Date('2020-01-01');
  const [entry, pair] = [{ name: 'a', data: 'a', modified }, ['b', 'b']];
  const inputs = [entry, pair];
  const expected = await zipBytes(inputs, { reproducible: true });
  const started = zipBytes(inputs, { reproducible: true });
  Object.assign(entry, { name: 'c', data: 'c' });
  modified.setFullYear(2030);
  pair.fill('d');
  inputs.length = 0;
  assert.deepEqual(await started, expected);
});
