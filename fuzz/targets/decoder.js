// Sound and mutated data of the methods that the kernel does not decode. How the data arrives must change nothing.
import assert from 'node:assert/strict';
import { loadDecoder, methodName } from '#internal/engine/codec/methods.js';
import { implode, shrink } from '../../test/engine/codec/old-encoders.js';
import { samplePpmd } from '../../test/engine/codec/ppmd-sampler.js';
import { inPieces } from '../../test/support/data.js';
import { sha256 } from '../../test/support/folders.js';
import { findProgram, run } from '../../test/support/programs.js';
import { crc32 } from '../../test/support/zip-builder.js';
import { damageByte, mutateBytes, repeatedly } from '../mutate-bytes.js';
import { outcomeOf } from '../verdict.js';
import { someData } from './deflate.js';

const REFUSALS = ['CORRUPT_DATA', 'UNSUPPORTED_METHOD'];
/** A reader's `maxSize` stops a decoder that goes on and on. */
const MOST_BYTES = 1 << 19;
const XZ_FILTERS = ['x86', 'arm', 'armthumb', 'powerpc', 'sparc', 'ia64', 'delta'];
const XZ = 95;

const byProgram = (method, program, args, content) => ({
  method,
  flags: 0,
  data: run(program, ['--stdout', ...args], { input: content }),
});

/** By the program that each needs. It gives `{ method, flags, data }`, and `content` if it chose its own. */
const ENCODERS = [
  [undefined, (content, random) => shrink(content, random.pick([300, 520, 8192]))],
  [
    undefined,
    (content, random) => implode(content, { largeWindow: random.chance(0.5), codedLiterals: random.chance(0.5) }),
  ],
  [
    undefined,
    (_, random) => {
      // A long one of a high order fills its memory.
      const [order, length] = random.chance(0.08) ? [16, 90_000] : [2 + random.below(15), 1 + random.skewed(9000)];
      return samplePpmd(random.next, { order, length, restore: random.pick(['restart', 'cut off', 'freeze']) });
    },
  ],
  [
    'xz',
    (content, random) => {
      const filters = Array.from({ length: random.below(4) }, () => `--${random.pick(XZ_FILTERS)}`);
      return byProgram(
        XZ,
        'xz',
        ['-T1', `--block-size=${999 + random.skewed(99_999)}`, ...filters, '--lzma2=preset=0'],
        content,
      );
    },
  ],
  [
    'xz',
    (content, random) => {
      const { data } = byProgram(14, 'xz', ['--format=raw', '--lzma1=preset=0,dict=4096'], content);
      const header = Buffer.of(9, 20, 5, 0, 0x5d, 0, 0x10, 0, random.pick([0, 0x30, 0xff]));
      return { method: 14, flags: 2, data: Buffer.concat([header, data]) };
    },
  ],
  [
    'zstd',
    (content, random) => byProgram(93, 'zstd', [`-${1 + random.below(9)}`, `--long=${10 + random.below(21)}`], content),
  ],
  ['bzip2', (content) => byProgram(12, 'bzip2', ['-1'], content)],
];

export function prepare() {
  return { encoders: ENCODERS.filter(([program]) => !program || findProgram(program)), recent: new Map() };
}

/** Encoding costs more than checking, so each result serves several cases. */
function someEntry({ encoders, recent }, random) {
  const [, encode] = random.pick(encoders);
  if (!recent.has(encode) || random.chance(0.25)) {
    const content = someData(random, 20_000);
    recent.set(encode, { content, ...encode(content, random) });
  }
  return recent.get(encode);
}

/** The first block's header has a CRC, which would stop any change. This also reaches the filters that xz may lack. */
function changeXzHeader(data, random) {
  const end = 12 + data[12] * 4;
  if (end === 12) return data;
  const changed = Buffer.from(data);
  changed[random.chance(0.5) ? 14 : 13 + random.below(end - 13)] = random.pick([
    3 + random.below(10),
    random.below(256),
  ]);
  changed.writeUInt32LE(crc32(changed.subarray(12, end)), end);
  return changed;
}

export function generate(seeds, random) {
  const { method, flags, data, content } = someEntry(seeds, random);
  const changes = [
    damageByte,
    (bytes) => repeatedly(bytes, random, mutateBytes),
    ...(method === XZ ? [changeXzHeader] : []),
  ];
  const sound = data.length === 0 || random.chance(0.25);
  return {
    entry: { method, flags, size: content.length, data: sound ? data : random.pick(changes)(data, random) },
    expected: sound ? sha256(content) : undefined,
    pieceBytes: 1 + Math.floor(data.length / 300) + random.skewed(data.length),
  };
}

/** Gives the digest of the content as the value, or nothing at all if there is too much of it. */
function decode({ method, flags, size, data }, pieceBytes) {
  return outcomeOf(REFUSALS, async () => {
    const pieces = [];
    let length = 0;
    for await (const piece of (await loadDecoder(method))(inPieces(data, pieceBytes), { size, flags })) {
      assert.ok(piece.length <= 1 << 18, 'a piece is too large');
      pieces.push(piece);
      length += piece.length;
      if (length > MOST_BYTES) return undefined;
    }
    return sha256(Buffer.concat(pieces));
  });
}

export async function check({ entry, expected, pieceBytes }) {
  const name = methodName(entry.method);
  const whole = await decode(entry, Infinity);
  const inParts = await decode(entry, pieceBytes);
  const unsized = await decode({ ...entry, size: undefined }, pieceBytes);
  if (expected)
    for (const { value } of [whole, inParts, unsized]) assert.equal(value, expected, `sound ${name} is misread`);
  assert.equal(inParts.value, whole.value, `${name} depends on how its data arrives`);
  return `${name} ${whole.code ?? 'accepted'}`;
}
