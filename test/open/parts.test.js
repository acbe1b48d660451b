// `start` and `end`: a part equals that slice of the content, costs only itself where it can, and stops when told to.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { open as openFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { readZipStream, ZipReader, zipBytes } from 'zipflume';
import { gather, noise, prose, seededRandom } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { countingChannel, indexedEntries } from '../support/sozip.js';
import { buildZip, extraField, fields, join as joinBytes } from '../support/zip-builder.js';

const CHUNK = 32_768;
const DATA = prose(12 * CHUNK + 77);
const FILE = { name: 'maps/a.txt', data: DATA };
const PASSWORD = { password: 'secret' };
const AFTER = { name: 'after', data: noise(100_000) };

const ARCHIVES = {
  stored: buildZip([FILE, AFTER]),
  'stored, with a long local header': buildZip([{ ...FILE, local: { extra: Buffer.alloc(4000) } }, AFTER]),
  'stored under AES': await zipBytes([FILE, AFTER], { method: 'store', ...PASSWORD }),
  indexed: buildZip([...indexedEntries(FILE, CHUNK), AFTER]),
  'indexed, with a descriptor': buildZip([...indexedEntries({ ...FILE, descriptor: 16 }, CHUNK), AFTER]),
  'indexed, with skipped bytes': buildZip([...indexedEntries(FILE, CHUNK, { skipped: 'later' }), AFTER]),
  'indexed, behind a stub': buildZip([...indexedEntries(FILE, CHUNK), AFTER], { prefix: noise(999) }),
  deflated: buildZip([{ ...FILE, method: 8 }, AFTER]),
  'deflated under AES': await zipBytes([FILE, AFTER], PASSWORD),
};

const EDGES = [
  ...[{}, { start: 0, end: DATA.length }, { start: 1 }, { end: 1 }, { end: 0 }, { start: 9, end: 3 }],
  ...[{ start: CHUNK, end: 2 * CHUNK }, { start: CHUNK - 1, end: CHUNK + 1 }, { start: 12 * CHUNK }],
  ...[{ start: -5 }, { start: -50, end: -17 }, { start: -Infinity, end: 16 }],
  ...[{ start: DATA.length }, { start: DATA.length - 1, end: 2 ** 53 }, { start: Infinity }],
];

async function entryOf(t, source, options = PASSWORD) {
  const reader = await ZipReader.open(source, options);
  t.after(() => reader.close());
  return reader.get(FILE.name);
}

function assertPart(found, { start, end }) {
  assert.ok(DATA.subarray(start, end).equals(found), `the part from ${start} to ${end} differs`);
}

for (const [kind, archive] of Object.entries(ARCHIVES)) {
  test(`every part equals that slice of the content: ${kind}`, async (t) => {
    const entry = await entryOf(t, archive);
    const random = seededRandom(kind.length);
    const starts = Array.from({ length: 5 }, () => Math.floor(random() * DATA.length));
    const ranges = [...EDGES, ...starts.map((start) => ({ start, end: start + Math.floor(random() * 3 * CHUNK) }))];
    await Promise.all(ranges.map(async (range) => assertPart(await entry.bytes(range), range)));
    assertPart(await gather(entry.stream({ start: 70_001, end: 200_003 })), { start: 70_001, end: 200_003 });
    assert.equal(await entry.text({ start: 5, end: 25 }), DATA.toString('latin1', 5, 25));
  });

  if (kind.startsWith('deflated')) continue;
  test(`a part costs little more than itself: ${kind}`, async (t) => {
    const channel = countingChannel(archive);
    const entry = await entryOf(t, channel);
    channel.bytesRead = 0;
    const range = { start: 10 * CHUNK + 5, end: 10 * CHUNK + 1005 };
    assertPart(await entry.bytes(range), range);
    assert.ok(channel.bytesRead < (kind.startsWith('stored') ? 6000 : CHUNK), `${channel.bytesRead} bytes`);
  });
}

