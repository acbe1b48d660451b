// Extracting into memory. Where entries go is tested with the other targets, in layout.test.js.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { unzipBytes, zipBytes } from 'zipflume';
import { zipError } from '../open/reading.js';
import { inPieces, noise, prose } from '../support/data.js';
import { buildZip, link } from '../support/zip-builder.js';

const bytesOf = (data) => new Uint8Array(Buffer.from(data));

test('gives a Map of the files in order, each in a buffer of its own, from any source', async () => {
  const entries = [
    { name: 'z', data: 'stored', method: 0 },
    { name: 'd/' },
    { name: 'd/empty', data: '' },
    { name: '__proto__', data: prose(600_000), method: 8 },
    { name: 'large', data: noise(1_200_000), method: 0 },
    { name: 'unsized', data: prose(400_000, 2), method: 8, descriptor: 16 },
    link('link', '/anywhere'),
  ];
  const expected = entries.filter(({ name }) => name !== 'd/').map(({ name, data }) => [name, bytesOf(data)]);
  const bytes = buildZip(entries);
  for (const source of [bytes, new Blob([bytes]), inPieces(bytes, 100_000)]) {
    const files = await unzipBytes(source);
    assert.deepEqual(files, new Map(expected));
    assert.deepEqual([...files.keys()], [...new Map(expected).keys()]);
    for (const content of files.values()) assert.equal(content.buffer.byteLength, content.length);
    assert.deepEqual(files.warnings, []);
  }
});

test('checks every CRC, and reports warnings and progress', async () => {
  await assert.rejects(unzipBytes(buildZip([{ name: 'a', data: 'x', crc: 1 }])), zipError('CRC_MISMATCH'));
  const seen = [];
  const files = await unzipBytes(buildZip([{ name: '/a', data: 'abc' }]), { onProgress: (step) => seen.push(step) });
  assert.deepEqual([[...files.keys()], files.warnings[0].code], [['a'], 'UNTIDY_NAME']);
  assert.deepEqual(seen.at(-1), { bytes: 3, totalBytes: 3, entries: 1, entry: '/a' });
});

test('maxSize is 512 MiB by default, and counts only what is chosen', async () => {
  const bytes = buildZip([
    { name: 'a', data: 'abc' },
    { name: 'huge', data: 'x', method: 8, size: 2 ** 29 },
  ]);
  for (const source of [bytes, [bytes]]) {
    await assert.rejects(unzipBytes(source), zipError('LIMIT_EXCEEDED', /536870912.*maxSize/));
    assert.equal((await unzipBytes(source, { include: 'a', maxSize: 3 })).size, 1);
    await assert.rejects(unzipBytes(source, { include: 'a', maxSize: 2 }), zipError('LIMIT_EXCEEDED'));
  }
});

test('a false size is found out before memory is taken for it', async () => {
  // No runtime can make a buffer of this size, so trying to would be LIMIT_EXCEEDED.
  const bytes = buildZip([{ name: 'a', data: prose(400_000), method: 8, size: 2 ** 50 }], { zip64: true });
  await assert.rejects(unzipBytes(bytes, { maxSize: Infinity }), zipError('SIZE_MISMATCH'));
});

test('mistakes in the call are rejections', async () => {
  const bytes = buildZip([{ name: 'a' }]);
  await assert.rejects(unzipBytes(bytes, null), zipError('INVALID_ARGUMENT', /options/));
  await assert.rejects(unzipBytes(42), zipError('INVALID_ARGUMENT', /source/));
  await assert.rejects(unzipBytes(bytes, { include: 'b' }), zipError('ENTRY_NOT_FOUND'));
  await assert.rejects(unzipBytes(bytes, { signal: AbortSignal.abort() }), zipError('ABORTED'));
});

test('an entry of many steps is whole and checked, from bytes and from a stream', async () => {
  const data = Buffer.concat([prose(3_000_000), Buffer.alloc(40_000_000), prose(1_000_000, 2)]);
  const archive = Buffer.from(await zipBytes([['large', data]], { level: 1 }));
  for (const source of [archive, inPieces(archive, 50_000)])
    assert.ok(data.equals((await unzipBytes(source)).get('large')));
  // The CRC stands at these places in the local and the central header.
  for (const at of [14, archive.lastIndexOf('PK\x01\x02') + 16]) archive[at] ^= 1;
  await assert.rejects(unzipBytes(archive), { code: 'CRC_MISMATCH', entry: 'large' });
});
