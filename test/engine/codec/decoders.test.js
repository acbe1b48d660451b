// The decoders of the rare methods, on data that other programs made.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { hasDecoder, loadDecoder, methodName } from '#internal/engine/codec/methods.js';
import { gather, inPieces, noise, prose, seededRandom } from '../../support/data.js';
import { entryMadeBy } from '../../support/payloads.js';
import { needs } from '../../support/programs.js';
import {
  assertDecodes,
  BZIP2,
  CORRUPT,
  countTurns,
  decode,
  KIB,
  LZMA,
  MIB,
  mixed,
  open,
  piped,
  small,
  XZ,
  ZSTD,
} from './decoding.js';

const END_MARKER = 2;

/** xz writes a raw LZMA stream with an end marker; ZIP's header is a version, a length and the properties. */
function lzmaByXz(content) {
  const [lc, lp, pb, dictionary] = [3, 0, 2, 64 * KIB];
  const options = `--lzma1=preset=1,lc=${lc},lp=${lp},pb=${pb},dict=${dictionary}`;
  const entry = piped(LZMA, 'xz', ['--format=raw', options], content);
  const header = Buffer.of(9, 20, 5, 0, (pb * 5 + lp) * 9 + lc, 0, 0, 0, 0);
  header.writeUInt32LE(dictionary, 5);
  return { ...entry, flags: END_MARKER, data: Buffer.concat([header, entry.data]) };
}

test('methods have names, and seven kinds have decoders', async () => {
  const methods = [0, 1, 6, 8, 9, 12, 14, 20, 93, 95, 98, 123];
  const names = 'store,shrink,implode,deflate,deflate64,bzip2,lzma,zstd,zstd,xz,ppmd,method 123';
  assert.equal(methods.map(methodName).join(), names);
  assert.deepEqual(methods.filter(hasDecoder), [1, 6, 12, 14, 20, 93, 95, 98]);
  await assert.rejects(loadDecoder(96), { code: 'UNSUPPORTED_METHOD', message: /jpeg/ });
});

describe('entries made by', () => {
  const python = `import sys, zipfile\nwith zipfile.ZipFile(sys.argv[1], 'w', zipfile.ZIP_LZMA) as z: z.write(sys.argv[2])`;
  for (const [name, method, program, args] of [
    ['7-Zip with bzip2', BZIP2, '7z', ['a', '-mm=BZip2']],
    ['7-Zip with LZMA, an end marker and wide contexts', LZMA, '7z', ['a', '-mm=LZMA:eos:lc=8:lp=2:pb=4:d=64k']],
    ['7-Zip with LZMA and no end marker', LZMA, '7z', ['a', '-mm=LZMA:eos=off']],
    ['7-Zip with xz', XZ, '7z', ['a', '-mm=xz']],
    ['Info-ZIP with bzip2', BZIP2, 'zip', ['-1', '-Z', 'bzip2']],
    ['Python with LZMA', LZMA, 'python3', ['-c', python]],
  ]) {
    test(name, needs(program), async (t) => {
      const entry = entryMadeBy(t, program, args, mixed);
      assert.equal(entry.method, method);
      await assertDecodes(entry, mixed);
    });
  }

  for (const [method, program, ...args] of [
    [XZ, 'xz', '--lzma2=dict=4KiB,lc=1,lp=3,pb=4', '--check=sha256'],
    [XZ, 'xz', '-1', '-T2', '--block-size=100000', '--check=none'],
    [ZSTD, 'zstd', '--fast=5', '--no-check'],
    [ZSTD, 'zstd', '-3', `--stream-size=${mixed.length}`],
    [ZSTD, 'zstd', '-17', '--zstd=wlog=17'],
    [ZSTD, 'zstd', '-6', '--zstd=wlog=10'],
    [20, 'zstd', '-9', '--long=27'],
  ]) {
    test(`${program} ${args.join(' ')}`, needs(program), () =>
      assertDecodes(piped(method, program, args, mixed), mixed),
    );
  }
});

