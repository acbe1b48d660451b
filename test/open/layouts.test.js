// Valid archives of unusual shape.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readZipStream, ZipReader } from 'zipflume';
import { gather, noise, prose } from '../support/data.js';
import { describeTree } from '../support/folders.js';
import { buildZip, crc32, extraField, fields, join } from '../support/zip-builder.js';
import { assertReads, assertRefused, bySeeking, extractBothWays, file, zipError } from './reading.js';

const ENTRIES = [
  { name: 'a.txt', data: 'alpha' },
  { name: 'b.txt', data: prose(300), method: 8, descriptor: 16 },
];
const FILES = { 'a.txt': 'alpha', 'b.txt': prose(300) };
const INNER = buildZip([
  { name: 'inner-1', data: 'one', descriptor: 16 },
  { name: 'inner-2', data: 'two', descriptor: 12 },
]);
const STUB = '#!/bin/sh\nexec java -jar "$0"\n';

/** Four bytes whose CRC is `target`, found by running the CRC backwards. */
function withCrc(target) {
  let state = ~target;
  for (let bit = 0; bit < 32; bit++) state = state < 0 ? ((state ^ 0xedb88320) << 1) | 1 : state << 1;
  return fields('4', ~state >>> 0);
}

for (const descriptor of [12, 16, 20, 24]) {
  for (const method of [0, 8]) {
    test(`a ${descriptor}-byte descriptor ends an entry of method ${method}, whatever it holds`, async (t) => {
      const files = {
        'dir/': '',
        empty: '',
        crc: withCrc(0x08074b50),
        nested: INNER,
        zeros: Buffer.alloc(40),
        end: '',
      };
      assert.equal(crc32(files.crc), 0x08074b50);
      const bytes = buildZip(Object.entries(files).map(([name, data]) => ({ name, data, method, descriptor })));
      await assertReads(bytes, files);
      const expected = Object.entries(files).map(([name, data]) => [name, name === 'dir/' ? 'folder' : file(data)]);
      assert.deepEqual(describeTree(await extractBothWays(t, bytes)), Object.fromEntries(expected));
    });
  }

  test(`an empty deflated entry may have no data before its ${descriptor}-byte descriptor`, async () => {
    const bare = { method: 8, packed: Buffer.alloc(0), descriptor };
    const bytes = buildZip([{ name: 'dir/', ...bare }, { name: 'empty', ...bare }, ...ENTRIES]);
    await assertReads(bytes, { 'dir/': '', empty: '', ...FILES });
  });
}

test('a descriptor in stored data does not end it unless its CRC is right too', async () => {
  const data = join('12345', 'PK\x07\x08', fields('444', 1, 5, 5), 'PK\x03\x04', noise(60));
  await assertReads(buildZip([{ name: 'decoy', data, descriptor: 16 }]), { decoy: data });
});

test('nor unless both sizes are right, and a record follows', async () => {
  const decoy = (compressedSize, size, next) =>
    join('12345', 'PK\x07\x08', fields('444', crc32(Buffer.from('12345')), compressedSize, size), next, noise(60));
  for (const data of [decoy(4, 5, 'PK\x03\x04'), decoy(5, 4, 'PK\x03\x04'), decoy(5, 5, 'more')]) {
    await assertReads(buildZip([{ name: 'decoy', data, descriptor: 16 }]), { decoy: data });
  }
});

test('deflated data is not searched for descriptors, even a perfect one', async () => {
  // In an uncompressed block, the content stands as it is after five bytes of header.
  const totals = fields('444', crc32(Buffer.from('12345')), 10, 5);
  const data = join('12345', 'PK\x07\x08', totals, INNER);
  const packed = join(fields('122', 1, data.length, 0xffff - data.length), data);
  await assertReads(buildZip([{ name: 'decoy', data, method: 8, packed, descriptor: 16 }]), { decoy: data });
});

test('a descriptor may be narrow although the local header has a Zip64 field', async () => {
  const local = { size: 0xffffffff, compressedSize: 0xffffffff, extra: extraField(1, fields('88', 0, 0)) };
  const files = { empty: '', text: 'alpha' };
  for (const descriptor of [12, 16]) {
    for (const method of [0, 8]) {
      const entries = Object.entries(files).map(([name, data]) => ({ name, data, method, descriptor, local }));
      await assertReads(buildZip(entries), files);
    }
  }
});

