// The kernel's compressor: zlib must read back all that it writes, and its output must be small and repeatable.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import {
  CHUNK_BYTES,
  deflate,
  deflateInput,
  looksCompressible,
  storedBlocksSize,
  WINDOW_BYTES,
} from '#internal/engine/codec/deflate.js';
import { noise, prose, seededRandom } from '../support/data.js';
import { readBlocks } from '../support/deflate-blocks.js';
import { KINDS, LEVELS, mixtures } from '../support/deflate-inputs.js';
import { deflateAll } from '../support/kernel.js';

const levels = fc.constantFrom(...LEVELS);
const sourceCode = readFileSync(new URL(import.meta.resolve('typescript'))).subarray(1_000_000, 1_150_000);

function roundTrip(bytes, level, chunkBytes) {
  const stream = deflateAll(bytes, level, chunkBytes);
  assert.ok(inflateRawSync(stream).equals(bytes), `level ${level} changed ${bytes.length} bytes`);
  return stream;
}

test('any bytes, level and chunking come back through zlib', () => {
  const chunkings = fc.oneof(fc.integer({ min: 500, max: 40_000 }), fc.constant(CHUNK_BYTES));
  const property = fc.property(mixtures(30_000), levels, chunkings, (...input) => void roundTrip(...input));
  fc.assert(property, { seed: 1, numRuns: 120 });
});

test('every short length works at every level, whole and in tiny chunks', () => {
  for (const level of LEVELS) {
    for (let length = 0; length < 40; length++) {
      for (const kind of ['zeros', 'coinFlips']) roundTrip(KINDS[kind](length, length), level, 1 + ((length * 7) % 45));
    }
  }
});

test('a match never starts before the input, though the bytes there would fit', () => {
  const bytes = Buffer.from('abcdef--\0\0\0\0XX\0\0\0\0abcdef--');
  for (const level of LEVELS) roundTrip(bytes, level);
});

test('the output depends on neither earlier jobs nor the bytes after the input, and those are left alone', () => {
  const property = fc.property(
    mixtures(12_000),
    levels,
    fc.nat(WINDOW_BYTES),
    fc.boolean(),
    (bytes, level, cut, last) => {
      const dictionaryLength = cut % (bytes.length + 1);
      const [first, second] = [Buffer.concat([bytes, bytes, Buffer.alloc(400)]), noise(bytes.length + 400)].map(
        (stale) => {
          deflateAll(stale, 6);
          deflateInput().set(bytes);
          const before = deflateInput().slice(0, bytes.length + 400);
          const output = deflate(dictionaryLength, bytes.length - dictionaryLength, level, last).slice();
          assert.deepEqual(deflateInput().subarray(0, before.length), before);
          return output;
        },
      );
      assert.deepEqual(first, second);
    },
  );
  fc.assert(property, { seed: 2, numRuns: 80 });
});

test('a chunk is never larger than its stored size, which level 0 gives exactly', () => {
  const input = noise(CHUNK_BYTES);
  deflateInput().set(input);
  for (const length of [0, 1, 30, 4096, 65_535, 65_536, 131_071, CHUNK_BYTES]) {
    for (const last of [false, true]) {
      assert.equal(deflate(0, length, 0, last).length, storedBlocksSize(length));
      for (const level of [1, 6, 8]) assert.ok(deflate(0, length, level, last).length <= storedBlocksSize(length));
    }
  }
});

test('matches reach into the dictionary, as far as the whole window', () => {
  const bytes = Buffer.alloc(2 * WINDOW_BYTES, noise(WINDOW_BYTES));
  for (const level of [1, 6, 9]) assert.ok(roundTrip(bytes, level, WINDOW_BYTES).length < WINDOW_BYTES * 1.1);
});

test('full chunks of runs, short periods and noise come back at the extreme levels', () => {
  for (const kind of ['zeros', 'periodic', 'noise']) {
    const bytes = KINDS[kind](CHUNK_BYTES + WINDOW_BYTES + 1, 6);
    for (const level of [1, 7, 9]) roundTrip(bytes, level);
  }
});

test('a block that outgrows the token list is split', () => {
  const blocks = readBlocks(roundTrip(KINDS.hex(120_000, 1), 1));
  assert.ok(blocks.length > 1 && blocks.every(({ type }) => type === 'dynamic'));
});

test('each stretch gets the kind of block that suits it', () => {
  const types = (bytes) => readBlocks(roundTrip(bytes, 6)).map(({ type }) => type);
  assert.deepEqual(types(Buffer.from('to be or not to be')), ['fixed']);
  const mixed = types(Buffer.concat([prose(20_000), noise(100_000), prose(20_000)]));
  assert.match(mixed.join(' '), /^(dynamic )+(stored )+(dynamic ?)+$/);
});

test('matches are found again after a run of noise is skipped', () => {
  const skipped = noise(200_000);
  const bytes = Buffer.concat([skipped, skipped.subarray(-30_000), skipped.subarray(-30_000)]);
  assert.ok(roundTrip(bytes, 6).length < skipped.length + 5000);
});

