// The limits of 32 bits, reached with holes in sparse files.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { zip } from 'zipflume';
import { ZipSession } from '#internal/create/zip-session.js';
import { runAsync } from '#internal/engine/read/steps.js';
import { DirectoryWriter } from '#internal/engine/write/directory-writer.js';
import { describeEntry } from '#internal/engine/write/entry-record.js';
import { HeaderWriter } from '#internal/engine/write/header-writer.js';
import { Output } from '#internal/engine/write/output.js';
import { resolveSettings } from '#internal/engine/write/settings.js';
import { openLane } from '#internal/platform/threads.js';
import { scratch, sha256 } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { fails, inspectAll, LOOKAHEAD, recorder, zipTo } from './judges.js';

const LIMIT = 2 ** 32 - 1;
const AROUND_LIMIT = [LIMIT - 1, LIMIT, LIMIT + 1];
const MODES = ['as-needed', 'never', 'always', 'always-compatible'];
const judges = needs('python3', '7z');

/** The 8-byte values of a Zip64 field. */
function wideValues({ extra }) {
  return (extra['0001']?.match(/.{16}/g) ?? []).map((value) => Number(Buffer.from(value, 'hex').readBigUInt64LE()));
}

/** Writes an entry "big" whose data is a hole, and then a real one, "after". */
async function writeHole(path, zip64, { size, compressedSize, totalsLast, seekable }) {
  const fd = fs.openSync(path, 'w');
  let position = 0;
  const writeAt = async (bytes, at) => fs.writeSync(fd, bytes, 0, bytes.length, at);
  const skip = (count) => {
    position += count;
    return position - count;
  };
  const session = new ZipSession({ zip64, extras: false });
  const totals = { size, compressedSize, crc32: 0 };
  const hole = {
    kind: 'raw',
    method: 8,
    flags: 0,
    versionNeeded: 20,
    totals,
    totalsLast,
    omittedBytes: compressedSize,
    open: () => '',
  };
  try {
    await session.open({ write: (bytes) => writeAt(bytes, skip(bytes.length)), skip, ...(seekable && { writeAt }) });
    const big = { name: 'big', type: 'file', details: {}, content: hole };
    await session.attempt(() => session.writer.add([big, session.inputs.first({ name: 'after', data: 'text' })]));
    await session.finish('close');
  } finally {
    fs.closeSync(fd);
  }
}

/** Writes an entry "a" at `offset`. Its header and data take 35 bytes, without Zip64. */
async function writeAtOffset(path, zip64, offset) {
  const handle = await open(path, 'w');
  await handle.truncate(offset);
  await zip({ name: 'a', data: 'text' }, handle, { zip64, extras: false }).finally(() => handle.close());
}

/** Runs `write` for each mode and value. `never` must fail where `refusal` gives a message. */
async function writeAll(t, values, write, refusal) {
  const folder = scratch(t);
  const cases = [];
  for (const mode of MODES) {
    for (const value of values) {
      const path = join(folder, `${mode}-${value}.zip`);
      const message = mode === 'never' && refusal(value);
      if (message) await fails(write(path, mode, value), 'ZIP64_REQUIRED', { message });
      else
        await write(path, mode, value).then(() => cases.push({ path, mode, value, always: mode.startsWith('always') }));
    }
  }
  return inspectAll(cases.map(({ path }) => path)).map((archive, index) => ({ ...archive, ...cases[index] }));
}

test('sizes', judges, async (t) => {
  const write = (path, mode, size) => writeHole(path, mode, { size, compressedSize: 9 });
  const cases = await writeAll(t, AROUND_LIMIT, write, (size) => size >= LIMIT && /"big" has a size of 4 GiB/);
  for (const { path, mode, value, always, byName, zip64End } of cases) {
    const wide = always || value >= LIMIT;
    const { big } = byName;
    const sizes = wide ? [value, 9] : [];
    assert.deepEqual([big.size, big.compressedSize, zip64End], [value, 9, wide], path);
    assert.deepEqual([big.version, big.local.version], wide ? [45, 45] : [20, 20], path);
    assert.deepEqual([big.local.size, big.local.compressedSize], wide ? [LIMIT, LIMIT] : [value, 9], path);
    assert.deepEqual(
      [wideValues(big.local), wideValues(big)],
      [sizes, mode === 'always' ? [...sizes, 0] : sizes],
      path,
    );
  }
});