const signingBlock = join(fields('8', 4088), Buffer.alloc(4064), fields('8', 4088), 'APK Sig Block 42');
const wideSizes = { size: 0xffffffff, compressedSize: 0xffffffff, extra: extraField(1, fields('88', 5, 5)) };
const storedUnsized = { ...ENTRIES[0], descriptor: 16 };
const SHAPES = {
  'a prefix that the offsets count': buildZip(ENTRIES, { prefix: STUB }),
  'a prefix that the offsets leave out': join(STUB, buildZip(ENTRIES)),
  'a prefix before a Zip64 archive': join(STUB, buildZip(ENTRIES, { zip64: true })),
  'a prefix that was cut off': buildZip(ENTRIES, { prefix: STUB }).subarray(STUB.length),
  'a prefix that holds an archive': buildZip(ENTRIES, { prefix: join(STUB, INNER) }),
  'the marker of a split archive that has one part': buildZip(ENTRIES, { prefix: 'PK00' }),
  'that marker, left out of the offsets': join('PK00', buildZip(ENTRIES)),
  'trailing zeros': join(buildZip(ENTRIES), Buffer.alloc(10_240)),
  'more trailing junk than a comment could be': join(buildZip(ENTRIES), noise(100_000)),
  'trailing junk that holds an empty archive': join(STUB, buildZip(ENTRIES), buildZip([]), 'more'),
  'a comment full of signatures': buildZip(ENTRIES, { comment: 'PK\x05\x06'.repeat(500) }),
  'a comment that is an empty archive': buildZip(ENTRIES, { comment: buildZip([]) }),
  'a comment that is an archive': buildZip(ENTRIES, { comment: INNER }),
  'a prefix, and a comment that is an archive': join(STUB, buildZip(ENTRIES, { comment: INNER })),
  'a comment that ends like a split archive': buildZip(ENTRIES, { comment: buildZip([], { end: { disk: 3 } }) }),
  'an APK signing block': buildZip(ENTRIES, { gap: signingBlock }),
  'a signing block after a stored entry of unknown size': buildZip([ENTRIES[1], storedUnsized], {
    gap: join(Buffer.alloc(900), signingBlock),
  }),
  'padding after a stored entry of unknown size': buildZip([storedUnsized, { ...ENTRIES[1], before: Buffer.alloc(7) }]),
  'padding between entries': buildZip([ENTRIES[0], { ...ENTRIES[1], before: Buffer.alloc(7) }]),
  'loose zeros in an extra block': buildZip([{ ...ENTRIES[0], local: { extra: Buffer.alloc(3) } }, ENTRIES[1]]),
  'needless Zip64 fields': buildZip([{ ...ENTRIES[0], ...wideSizes }, ENTRIES[1]], { zip64: true }),
  'an end record with every field at its limit': buildZip(ENTRIES, {
    zip64: true,
    end: { disk: 0xffff, entries: 0xffff, size: 0xffffffff, offset: 0xffffffff },
  }),
  'a file that is listed twice with one content': buildZip([...ENTRIES, ENTRIES[0]]),
};

for (const [shape, bytes] of Object.entries(SHAPES)) {
  test(`reads an archive with ${shape}`, async (t) => {
    await assertReads(bytes, FILES, {}, Math.ceil(bytes.length / 500));
    const tree = describeTree(await extractBothWays(t, bytes));
    assert.deepEqual(tree, { 'a.txt': file('alpha'), 'b.txt': file(prose(300)) });
  });
}

test('an empty archive has no entries, also with a prefix or a comment', async () => {
  for (const options of [{}, { prefix: STUB }, { comment: 'hello' }, { zip64: true }]) {
    await assertReads(buildZip([], options), {});
  }
});

test('a file that merely holds the bytes of an empty archive is none', async (t) => {
  await assertRefused(t, join(noise(100), buildZip([]), noise(100)), zipError('NOT_A_ZIP'));
});

test('an archive that is cut just after a stored archive does not pass for the inner one', async (t) => {
  for (const data of [INNER, buildZip([])]) {
    for (const descriptor of [undefined, 16]) {
      const bytes = buildZip([{ name: 'inner.zip', data, descriptor }, ...ENTRIES]);
      await assertRefused(t, bytes.subarray(0, bytes.indexOf(data) + data.length), zipError('TRUNCATED'));
    }
  }
});

