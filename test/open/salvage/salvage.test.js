// What `salvage` recovers from damaged archives, what it reports, and what it still refuses.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join as joinPath } from 'node:path';
import { test } from 'node:test';
import { install, readZipStream, unzip, unzipBytes, ZipReader, zip, zipBytes } from 'zipflume';
import { zipflume } from '../../support/command.js';
import { noise, prose } from '../../support/data.js';
import { describeTree, scratch } from '../../support/folders.js';
import { serve } from '../../support/http-server.js';
import { buildZip, join, link } from '../../support/zip-builder.js';
import { asBuffers, file, zipError } from '../reading.js';
import { DAMAGE } from './damage.js';

const SALVAGE = { salvage: true };
const TEXTS = { 'a.txt': prose(900, 1), 'b.txt': prose(900, 2), 'c.txt': prose(900, 3) };
const entriesWith = (fields) => Object.entries(TEXTS).map(([name, data]) => ({ name, data, method: 8, ...fields }));
const [A, B, C] = entriesWith({});
const THREE = buildZip([A, B, C]);
const CUT = THREE.subarray(0, THREE.indexOf('c.txt') + 100);
const withoutDirectory = (bytes) => bytes.subarray(0, bytes.readUInt32LE(bytes.length - 6));
const codesOf = (list) => list.map(({ code, entry }) => (entry ? `${code} ${entry}` : code));

/** `names` are the files that must come out, with their content from `contents`. */
async function assertSalvages(bytes, names, lost, { warnings = [], contents = TEXTS, ...options } = {}) {
  const files = await unzipBytes(bytes, { ...SALVAGE, ...options });
  const found = Object.fromEntries([...files].map(([name, content]) => [name, Buffer.from(content)]));
  assert.deepEqual(found, asBuffers(Object.fromEntries(names.map((name) => [name, contents[name]]))));
  assert.deepEqual(codesOf(files.lost), lost);
  assert.deepEqual(codesOf(files.warnings), warnings);
}

test('a cut archive gives its whole files from every kind of source, and is refused without salvage', async (t) => {
  const path = joinPath(scratch(t), 'cut.zip');
  writeFileSync(path, CUT);
  const urls = [(await serve(t, CUT)).url, (await serve(t, CUT, { ranges: false })).url];
  for (const source of [path, CUT, [CUT], new Blob([CUT]), ...urls]) {
    const out = scratch(t);
    await assert.rejects(unzip(source, out), zipError('TRUNCATED', /set salvage: true\.$/));
    const { lost, entries } = await unzip(source, out, SALVAGE);
    assert.deepEqual(describeTree(out), { 'a.txt': file(A.data), 'b.txt': file(B.data) });
    assert.deepEqual([entries, codesOf(lost)], [2, ['TRUNCATED c.txt']]);
  }
  await assert.rejects(ZipReader.open(CUT), zipError('TRUNCATED', /salvage/));
  const reader = await ZipReader.open(CUT, SALVAGE);
  assert.deepEqual(Buffer.from(await reader.get('b.txt').bytes()), B.data);
  assert.deepEqual([reader.entries.length, codesOf(reader.lost)], [2, ['TRUNCATED c.txt']]);
  await reader.close();
});

test('the command exits with 3 if anything is lost, and names it even when quiet', async (t) => {
  const cwd = scratch(t);
  const [refused, salvaged, tested, sound] = await Promise.all([
    zipflume(['list', '-'], { cwd, input: CUT }),
    zipflume(['unzip', '-', '--salvage', '-q'], { cwd, input: CUT }),
    zipflume(['test', '-', '--salvage', '--json'], { cwd, input: CUT }),
    zipflume(['list', '-', '--salvage'], { cwd, input: THREE }),
  ]);
  assert.deepEqual([refused.status, salvaged.status, tested.status, sound.status], [1, 3, 3, 0]);
  assert.match(refused.stderr, /--salvage/);
  assert.match(salvaged.stderr, /^Lost: Entry "c\.txt" is cut short/);
  assert.deepEqual(codesOf(JSON.parse(tested.stdout).lost), ['TRUNCATED c.txt']);
  assert.deepEqual(Object.keys(describeTree(cwd)), ['a.txt', 'b.txt']);
});

