// Shrink and Implode. The inputs come from the encoders beside this file, which 7-Zip and Info-ZIP judge.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { noise, prose } from '../../support/data.js';
import { scratch } from '../../support/folders.js';
import { needs, run } from '../../support/programs.js';
import { buildZip } from '../../support/zip-builder.js';
import { assertDecodes, CORRUPT, countTurns, decode, open, small } from './decoding.js';
import { implode, packCodes, shrink } from './old-encoders.js';

const content = Buffer.concat([Buffer.alloc(400), prose(30_000), noise(16_000), Buffer.alloc(30_000, 7), prose(9000)]);
const ENCODERS = {
  Shrink: shrink,
  'Implode with 8 KiB and three codes': implode,
  'Implode with 8 KiB and two codes': (bytes) => implode(bytes, { codedLiterals: false }),
  'Implode with 4 KiB and three codes': (bytes) => implode(bytes, { largeWindow: false }),
  'Implode with 4 KiB and two codes': (bytes) => implode(bytes, { largeWindow: false, codedLiterals: false }),
};

test('Implode gives the event loop turns within its first piece, if the clock says that it is slow', async (t) => {
  const pieces = await open(implode(prose(60_000)));
  let clock = performance.now();
  t.mock.method(performance, 'now', () => (clock += 10));
  const turns = countTurns(t);
  for await (const _ of pieces) break;
  assert.ok(turns.count >= 12, `${turns.count} turns`);
});

for (const [name, encode] of Object.entries(ENCODERS)) {
  describe(name, () => {
    const entry = encode(content);

    test('decodes', () => assertDecodes(entry, content));

    test('means the same to 7-Zip and Info-ZIP', needs('7z', 'unzip'), (t) => {
      const path = join(scratch(t), 'old.zip');
      writeFileSync(path, buildZip([{ ...entry, name: 'content', data: content, packed: entry.data }]));
      assert.ok(run('7z', ['x', '-so', path]).equals(content));
      assert.ok(run('unzip', ['-p', path]).equals(content));
    });

    test('decodes a byte at a time, wherever in a byte the data ends', async () => {
      for (let length = 0; length < 12; length++) {
        const text = Buffer.from('abaaa\0\x01\0\x02\0\x03').subarray(0, length);
        await assertDecodes(encode(text), text, 1);
      }
    });

    test('refuses data that is cut at any byte, or goes on', async () => {
      const whole = encode(small.subarray(1180, -20));
      const cut = Array.from(whole.data, (_, length) => whole.data.subarray(0, length));
      for (const data of [...cut, Buffer.concat([whole.data, Buffer.from('more')])]) {
        await assert.rejects(decode({ ...whole, data }), CORRUPT);
      }
    });
  });
}

describe('Shrink codes', () => {
  const [A, B, C] = Buffer.from('abc');
  const [WIDEN, CLEAR] = [1, 2].map((command) => [256, command]);
  const shrunk = (...codes) => ({ method: 1, flags: 0, size: undefined, data: packCodes(codes) });

  for (const [name, codes, text] of [
    ['a string may be used as it is defined', [A, 257, 258], 'aaaaaa'],
    ['codes widen only on command', [A, ...WIDEN, [B, 10], [257, 10]], 'abab'],
    [
      'a clear keeps prefixes, and the lowest freed code is used next',
      [A, B, 257, C, ...CLEAR, A, 257, 258],
      'ababcaabca',
    ],
  ]) {
    test(name, async () => assert.equal(String(await decode(shrunk(...codes))), text));
  }

  for (const [name, codes] of [
    ['a string before any byte', [257]],
    ['a code that is still free', [A, 300]],
    ['a code that was cleared', [A, B, C, ...CLEAR, 258]],
    ['a string that is its own prefix', [A, B, 257, ...CLEAR, 257]],
    ['an unknown command', [A, 256, 3]],
    ['a width over 13', [9, 10, 11, 12, 13].flatMap((width) => WIDEN.map((code) => [code, width]))],
  ]) {
    test(`${name} is refused`, () => assert.rejects(decode(shrunk(...codes)), CORRUPT));
  }

  test('clears without output still give the event loop turns', async (t) => {
    const turns = countTurns(t);
    assert.equal(String(await decode(shrunk(A, ...Array(320).fill(CLEAR).flat()))), 'a');
    assert.ok(turns.count >= 9, `${turns.count} turns`);
  });
});

for (const [name, table, message] of [
  ['too few symbols', [2, 0xf5, 0xf5, 0xf5], /wrong number of symbols/],
  ['too many codes', [3, 0xf4, 0xf5, 0xf5, 0xf5], /not complete/],
  ['unused codes', [3, 0xf6, 0xf5, 0xf5, 0xf5], /not complete/],
]) {
  test(`an Implode table with ${name} is refused`, () =>
    assert.rejects(decode({ method: 6, flags: 0, size: 1, data: Buffer.from(table) }), { ...CORRUPT, message }));
}