test('every source gives parts', async (t) => {
  const path = join(scratch(t), 'a.zip');
  const range = { start: 100_000, end: 170_000 };
  for (const archive of [ARCHIVES.stored, ARCHIVES.indexed]) {
    writeFileSync(path, archive);
    const handle = await openFile(path);
    const [ranged, whole] = [await serve(t, archive), await serve(t, archive, { ranges: false })];
    for (const source of [path, handle, new Blob([archive]), [archive], ranged.url, whole.url])
      assertPart(await (await entryOf(t, source)).bytes(range), range);
    await handle.close();
  }
});

test('at a URL, the first part takes a few requests and each later one a single request', async (t) => {
  for (const kind of ['stored', 'stored under AES', 'indexed']) {
    const server = await serve(t, ARCHIVES[kind]);
    const entry = await entryOf(t, server.url);
    await entry.bytes({ start: 200_000, end: 200_100 });
    const before = server.requests.length;
    assert.ok(before <= 4, `${kind}: ${before} requests`);
    assertPart(await entry.bytes({ start: 100, end: 70_000 }), { start: 100, end: 70_000 });
    assert.equal(server.requests.length, before + 1);
  }
});

test('a forward reader gives a part, and goes on to the next entry', async () => {
  const found = [];
  for await (const entry of readZipStream([ARCHIVES.indexed])) found.push(await entry.bytes({ start: 7, end: 99 }));
  assertPart(found[0], { start: 7, end: 99 });
  assert.ok(AFTER.data.subarray(7, 99).equals(found.at(-1)));
  for await (const entry of readZipStream([ARCHIVES['indexed, with a descriptor']])) {
    await assert.rejects(entry.bytes({ start: -1 }), { code: 'INVALID_ARGUMENT', message: /no known size/ });
    break;
  }
});

test('a range that covers the whole is checked, and a part cannot be', async (t) => {
  const wrongCrc = [[{ ...FILE, crc: 1 }], indexedEntries({ ...FILE, crc: 1 }, CHUNK)].map((list) => buildZip(list));
  const tampered = Buffer.from(ARCHIVES['stored under AES']);
  tampered[300_000] ^= 1;
  for (const archive of [...wrongCrc, tampered]) {
    const entry = await entryOf(t, archive);
    const code = archive === tampered ? 'AUTHENTICATION_FAILED' : 'CRC_MISMATCH';
    for (const range of [{ start: 0, end: DATA.length }, { end: DATA.length + 1 }, { start: -DATA.length }])
      await assert.rejects(entry.bytes(range), { code });
    assertPart(await entry.bytes({ start: 3, end: 1000 }), { start: 3, end: 1000 });
  }
});

const LIES = {
  'another version': { version: 2 },
  'another width of offsets': { offsetBytes: 4 },
  'another size': { size: DATA.length + 1 },
  'a chunk size of zero': { chunkSize: 0 },
  'a chunk size that is one off': { chunkSize: CHUNK + 1 },
  'too few offsets': { offsets: (offsets) => offsets.slice(1) },
  'offsets that fall': { offsets: (offsets) => offsets.toReversed() },
  'offsets beyond the data': { offsets: (offsets) => offsets.map((offset) => offset + 2 ** 40) },
  'offsets that are all one off': { offsets: (offsets) => offsets.map((offset) => offset + 1) },
  'a run of offsets in the wrong place': { offsets: (offsets) => [...offsets.slice(1), offsets[0]] },
  'one wrong offset in the middle of the part': { offsets: (offsets) => offsets.with(5, offsets[5] + 9) },
};

for (const [lie, said] of Object.entries(LIES)) {
  test(`an index with ${lie} only makes a part slower`, async (t) => {
    const entry = await entryOf(t, buildZip(indexedEntries(FILE, CHUNK, said)));
    const range = { start: 2 * CHUNK + 1, end: 9 * CHUNK };
    assertPart(await entry.bytes(range), range);
  });
}

