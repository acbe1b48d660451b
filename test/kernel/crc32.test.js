// The kernel's CRC-32, and the combining of checksums, judged by zlib.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { combineCrc32, crc32 } from '#internal/engine/codec/crc32.js';
import { deflateInput } from '#internal/engine/codec/deflate.js';
import { noise } from '../support/data.js';

/** zlib's own answer, from the trailer of a gzip file. */
function expectedCrc(bytes) {
  const gzip = gzipSync(bytes, { level: 0 });
  return gzip.readUInt32LE(gzip.length - 8);
}

test('checksums agree with zlib when continued or combined at any point', () => {
  const lengths = fc.oneof(fc.nat(20), fc.nat(100_000));
  const property = fc.property(lengths, lengths, (firstLength, secondLength) => {
    const whole = noise(firstLength + secondLength);
    const [first, second] = [whole.subarray(0, firstLength), whole.subarray(firstLength)];
    const expected = expectedCrc(whole);
    assert.equal(crc32(second, crc32(first)), expected);
    assert.equal(crc32(second, crc32(first, 0)), expected);
    assert.equal(combineCrc32(crc32(first), crc32(second), secondLength), expected);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('every length around the one from which the kernel shortens its input has the right checksum', () => {
  const bytes = noise(33_700);
  for (const first of [0, 32_768]) {
    for (let length = first + 590; length < first + 800; length++) {
      const part = bytes.subarray(0, length);
      assert.equal(crc32(part, 0), expectedCrc(part), `${length} bytes`);
    }
  }
});

test('no bytes leave a checksum as it is', () => {
  assert.equal(crc32(new Uint8Array(0), 0xdeadbeef), 0xdeadbeef);
});

test('lengths beyond 32 bits combine', () => {
  // The polynomial is primitive, so a length counts modulo 2³² - 1.
  assert.equal(combineCrc32(0x12345678, 7, 2 ** 33), combineCrc32(0x12345678, 7, 2));
  assert.notEqual(combineCrc32(0x12345678, 7, 2 ** 33), combineCrc32(0x12345678, 7, 0));
});

test('the kernel can checksum a view of its own memory, and leaves it alone', () => {
  const bytes = noise(100_000);
  const view = deflateInput().subarray(0, bytes.length);
  view.set(bytes);
  assert.equal(crc32(view, 0), expectedCrc(bytes));
  assert.ok(bytes.equals(view));
});