test('a stored archive does not stand in for an outer one whose end record is damaged', async (t) => {
  const bytes = buildZip([{ name: 'inner.zip', data: INNER }], { prefix: STUB, end: { size: 7, offset: 1 } });
  await assertRefused(t, bytes, zipError('CORRUPT_ARCHIVE', /no central directory/));
});

test('nor for the last part of a split one', async (t) => {
  const bytes = buildZip([{ name: 'inner.zip', data: INNER }], { end: { disk: 2 } }).subarray(10);
  await assertRefused(t, bytes, zipError('MISSING_PART', /last of 3 parts/));
});

test('two archives joined end to end are refused', async (t) => {
  await assertRefused(t, join(buildZip(ENTRIES), INNER), zipError('CORRUPT_ARCHIVE', /two archives/));
});

test('counts of 65,535 and more need no Zip64, whether they wrap or stop', async () => {
  const entries = Array.from({ length: 65_538 }, (_, index) => ({ name: `${index}` }));
  const countOf = async (bytes) => {
    const reader = await ZipReader.open(bytes);
    await reader.close();
    assert.equal(reader.get('65534').name, '65534');
    return reader.entries.length;
  };
  const bytes = buildZip(entries);
  const stating = (count) => bytes.fill(fields('2', count), bytes.length - 14, bytes.length - 10);
  assert.equal(await countOf(stating(2)), 65_538);
  assert.equal(await countOf(stating(65_535)), 65_538);
  await assert.rejects(
    ZipReader.open(stating(3), { strict: true }),
    zipError('CORRUPT_ARCHIVE', /should list 3 entries, but lists 65538/),
  );
  assert.equal(await countOf(buildZip(entries.slice(0, 65_535))), 65_535);
});

/** `hole` zeros, then `tail`. Counts what is read. */
function afterHole(hole, tail) {
  const channel = {
    bytesRead: 0,
    size: async () => hole + tail.length,
    async readAt(target, position) {
      const zeros = Math.min(Math.max(hole - position, 0), target.length);
      const count = zeros + tail.copy(target.fill(0), zeros, Math.max(position - hole, 0));
      channel.bytesRead += count;
      return count;
    },
  };
  return channel;
}

test('an entry beyond 4 GiB is reached by positional reads', async () => {
  const hole = 5 * 2 ** 30;
  const bytes = buildZip(
    [{ ...ENTRIES[0], central: { offset: 0xffffffff, extra: extraField(1, fields('8', hole)) } }],
    {
      zip64: true,
    },
  );
  for (const at of [bytes.indexOf('PK\x06\x06') + 48, bytes.indexOf('PK\x06\x07') + 8]) {
    bytes.writeBigUInt64LE(bytes.readBigUInt64LE(at) + BigInt(hole), at);
  }
  const channel = afterHole(hole, bytes);
  assert.deepEqual(await bySeeking(channel), { 'a.txt': Buffer.from('alpha') });
  assert.ok(channel.bytesRead < 100_000, `read ${channel.bytesRead} bytes`);
});

test('offsets that wrapped at 4 GiB are refused as such by a strict reader', async () => {
  await assert.rejects(
    bySeeking(afterHole(2 ** 32, buildZip(ENTRIES)), { strict: true }),
    zipError('CORRUPT_ARCHIVE', /without Zip64/),
  );
});

test('an unknown method lists and gives its raw bytes, and its error names it', async (t) => {
  for (const descriptor of [undefined, 16]) {
    const bytes = buildZip([{ name: 'odd', data: 'content', method: 96, packed: noise(50), descriptor }, ENTRIES[0]]);
    const reader = await ZipReader.open(bytes);
    t.after(() => reader.close());
    assert.deepEqual([reader.get('odd').method, reader.get('odd').methodId], ['jpeg', 96]);
    for (const entries of [reader.entries, readZipStream([bytes])]) {
      const raw = [];
      for await (const entry of entries) raw.push(await gather(entry.raw()));
      assert.deepEqual(raw, [noise(50), Buffer.from('alpha')]);
    }
    await assertRefused(t, bytes, zipError('UNSUPPORTED_METHOD', /"odd".*jpeg \(method 96\)/));
    assert.deepEqual(describeTree(await extractBothWays(t, bytes, { exclude: 'odd' })), { 'a.txt': file('alpha') });
  }
});