test('a part is held to what a whole read is: passwords, limits, headers and an open reader', async (t) => {
  const part = { start: 10, end: 20 };
  const refused = async (archive, options, code) =>
    assert.rejects(async () => (await entryOf(t, archive, options)).bytes(part), { code });
  await refused(ARCHIVES['stored under AES'], {}, 'PASSWORD_REQUIRED');
  await refused(ARCHIVES['stored under AES'], { password: 'other' }, 'WRONG_PASSWORD');
  await refused(ARCHIVES.indexed, { maxSize: 1000 }, 'LIMIT_EXCEEDED');
  await refused(buildZip([{ ...FILE, local: { name: 'maps/b.txt' } }]), {}, 'CORRUPT_ARCHIVE');
  const reader = await ZipReader.open(ARCHIVES.stored);
  const entry = reader.get(FILE.name);
  await reader.close();
  await assert.rejects(entry.bytes(part), { code: 'INVALID_STATE' });
});

test('a bad range is refused by name, and a range is read once', async (t) => {
  const entry = await entryOf(t, ARCHIVES.stored);
  for (const range of [{ start: 1.5 }, { start: '1' }, { start: Number.NaN }, { start: 1n }, { start: null }])
    await assert.rejects(entry.bytes(range), { code: 'INVALID_ARGUMENT', message: /start/ });
  assert.throws(() => entry.stream({ end: '9' }), { code: 'INVALID_ARGUMENT', message: /end/ });
  const range = { start: 5, end: 9 };
  const reading = entry.bytes(range);
  range.end = 99;
  assertPart(await reading, { start: 5, end: 9 });
});

test('an entry without an index is read no further than the part, or than a cancel', async (t) => {
  const data = noise(12_000_000);
  const channel = countingChannel(await zipBytes({ ...FILE, data }, { method: 'deflate', level: 1 }));
  const entry = await entryOf(t, channel);
  assert.ok(data.subarray(10, 20).equals(await entry.bytes({ start: 10, end: 20 })));
  assert.ok(channel.bytesRead < data.length / 2, `${channel.bytesRead} bytes`);

  channel.bytesRead = 0;
  const reader = entry.stream({ start: -1 }).getReader();
  reader.read();
  while (channel.bytesRead === 0) await delay(0);
  await reader.cancel();
  // A second read of the same part ends only after the first would have.
  await entry.bytes({ start: -1 });
  assert.ok(channel.bytesRead < 1.7 * data.length, `${channel.bytesRead} bytes`);
});

test('a part beyond 4 GiB is found', async (t) => {
  const size = 5 * 2 ** 30;
  const sizes = { size: 0xffffffff, compressedSize: 0xffffffff, extra: extraField(1, fields('88', size, size)) };
  const hollow = buildZip([{ name: FILE.name, ...sizes }]);
  const dataStart = hollow.indexOf('PK\x01\x02');
  const [head, directory] = [hollow.subarray(0, dataStart), hollow.subarray(dataStart, -22)];
  const tailStart = dataStart + size;
  const tail = joinBytes(
    directory,
    fields('4822448888', 0x06064b50, 44, 45, 45, 0, 0, 1, 1, directory.length, tailStart),
    fields('4484', 0x07064b50, 0, tailStart + directory.length, 1),
    fields('42222442', 0x06054b50, 0, 0, 1, 1, directory.length, 0xffffffff, 0),
  );
  const byteAt = (at) => (at < dataStart ? head[at] : at < tailStart ? (at - dataStart) % 251 : tail[at - tailStart]);
  const entry = await entryOf(t, {
    size: async () => tailStart + tail.length,
    async readAt(target, position) {
      target.set(target.map((_, offset) => byteAt(position + offset)));
      return target.length;
    },
  });
  for (const start of [2 ** 32 - 1, size - 2])
    assert.deepEqual([...(await entry.bytes({ start, end: start + 2 }))], [start % 251, (start + 1) % 251]);
});
