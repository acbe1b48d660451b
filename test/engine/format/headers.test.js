// Local and central headers (APPNOTE 4.3.7, 4.3.12), their Zip64 field (4.5.3), and the times in them.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Header, localHeaderLength } from '#internal/engine/format/headers.js';
import { parseTimes } from '#internal/engine/format/times.js';
import { hex, pick } from './hex.js';

const FULL = 'ffffffff';
const byteCount = (digits) => hex`${digits}`.length.toString(16).padStart(2, '0');

/** Each follows three other bytes, so that no parser can assume that it starts at 0. */
const local = ({
  time = 'ca63 cf50',
  compressed = '11000000',
  size = '22000000',
  name = '612e62',
  extra = '',
} = {}) => hex`
  eeeeee
  504b0304
  2d00            # version needed
  0808            # flags
  0900            # method
  ${time}         # time and date
  efbeadde        # CRC
  ${compressed} ${size}
  ${byteCount(name)}00 ${byteCount(extra)}00
  ${name} ${extra}
  dddddddddddddddd`;

const central = ({
  compressed = '11000000',
  size = '22000000',
  disk = '0200',
  offset = '33000080',
  extra = '',
} = {}) => hex`
  eeeeee
  504b0102
  1e03            # made by 3.0 on Unix
  2d00 0808 0900 ca63 cf50 efbeadde
  ${compressed} ${size}
  0300 ${byteCount(extra)}00 0200
  ${disk}
  0100            # internal attributes
  2000a481        # external attributes
  ${offset}
  612e62 ${extra} 6869
  dddddddddddddddd`;

const SHARED = {
  versionNeeded: 45,
  flags: 0x0808,
  method: 9,
  dosTime: 0x50cf63ca,
  crc32: 0xdeadbeef,
  compressedSize: 0x11,
  size: 0x22,
  name: hex`612e62`,
  extra: hex`feca 0100 07`,
};

test('a local header gives each field, and zero for those of a central one', () => {
  const bytes = local({ extra: 'feca 0100 07' });
  const none = { versionMadeBy: 0, disk: 0, internalAttributes: 0, externalAttributes: 0, offset: 0, comment: hex`` };
  const expected = { ...SHARED, ...none, end: 3 + 38 };
  assert.deepEqual(pick(new Header('local', bytes, 3), expected), expected);
  assert.equal(localHeaderLength(bytes, 3), 38);
});

test('a central header gives each field', () => {
  const own = { versionMadeBy: 0x031e, disk: 2, internalAttributes: 1, externalAttributes: 0x81a40020 };
  const expected = { ...SHARED, ...own, offset: 0x80000033, comment: hex`6869`, end: 3 + 56 };
  assert.deepEqual(pick(new Header('central', central({ extra: 'feca 0100 07' }), 3), expected), expected);
});

test('raw names are the same only in every byte', () => {
  const listed = new Header('central', central(), 3);
  const same = (name) => listed.hasSameRawName(new Header('local', local({ name }), 3));
  assert.deepEqual(['612e62', '612e42', '612e', '612e6200'].map(same), [true, false, false, false]);
});

describe('the Zip64 field', () => {
  const [A, B, C] = ['0100000001000000', '0200000002000000', '0300000003000000'];
  const [a, b, c] = [0x100000001, 0x200000002, 0x300000003];
  for (const [name, kind, fields, expected] of [
    [
      'holds size, compressed size, offset and disk in that order',
      'central',
      { size: FULL, compressed: FULL, offset: FULL, disk: 'ffff', extra: `0100 1c00 ${A} ${B} ${C} 04000100` },
      { size: a, compressedSize: b, offset: c, disk: 0x10004 },
    ],
    ['may hold the offset alone', 'central', { offset: FULL, extra: `0100 0800 ${A}` }, { size: 0x22, offset: a }],
    ['may hold the disk alone', 'central', { disk: 'ffff', extra: '0100 0400 00000100' }, { disk: 0x10000 }],
    [
      'may hold the compressed size alone, after another field',
      'central',
      { compressed: FULL, extra: `feca 0000 0100 0800 ${A}` },
      { size: 0x22, compressedSize: a },
    ],
    [
      'holds both sizes in a local header, if only one overflows',
      'local',
      { compressed: FULL, extra: `0100 1000 2200000000000000 ${B}` },
      { size: 0x22, compressedSize: b },
    ],
    ['is ignored if nothing overflows', 'central', { extra: `0100 0800 ${A}` }, { size: 0x22, offset: 0x80000033 }],
    ['may be missing', 'central', { size: FULL }, { size: 0xffffffff }],
    [
      'is not read past its end',
      'central',
      { size: FULL, compressed: FULL, extra: `0100 0c00 ${A} 02000000` },
      { size: a, compressedSize: 0xffffffff },
    ],
    [
      'is ignored if it runs out of its block',
      'local',
      { size: FULL, extra: '0100 0800 01000000' },
      { size: 0xffffffff },
    ],
  ]) {
    test(name, () => {
      const header = new Header(kind, { local, central }[kind](fields), 3);
      assert.deepEqual(pick(header, expected), expected);
    });
  }
});