test('compressed sizes, and a small file after them', judges, async (t) => {
  const write = (path, mode, size) => writeHole(path, mode, { size: LIMIT - 9, compressedSize: size });
  const cases = await writeAll(t, AROUND_LIMIT, write, (size) =>
    size < LIMIT ? /"after" starts at an offset/ : /"big" has a size/,
  );
  for (const { path, value, always, byName } of cases) {
    const { big, after } = byName;
    assert.deepEqual(
      [big.compressedSize, wideValues(big.local)],
      [value, always || value >= LIMIT ? [LIMIT - 9, value] : []],
      path,
    );
    assert.deepEqual(
      [wideValues(after), after.sha256],
      [always ? [4, 4, after.offset] : [after.offset], sha256('text')],
      path,
    );
    assert.equal(run('7z', ['x', '-so', path, 'after']).toString(), 'text', path);
  }
});

test('offsets', judges, async (t) => {
  const refusal = (offset) => (offset < LIMIT ? /central directory starts at/ : /"a" starts at an offset/);
  for (const { path, mode, value, always, byName } of await writeAll(t, AROUND_LIMIT, writeAtOffset, refusal)) {
    const expected = [...(always ? [4, 4] : []), ...(mode === 'always' || value >= LIMIT ? [value] : [])];
    const version = expected.length > 0 ? 45 : 10;
    assert.deepEqual([byName.a.offset, wideValues(byName.a), byName.a.sha256], [value, expected, sha256('text')], path);
    assert.deepEqual([byName.a.version, byName.a.local.version], [version, version], path);
  }
});

test('the offset of the directory', judges, async (t) => {
  const write = (path, mode, offset) => writeAtOffset(path, mode, offset - (mode.startsWith('always') ? 55 : 35));
  const cases = await writeAll(t, AROUND_LIMIT, write, (offset) => offset >= LIMIT && /central directory starts at/);
  for (const { path, value, always, directoryOffset, zip64End, contents } of cases) {
    assert.deepEqual([directoryOffset, zip64End, contents.a], [value, always || value >= LIMIT, sha256('text')], path);
  }
});

test('the central header holds a sentinel for exactly the values in its Zip64 field', judges, async (t) => {
  const path = join(scratch(t), 'a.zip');
  await writeHole(path, 'as-needed', { size: LIMIT + 1, compressedSize: LIMIT + 2 });
  const [{ directoryOffset, entries }] = inspectAll([path]);
  const handle = await open(path);
  const { buffer: tail } = await handle.read({ position: directoryOffset }).finally(() => handle.close());
  for (const entry of entries) {
    const header = tail.subarray(tail.indexOf(entry.name) - 46);
    const values = [entry.size, entry.compressedSize, entry.offset];
    const marked = values.filter((_, index) => header.readUInt32LE([24, 20, 42][index]) === LIMIT);
    assert.deepEqual([wideValues(entry), marked.length], [marked, entry.name === 'big' ? 2 : 1]);
  }
});

test('a small compressed size is a sentinel too once it is in the Zip64 field, and the end record needs 4.5', async (t) => {
  const path = join(scratch(t), 'a.zip');
  await writeHole(path, 'as-needed', { size: LIMIT + 1, compressedSize: 9 });
  const bytes = fs.readFileSync(path);
  const header = bytes.subarray(bytes.indexOf('PK\x01\x02'));
  assert.deepEqual(
    [24, 20, 42].map((at) => header.readUInt32LE(at)),
    [LIMIT, LIMIT, 0],
  );
  assert.equal(bytes.readUInt16LE(bytes.indexOf('PK\x06\x06') + 14), 45);
});

