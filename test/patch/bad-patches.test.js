// A patches file is not signed, so its reader meets whatever a server sends.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import { applyPatch } from '#internal/patch/apply.js';
import { openLane } from '#internal/platform/threads.js';
import { gather, inPieces } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { blockOf, listsOf, number, patchesFileOf, signed, withLength } from './blocks.js';
import { applyWhole, openPatches } from './releases.js';

const OLD = Buffer.from('0123456789abcdefghij');
const SOUND = {
  copies: [
    [2, 8, 8],
    [0, 8, -18],
  ],
  differences: [
    [1, 256 - 32],
    [6, 1],
  ],
  newBytes: '<<>>',
};
const block = (fields) => blockOf(listsOf(fields));

test('a block copies, adds its differences across copies and puts new bytes between, from bytes or a file', async (t) => {
  const path = join(scratch(t), 'old');
  writeFileSync(path, OLD);
  for (const old of [OLD, { path, size: OLD.length }]) {
    const made = applyPatch({}, inPieces(block(SOUND), 1), old, { name: 'a', size: 20 }, openLane({}));
    assert.equal(String(await gather(made)), '<<aBcdefgh11234567>>');
  }
  await assert.rejects(applyWhole({}, block({ copies: [[0, 20, 5]] }), { path, size: 25 }, 20), {
    code: 'SOURCE_CHANGED',
  });
  await assert.rejects(applyWhole({}, block(SOUND), { path: `${path}-gone`, size: 20 }, 20), {
    code: 'SOURCE_NOT_FOUND',
  });
});

test('a block that breaks a rule is refused, and the lane goes on', async () => {
  const lane = openLane({});
  const stream = deflateRawSync(listsOf(SOUND));
  for (const [what, bytes, message] of [
    ['a copy before the start', block({ copies: [[0, 20, -1]] }), /does not fit/],
    ['a copy past the end', block({ copies: [[0, 20, 1]] }), /does not fit/],
    ['a length that wraps to 20', block({ copies: [[0, 2 ** 32 + 20, 0]] }), /does not fit/],
    ['a new length that wraps to 0', block({ copies: [[2 ** 32, 20, 0]] }), /does not fit/],
    ['a move that wraps to 0', block({ copies: [[0, 20, 2 ** 32]] }), /does not fit/],
    ['a difference past the copies', block({ copies: [[0, 20, 0]], differences: [[20, 1]] }), /does not fit/],
    ['too much content', block({ newBytes: 'x'.repeat(21) }), /does not fit/],
    ['too little content', block({ newBytes: 'x'.repeat(19) }), /ends early/],
    ['more copies than fit', blockOf(Buffer.concat([number(2 ** 40), number(0)])), /does not fit/],
    ['more differences than fit', blockOf(Buffer.concat([number(0), number(2 ** 40)])), /does not fit/],
    ['an endless number', blockOf(Buffer.alloc(30, 0x80)), /too long/],
    ['a bomb', blockOf(Buffer.alloc(200_000)), /too large/],
    ['a huge stored length', Buffer.concat([number(2 ** 40), stream]), /too large/],
    ['a cut block', block(SOUND).subarray(0, -1), /ends early/],
    ['a cut stream', withLength(stream.subarray(0, -2)), /does not end where/],
    ['bytes after the stream', withLength(Buffer.concat([stream, number(0)])), /does not end where/],
    ['no block', Buffer.alloc(0), /ends early/],
  ]) {
    await assert.rejects(applyWhole({}, bytes, OLD, 20, lane), { code: 'CORRUPT_DATA', entry: 'file', message }, what);
  }
  assert.equal((await applyWhole({}, block(SOUND), OLD, 20, lane)).length, 20);
});

const digest = (byte, length = 8) => Buffer.alloc(length, byte);
const index = (manifestSize, ...tableLengths) =>
  withLength(
    Buffer.concat([
      digest(1, 32),
      number(manifestSize),
      number(5000),
      ...tableLengths.flatMap((length, older) => [digest(older), number(length)]),
    ]),
  );
const row = (kind, start, length) => Buffer.concat([number(kind), digest(7), signed(start), number(length)]);
const PLAIN = Buffer.from([1, 0]);
const withTable = (rows) => patchesFileOf(PLAIN, index(9, rows.length), rows);

test('an index or a table that breaks a rule is refused before anything large is read', async () => {
  for (const [bytes, code, message] of [
    [Buffer.from('<!doctype html><title>Not found</title>'), 'NOT_A_ZIP', /not a patches file/],
    [Buffer.alloc(0), 'NOT_A_ZIP', /not a patches file/],
    [patchesFileOf(number(2)), 'UNSUPPORTED_METHOD', /format 2/],
    [patchesFileOf(number(1), number(2)), 'UNSUPPORTED_ENCRYPTION', /unknown cipher/],
    [patchesFileOf(PLAIN, number(2 ** 30)), 'CORRUPT_DATA', /index that is too large/],
    [patchesFileOf(PLAIN, index(2 ** 28 + 1)), 'LIMIT_EXCEEDED', /256 MiB/],
    [patchesFileOf(PLAIN, index(9, 2 ** 24 + 1)), 'CORRUPT_DATA', /too large/],
    [patchesFileOf(PLAIN, index(9, ...Array(1025).fill(0))), 'CORRUPT_DATA', /too many tables/],
    [withTable(row(1, 0, 5)).subarray(0, -1), 'CORRUPT_DATA', /ends early/],
    [withTable(row(3, 0, 5)), 'CORRUPT_DATA', /unknown kind/],
    [withTable(row(0, -1, 5)), 'CORRUPT_DATA', /impossible range/],
    [withTable(row(1, 0, 0)), 'CORRUPT_DATA', /impossible range/],
  ]) {
    const reading = openPatches(bytes).then((file) => file.table());
    await assert.rejects(reading, { name: 'ZipError', code, message });
  }
});

test('a patch that is longer than its content could be is not offered', async () => {
  const table = await (await openPatches(withTable(row(1, 0, 1256)))).table();
  const offered = (size) => table.find(digest(7, 32).toString('hex'), size).length;
  assert.deepEqual([offered(1000), offered(999)], [1, 0]);
});

test('only the table of the installed version is read', async () => {
  const large = Buffer.concat(Array(1000).fill(row(1, 0, 5)));
  const small = row(0, 100, 50);
  const reads = [];
  const file = await openPatches(
    patchesFileOf(PLAIN, index(9, large.length, small.length), large, small),
    undefined,
    reads,
  );
  const table = await file.table(digest(1, 32).toString('hex'));
  assert.deepEqual(reads, [4096, small.length]);
  assert.deepEqual(table.place(digest(7, 32).toString('hex')), { start: 100, end: 150 });
});

test('a table that names one content without end offers only so many patches', async () => {
  const table = await (await openPatches(withTable(Buffer.concat(Array(20_000).fill(row(1, 0, 5)))))).table();
  assert.equal(table.find(digest(7, 32).toString('hex'), 9).length, 4096);
});
