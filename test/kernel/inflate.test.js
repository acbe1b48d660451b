// The kernel's decoder: it must judge every stream as zlib does, wherever the input and output are cut.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { beginInflate, inflate, inflateInput, resumeInflate, suspendInflate } from '#internal/engine/codec/inflate.js';
import { noise, prose, seededRandom } from '../support/data.js';
import {
  codewords,
  FIXED_CODES,
  field,
  LENGTH_EXTRA_BITS,
  PRECODE_ORDER,
  packBits,
} from '../support/deflate-blocks.js';
import { LEVELS, mixtures } from '../support/deflate-inputs.js';
import { scratch } from '../support/folders.js';
import { inflateAll } from '../support/kernel.js';
import { needs, run } from '../support/programs.js';

const { Z_DEFAULT_STRATEGY, Z_FILTERED, Z_HUFFMAN_ONLY, Z_RLE, Z_FIXED, Z_SYNC_FLUSH } = constants;
const zlibOptions = fc.record({
  level: fc.constantFrom(...LEVELS),
  strategy: fc.constantFrom(Z_DEFAULT_STRATEGY, Z_FILTERED, Z_HUFFMAN_ONLY, Z_RLE, Z_FIXED),
  memLevel: fc.constantFrom(1, 8),
});
const TRAILER = noise(40);
const BYTE_BY_BYTE = { inputBytes: 1, outputBytes: 1 };

/** Bytes follow the stream, as they do in an archive, and none of them may be used. */
function assertInflates(stream, expected, options) {
  const { done, used, output } = inflateAll(Buffer.concat([stream, TRAILER]), options);
  assert.deepEqual({ done, used }, { done: true, used: stream.length });
  assert.ok(output.equals(expected));
}

const otherStream = deflateRawSync(prose(2000, 9));
function interrupt() {
  const state = suspendInflate();
  inflateAll(otherStream);
  resumeInflate(state);
}

function checkSplits(inputs, sizes, between, numRuns) {
  const property = fc.property(inputs, zlibOptions, sizes, sizes, (bytes, options, inputBytes, outputBytes) =>
    assertInflates(deflateRawSync(bytes, options), bytes, { inputBytes, outputBytes, between }),
  );
  fc.assert(property, { seed: 1, numRuns });
}

test("zlib's output decodes at any input and output boundary", () => {
  checkSplits(mixtures(600), fc.constantFrom(1, 2, 3, 7, 8, 9, 17, 100_000), undefined, 120);
  checkSplits(mixtures(40_000), fc.integer({ min: 100, max: 100_000 }), undefined, 60);
});

test('a suspended stream goes on after another has used the kernel', () => {
  checkSplits(mixtures(200), fc.constantFrom(1, 11, 1000), interrupt, 25);
  checkSplits(mixtures(40_000), fc.integer({ min: 2000, max: 50_000 }), interrupt, 25);
});

test('a stream far longer than the buffers keeps its window', () => {
  const bytes = Buffer.concat([prose(300_000), Buffer.alloc(1_500_000, noise(32_000)), noise(400_000)]);
  const stream = deflateRawSync(bytes, { level: 4 });
  for (const outputBytes of [Infinity, 2 ** 32, 100_003]) assertInflates(stream, bytes, { outputBytes });
});

test('a stream that exactly fills the output is done in one call', () => {
  for (const [length, level] of [
    [0, 6],
    [5000, 6],
    [5000, 0],
  ]) {
    const stream = deflateRawSync(prose(length), { level });
    beginInflate(false);
    inflateInput().set(stream);
    const { status, output } = inflate(0, stream.length, length);
    assert.deepEqual([status, output.length], ['done', length]);
  }
});

test('a truncated stream gives a prefix of its content and asks for more', () => {
  const bytes = prose(700);
  const stream = Buffer.concat([deflateRawSync(bytes, { finishFlush: Z_SYNC_FLUSH }), deflateRawSync('')]);
  for (let length = 0; length < stream.length; length++) {
    const { done, output } = inflateAll(stream.subarray(0, length));
    assert.ok(!done && output.equals(bytes.subarray(0, output.length)));
  }
});

const LAST_FIXED = '110';
const LAST_DYNAMIC = '101';
const fixedLitlen = codewords(FIXED_CODES.litlens);
const fixedDistance = codewords(FIXED_CODES.distances);
const A = 65;

/** A header whose precode has the lengths 0 to 15 in four bits each. The arguments map symbols to lengths. */
function dynamicHeader(litlens, distances) {
  const spell = (lengths, count) => Array.from({ length: count }, (_, symbol) => lengths[symbol] ?? 0);
  const precode = PRECODE_ORDER.map((symbol) => field(symbol < 16 ? 4 : 0, 3));
  const lengths = [...spell(litlens, 286), ...spell(distances, 30)].map((length) => length.toString(2).padStart(4, 0));
  return [LAST_DYNAMIC, field(29, 5), field(29, 5), field(15, 4), ...precode, ...lengths].join('');
}

