// An entry whose end must be searched for passes in pieces of a useful size, however the stream is cut.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readZipStream } from 'zipflume';
import { noise } from '../support/data.js';
import { buildZip } from '../support/zip-builder.js';

const CONTENT = noise(1_200_000);
const ARCHIVE = buildZip([{ name: 'big', data: CONTENT, descriptor: 16 }]);

for (const chunkBytes of [1000, 16_384, 65_536, 300_000]) {
  for (const way of ['raw', 'stream']) {
    test(`${way}() of a stored entry with a descriptor, from chunks of ${chunkBytes} bytes`, async () => {
      const count = Math.ceil(ARCHIVE.length / chunkBytes);
      const chunks = Array.from({ length: count }, (_, at) => ARCHIVE.subarray(at * chunkBytes, (at + 1) * chunkBytes));
      const pieces = [];
      for await (const entry of readZipStream(chunks)) {
        for await (const piece of entry[way]()) assert.ok(pieces.push(piece) < 2 * count + 20, 'too many pieces');
      }
      assert.ok(Buffer.concat(pieces).equals(CONTENT));
    });
  }
}