test('a sound archive loses nothing, whatever surrounds it, and keeps its modes and links', async (t) => {
  const entries = [{ ...A, mode: 0o100755 }, link('l', 'a.txt'), { ...B, central: false }];
  const plain = buildZip(entries, { comment: 'hello' });
  for (const bytes of [plain, join('#!stub PK\x03\x04\n', plain), buildZip(entries, { zip64: true, prefix: 'stub' })]) {
    const [salvaged, ordinary] = [scratch(t), scratch(t)];
    assert.deepEqual((await unzip(bytes, salvaged, SALVAGE)).lost, []);
    await unzip(bytes, ordinary);
    assert.deepEqual(describeTree(salvaged, { modes: true }), describeTree(ordinary, { modes: true }));
  }
  await assertSalvages(buildZip([]), [], []);
  await assertSalvages(THREE.subarray(0, -10), Object.keys(TEXTS), []);
});

for (const descriptor of [undefined, 12, 16, 20, 24]) {
  for (const method of [0, 8]) {
    test(`it goes on after bad data, with or without a directory: method ${method}, descriptor ${descriptor}`, async () => {
      const bytes = buildZip(entriesWith({ method, descriptor }));
      bytes[bytes.indexOf('b.txt') + 300] ^= 1;
      for (const [damaged, more] of [
        [bytes, 0],
        [bytes.subarray(0, withoutDirectory(bytes).length + 10), 1],
      ]) {
        const files = await unzipBytes(damaged, SALVAGE);
        assert.deepEqual([...files.keys()], ['a.txt', 'c.txt']);
        assert.deepEqual([files.lost[0].entry, files.lost.length], ['b.txt', 1 + more]);
        assert.match(files.lost[0].message, /^Entry "b\.txt" (should have|cannot be|has)/);
      }
    });
  }
}

test('either header is enough for an entry', async () => {
  const all = Object.keys(TEXTS);
  await assertSalvages(DAMAGE.zeros(THREE, THREE.indexOf('b.txt') - 30, 35), all, [], {
    warnings: ['HEADER_MISMATCH b.txt'],
  });
  await assertSalvages(DAMAGE.zeros(THREE, THREE.lastIndexOf('b.txt') - 40, 45), all, ['CORRUPT_ARCHIVE']);
  await assertSalvages(buildZip([A, { ...B, central: { crc: 1, size: 0, compressedSize: 0 } }, C]), all, []);
  await assertSalvages(withoutDirectory(THREE), all, ['TRUNCATED']);
  for (const wrong of [{ central: { flags: 1 } }, { local: { flags: 1 } }, { descriptor: 16, central: { method: 12 } }])
    await assertSalvages(buildZip([A, { ...B, ...wrong }, C]), all, []);
  await assertSalvages(buildZip([{ ...A, local: { name: 'q.txt' } }]), ['a.txt'], ['CORRUPT_ARCHIVE q.txt'], {
    warnings: ['HEADER_MISMATCH a.txt'],
  });
});

test('a wrong size gives a warning if the CRC agrees, and maxSize counts the real bytes', async () => {
  const bytes = buildZip([{ ...A, size: 3 }, B]);
  await assert.rejects(unzipBytes(bytes), zipError('SIZE_MISMATCH', /salvage/));
  await assertSalvages(bytes, ['a.txt', 'b.txt'], [], { warnings: ['WRONG_SIZE a.txt'], maxSize: 1800 });
  await assert.rejects(unzipBytes(bytes, { ...SALVAGE, maxSize: 1799 }), zipError('LIMIT_EXCEEDED', /maxSize/));
});

test('an entry without a CRC comes with a warning, unless another header has one', async () => {
  for (const descriptor of [undefined, 16]) {
    const bytes = buildZip([{ ...A, method: 0, crc: 0, descriptor }]);
    await assert.rejects(unzipBytes(bytes), zipError('CRC_MISMATCH', /salvage/));
    await assertSalvages(bytes, ['a.txt'], [], { warnings: ['UNCHECKED_CONTENT a.txt'] });
  }
  await assertSalvages(buildZip([{ ...A, method: 0, crc: 0, central: { crc: 7 } }]), [], ['CRC_MISMATCH a.txt']);
});