describe('times', () => {
  const DOS = new Date(2020, 5, 15, 12, 30, 20).getTime();
  /** 1,000,000,000 seconds after 1970, and the next two. */
  const [T0, T1, T2] = ['00ca9a3b', '01ca9a3b', '02ca9a3b'];
  const [t0, t1, t2] = [1e12, 1e12 + 1000, 1e12 + 2000];
  /** In 100 ns from 1601: 1970, and 12,345 ticks later. */
  const [N0, N1, NONE] = ['00803ed5deb19d01', '39b03ed5deb19d01', '0000000000000000'];
  const ntfs = (...times) => `0a00 2000 00000000 0100 1800 ${times.join(' ')}`;
  for (const [name, fields, expected] of [
    ['DOS time is local, in steps of two seconds', {}, [DOS]],
    ['the last DOS time', { time: '7dbf 9fff' }, [new Date(2107, 11, 31, 23, 59, 58).getTime()]],
    ['a DOS time of zero is the first', { time: '0000 0000' }, [new Date(1980, 0, 1).getTime()]],
    ['an extended timestamp with all three', { extra: `5554 0d00 07 ${T0} ${T1} ${T2}` }, [t0, t1, t2]],
    ['one without the time of access', { extra: `5554 0900 05 ${T0} ${T2}` }, [t0, undefined, t2]],
    ['its central form, which keeps the flags of absent times', { extra: `5554 0500 07 ${T0}` }, [t0]],
    ['one without the time of change is passed over', { extra: `5554 0500 02 ${T1}` }, [DOS]],
    ['one that is cut short is passed over', { extra: '5554 0300 01 00ca' }, [DOS]],
    ['its top bit means before 1970', { time: '0000 2100', extra: '5554 0500 01 ffffffff' }, [-1000]],
    ['or after 2037, if the DOS year says so', { time: '0000 3374', extra: '5554 0500 01 00000080' }, [2 ** 31 * 1000]],
    ['NTFS times, to the millisecond', { extra: ntfs(N1, N0, N1) }, [1, 0, 1]],
    ['an NTFS time of zero is absent', { extra: ntfs(N1, NONE, NONE) }, [1]],
    [
      'NTFS times after another tag',
      { extra: `0a00 2600 00000000 0900 0200 abcd 0100 1800 ${N1} ${N0} ${N0}` },
      [1, 0, 0],
    ],
    ['NTFS times that are cut short are passed over', { extra: `0a00 1000 00000000 0100 0800 ${N1}` }, [DOS]],
    ['NTFS wins over the extended timestamp', { extra: `5554 0500 01 ${T0} ${ntfs(N1, NONE, NONE)}` }, [1]],
    ['unless it lacks the time of change', { extra: `5554 0500 01 ${T0} ${ntfs(NONE, N1, N1)}` }, [t0]],
    ["Info-ZIP's first field starts with the time of access", { extra: `5558 0c00 ${T1} ${T0} f501 1400` }, [t0, t1]],
    ["and so does PKWARE's", { extra: `0d00 0c00 ${T1} ${T0} f501 1400` }, [t0, t1]],
    ['the extended timestamp wins over them', { extra: `5558 0800 ${T1} ${T1} 5554 0500 01 ${T2}` }, [t2]],
  ]) {
    test(name, () => {
      const { modified, accessed, created } = parseTimes(new Header('local', local(fields), 3));
      assert.deepEqual([modified, accessed, created], [expected[0], expected[1], expected[2]]);
    });
  }
});
