// A page may forbid WebAssembly. Listing an archive needs none, so it must work there.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { buildZip, extraField, fields, link } from '../../support/zip-builder.js';

test('an archive is listed where WebAssembly cannot start, which is tried only once', async (t) => {
  const compile = t.mock.method(WebAssembly, 'Module', function refuse() {
    throw new WebAssembly.CompileError('Refused by the content security policy');
  });
  const { ZipReader } = await import('zipflume');
  const bytes = buildZip([
    { name: 'd/', mode: 0o40750 },
    { name: 'd/a', data: 'content', method: 8, mode: 0o100640, extra: extraField(0x5455, fields('14', 1, 1e9)) },
    link('l', 'd/a'),
    ...Array.from({ length: 300 }, (_, place) => ({ name: `${place}`, data: 'x' })),
  ]);
  const reader = await ZipReader.open(bytes);
  t.after(() => reader.close());
  assert.equal(reader.entries.length, 303);
  assert.deepEqual(
    reader.entries.slice(0, 3).map(({ name, type, size, mode }) => [name, type, size, mode]),
    [
      ['d/', 'directory', 0, 0o750],
      ['d/a', 'file', 7, 0o640],
      ['l', 'symlink', 3, 0o777],
    ],
  );
  assert.equal(reader.get('d/a').modified.getTime(), 1e12);
  assert.equal(reader.get('299').size, 1);
  assert.equal(compile.mock.callCount(), 1);
});