test('odd codes that zlib accepts are accepted', () => {
  const ladder = (first) => Object.fromEntries(Array.from({ length: 14 }, (_, index) => [first + index, index + 1]));
  const longest = '1'.repeat(14);
  const streams = [
    packBits(dynamicHeader({ 256: 1 }, {}), '0'),
    packBits(dynamicHeader({ [A]: 1, 256: 1 }, {}), '0', '0', '1'),
    packBits(dynamicHeader({ [A]: 1, 256: 2, 257: 2 }, { 0: 1 }), '0', '11', '0', '10'),
    packBits(
      dynamicHeader({ ...ladder(A), 256: 15, 284: 15 }, { ...ladder(2), 0: 15, 1: 15 }),
      '010',
      [`${longest}1`, field(31, 5), `${longest}1`].join('').repeat(3),
      `${longest}0`,
    ),
  ];
  for (const stream of streams) {
    for (const options of [{}, BYTE_BY_BYTE]) assertInflates(stream, inflateRawSync(stream), options);
  }
});

/** The lengths of a random complete code, by symbol. Splitting recent codewords most often makes some very long. */
function randomCode(symbols, random) {
  const lengths = [1, 1];
  while (lengths.length < symbols.length) {
    const index = Math.floor(random() ** 0.1 * lengths.length);
    const split = lengths[index] < 15 ? index : lengths.indexOf(Math.min(...lengths));
    lengths.push(++lengths[split]);
  }
  const bySymbol = [];
  for (const symbol of symbols) [bySymbol[symbol]] = lengths.splice(random() * lengths.length, 1);
  return bySymbol;
}

/** A block of random tokens in random codes, after enough stored bytes for every distance. */
function randomStream(random) {
  const range = (first, end) => Array.from({ length: end - first }, (_, index) => first + index);
  const pick = (symbols) => symbols[Math.floor(random() * symbols.length)];
  const extra = (bits) => field(random() * 2 ** bits, bits);
  const symbols = [...range(0, 256).filter(() => random() < 0.15), ...range(257, 286)];
  const lengths = [randomCode([...symbols, 256], random), randomCode(range(0, 30), random)];
  const [litlens, distances] = lengths.map(codewords);
  const likely = symbols.filter((symbol) => litlens[symbol].length < 8);
  const tokens = range(0, 2000).map(() => {
    const symbol = pick(random() < 0.6 ? likely : symbols);
    if (symbol < 256) return litlens[symbol];
    const distance = Math.floor(random() * 30);
    const length = litlens[symbol] + extra(LENGTH_EXTRA_BITS[symbol - 257]);
    return length + distances[distance] + extra(Math.max((distance >> 1) - 1, 0));
  });
  return Buffer.concat([FULL_WINDOW, packBits(dynamicHeader(...lengths), ...tokens, litlens[256])]);
}

const FULL_WINDOW = deflateRawSync(noise(32_768), { level: 0, finishFlush: Z_SYNC_FLUSH });

test('any mix of short and long codewords, lengths and distances decodes as in zlib', () => {
  const random = seededRandom(3);
  for (let round = 0; round < 25; round++) {
    const stream = randomStream(random);
    const expected = inflateRawSync(stream);
    // The second cuts the block after its tables have been built with pairs, and the third builds them without.
    for (const inputBytes of [undefined, FULL_WINDOW.length + 3300 + round, 61]) {
      assertInflates(stream, expected, { inputBytes, outputBytes: 40_000 + round });
    }
  }
});

test('the bytes around the input are left alone, and do not change the result', () => {
  const bytes = prose(3000);
  const stream = deflateRawSync(bytes);
  const input = inflateInput().subarray(0, 64);
  const parts = [];
  beginInflate(false);
  for (let used = 0; used < stream.length; used += 5) {
    const piece = stream.subarray(used, used + 5);
    const surrounded = noise(input.length, used + 1).fill(piece, 20, 20 + piece.length);
    input.set(surrounded);
    parts.push(Buffer.from(inflate(20, 20 + piece.length, Infinity).output));
    assert.ok(surrounded.equals(input));
  }
  assert.ok(Buffer.concat(parts).equals(bytes));
});

