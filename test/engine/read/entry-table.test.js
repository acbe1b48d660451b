// The directory is described 256 headers at a time, and over 4 MiB only one such block is kept. Neither may show.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { unzipBytes, unzipBytesSync, ZipReader } from 'zipflume';
import { zipError } from '../../open/reading.js';
import { buildZip, withDirectoryReversed } from '../../support/zip-builder.js';

const numbered = (count) =>
  Array.from({ length: count }, (_, place) => ({ name: `d${place % 3}/${place}`, data: `content ${place}` }));
const textsOf = (files) => new Map([...files].map(([name, content]) => [name, `${Buffer.from(content)}`]));
const expectedOf = (entries) => new Map(entries.map(({ name, data }) => [name, data]));

/** Their headers take more than 4 MiB, and far more than the kernel's input. */
const LONG_COMMENT = Buffer.alloc(65_000, 'c');
const BALLAST = Array.from({ length: 66 }, (_, place) => ({ name: `long${place}`, data: 'x', comment: LONG_COMMENT }));

test('the last block may be full, or hold one header', () => {
  for (const count of [255, 256, 257, 512]) {
    const entries = numbered(count);
    assert.deepEqual(textsOf(unzipBytesSync(buildZip(entries))), expectedOf(entries));
  }
});

for (const [size, ballast] of [
  ['a small directory', BALLAST.slice(0, 6)],
  ['a directory over 4 MiB', BALLAST],
]) {
  describe(size, () => {
    const entriesWith = (changes) => [
      ...numbered(515).map((entry, place) => ({ ...entry, ...changes[place] })),
      ...ballast,
    ];

    test('gives every file, in either order and from a stream', async () => {
      const entries = entriesWith({ 255: { name: 'é' }, 256: { descriptor: 12 }, 512: { name: 'è' } });
      const bytes = buildZip(entries);
      for (const source of [bytes, [bytes], withDirectoryReversed(bytes)])
        assert.deepEqual(textsOf(await unzipBytes(source)), expectedOf(entries));
    });

    test('finds each name', async () => {
      const entries = entriesWith({});
      const reader = await ZipReader.open(buildZip(entries));
      for (const { name, data } of entries) assert.equal(reader.get(name)?.size, data.length, name);
      await reader.close();
    });

    test('has its clashes found across blocks', () => {
      for (const changes of [
        { 255: { name: 'a' }, 256: { name: 'a/b' } },
        { 0: { name: 'a/b' }, 512: { name: 'a' } },
      ]) {
        const bytes = buildZip(entriesWith(changes));
        for (const archive of [bytes, withDirectoryReversed(bytes)])
          assert.throws(() => unzipBytesSync(archive), zipError('DUPLICATE_NAME'));
      }
    });

    test('has a doubled name settled across blocks', () => {
      const bytes = buildZip(entriesWith({ 255: { name: 'a' }, 512: { name: 'a' } }));
      assert.throws(() => unzipBytesSync(bytes, { exclude: 'd0' }), zipError('DUPLICATE_NAME'));
      for (const [duplicates, text] of Object.entries({ first: 'content 255', last: 'content 512' })) {
        const files = unzipBytesSync(bytes, { duplicates });
        assert.equal(textsOf(files).get('a'), text);
        assert.equal(files.warnings.length, 1);
      }
    });

    test('is refused if the last entry of a block overlaps the first of the next', async () => {
      const bytes = buildZip(entriesWith({ 255: { central: { compressedSize: 40 } } }));
      await assert.rejects(ZipReader.open(bytes), zipError('CORRUPT_ARCHIVE', /"d0\/255" overlaps entry "d1\/256"/));
    });
  });
}

test('a directory may be out of order only at the border of two blocks', () => {
  const entries = numbered(257).map((entry, place) => ({ ...entry, name: `${1000 + place}` }));
  const bytes = buildZip(entries);
  const [end, length] = [bytes.length - 22, 50];
  const start = end - entries.length * length;
  const pieces = [[0, start], [start + length, end], [start, start + length], [end]];
  const rotated = Buffer.concat(pieces.map((range) => bytes.subarray(...range)));
  assert.deepEqual(textsOf(unzipBytesSync(rotated)), expectedOf(entries));
});
