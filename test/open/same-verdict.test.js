// Flaws that a route could overlook, because it takes a short cut or sees the archive from another end.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import { ZipReader, zipBytes } from 'zipflume';
import { gather, noise, prose } from '../support/data.js';
import { buildZip, extraField, fields, link } from '../support/zip-builder.js';
import { byEveryRoute } from './reading.js';

const A = { name: 'a.txt', data: prose(300), method: 8 };
const B = { name: 'b.txt', data: 'beta' };

/** Every route opens it with one warning about `entry`, and none does under `strict`. */
async function assertUntidy(bytes, entry, options) {
  const { path, stream } = await byEveryRoute(bytes, options);
  for (const { message, warnings } of [path, stream]) {
    assert.equal(message, undefined);
    assert.deepEqual(
      warnings.map((warning) => warning.split(' ')[1]),
      [entry],
    );
  }
  await assertNoRouteOpens(bytes, { ...options, strict: true });
}

async function assertNoRouteOpens(bytes, options) {
  const outcomes = Object.entries(await byEveryRoute(bytes, options));
  assert.deepEqual(
    outcomes.filter(([, { code }]) => !code).map(([route]) => route),
    [],
  );
}

for (const [flaw, folder] of Object.entries({
  'a wrong CRC': { crc: 1 },
  'undecodable data': { method: 8, packed: Buffer.from([7, 7]) },
  'hidden deflated content': { method: 8, packed: deflateRawSync('hidden') },
  'hidden stored content': { packed: Buffer.from('hidden') },
})) {
  test(`a folder with ${flaw} is made with a warning`, () =>
    assertUntidy(buildZip([A, { name: 'd/', ...folder }, B]), 'd/'));
}

for (const [field, offset] of Object.entries({ signature: 0, CRC: 4, 'compressed size': 8, size: 12 })) {
  for (const method of [0, 8]) {
    test(`a descriptor with a wrong ${field} yields to the directory, in method ${method}`, async () => {
      const bytes = buildZip([{ ...A, method, descriptor: 16 }, B]);
      bytes[bytes.indexOf('PK\x07\x08') + offset] ^= 1;
      await assertUntidy(bytes, 'a.txt');
    });
  }
}

test('so does the descriptor of encrypted data, which cannot be told by its content', async () => {
  const password = 'secret';
  const reader = await ZipReader.open(await zipBytes(B, { password, method: 'store' }));
  const packed = await gather(reader.entries[0].raw()).finally(() => reader.close());
  const extra = extraField(0x9901, fields('2212', 2, 0x4541, 3, 0));
  const bytes = buildZip([{ ...B, method: 99, flags: 1, packed, extra, crc: 0, descriptor: 16 }, A]);
  bytes[bytes.indexOf('PK\x07\x08') + 8] ^= 1;
  await assertUntidy(bytes, 'b.txt', { password });
});

test('a descriptor that is promised and missing is reported', () =>
  assertUntidy(buildZip([{ ...A, flags: 8 }, B]), 'a.txt'));

test('a missing descriptor is one flaw, whatever the header has in its place', () =>
  assertUntidy(buildZip([{ ...A, flags: 8, local: { crc: 1 } }, B]), 'a.txt'));

test('damage in an entry that strip leaves out stops no route', async () => {
  const { install } = await byEveryRoute(
    buildZip([
      { ...A, crc: 1 },
      { ...B, name: 'd/b.txt' },
    ]),
    { strip: 1 },
  );
  assert.deepEqual(Object.keys(install.tree), ['b.txt']);
});

test('AES fields that differ between the headers are reported', async () => {
  const password = 'secret';
  const reader = await ZipReader.open(await zipBytes(B, { password, method: 'store' }));
  const packed = await gather(reader.entries[0].raw()).finally(() => reader.close());
  const aes = (version, strength) => extraField(0x9901, fields('2212', version, 0x4541, strength, 0));
  const withLocal = (extra) => buildZip([{ ...B, method: 99, flags: 1, packed, extra: aes(2, 3), local: { extra } }]);
  await assertUntidy(withLocal(aes(1, 3)), 'b.txt', { password });
  await assertNoRouteOpens(withLocal(aes(2, 1)), { password, strict: true });
  const idleCrc = { ...B, method: 99, flags: 1, packed, extra: aes(2, 3), crc: 0, central: { crc: 1 } };
  await assertUntidy(buildZip([idleCrc]), 'b.txt', { password });
});

test('maxEntries counts neither a repeat nor a skipped link among the items of the tree', async () => {
  const inFolder = { ...B, name: 'd/b.txt' };
  for (const [entries, options] of [
    [[inFolder, inFolder], {}],
    [[inFolder, link('e/link', 'x')], { links: 'skip' }],
  ]) {
    const { path } = await byEveryRoute(buildZip(entries), { ...options, maxEntries: 2 });
    assert.equal(path.message, undefined);
    await assertNoRouteOpens(buildZip(entries), { ...options, maxEntries: 1 });
  }
});

test("a folder's stated size counts neither in bytesOut nor against maxSize", async () => {
  const { path, install } = await byEveryRoute(buildZip([{ name: 'd/', size: 4096 }, B]), { maxSize: 4 });
  assert.deepEqual([path.totals.bytesOut, install.totals.bytesOut], [4, 4]);
});

test('entries too large for a batch get the same verdicts', async () => {
  const large = { name: 'large', data: noise(1_100_000), descriptor: 16 };
  const bytes = buildZip([large, B]);
  bytes[bytes.lastIndexOf('PK\x07\x08') + 4] ^= 1;
  await assertUntidy(bytes, 'large');
});
