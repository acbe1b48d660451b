// A copy that is not renamed must mean to every reader what its source meant.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { merge, ZipReader, ZipWriter, zip } from 'zipflume';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { buildZip, unicodePath } from '../support/zip-builder.js';
import { recorder } from './judges.js';

const CP437_NAME = Buffer.from('Caf\x82.txt', 'latin1');
const DOS = { attributes: 0x20 };
const SOURCE = buildZip([
  { name: CP437_NAME, data: 'one', flags: 0, extra: unicodePath(CP437_NAME, 'Café.txt'), ...DOS },
  { name: Buffer.from('na\x8bve', 'latin1'), data: 'two', flags: 0, comment: Buffer.of(0x82), ...DOS },
  { name: 'dos\\file', data: 'three', flags: 0, ...DOS },
  { name: 'unflagged-é', data: 'four', flags: 0, mode: 0o100644 },
  { name: 'flagged-é', data: 'five', flags: 0x800, mode: 0o100644 },
  { name: 'mnt-data\\x2ddisk', data: 'six', flags: 0, mode: 0o100644 },
  { name: '/book/./page', data: 'seven', flags: 0, mode: 0o100644 },
]);

/** What the central headers say of names: host, UTF-8 flag, name, Unicode field and comment. */
function namesIn(archive) {
  const found = [];
  for (let at = archive.indexOf('PK\x01\x02'); at >= 0; at = archive.indexOf('PK\x01\x02', at + 4)) {
    const [name, extra, comment] = [28, 30, 32].map((field) => archive.readUInt16LE(at + field));
    const text = (from, length) => archive.toString('latin1', at + 46 + from, at + 46 + from + length);
    const unicode = /up..\cA....Caf\xc3\xa9\.txt/s.exec(text(name, extra))?.[0];
    found.push([
      archive[at + 5],
      archive.readUInt16LE(at + 8) & 0x800,
      text(0, name),
      unicode,
      text(name + extra, comment),
    ]);
  }
  return found;
}

test('merge and update keep name bytes, flag, host and Unicode fields', needs('unzip'), async (t) => {
  const folder = writeTree(scratch(t), { 'source.zip': SOURCE, 'updated.zip': SOURCE, 'in/Café.txt': 'one' });
  const [source, merged, updated] = ['source', 'merged', 'updated'].map((name) => join(folder, `${name}.zip`));
  await merge([source], merged);
  await zip('.', updated, { cwd: join(folder, 'in'), update: true });
  const listing = (path) => run('unzip', ['-Z1', path], { env: { ...process.env, LC_ALL: 'C.UTF-8' } });
  assert.match(String(listing(source)), /^Café\.txt$/m);
  for (const copy of [merged, updated]) {
    assert.deepEqual(namesIn(fs.readFileSync(copy)), namesIn(SOURCE));
    assert.deepEqual(listing(copy), listing(source));
  }
});

async function copyOfFirst(archive, options) {
  const reader = await ZipReader.open(archive);
  const sink = recorder();
  const writer = await ZipWriter.open(sink);
  await writer.copy(reader.entries[0], options);
  await writer.close();
  await reader.close();
  return sink.bytes();
}

test('a copy with a new name or mode has its name written anew', async () => {
  assert.deepEqual(namesIn(await copyOfFirst(SOURCE, { name: 'b' })), [[0, 0x800, 'b', undefined, '']]);
  assert.deepEqual(namesIn(await copyOfFirst(SOURCE, { mode: 0o600 })), [[3, 0x800, 'Caf\xc3\xa9.txt', undefined, '']]);
});

test('a name that climbs is not kept behind a harmless Unicode field', async () => {
  const archive = buildZip([{ name: '../x', data: '1', flags: 0, extra: unicodePath('../x', 'x') }]);
  assert.ok(!(await copyOfFirst(archive)).includes('../x'));
});

test('a stated size of 0 does not cost a copy its data', async () => {
  for (const lie of [{ size: 0 }, { size: 0, crc: 0 }]) {
    const copy = await copyOfFirst(buildZip([{ name: 'a', data: 'the only copy', descriptor: 16, central: lie }]));
    assert.ok(copy.includes('the only copy'));
  }
  const emptyBlock = Buffer.of(1, 0, 0, 0xff, 0xff);
  const tidied = await copyOfFirst(buildZip([{ name: 'a', method: 8, packed: emptyBlock }]));
  assert.deepEqual([tidied.readUInt16LE(8), tidied.readUInt32LE(18)], [0, 0]);
});

test('a copied Deflate64 entry states version 21', async () => {
  const stored = Buffer.from('\x01\x01\x00\xfe\xffa', 'latin1');
  const copy = await copyOfFirst(buildZip([{ name: 'a', data: 'a', method: 9, packed: stored }]));
  assert.deepEqual([copy.readUInt16LE(4), copy.readUInt16LE(copy.indexOf('PK\x01\x02') + 6)], [21, 21]);
});

test('a copied ZipCrypto entry with a descriptor has zeros in its local header', needs('zip', 'unzip'), async (t) => {
  const cwd = writeTree(scratch(t), { stored: 'abc', deflated: 'abc'.repeat(100) });
  for (const name of ['stored', 'deflated']) {
    run('zip', ['-q', '-P', 'secret', `${name}.zip`, name], { cwd });
    const copy = await copyOfFirst(join(cwd, `${name}.zip`));
    assert.deepEqual([copy[6] & 9, copy.subarray(14, 26)], [9, Buffer.alloc(12)]);
    fs.writeFileSync(join(cwd, 'copy.zip'), copy);
    assert.deepEqual(run('unzip', ['-p', '-P', 'secret', 'copy.zip'], { cwd }), fs.readFileSync(join(cwd, name)));
  }
});
