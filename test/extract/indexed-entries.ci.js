// An entry with a SOZip index is decoded by several jobs at once. Whatever the index says, the result is that of inflate.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { constants, deflateRawSync } from 'node:zlib';
import { unzip, unzipBytes } from 'zipflume';
import { Inflater } from '#internal/engine/read/inflater.js';
import { unzip as unzipFromModules } from '#internal/extract/disk/unzip.js';
import { unzipBytes as unzipBytesFromModules } from '#internal/extract/unzip-bytes.js';
import { byEveryRoute, zipError } from '../open/reading.js';
import { noise, prose } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { indexedEntries } from '../support/sozip.js';
import { buildZip, crc32, fields } from '../support/zip-builder.js';

const MIB = 1024 * 1024;
const BLOCK = Buffer.concat([Buffer.from(prose(20_000)), noise(3000)]);
/** Long enough for three jobs of the largest kind, and different in each chunk. */
const DATA = Buffer.alloc(17 * MIB + 123, BLOCK);
for (let at = 0; at + 4 <= DATA.length; at += 10_000) DATA.writeUInt32LE(at, at);
const ENTRY = { name: 'd/large.bin', data: DATA, crc: crc32(DATA) };
const AFTER = { name: 'after', data: 'x' };

async function sourcesOf(t, bytes) {
  const path = join(scratch(t), 'a.zip');
  writeFileSync(path, bytes);
  return [path, bytes, (await serve(t, bytes)).url];
}

/** On a disk and in memory, with progress that ends at the entry's size. */
async function assertExtracts(t, entries, calls = { unzip, unzipBytes }) {
  for (const source of await sourcesOf(t, buildZip([...entries, AFTER]))) {
    const out = scratch(t);
    let last;
    const options = { threads: 2, onProgress: ({ bytes }) => (last = bytes) };
    await calls.unzip(source, out, options);
    assert.equal(last, DATA.length + 1);
    assert.deepEqual(readdirSync(join(out, 'd')), ['large.bin']);
    assert.ok(readFileSync(join(out, ENTRY.name)).equals(DATA));
    assert.ok(DATA.equals((await calls.unzipBytes(source, options)).get(ENTRY.name)));
  }
}

for (const chunkSize of [1000, 32_768, 3 * MIB + 1]) {
  test(`chunks of ${chunkSize} bytes are decoded apart, and not in order`, async (t) => {
    const inOrder = t.mock.method(Inflater.prototype, 'step');
    const calls = { unzip: unzipFromModules, unzipBytes: unzipBytesFromModules };
    await assertExtracts(t, indexedEntries(ENTRY, chunkSize), calls);
    assert.equal(inOrder.mock.callCount(), 0);
    await assertExtracts(t, indexedEntries(ENTRY, chunkSize).slice(0, 1), calls);
    assert.ok(inOrder.mock.callCount() > 0);
  });
}

test('chunks that are too large to hold are decoded in order', (t) =>
  assertExtracts(t, indexedEntries(ENTRY, 12 * MIB)));

const moved = (place, by) => (offsets) => offsets.map((offset, index) => (index === place ? offset + by : offset));
for (const [lie, offsets] of Object.entries({
  'one offset a byte late': moved(7, 1),
  'an offset in the middle of the closing blocks': moved(15, -3),
  'every offset that of the chunk before': (all) => [1, ...all.slice(0, -1)],
  'offsets out of order': (all) => all.toReversed(),
})) {
  test(`an index with ${lie} changes nothing`, (t) => assertExtracts(t, indexedEntries(ENTRY, MIB, { offsets })));
}

test('chunks that do refer to those before them change nothing', async (t) => {
  const chunks = [];
  for (let start = 0; start < DATA.length; start += MIB) {
    const dictionary = DATA.subarray(Math.max(start - 32_768, 0), start);
    const finishFlush = start + MIB < DATA.length ? constants.Z_SYNC_FLUSH : constants.Z_FINISH;
    chunks.push(deflateRawSync(DATA.subarray(start, start + MIB), { finishFlush, ...(start && { dictionary }) }));
  }
  await assertExtracts(t, withChunks(chunks, ENTRY));
});

test('chunks that are streams of their own are refused, as plain inflate ends after the first', async (t) => {
  const chunks = [];
  for (let start = 0; start < DATA.length; start += MIB) chunks.push(deflateRawSync(DATA.subarray(start, start + MIB)));
  for (const source of await sourcesOf(t, buildZip(withChunks(chunks, ENTRY))))
    await assert.rejects(unzipBytes(source, { threads: 2 }), zipError('SIZE_MISMATCH'));
});

function withChunks(chunks, entry) {
  const packed = Buffer.concat(chunks);
  const offsets = chunks.slice(1).map((_, last) => fields('8', Buffer.concat(chunks.slice(0, last + 1)).length));
  const data = Buffer.concat([fields('444488', 1, 0, MIB, 8, DATA.length, packed.length), ...offsets]);
  return [
    { ...entry, method: 8, packed },
    { name: 'd/.large.bin.sozip.idx', data, central: false },
  ];
}

test('a wrong CRC is found, and nothing is left', async (t) => {
  for (const source of await sourcesOf(t, buildZip(indexedEntries({ ...ENTRY, crc: 1 }, MIB)))) {
    const root = scratch(t);
    await assert.rejects(unzip(source, join(root, 'out'), { threads: 2 }), zipError('CRC_MISMATCH'));
    assert.deepEqual(readdirSync(root), []);
  }
});

test('no route shows the index or warns of it, even under strict', async () => {
  const entries = indexedEntries({ name: 'd/small', data: DATA.subarray(0, 5000) }, 1000);
  for (const outcome of Object.values(await byEveryRoute(buildZip([...entries, AFTER]), { strict: true })))
    assert.deepEqual([outcome.message, outcome.warnings], [undefined, []]);
});
