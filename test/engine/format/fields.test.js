// The block of extra fields (APPNOTE 4.5), the Unicode (4.6.8, 4.6.9) and AES (appendix E) fields, and attributes (4.4.15).
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { parseAesExtra } from '#internal/engine/format/aes-extra.js';
import { typeOfAttributes, unixModeOf } from '#internal/engine/format/attributes.js';
import { findExtraField, parseExtraFields } from '#internal/engine/format/extra-fields.js';
import { parseUnicodeExtra } from '#internal/engine/format/unicode-extra.js';
import { hex } from './hex.js';

describe('a block of extra fields', () => {
  const cafe = (digits) => ({ id: 0xcafe, data: hex`${digits}` });
  for (const [name, digits, expected] of [
    ['may be empty', '', []],
    ['may hold an empty field', 'feca 0000', [cafe('')]],
    ['keeps its order', '5554 0100 07 feca 0200 0809', [{ id: 0x5455, data: hex`07` }, cafe('0809')]],
    ['may hold an id twice', 'feca 0100 01 feca 0100 02', [cafe('01'), cafe('02')]],
    ['may end in loose zeros', 'feca 0100 01 000000', [cafe('01')]],
    ['ends at a field that does not fit', 'feca 0300 0102', []],
    ['has no fields inside a field', '0900 0400 feca0000', [{ id: 9, data: hex`feca0000` }]],
  ]) {
    test(name, () => {
      assert.deepEqual(parseExtraFields(hex`${digits}`), expected);
      const first = expected.find(({ id }) => id === 0xcafe)?.data;
      assert.deepEqual(findExtraField(hex`${digits}`, 0xcafe), first);
      const surrounded = hex`feca0000 ${digits} feca0000`;
      assert.deepEqual(findExtraField(surrounded, 0xcafe, 4, surrounded.length - 4), first);
    });
  }
});

describe('a Unicode field', () => {
  for (const [name, digits, expected] of [
    ['gives its UTF-8', '01 efbeadde c3a9', hex`c3a9`],
    ['is stale if the CRC is of another name', '01 eebeadde c3a9', undefined],
    ['of another version is ignored', '02 efbeadde c3a9', undefined],
    ['without text is ignored', '01 efbeadde', undefined],
    ['that is cut short is ignored', '01 efbe', undefined],
  ]) {
    test(name, () => assert.deepEqual(parseUnicodeExtra(hex`${digits}`, 0xdeadbeef), expected));
  }
});

describe('an AES field', () => {
  for (const [name, digits, expected] of [
    ['of AE-1 keeps the CRC', '0199 0700 0100 4145 01 0800', { strength: 1, hasCrc: true, method: 8 }],
    ['of AE-2 does not', '0199 0700 0200 4145 03 6200', { strength: 3, hasCrc: false, method: 98 }],
    [
      'may follow another, and be longer',
      'feca 0000 0199 0800 0200 4145 02 0000 ff',
      { strength: 2, hasCrc: false, method: 0 },
    ],
    ['of another vendor is ignored', '0199 0700 0200 4541 03 0800', undefined],
    ['of strength 0 is ignored', '0199 0700 0200 4145 00 0800', undefined],
    ['of strength 4 is ignored', '0199 0700 0200 4145 04 0800', undefined],
    ['that is cut short is ignored', '0199 0600 0200 4145 03 08', undefined],
    ['may be missing', 'feca 0000', undefined],
  ]) {
    test(name, () => assert.deepEqual(parseAesExtra(hex`${digits}`), expected));
  }
});

describe('the external attributes of', () => {
  const [DOS, UNIX, NTFS, MACOS] = [0x0014, 0x031e, 0x0a3f, 0x1314];
  for (const [name, madeBy, attributes, mode, type] of [
    ['a Unix file', UNIX, 0x81a4_0000, 0o100644, 'file'],
    ['a set-uid program', UNIX, 0x89ed_0000, 0o104755, 'file'],
    ['a Unix folder', UNIX, 0x41ed_0010, 0o040755, 'directory'],
    ['a link', UNIX, 0xa1ff_0000, 0o120777, 'symlink'],
    ['a link from macOS', MACOS, 0xa1ed_0000, 0o120755, 'symlink'],
    ['what Info-ZIP read from a pipe', UNIX, 0x1180_0000, 0o010600, 'file'],
    ['a Unix file that also has the DOS bit of a folder', UNIX, 0x81a4_0010, 0o100644, 'file'],
    ['a folder with permissions but no Unix type', UNIX, 0x01ed_0010, 0o755, 'directory'],
    ['a DOS file', DOS, 0x0000_0020, 0, 'file'],
    ['a DOS folder', DOS, 0x0000_0010, 0, 'directory'],
    ['a Windows file whose upper half only looks like a link', NTFS, 0xa1ff_0020, 0, 'file'],
    ['a link that 7-Zip marks as having a Unix mode', DOS, 0xa1ff_8020, 0o120777, 'symlink'],
  ]) {
    test(name, () =>
      assert.deepEqual([unixModeOf(madeBy, attributes), typeOfAttributes(madeBy, attributes)], [mode, type]),
    );
  }
});
