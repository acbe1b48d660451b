// The records that follow what they describe: data descriptors (APPNOTE 4.3.9) and end records (4.3.14 to 4.3.16).
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { readDescriptors } from '#internal/engine/format/data-descriptor.js';
import { parseEnd, parseZip64End, parseZip64Locator } from '#internal/engine/format/end-records.js';
import { hex, pick } from './hex.js';

describe('a descriptor', () => {
  const [SIGNATURE, CRC, LOCAL, CENTRAL] = ['504b0708', 'efbeadde', '504b0304', '504b0102'];
  const reading = (length, size, beforeRecord, crc32 = 0xdeadbeef) => ({ length, size, beforeRecord, crc32 });
  for (const [name, digits, counted, expected] of [
    ['with a signature', `${SIGNATURE} ${CRC} 05000000 09000000 ${LOCAL}`, 5, [reading(16, 9, true)]],
    ['without one', `${CRC} 05000000 09000000 ${CENTRAL}`, 5, [reading(12, 9, true)]],
    ['before other bytes', `${SIGNATURE} ${CRC} 05000000 09000000 00000000`, 5, [reading(16, 9, false)]],
    [
      'with wide sizes, which also reads as a narrow one that no record follows',
      `${SIGNATURE} ${CRC} 0500000000000000 0900000001000000 ${CENTRAL}`,
      5,
      [reading(16, 0, false), reading(24, 2 ** 32 + 9, true)],
    ],
    [
      'with wide sizes and no signature',
      `${CRC} 0500000001000000 0900000002000000 ${LOCAL}`,
      2 ** 32 + 5,
      [reading(20, 2 ** 33 + 9, true)],
    ],
    [
      'whose CRC equals the signature',
      `${SIGNATURE} 05000000 09000000 ${LOCAL}`,
      5,
      [reading(12, 9, true, 0x08074b50)],
    ],
    ['that disagrees with the bytes counted', `${SIGNATURE} ${CRC} 06000000 09000000 ${LOCAL}`, 5, []],
    ['that is cut short', `${SIGNATURE} ${CRC} 05000000 090000`, 5, []],
  ]) {
    test(name, () => {
      const found = readDescriptors(hex`eeee ${digits}`, 2, counted);
      assert.deepEqual(
        found.map((descriptor) => pick(descriptor, reading())),
        expected,
      );
      for (const { compressedSize } of found) assert.equal(compressedSize, counted);
    });
  }
});

describe('the end record', () => {
  const KEYS = [
    'disk',
    'directoryDisk',
    'entriesOnDisk',
    'entries',
    'directorySize',
    'directoryOffset',
    'commentLength',
  ];
  for (const [name, digits, values] of [
    ['of an empty archive', '0000 0000 0000 0000 00000000 00000000 0000', [0, 0, 0, 0, 0, 0, 0]],
    [
      'of a split archive',
      '0300 0200 0401 0502 06000100 07000080 0200 6869',
      [3, 2, 0x104, 0x205, 0x10006, 0x80000007, 2],
    ],
    [
      'that defers to Zip64',
      'ffff ffff ffff ffff ffffffff ffffffff 0000',
      [65535, 65535, 65535, 65535, 2 ** 32 - 1, 2 ** 32 - 1, 0],
    ],
  ]) {
    test(name, () => {
      const end = parseEnd(hex`ee 504b0506 ${digits}`, 1);
      assert.deepEqual(
        KEYS.map((key) => end[key]),
        values,
      );
    });
  }
});

describe('the Zip64 end record', () => {
  const record = hex`
    504b0606
    2c00000000000000    # the length of the rest
    2d03 2d00           # made by, and needed
    03000100 02000100   # this disk, and that of the directory
    0400000001000000    # entries on this disk
    0500000002000000    # and in all
    0600000003000000    # the directory's size
    ffffffffffff1f00    # and its offset`;
  const expected = {
    disk: 0x10003,
    directoryDisk: 0x10002,
    entriesOnDisk: 0x100000004,
    entries: 0x200000005,
    directorySize: 0x300000006,
    directoryOffset: Number.MAX_SAFE_INTEGER,
  };
  test('gives each field', () => assert.deepEqual(pick(parseZip64End(record), expected), expected));
  test('is absent if cut short', () => assert.equal(parseZip64End(record.subarray(0, -1)), undefined));
  test('is absent without its signature', () => assert.equal(parseZip64End(record.with(3, 7)), undefined));
});

describe('the Zip64 locator', () => {
  const bytes = hex`ee 504b0607 02000100 0900000001000000 03000100`;
  for (const [name, start, expected] of [
    ['gives each field', 1, { disk: 0x10002, offset: 0x100000009, disks: 0x10003 }],
    ['is absent without its signature', 0, undefined],
    ['is absent before the start of the data', -20, undefined],
  ]) {
    test(name, () => assert.deepEqual(parseZip64Locator(bytes, start), expected));
  }
});
