// Small entries of an archive in a file, which jobs read by themselves. They must fare as they do through the reader.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { unzip } from 'zipflume';
import { zipError } from '../open/reading.js';
import { noise, prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { buildZip, extraField, fields, link } from '../support/zip-builder.js';

const inFile = (t, bytes) => join(writeTree(scratch(t), { 'a.zip': bytes }), 'a.zip');
const time = extraField(0x5455, fields('14', 1, 1e9));

test('a file gives the same tree, totals and warnings as the same bytes in memory', async (t) => {
  const entries = [
    { name: 'empty/', mode: 0o40750 },
    ...Array.from({ length: 300 }, (_, index) => ({ name: `d${index % 7}/${index}`, data: prose(index, index + 1) })),
    { name: 'tool', data: 'x', mode: 0o104755, extra: time },
    { name: 'local time', data: 'x', local: { extra: time } },
    { name: 'local zeros', data: 'x', local: { compressedSize: 0 } },
    { name: 'descriptor', data: 'x', descriptor: 16 },
    { name: 'nothing', descriptor: 16, method: 0 },
    { name: 'after a gap', data: 'x', before: noise(200_000) },
    { name: 'left out', data: noise(100_000) },
    { name: 'large', data: noise(200_000) },
    { name: 'tool', data: 'x', mode: 0o100755 },
    link('link', 'tool'),
  ];
  const bytes = buildZip(entries, { prefix: Buffer.from('#!/bin/sh\n') });
  const outcomes = [];
  for (const source of [bytes, inFile(t, bytes)]) {
    const root = scratch(t);
    let last;
    const options = { exclude: 'left out', onProgress: ({ bytes, entries }) => (last = [bytes, entries]) };
    const { elapsedMs, ...result } = await unzip(source, root, options);
    assert.deepEqual(last, [result.bytesOut, entries.length - 1]);
    const tree = Object.entries(describeTree(root, { modes: true, times: true }));
    // Folders that the archive does not list get the time of the extraction.
    outcomes.push({ result, tree: tree.filter(([name]) => !/^d\d\/$/.test(name)) });
  }
  assert.deepEqual(outcomes[1], outcomes[0]);
});

for (const [what, entry, code] of [
  ['a wrong CRC', { crc: 1 }, 'CRC_MISMATCH'],
  ['more content than stated', { size: 1, method: 8 }, 'SIZE_MISMATCH'],
  ['another name in its local header', { local: { name: 'odd' } }, 'CORRUPT_ARCHIVE'],
  ['another method in its local header', { method: 0, local: { method: 8 } }, 'CORRUPT_ARCHIVE'],
]) {
  test(`an entry with ${what} is named, and nothing is left`, async (t) => {
    const root = scratch(t);
    const path = inFile(
      t,
      buildZip([
        { name: 'good', data: 'x' },
        { name: 'bad', data: 'content', ...entry },
      ]),
    );
    await assert.rejects(unzip(path, root), zipError(code, /"bad"/));
    assert.deepEqual(readdirSync(root), []);
  });
}
