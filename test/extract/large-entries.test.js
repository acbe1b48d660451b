// Entries too large for a batch, which reach their files by a different path from each kind of source.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import { unzip } from 'zipflume';
import { trickle, zipError } from '../open/reading.js';
import { noise, prose } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { buildZip, crc32 } from '../support/zip-builder.js';

// The zeros expand past a step's output from a few bytes of input.
const data = Buffer.concat([Buffer.from(prose(300_000)), Buffer.alloc(5_000_000), noise(1_200_000)]);
const packed = deflateRawSync(data, { level: 1 });
const LARGE = { name: 'large.bin', data, method: 8, packed, crc: crc32(data) };
const AFTER = { name: 'after.txt', data: 'after' };

function sourcesOf(t, entry) {
  const bytes = buildZip([entry, AFTER]);
  const path = join(scratch(t), 'large.zip');
  writeFileSync(path, bytes);
  return [path, bytes, [bytes], trickle(bytes, 50_001)];
}

for (const [what, entry] of Object.entries({
  'with its sizes in front': LARGE,
  'with a descriptor': { ...LARGE, descriptor: 16 },
  'with padding after its data': { ...LARGE, packed: Buffer.concat([packed, Buffer.alloc(600_000)]) },
})) {
  test(`a large entry ${what} is extracted from every source, with its progress`, async (t) => {
    for (const source of sourcesOf(t, entry)) {
      const out = scratch(t);
      let last;
      await unzip(source, out, { threads: 2, onProgress: (progress) => (last = progress) });
      assert.ok(readFileSync(join(out, LARGE.name)).equals(data));
      assert.equal(readFileSync(join(out, AFTER.name), 'utf8'), AFTER.data);
      assert.deepEqual([last.entries, last.bytes], [2, data.length + AFTER.data.length]);
    }
  });
}

for (const [what, damage, expected] of [
  ['a wrong CRC', { crc: 1 }, zipError('CRC_MISMATCH', /large\.bin/)],
  ['more content than stated', { size: data.length - 1 }, zipError('SIZE_MISMATCH', /but has more/)],
  ['less content than stated', { size: data.length + 1 }, zipError('SIZE_MISMATCH', /large\.bin/)],
  ['data that ends early', { packed: packed.subarray(0, -1000) }, zipError('CORRUPT_DATA', /ends too early/)],
]) {
  test(`a large entry with ${what} is refused from every source, and nothing is left`, async (t) => {
    for (const source of sourcesOf(t, { ...LARGE, ...damage })) {
      const root = scratch(t);
      await assert.rejects(unzip(source, join(root, 'out')), expected);
      assert.deepEqual(readdirSync(root), []);
    }
  });
}
