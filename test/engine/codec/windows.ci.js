// Entries that state a far larger window than they need, through whole archives: from bytes, and from a stream.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readZipStream, ZipReader } from 'zipflume';
import { gather, inPieces, prose } from '../../support/data.js';
import { needs } from '../../support/programs.js';
import { buildZip, crc32 } from '../../support/zip-builder.js';
import { MIB, open, piped, XZ, ZSTD } from './decoding.js';

/** xz would take gigabytes to compress with such a dictionary, so its header is changed afterwards. */
function xzWith768Mib(content) {
  const entry = piped(XZ, 'xz', ['-0', '-T1'], content);
  entry.data[16] = 35;
  entry.data.writeUInt32LE(crc32(entry.data.subarray(12, 20)), 20);
  return entry;
}

for (const [name, program, compress] of [
  ['zstd --long=30', 'zstd', (content) => piped(ZSTD, 'zstd', ['--long=30'], content)],
  ['xz with 768 MiB', 'xz', xzWith768Mib],
]) {
  test(`${name} gives its content, with and without a descriptor`, needs(program), async (t) => {
    for (const content of [prose(600), prose(3 * MIB)]) {
      const { method, data: packed } = compress(content);
      const bytes = buildZip(
        [undefined, 16].map((descriptor) => ({ name: `${descriptor}`, data: content, method, packed, descriptor })),
      );
      const reader = await ZipReader.open(bytes);
      t.after(() => reader.close());
      const found = [];
      for (const entries of [reader.entries, readZipStream(inPieces(bytes, 4099))]) {
        for await (const entry of entries) found.push((await gather(entry.stream())).equals(content));
      }
      assert.deepEqual(found, [true, true, true, true]);
    }
  });
}

test('without a size, a window of 1 GiB is refused once the content passes 512 MiB', async () => {
  // A frame with that window, and blocks that each repeat one byte 128 Ki times.
  const blocks = Array.from({ length: 5000 }, () => Buffer.of(0x02, 0x00, 0x10, 7));
  const data = Buffer.concat([Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0x00, 20 << 3), ...blocks]);
  let produced = 0;
  const drain = async () => {
    for await (const piece of await open({ method: ZSTD, flags: 0, size: undefined, data })) produced += piece.length;
  };
  await assert.rejects(drain(), { code: 'LIMIT_EXCEEDED', message: /1024 MiB.*512 MiB/ });
  assert.equal(Math.floor(produced / MIB), 512);
});