test('totals that come after the data', judges, async (t) => {
  const folder = scratch(t);
  const totals = { size: LIMIT + 1, compressedSize: LIMIT + 2, totalsLast: true };
  const paths = ['patched', 'described'].map((name) => join(folder, name));
  for (const path of paths) await writeHole(path, 'as-needed', { ...totals, seekable: path === paths[0] });
  const [patched, described] = inspectAll(paths).map(({ byName }) => byName.big);
  assert.deepEqual([patched.flags & 8, wideValues(patched.local)], [0, [LIMIT + 1, LIMIT + 2]]);
  assert.deepEqual([described.flags & 8, wideValues(described.local)], [8, [0, 0]]);
  assert.equal(described.following, '504b07080000000001000000010000000000000001000000');
  const unannounced = writeHole(paths[1], 'as-needed', { ...totals, size: 9 });
  await fails(unannounced, 'ZIP64_REQUIRED', { entry: 'big', message: /sizeHint/ });
});

test('a size hint decides the header in a pipe, allowing for expansion, and a file needs none', judges, async (t) => {
  const folder = scratch(t);
  const data = [Buffer.alloc(LOOKAHEAD + 1)];
  const inputs = [undefined, LIMIT - 2 ** 20, LIMIT - 1, Infinity].map((sizeHint) => ({
    name: `${sizeHint}`,
    data,
    sizeHint,
  }));
  const paths = [
    await zipTo('piped', join(folder, 'piped'), inputs),
    await zipTo('seekable', join(folder, 'file'), inputs),
  ];
  const [piped, file] = inspectAll(paths).map(({ entries }) =>
    entries.map(({ local }) => [local.version, ...Object.keys(local.extra).sort()].join()),
  );
  assert.deepEqual(piped, ['20,5455', '20,5455', '45,0001,5455', '45,0001,5455']);
  assert.deepEqual(file, Array(4).fill('20,5455,a220'));
});

test('never refuses a large file before reading it', async (t) => {
  const path = join(scratch(t), 'huge');
  fs.writeFileSync(path, '');
  fs.truncateSync(path, LIMIT);
  const sink = recorder();
  await fails(zip({ name: 'huge', path }, sink, { zip64: 'never' }), 'ZIP64_REQUIRED', {
    entry: 'huge',
    message: /'never'/,
  });
  assert.equal(sink.bytes().length, 0);
});

/** Writes one entry, and end records that count it as the last of `count`. The slow suite writes so many for real. */
async function writeCounted(path, zip64, count) {
  const settings = await resolveSettings({ zip64 }, {});
  const write = async (bytes) => fs.appendFileSync(path, bytes) ?? bytes.length;
  const output = new Output({ write }, Infinity, openLane({}));
  const directory = new DirectoryWriter(output, settings);
  const headers = new HeaderWriter(output, directory, settings);
  directory.entries = count - 1;
  const entry = { name: 'last', type: 'file', details: {}, content: { kind: 'bytes', bytes: new Uint8Array() } };
  headers.end(headers.begin(describeEntry(entry, settings)));
  await runAsync(directory.write());
  await output.drain();
}

test('counts', needs('unzip'), async (t) => {
  const folder = scratch(t);
  for (const zip64 of MODES) {
    for (const count of [65_534, 65_535, 65_536]) {
      const path = join(folder, `${zip64}-${count}.zip`);
      if (zip64 === 'never' && count >= 65_535) {
        await fails(writeCounted(path, zip64, count), 'ZIP64_REQUIRED', { message: /65,535 entries/ });
        continue;
      }
      await writeCounted(path, zip64, count);
      assert.equal(fs.readFileSync(path).includes('PK\x06\x06'), zip64.startsWith('always') || count >= 65_535, path);
      // Info-ZIP states the count before it finds that headers are missing.
      assert.match(spawnSync('unzip', ['-Zh', path]).stdout.toString(), new RegExp(`number of entries: ${count}\\b`));
    }
  }
});
