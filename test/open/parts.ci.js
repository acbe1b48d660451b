// Parts of entries that other programs wrote, through the library and through `cat`.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { ZipReader } from 'zipflume';
import { zipflume } from '../support/command.js';
import { gather, noise, prose, seededRandom } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { needs, run } from '../support/programs.js';
import { countingChannel, indexedEntries } from '../support/sozip.js';
import { buildZip } from '../support/zip-builder.js';

const NAME = 'maps/2024/Zürich.gpkg';
const MIXED = Buffer.concat([prose(1_500_000), noise(400_000), Buffer.alloc(300_001), prose(800_000, 2)]);

/** Holds seeded parts to `data`, and resolves to the bytes that 1,000 from near its end cost. */
async function checkParts(archive, data, options) {
  const channel = countingChannel(archive);
  const reader = await ZipReader.open(channel, options);
  const entry = reader.get(NAME);
  channel.bytesRead = 0;
  assert.ok(data.subarray(-3000, -2000).equals(await entry.bytes({ start: -3000, end: -2000 })));
  const cost = channel.bytesRead;
  const random = seededRandom(archive.length);
  for (let round = 0; round < 6; round++) {
    const start = Math.floor(random() * data.length);
    const end = start + Math.floor(data.length ** random());
    assert.ok(data.subarray(start, end).equals(await entry.bytes({ start, end })), `${start} to ${end}`);
  }
  assert.ok(data.subarray(1).equals(await gather(entry.stream({ start: 1 }))));
  await reader.close();
  return cost;
}

for (const [chunkSize, data] of [
  [1, prose(20_000)],
  [100, MIXED.subarray(0, 1_000_000)],
  [4097, MIXED],
  [32_768, MIXED],
  [1_000_000, MIXED],
  [9_000_000, Buffer.concat(Array(7).fill(MIXED))],
]) {
  test(`GDAL's index is used, with chunks of ${chunkSize} bytes`, needs('sozip'), async (t) => {
    const cwd = writeTree(scratch(t), { [NAME]: data, 'z.txt': 'last' });
    run('sozip', ['--quiet', '--enable-sozip=yes', `--sozip-chunk-size=${chunkSize}`, 'a.zip', NAME, 'z.txt'], { cwd });
    const cost = await checkParts(readFileSync(join(cwd, 'a.zip')), data);
    assert.ok(cost < 80_000 + chunkSize / 2, `${cost} bytes`);
  });
}

for (const [flags, jumps] of [
  [['-mx0', '-pkey', '-mem=AES128'], true],
  [['-mx0', '-pkey', '-mem=AES192'], true],
  [['-mx0', '-pkey', '-mem=ZipCrypto'], false],
  [['-mx1', '-mm=Deflate64'], false],
  [['-mx1', '-mm=BZip2'], false],
]) {
  test(`parts of what 7-Zip writes with ${flags.join(' ')}`, needs('7z'), async (t) => {
    const data = prose(200_000);
    const cwd = writeTree(scratch(t), { [NAME]: data });
    run('7z', ['a', ...flags, 'a.zip', NAME], { cwd });
    assert.equal((await checkParts(readFileSync(join(cwd, 'a.zip')), data, { password: 'key' })) < 2000, jumps);
  });
}

test('parts of a split archive', needs('zip'), async (t) => {
  const cwd = writeTree(scratch(t), { [NAME]: MIXED });
  run('zip', ['-q0', '-s', '1m', 'a.zip', NAME], { cwd });
  const reader = await ZipReader.open(join(cwd, 'a.zip'));
  t.after(() => reader.close());
  const range = { start: 1_000_000, end: 2_200_000 };
  assert.ok(MIXED.subarray(range.start, range.end).equals(await reader.get(NAME).bytes(range)));
});

test('a chunk that is too large to keep back fails if its index proves wrong', async (t) => {
  const data = Buffer.alloc(20_000_000, 'ab');
  const reader = await ZipReader.open(
    buildZip(indexedEntries({ name: NAME, data }, 9_000_000, { chunkSize: 9_000_001 })),
  );
  t.after(() => reader.close());
  await assert.rejects(reader.get(NAME).bytes({ start: 1, end: 9 }), {
    code: 'CORRUPT_DATA',
    message: /Read it whole/,
  });
  assert.ok(data.equals(await reader.get(NAME).bytes()));
});

test('cat prints a part from a file, a URL and standard input', async (t) => {
  const archive = buildZip(indexedEntries({ name: NAME, data: MIXED }, 32_768));
  const path = join(scratch(t), 'a.zip');
  writeFileSync(path, archive);
  const server = await serve(t, archive);
  for (const source of [path, server.url, '-']) {
    for (const [flags, start, end] of [
      [['--start', '2m', '--end', '2100000'], 2 * 2 ** 20, 2_100_000],
      [['--start', '-1k'], -1024],
    ]) {
      const { status, stdout, stderr } = await zipflume(['cat', source, NAME, ...flags, '-q'], { input: archive });
      assert.deepEqual([status, stderr], [0, '']);
      assert.ok(MIXED.subarray(start, end).equals(stdout), `${source} ${flags}`);
    }
  }
  assert.ok(server.bytesSent < 300_000, `${server.bytesSent} bytes`);
});

test('cat refuses a bad position, and checks a range that covers the whole', async () => {
  const input = buildZip([{ name: 'a', data: 'text', crc: 1 }]);
  const bad = await zipflume(['cat', '-', 'a', '--start', 'soon'], { input });
  assert.match(bad.stderr, /--start/);
  const whole = await zipflume(['cat', '-', 'a', '--end', '4'], { input });
  assert.match(whole.stderr, /CRC/);
  assert.ok(bad.status > 0 && whole.status > 0);
});
