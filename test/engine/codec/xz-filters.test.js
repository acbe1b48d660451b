// The filters before LZMA2, as xz and 7-Zip apply them.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { filterStage } from '#internal/engine/codec/decoders/xz-filters.js';
import { gather, inPieces, noise, seededRandom } from '../../support/data.js';
import { needs, run } from '../../support/programs.js';
import { crc32 } from '../../support/zip-builder.js';
import { CORRUPT, decode, piped, XZ } from './decoding.js';

/** Mostly the bytes that the filters look for, so that instructions are frequent, and overlap. */
const MARKS = [
  0, 0, 0xff, 0xff, 0xe8, 0xe9, 0xeb, 0xf0, 0xf8, 0x48, 0x01, 0x40, 0x7f, 0x94, 0x90, 0x50, 0x16, 0x17, 0x31, 0x97,
  0xef,
];
const random = seededRandom(5);
const code = noise(20_003).map((byte) => (random() < 0.8 ? MARKS[Math.floor(random() * MARKS.length)] : byte));
const LZMA2 = '--lzma2=preset=0';

const decodes = async (entry) => assert.ok((await decode(entry)).equals(code));

describe('xz', needs('xz'), () => {
  for (const options of [
    ...['x86', 'powerpc', 'ia64', 'arm', 'armthumb', 'sparc', 'arm64'].map((name) => `--${name}=start=4294959104`),
    '--x86',
    '--delta',
    '--delta=dist=256',
    '--arm --delta=dist=3 --x86',
    '--x86 -T2 --block-size=4099',
  ]) {
    test(options, () => decodes(piped(XZ, 'xz', [...options.split(' '), LZMA2], code)));
  }

  /** The block header of `--x86=start=1` is its size, flags, the filter from byte 14, LZMA2, and a CRC at 24. */
  for (const [name, patch, error] of [
    ['an unknown filter is named', [0x0c], { code: 'UNSUPPORTED_METHOD', message: /filter 0xc\b/ }],
    ['a start that splits an instruction is refused', [0x07], CORRUPT],
    ['a delta with four bytes of properties is refused', [0x03], CORRUPT],
    ['LZMA2 before another filter is refused', [0x21], CORRUPT],
    ['properties that leave the header are refused', [0x04, 0x7f], CORRUPT],
  ]) {
    test(name, () => {
      const entry = piped(XZ, 'xz', ['-T1', '--x86=start=1', LZMA2], Buffer.from('text'));
      entry.data.set(patch, 14);
      entry.data.writeUInt32LE(crc32(entry.data.subarray(12, 24)), 24);
      return assert.rejects(decode(entry), error);
    });
  }
});

test('7-Zip with RISC-V', needs('7z'), (t) => {
  if (!run('7z', ['i']).includes('RISCV')) return t.skip('this 7-Zip has no RISC-V filter');
  const data = run('7z', ['a', '-txz', '-mx1', '-mf=RISCV', '-si', '-so', 'unused'], { input: code });
  return decodes({ method: XZ, flags: 0, size: code.length, data });
});

for (let id = 0x03; id <= 0x0b; id++) {
  test(`filter ${id} gives the same bytes wherever pieces end`, async () => {
    const sample = code.subarray(0, id === 0x06 ? code.length : 3001);
    const undo = (pieceBytes) =>
      gather(filterStage(id, Buffer.alloc(id === 0x03 ? 1 : 0))(inPieces(sample, pieceBytes)));
    const whole = await undo(Infinity);
    assert.ok(whole.length === sample.length && !whole.equals(sample), 'the filter finds work');
    assert.ok((await undo(id === 0x06 ? 101 : 7)).equals(whole));
  });
}