for (const [name, program, compress] of [
  ['bzip2', 'bzip2', (content) => piped(BZIP2, 'bzip2', ['-1'], content)],
  ['LZMA', 'xz', lzmaByXz],
  ['xz', 'xz', (content) => piped(XZ, 'xz', ['-0'], content)],
  ['Zstandard', 'zstd', (content) => piped(ZSTD, 'zstd', [], content)],
]) {
  describe(name, needs(program), () => {
    test('decodes a byte at a time, down to no content at all', async () => {
      for (const text of [small, '', 'aaaabbbb']) {
        await assertDecodes(compress(Buffer.from(text)), Buffer.from(text), 1);
      }
    });

    test('refuses data that is cut at any byte, or goes on', async () => {
      const entry = compress(small.subarray(1100, -20));
      const damaged = Array.from(entry.data, (_, length) => entry.data.subarray(0, length));
      for (const data of [...damaged, Buffer.concat([entry.data, Buffer.from('more')])]) {
        await assert.rejects(decode({ ...entry, data, size: data.length % 2 ? entry.size : undefined }), CORRUPT);
      }
    });

    test('meets changed bytes with its own error, or leaves them to the CRC', async () => {
      const entry = compress(small);
      const random = seededRandom(entry.method);
      let refused = 0;
      for (let round = 0; round < 200; round++) {
        const data = Buffer.from(entry.data);
        data[Math.floor(random() ** 2 * data.length)] ^= 1 + random() * 255;
        await decode({ ...entry, data, size: round % 2 ? entry.size : undefined }).catch((error) => {
          assert.match(`${error.name} ${error.code}`, /^ZipError (CORRUPT_DATA|LIMIT_EXCEEDED)$/, error.stack);
          refused++;
        });
      }
      assert.ok(refused > 60, `${refused} refused`);
    });

    test('gives a long run in small pieces of their own, with turns for the event loop', async (t) => {
      const entry = compress(Buffer.alloc(4 * MIB));
      const zeros = Buffer.alloc(MIB);
      let total = 0;
      let totalAtLastTurn = 0;
      let timer = setImmediate(function turn() {
        totalAtLastTurn = total;
        timer = setImmediate(turn);
      });
      t.after(() => clearImmediate(timer));
      for await (const piece of await open(entry)) {
        assert.ok(piece.buffer.byteLength <= MIB && zeros.subarray(0, piece.length).equals(piece));
        assert.ok(total - totalAtLastTurn <= MIB);
        total += piece.length;
        piece.fill(1);
      }
      assert.equal(total, entry.size);
    });

    test('gives the event loop turns within its first piece, if the clock says that it is slow', async (t) => {
      const pieces = await open(compress(prose(400_000)));
      let clock = performance.now();
      t.mock.method(performance, 'now', () => (clock += 10));
      const turns = countTurns(t);
      for await (const _ of pieces) break;
      assert.ok(turns.count >= (name === 'bzip2' ? 4 : 12), `${turns.count} turns`);
    });

    test('reads only as far as it must, and closes its input when left early', async () => {
      const entry = compress(Buffer.concat([Buffer.alloc(MIB), noise(250 * KIB)]));
      let read = 0;
      let closed = false;
      async function* counted() {
        try {
          for await (const chunk of inPieces(entry.data, KIB)) {
            read += chunk.length;
            yield chunk;
          }
        } finally {
          closed = true;
        }
      }
      for await (const _ of await open(entry, counted())) break;
      assert.ok(closed && read < entry.data.length - 50 * KIB, `read ${read} of ${entry.data.length}`);
    });

    test('passes on an error from its input, even one after the last byte', async () => {
      const entry = compress(small);
      const failure = new Error('The cable was pulled');
      for (const length of [0, 100, entry.data.length]) {
        async function* failing() {
          yield entry.data.subarray(0, length);
          throw failure;
        }
        await assert.rejects(gather(await open(entry, failing())), (error) => error === failure);
      }
    });

    test('decodes several entries at once', async () => {
      const contents = [1, 2, 3].map((seed) => prose(40_000, seed));
      const results = await Promise.all(contents.map((content) => decode(compress(content), 2000)));
      assert.ok(results.every((result, index) => result.equals(contents[index])));
    });
  });
}

