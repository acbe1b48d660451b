// Archives that are cut into parts, judged by other programs.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { zip } from 'zipflume';
import { noise, prose } from '../support/data.js';
import { describeTree, scratch, sha256, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { CHUNK, entriesOf, extractWith, fails, filesOf, KIB } from './judges.js';

const PART = 64 * KIB;
const judges = needs('7z', 'zip', 'unzip');

/** Follows the directory through the parts, as APPNOTE 8 describes, and insists that each record is whole in its part. */
function checkRecords(parts) {
  const last = parts.at(-1);
  const end = last.subarray(last.lastIndexOf('PK\x05\x06'));
  assert.deepEqual([end.readUInt16LE(4), end.length], [parts.length - 1, 22 + end.readUInt16LE(20)]);
  let [disk, offset, onLastDisk] = [end.readUInt16LE(6), end.readUInt32LE(16), 0];
  for (let left = end.readUInt16LE(10); left > 0; left--) {
    if (offset === parts[disk].length) [disk, offset] = [disk + 1, 0];
    const central = parts[disk].subarray(offset);
    const local = parts[central.readUInt16LE(34)].subarray(central.readUInt32LE(42));
    assert.deepEqual(
      [central.readUInt32LE(0), local.readUInt32LE(0), local.readUInt16LE(6) & 8],
      [0x02014b50, 0x04034b50, 0],
    );
    offset += 46 + central.readUInt16LE(28) + central.readUInt16LE(30) + central.readUInt16LE(32);
    assert.ok(offset <= parts[disk].length && 30 + local.readUInt16LE(26) + local.readUInt16LE(28) <= local.length);
    if (disk === parts.length - 1) onLastDisk++;
  }
  assert.equal(end.readUInt16LE(8), onLastDisk);
  return { directoryDisk: end.readUInt16LE(6) };
}

async function writeParts(t, contents, options = {}) {
  const folder = scratch(t);
  const path = join(folder, 'a.zip');
  const { bytesOut } = await zip(entriesOf(contents), path, { split: PART, ...options });
  const count = readdirSync(folder).length;
  const names = Array.from({ length: count }, (_, index) =>
    index === count - 1 ? 'ip' : `${index + 1}`.padStart(2, '0'),
  );
  const parts = names.map((name) => readFileSync(join(folder, `a.z${name}`)));
  assert.ok(parts.every(({ length }) => length > 0 && length <= PART));
  assert.equal(Buffer.concat(parts).length, bytesOut);
  assert.equal(parts[0].toString('latin1', 0, 4), count > 1 ? 'PK\x07\x08' : 'PK00');
  return { path, parts, ...checkRecords(parts) };
}

async function acceptedParts(t, contents, options = {}) {
  const written = await writeParts(t, contents, options);
  const { path } = written;
  assert.deepEqual(extractWith('7z', path, options), filesOf(contents));
  run('zip', ['-s', '0', path, '--out', `${path}.joined.zip`]);
  assert.deepEqual(extractWith(options.password ? '7z' : 'unzip', `${path}.joined.zip`, options), filesOf(contents));
  return written;
}

const LARGE = {
  small: 'x',
  noise: noise(PART - 999),
  text: Buffer.concat([noise(9999), Buffer.alloc(2 * CHUNK)]),
  more: noise(PART),
  last: 'y',
};

test('large entries run across parts, and their headers are patched in earlier ones', judges, async (t) => {
  assert.equal((await acceptedParts(t, LARGE)).parts.length, 3);
});

// Debian's `zip -s 0` cuts short an entry that touches three parts, in Info-ZIP's own archives too.
test('one entry runs across many parts', needs('7z', 'bsdtar'), async (t) => {
  const contents = { text: prose(2 * CHUNK), noise: noise(3 * PART), last: 'y' };
  const { path, parts } = await writeParts(t, contents);
  assert.ok(parts.length > 5);
  assert.deepEqual(extractWith('7z', path), filesOf(contents));
  const input = Buffer.concat(parts);
  assert.equal(sha256(run('bsdtar', ['-xOf', '-', 'text'], { input })), sha256(contents.text));
});

test('the directory runs across parts', judges, async (t) => {
  const contents = Object.fromEntries(
    Array.from({ length: 120 }, (_, index) => [`${index}`.padEnd(200, 'n'), `${index}`]),
  );
  const { parts, directoryDisk } = await acceptedParts(t, contents, { entryComment: 'c'.repeat(1000) });
  assert.ok(parts.length - directoryDisk > 2);
});

test('one part only', judges, async (t) => {
  assert.equal((await acceptedParts(t, { a: 'a' })).parts.length, 1);
});

test('a preamble follows the mark', judges, async (t) => {
  const { parts } = await acceptedParts(t, LARGE, { preamble: Buffer.from('stub') });
  assert.equal(parts[0].toString('latin1', 4, 10), 'stubPK');
});

test('encrypted parts', judges, (t) => acceptedParts(t, LARGE, { password: 'secret' }));

test('Zip64 parts', judges, (t) => acceptedParts(t, LARGE, { zip64: 'always-compatible' }));

test('no record is cut, wherever a part ends', async (t) => {
  const data = noise(PART);
  for (let size = PART - 340; size <= PART - 40; size += size > PART - 50 ? 1 : 10) {
    await writeParts(t, { a: data.subarray(0, size), b: 'b' }, { method: 'store', comment: 'the end' });
  }
});

test('parts are numbered on after 99, and data is aligned within its part', needs('7z'), async (t) => {
  const contents = { long: Buffer.alloc(101 * PART), aligned: 'the aligned data' };
  const { path, parts } = await writeParts(t, contents, { method: 'store', align: 4096 });
  assert.equal(parts.at(-1).indexOf(contents.aligned) % 4096, 0);
  assert.deepEqual(extractWith('7z', path), filesOf(contents));
});

test('old parts are replaced only by force, and then none is left over', async (t) => {
  const folder = writeTree(scratch(t), { 'a.z01': 'old', 'a.z02': 'old', 'a.z03': 'old' });
  const before = describeTree(folder);
  const write = (options) => zip({ name: 'a', data: noise(PART) }, join(folder, 'a.zip'), { split: PART, ...options });
  await fails(write(), 'DESTINATION_EXISTS', { message: /a\.z01/ });
  await fails(write({ force: true, entryComment: 'c'.repeat(PART - 1) }), 'LIMIT_EXCEEDED', { entry: 'a' });
  assert.deepEqual(describeTree(folder), before);
  await write({ force: true });
  assert.deepEqual(readdirSync(folder), ['a.z01', 'a.zip']);
});