test('the entries of an inner archive are not taken for its own', async () => {
  const inner = buildZip(['x', 'y', 'a.txt'].map((name) => ({ name, data: noise(300, name.length) })));
  for (const fields of [{}, { descriptor: 16 }, { method: 8 }, { method: 8, descriptor: 16 }]) {
    const bytes = buildZip([A, { name: 'inner.zip', data: inner, ...fields }, C]);
    const header = bytes.indexOf('inner.zip') - 30;
    const namesIn = async (damaged) => [...(await unzipBytes(damaged, SALVAGE)).keys()];
    for (const cut of [200, 500, 700]) assert.deepEqual(await namesIn(bytes.subarray(0, header + cut)), ['a.txt']);
    for (const [start, length] of [
      [header, 100],
      [header + 200, 50],
    ]) {
      for (const kind of ['zeros', 'removed']) {
        assert.deepEqual(await namesIn(DAMAGE[kind](bytes, start, length)), ['a.txt', 'c.txt']);
        assert.deepEqual(
          await namesIn(DAMAGE[kind](withoutDirectory(bytes), start, length)),
          ['a.txt', 'c.txt'],
          `${kind} ${start} ${JSON.stringify(fields)}`,
        );
      }
    }
  }
});

test('encrypted entries are checked with the password, and kept unchecked without one', async () => {
  const bytes = Buffer.from(await zipBytes(Object.entries(TEXTS), { password: 'secret' }));
  bytes[bytes.indexOf('b.txt') + 200] ^= 1;
  const files = await unzipBytes(bytes, { ...SALVAGE, password: 'secret' });
  assert.deepEqual([[...files.keys()], files.lost.map(({ entry }) => entry)], [['a.txt', 'c.txt'], ['b.txt']]);
  await assert.rejects(unzipBytes(bytes, { ...SALVAGE, password: 'other' }), zipError('WRONG_PASSWORD'));
  await assert.rejects(unzipBytes(bytes, SALVAGE), zipError('PASSWORD_REQUIRED'));
  const reader = await ZipReader.open(bytes, SALVAGE);
  assert.deepEqual(
    codesOf(reader.warnings),
    Object.keys(TEXTS).map((name) => `UNCHECKED_CONTENT ${name}`),
  );
  await reader.close();
});

test('a damaged part of a split archive costs only its own entries', async (t) => {
  const contents = { 'a.bin': noise(70_000, 1), 'b.bin': noise(70_000, 2), 'c.bin': noise(70_000, 3) };
  const folder = scratch(t);
  await zip(Object.entries(contents), joinPath(folder, 'parts.zip'), { split: 65_536 });
  const part = joinPath(folder, 'parts.z02');
  writeFileSync(part, DAMAGE.zeros(readFileSync(part), 30_000, 512));
  await assertSalvages(joinPath(folder, 'parts.zip'), ['a.bin', 'c.bin'], ['CRC_MISMATCH b.bin'], { contents });
});

test('a name that has become a folder by damage does not stop the rest', async () => {
  await assertSalvages(buildZip([{ ...A, name: 'a.tx/' }, B]), ['b.txt'], ['CORRUPT_ARCHIVE a.tx/']);
  const once = buildZip([{ ...A, central: { name: 'a.tx/' } }]);
  await assertSalvages(once, ['a.txt'], [], { warnings: ['HEADER_MISMATCH a.txt'] });
});

test('long headers that overlap are not each kept in memory', async () => {
  const header = withoutDirectory(buildZip([{ name: 'a', data: 'x' }]));
  header.writeUInt16LE(65_000, 28);
  const files = await unzipBytes(Buffer.alloc(300_000, header), { ...SALVAGE, maxDirectorySize: 30_000_000 });
  assert.equal(files.size, 0);
});

test('globs choose among lost entries too', async () => {
  await assertSalvages(CUT, [], ['TRUNCATED c.txt'], { include: 'c.txt' });
  const bytes = buildZip([A, { ...B, crc: 1 }]);
  await assertSalvages(bytes, ['a.txt'], [], { include: 'a.txt' });
  // What follows a cut may have matched.
  await assertSalvages(CUT, ['a.txt'], ['TRUNCATED c.txt'], { include: 'a*' });
  await assertSalvages(CUT, [], ['TRUNCATED c.txt'], { include: 'd.txt' });
  await assert.rejects(unzipBytes(bytes, { ...SALVAGE, include: 'd.txt' }), zipError('ENTRY_NOT_FOUND'));
});