describe('streams that follow one another', () => {
  const skippableFrame = Buffer.of(0x5e, 0x2a, 0x4d, 0x18, 3, 0, 0, 0, 1, 2, 3);
  for (const [method, program, between] of [
    [BZIP2, 'bzip2', Buffer.alloc(0)],
    [XZ, 'xz', Buffer.alloc(8)],
    [ZSTD, 'zstd', skippableFrame],
  ]) {
    test(`${program} joins them`, needs(program), async () => {
      const parts = [small, Buffer.alloc(0), prose(150_000)];
      const streams = parts.flatMap((part, index) => [piped(method, program, [`-${index + 1}`], part).data, between]);
      const content = Buffer.concat(parts);
      await assertDecodes({ method, flags: 0, size: content.length, data: Buffer.concat(streams) }, content);
    });
  }
});

test('LZMA with an end marker decodes though the flag does not promise one', needs('xz'), () =>
  assertDecodes({ ...lzmaByXz(small), flags: 0 }, small),
);

test('LZMA without an end marker heeds a size that is learnt as the input ends', needs('7z'), async (t) => {
  const { data, flags } = entryMadeBy(t, '7z', ['a', '-mm=LZMA:eos=off'], small);
  const entry = { flags, size: undefined };
  async function* thenDescriptor() {
    yield data;
    entry.size = small.length + 1000;
  }
  await assert.rejects(gather((await loadDecoder(LZMA))(thenDescriptor(), entry)), CORRUPT);
});

test('Zstandard finds a match more than 32 MiB back', needs('zstd'), async () => {
  const repeated = noise(50_000);
  const content = Buffer.concat([repeated, Buffer.alloc(33 * MIB), repeated]);
  const entry = piped(ZSTD, 'zstd', ['-1', '--long=26'], content);
  assert.ok(entry.data.length < 1.5 * repeated.length, 'the second copy is a match');
  assert.ok((await decode(entry)).equals(content));
});

test('LZMA that is longer than the entry is refused', needs('xz'), () =>
  assert.rejects(decode({ ...lzmaByXz(small), size: small.length - 1 }), CORRUPT),
);

describe('a dictionary', needs('xz', 'zstd'), () => {
  /** Entries of `small` whose headers ask for 2 ** `bits` bytes. */
  function asking(bits) {
    const lzma = lzmaByXz(small);
    lzma.data.writeUInt32LE(2 ** bits, 5);
    const zstd = piped(ZSTD, 'zstd', [], small);
    zstd.data[5] = (bits - 10) << 3;
    const xz = piped(XZ, 'xz', ['-0', '-T1'], small);
    xz.data[16] = (bits - 12) * 2;
    gzipSync(xz.data.subarray(12, 20)).subarray(-8, -4).copy(xz.data, 20); // gzip's trailer has the same CRC-32
    return [lzma, zstd, xz];
  }

  test('of 2 GiB costs a small entry little memory', async () => {
    for (const entry of asking(31).flatMap((known) => [known, { ...known, size: undefined }])) {
      const before = process.memoryUsage().arrayBuffers;
      const pieces = [];
      for await (const piece of await open(entry)) {
        assert.ok(process.memoryUsage().arrayBuffers - before < 4 * MIB);
        pieces.push(piece);
      }
      assert.ok(small.equals(Buffer.concat(pieces)));
    }
  });

  test('of 1 GiB is refused at once for an entry that could use more than 512 MiB of it', async () => {
    for (const entry of asking(30)) {
      await assert.rejects(decode({ ...entry, size: 513 * MIB }), {
        code: 'LIMIT_EXCEEDED',
        message: /1024 MiB.*512 MiB/,
      });
    }
  });
});