const isComplete = (lengths) => lengths.reduce((sum, length) => sum + (length && 2 ** -length), 0) === 1;

function dynamicBlocksWithCompleteCodes(bytes, level) {
  const blocks = readBlocks(roundTrip(bytes, level)).filter(({ type }) => type === 'dynamic');
  for (const { precode, litlens, distances } of blocks) {
    assert.ok([precode, litlens, distances].every(isComplete));
    assert.ok(distances.filter(Boolean).length >= 2);
  }
  return blocks;
}

/** Sixteen letters in an order in which no three recur. */
function matchFreeText() {
  let text = 'aa';
  for (;;) {
    const letter = [...'ponmlkjihgfedcba'].find((next) => !text.includes(text.slice(-2) + next));
    if (!letter) return Buffer.from(text);
    text += letter;
  }
}

test('codes are complete with no distance in use, or only one, as Windows Explorer demands', () => {
  const text = matchFreeText();
  for (const level of LEVELS.slice(1)) {
    const matchFree = dynamicBlocksWithCompleteCodes(text, level);
    assert.ok(matchFree.length > 0 && matchFree.every(({ matches }) => matches === 0));
    assert.equal(dynamicBlocksWithCompleteCodes(Buffer.alloc(20_000), level).length, 1);
  }
});

test('codes are complete on any input', () => {
  const property = fc.property(mixtures(5000), levels, (...input) => void dynamicBlocksWithCompleteCodes(...input));
  fc.assert(property, { seed: 3, numRuns: 40 });
});

test('codes stay complete when their lengths have to be limited', () => {
  // Counts that grow like Fibonacci's numbers make the deepest tree: here, below 64 common bytes that seldom match.
  const random = seededRandom(4);
  const rare = [1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233].flatMap((count, index) => Array(count).fill(64 + index));
  const bytes = noise(40_000).map((byte) => byte & 63);
  for (const byte of rare) bytes[Math.floor(random() * bytes.length)] = byte;
  const [{ litlens }] = dynamicBlocksWithCompleteCodes(bytes, 1);
  assert.equal(Math.max(...litlens), 15);
});

// Reproducible archives rest on this. The digest is that of the first release's output.
test('levels 0 to 7 keep their exact bytes', () => {
  const hash = createHash('sha256');
  for (const make of Object.values(KINDS)) {
    for (const length of [300, 3000, 40_000]) {
      const bytes = make(length, 7);
      for (const level of LEVELS.slice(0, 8)) hash.update(deflateAll(bytes, level, 25_000));
    }
  }
  assert.equal(hash.digest('hex'), 'ec877cab5976c0c09bd8447cc7d35b7097a8f645e0caa4f82cf5362ae52cb634');
});

test('levels 8 and 9 end a run with one match, wherever the input ends', () => {
  for (const length of [20, 100, 259, 300, 4200]) {
    const fewest = Math.ceil((length - 1) / 258);
    for (const level of [8, 9]) assert.equal(readBlocks(roundTrip(Buffer.alloc(length), level))[0].matches, fewest);
  }
});

test('level 9 is no larger than zlib 9', () => {
  const kinds = ['prose', 'runs', 'sparse', 'coinFlips', 'hex', 'skewed', 'noise'];
  for (const [name, bytes] of [['source', sourceCode], ...kinds.map((kind) => [kind, KINDS[kind](50_000, 5)])]) {
    assert.ok(roundTrip(bytes, 9).length <= deflateRawSync(bytes, { level: 9 }).length, name);
  }
});

test('on source code each level is smaller than the one before, and level 6 is within 1.5% of zlib 6', () => {
  const sizes = LEVELS.map((level) => roundTrip(sourceCode, level).length);
  for (const level of LEVELS.slice(1)) assert.ok(sizes[level] < sizes[level - 1], `${sizes}`);
  assert.ok(sizes[6] <= deflateRawSync(sourceCode).length * 1.015);
});

test('sampling tells noise from anything that compresses', () => {
  const judge = (bytes, start = 0) => {
    deflateInput().set(bytes);
    return looksCompressible(start, bytes.length - start);
  };
  for (const length of [10_000, 50_001, CHUNK_BYTES]) assert.equal(judge(noise(length)), false);
  assert.equal(judge(Buffer.concat([prose(WINDOW_BYTES), noise(100_000)]), WINDOW_BYTES), false);
  assert.equal(judge(Buffer.alloc(CHUNK_BYTES, noise(40_000))), false);

  for (const length of [0, 1, 500]) assert.equal(judge(noise(length)), true);
  assert.equal(judge(Buffer.concat([noise(450_000), prose(50_000)])), true);
  assert.equal(judge(Buffer.from(noise(100_000).toString('base64'))), true);
  for (const period of [256, 1000, 4096, 20_011, WINDOW_BYTES]) {
    assert.equal(judge(Buffer.alloc(CHUNK_BYTES, noise(period))), true, `period ${period}`);
  }
});
