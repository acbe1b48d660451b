// Archives over 4 GiB without Zip64, whose headers keep only the low 32 bits of sizes and offsets.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { unzip, ZipReader } from 'zipflume';
import { noise } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { buildZip } from '../support/zip-builder.js';
import { bySeeking, zipError } from './reading.js';
import { deflated, lengthOf, SIZE, sparse } from './wrapped-archives.js';

test('maxSize counts the real bytes, and strict and bytes() believe the header', async (t) => {
  const bytes = deflated();
  for (const [options, refusal] of [
    [{ maxSize: 2 ** 30 }, zipError('LIMIT_EXCEEDED', /wrapped.*maxSize/)],
    [{ strict: true }, zipError('SIZE_MISMATCH')],
  ]) {
    for (const source of [bytes, [bytes]]) await assert.rejects(unzip(source, scratch(t), options), refusal);
    const reader = await ZipReader.open(bytes, options);
    t.after(() => reader.close());
    await assert.rejects(lengthOf(reader.get('zeros').stream()), refusal);
  }
  await assert.rejects(bySeeking(bytes), zipError('SIZE_MISMATCH', /stream\(\)/));
});

test('a large entry that is only a little longer than stated is still refused', async (t) => {
  const data = noise(4_400_000);
  const bytes = buildZip([{ name: 'x', data, method: 8, size: data.length - 1 }]);
  for (const source of [bytes, [bytes]])
    await assert.rejects(unzip(source, scratch(t)), zipError('SIZE_MISMATCH', /but has 4400000/));
});

test('wrapped offsets lead to every entry', async () => {
  for (const names of [
    ['one', 'big-1', 'two', 'three'],
    ['big-1', 'big-2', 'one', 'big-3'],
  ]) {
    const reader = await ZipReader.open(sparse(names));
    for (const entry of reader.entries) {
      if (entry.name.startsWith('big')) assert.deepEqual([entry.size, entry.compressedSize], [SIZE, SIZE]);
      else assert.equal(await entry.text(), entry.name);
    }
    assert.deepEqual([reader.entries.length, reader.warnings[0].code], [4, 'WRAPPED_SIZE']);
    await reader.close();
  }
});
