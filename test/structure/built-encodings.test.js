// The build packs iconv-lite's tables. Both module formats must still convert as the package itself does.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import iconv from 'iconv-lite';
import built from '../../dist/esm/iconv-lite.js';

/** Every byte above ASCII before every other, and then the longer forms of EUC-JP and GB18030. */
const SEQUENCES = Buffer.concat([
  Buffer.from(Array.from({ length: 0x8000 }, (_, index) => [0x80 + (index >> 8), index & 0xff, 0x20]).flat()),
  Buffer.from(Array.from({ length: 94 * 94 }, (_, index) => [0x8f, 0xa1 + index / 94, 0xa1 + (index % 94)]).flat()),
  Buffer.from(Array.from({ length: 126 }, (_, index) => [0x82, 0x30 + (index % 10), 0x81 + index, 0x35]).flat()),
]);

test('the built encodings decode every character as iconv-lite does', () => {
  const required = createRequire(import.meta.url)('../../dist/cjs/iconv-lite.js').default;
  for (const name of ['shift_jis', 'euc-jp', 'gb18030', 'euc-kr', 'big5', 'cp866', 'windows-1258']) {
    const expected = iconv.decode(SEQUENCES, name);
    for (const copy of [built, required]) assert.ok(copy.decode(SEQUENCES, name) === expected, name);
  }
});