test('each kind of damage is named, and zlib refuses it too', () => {
  // Of the precode's first four symbols, 16 and 18 get one bit each.
  const runsOnly = [LAST_DYNAMIC, field(0, 14), field(1, 3), field(0, 3), field(1, 3), field(0, 3)];
  const cases = [
    [/unknown type/, '111'],
    [/stored block/, '10000000', field(5, 16), field(5, 16)],
    [/more symbols/, LAST_DYNAMIC, field(30, 5), field(0, 9)],
    [/more symbols/, LAST_DYNAMIC, field(0, 5), field(30, 5), field(0, 4)],
    [/run of code lengths/, ...runsOnly, '0', field(0, 2)],
    [/run of code lengths/, ...runsOnly, '1', field(127, 7), '1', field(127, 7)],
    [/Huffman code/, LAST_DYNAMIC, field(0, 14), field(2, 3), field(0, 9)],
    [/Huffman code/, dynamicHeader({ 0: 1, 1: 1, 256: 1 }, {})],
    [/Huffman code/, dynamicHeader({ 0: 2, 256: 2 }, {})],
    [/Huffman code/, dynamicHeader({ 0: 1, 256: 1 }, { 0: 2 })],
    [/no code for its end/, dynamicHeader({ 0: 1, 1: 1 }, {})],
    [/length code is invalid/, LAST_FIXED, fixedLitlen[286]],
    [/length code is invalid/, dynamicHeader({ 256: 1 }, {}), '1'],
    [/distance code is invalid/, LAST_FIXED, fixedLitlen[A], fixedLitlen[257], fixedDistance[30]],
    [/distance code is invalid/, dynamicHeader({ [A]: 1, 256: 2, 257: 2 }, { 0: 1 }), '0', '11', '1'],
    [/before the start/, LAST_FIXED, fixedLitlen[A], fixedLitlen[257], fixedDistance[1]],
  ];
  for (const [message, ...bits] of cases) {
    const stream = Buffer.concat([packBits(...bits), TRAILER]);
    assert.throws(() => inflateRawSync(stream), { code: 'Z_DATA_ERROR' });
    for (const options of [{}, BYTE_BY_BYTE]) {
      inflateAll(otherStream);
      assert.throws(() => inflateAll(stream, options), { name: 'ZipError', code: 'CORRUPT_DATA', message });
    }
  }
});

/** What `decode` returns, or undefined if it throws an error with one of these codes. */
function unlessRefused(codes, decode) {
  try {
    return decode();
  } catch (error) {
    if (!codes.includes(error.code)) throw error;
  }
}

test('a mutated stream gives exactly what zlib gives, or is refused by both', () => {
  const random = seededRandom(7);
  const bytes = Buffer.concat([prose(1500), noise(200), Buffer.alloc(600)]);
  const streams = [{}, { strategy: Z_FIXED }, { memLevel: 1 }].map((options) => deflateRawSync(bytes, options));
  // Only a stream this long gets table entries that pair a literal with a length.
  streams.push(deflateRawSync(prose(14_000)));
  assert.ok(streams.at(-1).length > 3500);
  let refused = 0;
  for (let round = 0; round < 3000; round++) {
    const stream = Buffer.from(streams[round % streams.length]);
    // Squaring favours the header.
    stream[Math.floor(random() ** 2 * stream.length)] ^= 1 << (random() * 8);
    const ours = unlessRefused(['CORRUPT_DATA'], () => inflateAll(stream));
    const theirs = unlessRefused(['Z_DATA_ERROR', 'Z_BUF_ERROR'], () => inflateRawSync(stream));
    assert.deepEqual(ours?.done ? ours.output : undefined, theirs);
    if (!theirs) refused++;
  }
  assert.ok(refused > 300 && refused < 2700);
});

test('Deflate64 made by 7-Zip decodes, with distances beyond 32 KiB', needs('7z'), (t) => {
  const folder = scratch(t);
  const bytes = Buffer.concat([prose(50_000), Buffer.alloc(600_000, noise(60_000)), Buffer.alloc(70_000)]);
  writeFileSync(join(folder, 'data'), bytes);
  run('7z', ['a', '-tzip', '-mm=Deflate64', 'data.zip', 'data'], { cwd: folder });
  const zip = readFileSync(join(folder, 'data.zip'));
  const stream = zip.subarray(30 + zip.readUInt16LE(26) + zip.readUInt16LE(28)).subarray(0, zip.readUInt32LE(18));
  assert.ok(stream.length < 120_000);
  assertInflates(stream, bytes, { deflate64: true });
  assertInflates(stream, bytes, { deflate64: true, inputBytes: 999, outputBytes: 20_000, between: interrupt });
  assert.throws(() => inflateAll(stream), { code: 'CORRUPT_DATA' });
});

// 7-Zip writes no match longer than 257 bytes, so this stream is made here.
test('Deflate64 matches can be 65,538 bytes long and 65,536 bytes back', () => {
  const longest = fixedLitlen[285] + field(65_535, 16);
  const farthest = fixedDistance[31] + field(16_383, 14);
  const start = [fixedLitlen[A], fixedLitlen[A + 1], fixedLitlen[A + 2], longest, fixedDistance[2]];
  const stream = packBits(LAST_FIXED, ...start, (longest + farthest).repeat(10), fixedLitlen[256]);
  const first = Buffer.alloc(3 + 65_538, 'ABC');
  const expected = Buffer.concat([first, Buffer.alloc(10 * 65_538, first.subarray(-65_536))]);
  // The fixed codes of plain DEFLATE must not be taken for those of Deflate64.
  inflateAll(deflateRawSync('a'));
  assertInflates(stream, expected, { deflate64: true });
  assertInflates(stream, expected, { deflate64: true, inputBytes: 1, outputBytes: 30_000, between: interrupt });
});