test('the limits and the rules on names hold', async (t) => {
  const out = joinPath(scratch(t), 'out');
  for (const [entries, options, code] of [
    [[A, { ...B, name: '../b.txt' }], {}, 'UNSAFE_NAME'],
    [[A, { ...B, name: 'a.txt' }], {}, 'DUPLICATE_NAME'],
    [[A, B, C], { maxEntries: 2 }, 'LIMIT_EXCEEDED'],
    [[A, B, C], { maxDirectorySize: 80 }, 'LIMIT_EXCEEDED'],
    [[{ ...A, name: 'a/b/c' }], { maxDepth: 2 }, 'LIMIT_EXCEEDED'],
    [[{ ...A, crc: 1 }], { maxSize: 100 }, 'LIMIT_EXCEEDED'],
    [[A], { strict: true }, 'INVALID_ARGUMENT'],
    [[A], { signal: AbortSignal.abort() }, 'ABORTED'],
  ]) {
    await assert.rejects(unzip(withoutDirectory(buildZip(entries)), out, { ...SALVAGE, ...options }), zipError(code));
    assert.ok(!existsSync(out));
  }
  await assert.rejects(unzip(join('<html>'), out, SALVAGE), zipError('NOT_A_ZIP', /HTML/));
  await assert.rejects(unzip(join('\x1f', Buffer.of(0x8b, 8), THREE), out, SALVAGE), zipError('NOT_A_ZIP', /gzip/));
  await assert.rejects(install(CUT, out, { ...SALVAGE, verify: false }), zipError('TRUNCATED', /again\.$/));
  await assert.rejects(readZipStream(CUT, SALVAGE).next(), zipError('INVALID_ARGUMENT', /ZipReader/));
});

test('headers that each claim the rest of the file do not make it read that again and again', async () => {
  const [count, rest] = [500, 4 * 1024 * 1024];
  const claiming = (_, index) => ({ name: `${index}`, crc: 1, size: rest, compressedSize: rest });
  for (const entry of [
    claiming,
    (_, index) => ({ name: `${index}`, data: 'x', flags: 8, size: 0, compressedSize: 0 }),
  ]) {
    const bytes = join(withoutDirectory(buildZip(Array.from({ length: count }, entry))), Buffer.alloc(rest + 9, 1));
    let read = 0;
    const readAt = async (target, position) => {
      const count = bytes.copy(target, 0, position);
      read += count;
      return count;
    };
    const files = await unzipBytes({ size: async () => bytes.length, readAt }, SALVAGE);
    assert.ok(files.size === 0 && files.lost.length > 0);
    assert.ok(read < 25 * bytes.length, `read ${read / bytes.length} times`);
  }
});

test('an error does not advise salvage under strict, which rules it out', async () => {
  const messageOf = (call, options) => call(CUT, options).catch((error) => error.message);
  for (const call of [unzipBytes, ZipReader.open]) {
    assert.match(await messageOf(call, {}), /salvage/);
    assert.doesNotMatch(await messageOf(call, { strict: true }), /salvage/);
  }
});

test('numbered volumes give the files of those that are left', async (t) => {
  const contents = Object.fromEntries([1, 2, 3, 4, 5, 6].map((seed) => [`f${seed}`, noise(40_000, seed)]));
  const bytes = await zipBytes(Object.entries(contents));
  for (const [missing, kept] of [
    [1, ['f3', 'f4', 'f5', 'f6']],
    [2, ['f1', 'f5', 'f6']],
  ]) {
    const stem = joinPath(scratch(t), 'a.zip.00');
    for (const part of [1, 2, 3, 4].filter((number) => number !== missing))
      writeFileSync(stem + part, bytes.subarray((part - 1) * 65_536, part * 65_536));
    const files = await unzipBytes(`${stem}3`, SALVAGE);
    assert.deepEqual([...files.keys()], kept);
    assert.equal(files.lost[0].code, 'MISSING_PART');
  }
});

test('a split archive gives the files of the parts that are left', async (t) => {
  const contents = Object.fromEntries([1, 2, 3, 4, 5, 6, 7, 8].map((seed) => [`f${seed}`, noise(40_000, seed)]));
  for (const [missing, kept, opened] of [
    ['z02', ['f1', 'f2', 'f7', 'f8'], 'z01'],
    ['z01', ['f4', 'f5', 'f6', 'f7', 'f8'], 'zip'],
    ['zip', ['f1', 'f2', 'f3', 'f4', 'f5', 'f6', 'f7'], 'z02'],
  ]) {
    const stem = joinPath(scratch(t), 'parts');
    await zip(Object.entries(contents), `${stem}.zip`, { split: 100 * 1024 });
    rmSync(`${stem}.${missing}`);
    const files = await unzipBytes(`${stem}.${opened}`, SALVAGE);
    assert.deepEqual([...files.keys()], kept);
    for (const [name, content] of files) assert.ok(Buffer.from(content).equals(contents[name]));
    if (missing !== 'zip') assert.match(files.lost[0].message, new RegExp(`is missing: .*parts.${missing}`));
    else assert.deepEqual(codesOf(files.lost), ['TRUNCATED f8']);
  }
});
