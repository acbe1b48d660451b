// The limits on what an archive may make an extraction do.
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { constants, deflateRawSync } from 'node:zlib';
import { readZipStream, unzip, ZipReader } from 'zipflume';
import { assertNotExtracted, assertRefused, bySeeking, extractBothWays, forward, zipError } from '../open/reading.js';
import { scratch, writeTree } from '../support/folders.js';
import { buildZip, extraField, fields } from '../support/zip-builder.js';

const exceeded = (message) => zipError('LIMIT_EXCEEDED', message);
const MIB = 1024 * 1024;
const MIB_OF_ZEROS = deflateRawSync(Buffer.alloc(MIB), { finishFlush: constants.Z_FULL_FLUSH });

for (const shape of [{}, { descriptor: 16 }, { method: 8, descriptor: 16 }]) {
  test(`maxSize counts all content, to the byte: ${JSON.stringify(shape)}`, async (t) => {
    const bytes = buildZip(['a', 'b'].map((name) => ({ name, data: Buffer.alloc(500), ...shape })));
    const expected = exceeded(/more than 999 bytes of content.*raise maxSize/);
    await assertNotExtracted(t, bytes, expected, { maxSize: 999 });
    await assert.rejects(forward([bytes], { maxSize: 999 }), expected);
    await extractBothWays(t, bytes, { maxSize: 1000 });
    await forward([bytes], { maxSize: 1000 });
    // A ZipReader may be read any number of times, so its limit is for one entry.
    await bySeeking(bytes, { maxSize: 500 });
    await assert.rejects(bySeeking(bytes, { maxSize: 499 }), exceeded(/maxSize/));
  });
}

test('a stream without end is stopped, whether it is content, skipped content or junk', async (t) => {
  function* endless(start, filler) {
    yield start;
    for (;;) yield filler;
  }
  const header = (method) => buildZip([{ name: 'x', method, descriptor: 16 }]).subarray(0, 31);
  const options = { maxSize: 2 * MIB, maxDirectorySize: 1000 };
  const junk = Buffer.alloc(65_536);
  for (const [start, filler] of [
    [header(8), MIB_OF_ZEROS],
    [header(0), junk],
    [junk, junk],
  ]) {
    for (const exclude of [undefined, 'x']) {
      await assert.rejects(unzip(endless(start, filler), scratch(t), { ...options, exclude }), exceeded(/maxSize/));
    }
    await assert.rejects(ZipReader.open(endless(start, filler), options), exceeded(/maxSize/));
  }
});

test('by default a terabyte is the most, and more is refused by its header', async (t) => {
  const claiming = (size) =>
    buildZip([{ name: 'x', data: 'x', size: 0xffffffff, extra: extraField(1, fields('8', size)) }]);
  await assertRefused(t, claiming(2 ** 40 + 1), exceeded(/more than 1099511627776 bytes/));
  await assertNotExtracted(t, claiming(100e9), zipError('SIZE_MISMATCH', /should have 100000000000 bytes, but has 1/));
  await assert.rejects(bySeeking(claiming(100e9)), exceeded(/too large for one buffer. Use stream/));
});

test('a file of zeros is no bomb', async (t) => {
  const packed = Buffer.concat([...Array(65).fill(MIB_OF_ZEROS), deflateRawSync('')]);
  const bytes = buildZip([{ name: 'zeros', method: 8, packed, size: 65 * MIB, crc: 0x97d38551 }]);
  const root = writeTree(scratch(t), { 'a.zip': bytes });
  await unzip(join(root, 'a.zip'), root);
  assert.equal(statSync(join(root, 'zeros')).size, 65 * MIB);
});

test('maxEntries counts entries, and the folders that they imply', async (t) => {
  const bytes = buildZip([{ name: 'a' }, { name: 'b' }, { name: 'c/' }]);
  await assertRefused(t, bytes, exceeded(/more than 2 entries.*raise maxEntries/), { maxEntries: 2 });
  await extractBothWays(t, bytes, { maxEntries: 3 });
  await assertNotExtracted(t, buildZip([{ name: 'a/b/c/d' }]), exceeded(/maxEntries/), { maxEntries: 3 });
});

test('maxDepth counts levels', async (t) => {
  const nested = (levels) => buildZip([{ name: `${'d/'.repeat(levels - 1)}x` }]);
  await assertNotExtracted(t, nested(4), exceeded(/more than 3 levels.*raise maxDepth/), { maxDepth: 3 });
  await extractBothWays(t, nested(3), { maxDepth: 3 });
  await assertNotExtracted(t, nested(257), exceeded(/more than 256 levels/));
});

test('maxDirectorySize counts the directory, and the local headers that a stream must remember', async (t) => {
  const expected = exceeded(/more than 500 bytes of headers.*raise maxDirectorySize/);
  await assertRefused(t, buildZip([{ name: 'a', comment: 'c'.repeat(500) }]), expected, { maxDirectorySize: 500 });
  const padded = buildZip([{ name: 'a', local: { extra: Buffer.alloc(500) } }]);
  await assert.rejects(readZipStream([padded], { maxDirectorySize: 500 }).next(), expected);
});

test('a limit is a whole number, or Infinity', async (t) => {
  const bytes = buildZip([{ name: 'a', data: 'a' }]);
  for (const limit of ['maxSize', 'maxEntries', 'maxDepth', 'maxDirectorySize']) {
    await extractBothWays(t, bytes, { [limit]: Infinity });
    for (const value of [-1, 1.5, '10', Number.NaN]) {
      await assert.rejects(bySeeking(bytes, { [limit]: value }), zipError('INVALID_ARGUMENT', new RegExp(limit)));
    }
  }
});
