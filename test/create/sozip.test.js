// Archives written with a SOZip index, judged by GDAL, by zlib and by readers that know nothing of it.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { createWriteStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { constants, inflateRawSync } from 'node:zlib';
import { install, unzipBytes, zip, zipBytes } from 'zipflume';
import { zipflume } from '../support/command.js';
import { inPieces, noise, prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import {
  CHUNK,
  entriesOf,
  extractWith,
  fails,
  filesOf,
  hashes,
  inspect,
  KIB,
  KINDS,
  readWithJava,
  zipTo,
} from './judges.js';

const INDEXED = 128 * KIB;
const plain = { small: prose(INDEXED), photo: noise(CHUNK + 1) };
const indexed = {
  'one-more': prose(INDEXED + 1, 2),
  'whole-chunks': prose(2 * INDEXED, 3),
  'maps/whole-jobs': prose(CHUNK, 4),
  // Its stored end looks like a flush.
  mixed: Buffer.concat([prose(CHUNK + 5, 5), noise(CHUNK + 3000), Buffer.from([0, 0, 0, 255, 255])]),
};
const contents = { ...plain, ...indexed };

/** The index behind an entry, read as the specification describes it. */
function indexBehind(archive, { local, compressedSize }) {
  const header = archive.subarray(local.dataOffset + compressedSize);
  const name = header.toString('utf8', 30, 30 + header.readUInt16LE(26));
  if (header.readUInt32LE(0) !== 0x04034b50 || !name.endsWith('.sozip.idx')) return undefined;
  const bytes = header.subarray(30 + header.readUInt16LE(26)).subarray(0, header.readUInt32LE(22));
  const numbers = Array.from({ length: bytes.length / 8 - 2 }, (_, at) => Number(bytes.readBigUInt64LE(16 + 8 * at)));
  return { name, chunkSize: bytes.readUInt32LE(8), sizes: numbers.slice(0, 2), starts: [0, ...numbers.slice(2)] };
}

test('zlib decodes each chunk that the index names, alone', needs('python3'), async (t) => {
  for (const kind of KINDS) {
    const path = await zipTo(kind, join(scratch(t), 'a.zip'), entriesOf(contents), { sozip: true });
    const [archive, { byName, contents: seen }] = [readFileSync(path), inspect(path)];
    assert.deepEqual(seen, hashes(contents));
    for (const name in plain) assert.equal(indexBehind(archive, byName[name]), undefined);
    for (const [name, content] of Object.entries(indexed)) {
      const entry = byName[name];
      const { starts, ...header } = indexBehind(archive, entry);
      const sizes = [content.length, entry.compressedSize];
      assert.deepEqual(header, { name: name.replace(/[^/]+$/, '.$&.sozip.idx'), chunkSize: INDEXED, sizes });
      assert.equal(starts.length, Math.ceil(content.length / INDEXED));
      const data = archive.subarray(entry.local.dataOffset).subarray(0, entry.compressedSize);
      for (const [chunk, start] of starts.entries()) {
        const decoded = inflateRawSync(data.subarray(start, starts[chunk + 1]), {
          finishFlush: constants.Z_SYNC_FLUSH,
        });
        assert.ok(decoded.equals(content.subarray(chunk * INDEXED, (chunk + 1) * INDEXED)), `${name}, chunk ${chunk}`);
      }
    }
  }
});

test('GDAL validates the archive, and other readers open it', needs('sozip', 'unzip', '7z', 'java'), async (t) => {
  const cwd = writeTree(scratch(t), contents);
  const path = join(scratch(t), 'a.zip');
  assert.equal((await zipflume(['zip', path, '--sozip', ...Object.keys(contents)], { cwd })).status, 0);
  const verdict = String(run('sozip', ['--validate', path]));
  assert.match(verdict, /is a valid \.zip file, and contains 4 SOZip-enabled file/);
  for (const program of ['unzip', '7z']) assert.deepEqual(extractWith(program, path), describeTree(cwd));
  const { ZipFile, ZipInputStream } = readWithJava([path])[path];
  assert.deepEqual(ZipFile, hashes(contents));
  const listed = Object.entries(ZipInputStream).filter(([name]) => !name.endsWith('.sozip.idx'));
  assert.deepEqual(Object.fromEntries(listed), ZipFile);
});

test('the bytes depend neither on threads nor on how the content arrives', async () => {
  const options = { sozip: true, reproducible: true };
  const expected = await zipBytes(entriesOf(indexed), { ...options, threads: 1 });
  const streams = Object.entries(indexed).map(([name, data]) => ({ name, data: () => inPieces(data, 77_777) }));
  assert.ok(Buffer.from(expected).equals(await zipBytes(streams, { ...options, threads: 3 })));
});

test('GDAL finds the indexes of an archive that was written to a stream', needs('sozip'), async (t) => {
  // More than a spill store keeps in memory.
  const large = { name: 'large', data: () => inPieces(noise(17 * KIB * KIB), 1_000_000), method: 'deflate', level: 1 };
  const path = join(scratch(t), 'a.zip');
  await zip([...entriesOf(indexed), large], createWriteStream(path), { sozip: true });
  assert.match(String(run('sozip', ['--validate', path])), /contains 5 SOZip-enabled file/);
});

test('a signed package with indexes installs from a stream, and they stay hidden', async (t) => {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const files = { a: indexed.mixed, b: indexed['one-more'] };
  for (const kind of KINDS) {
    const folder = scratch(t);
    const path = await zipTo(kind, join(folder, 'a.zip'), entriesOf(files), { sozip: true, signKey: privateKey });
    const archive = readFileSync(path);
    assert.ok(archive.includes('.a.sozip.idx'));
    const { warnings } = await install(inPieces(archive, 50_000), join(folder, 'app'), { publicKey });
    assert.deepEqual(warnings, []);
    const installed = Object.entries(describeTree(join(folder, 'app'))).filter(
      ([name]) => !name.startsWith('.zipflume'),
    );
    assert.deepEqual(Object.fromEntries(installed), filesOf(files));
    const names = async (source) => [...(await unzipBytes(source, { strict: true })).keys()];
    assert.deepEqual(await names(inPieces(archive, 50_000)), await names(path));
  }
});

test('what cannot have an index is refused before any input is read', async (t) => {
  const inputs = [{ name: 'a', data: () => assert.fail('opened') }];
  const folder = scratch(t);
  for (const other of [{ password: 'x' }, { split: 1e6 }]) {
    const message = new RegExp(`sozip.*${Object.keys(other)}`);
    await fails(zip(inputs, join(folder, 'a.zip'), { sozip: true, ...other }), 'INVALID_ARGUMENT', { message });
  }
  assert.deepEqual(describeTree(folder), {});
});
