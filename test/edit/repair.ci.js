// `repair` and `merge` with `salvage`: the sound entries of a damaged archive, in a new one that other programs accept.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import { merge, unzipBytes, zipBytes } from 'zipflume';
import { zipflume } from '../support/command.js';
import { prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { buildZip } from '../support/zip-builder.js';
import { entriesOf, namesOf } from './reading.js';

const TEXT = prose(5000);
const three = (more, last) =>
  buildZip(
    ['a.txt', 'b.txt', 'c.txt'].map((name) => ({
      name,
      data: TEXT,
      method: 8,
      ...more,
      ...(name === 'c.txt' && last),
    })),
    { comment: 'note' },
  );
const cutIn = (bytes, name) => bytes.subarray(0, bytes.indexOf(name) + 100);
const holeIn = (bytes, name) => Buffer.from(bytes).fill(0, bytes.indexOf(name) + 50, bytes.indexOf(name) + 300);

const DAMAGE = {
  'cut short': [cutIn(three(), 'c.txt'), ['a.txt', 'b.txt'], 'c.txt'],
  'cut short, with descriptors': [cutIn(three({ descriptor: 16 }), 'c.txt'), ['a.txt', 'b.txt'], 'c.txt'],
  'a hole in the first entry': [holeIn(three(), 'a.txt'), ['b.txt', 'c.txt'], 'a.txt'],
  'a wrong size': [three({}, { size: TEXT.length - 3 }), ['a.txt', 'b.txt', 'c.txt']],
  none: [three(), ['a.txt', 'b.txt', 'c.txt']],
};

for (const [damage, [bytes, sound, lost]] of Object.entries(DAMAGE)) {
  test(`repair of damage: ${damage}`, needs('unzip', '7z'), async (t) => {
    const cwd = writeTree(scratch(t), { 'old.zip': bytes });
    for (const args of [
      ['new.zip', 'old.zip'],
      ['piped.zip', '-'],
      ['old.zip', 'old.zip', '--force'],
    ]) {
      const { status, stderr } = await zipflume(['repair', ...args], { cwd, input: bytes });
      assert.equal(status, lost ? 3 : 0, stderr);
      if (lost) assert.match(stderr, new RegExp(`Lost: .*${lost}`));
      const path = join(cwd, args[0]);
      run('unzip', ['-tq', path]);
      run('7z', ['t', path]);
      assert.deepEqual([...(await unzipBytes(path, { strict: true })).keys()], sound);
      const repaired = readFileSync(path);
      assert.equal(repaired.indexOf(deflateRawSync(TEXT)), 30 + 'a.txt'.length);
    }
  });
}

test('repair replaces nothing without --force, and writes nothing for what is no archive', async (t) => {
  const cwd = writeTree(scratch(t), { 'old.zip': cutIn(three(), 'c.txt'), text: TEXT });
  assert.match((await zipflume(['repair', 'text', 'old.zip'], { cwd })).stderr, /DESTINATION_EXISTS/);
  assert.equal((await zipflume(['repair', 'new.zip', 'text'], { cwd })).status, 1);
  assert.deepEqual(readdirSync(cwd), ['old.zip', 'text']);
});

test('merge names salvage, and with it tells which source lost what', async (t) => {
  const out = join(scratch(t), 'out.zip');
  const sources = [await zipBytes({ name: 'x', data: 'x', mode: 0o755 }), holeIn(three(), 'b.txt')];
  await assert.rejects(merge([cutIn(three(), 'c.txt')], out), { message: /To copy what is sound, set salvage/ });
  const { lost } = await merge(sources, out, { salvage: true, recompress: true });
  assert.deepEqual(await namesOf(out), ['x', 'a.txt', 'c.txt']);
  assert.equal((await entriesOf(out))[0].mode & 0o777, 0o755);
  assert.deepEqual(
    lost.map(({ entry, message }) => [entry, message.slice(0, 9)]),
    [['b.txt', 'Source 2:']],
  );
  assert.deepEqual((await merge(sources, out, { salvage: true, exclude: 'b.txt', force: true })).lost, []);
});

test('a base is never salvaged, since nothing would report the loss', async () => {
  await assert.rejects(zipBytes([], { base: cutIn(three(), 'c.txt'), salvage: true }), { code: 'TRUNCATED' });
});

for (const encryption of ['aes', 'zipcrypto']) {
  test(`with the password, repair leaves out a damaged ${encryption} entry`, needs('7z'), async (t) => {
    const inputs = ['a.txt', 'b.txt', 'c.txt'].map((name) => [name, TEXT]);
    const whole = Buffer.from(await zipBytes(inputs, { password: 'secret', encryption }));
    const cwd = writeTree(scratch(t), { 'old.zip': holeIn(whole, 'b.txt'), right: 'secret', wrong: 'other' });
    const repair = (file) => zipflume(['repair', 'new.zip', 'old.zip', '--password-file', file], { cwd });
    assert.match((await repair('wrong')).stderr, /WRONG_PASSWORD/);
    assert.equal((await repair('right')).status, 3);
    assert.deepEqual(await namesOf(join(cwd, 'new.zip')), ['a.txt', 'c.txt']);
    run('7z', ['t', '-psecret', join(cwd, 'new.zip')]);
  });
}

test('edits of a damaged archive name repair', async (t) => {
  const cwd = writeTree(scratch(t), { 'old.zip': cutIn(three(), 'c.txt'), text: TEXT });
  for (const line of ['delete old.zip a.txt', 'zip -u old.zip text', 'zip new.zip --base old.zip text'])
    assert.match((await zipflume(line.split(' '), { cwd })).stderr, /TRUNCATED.*zipflume repair/);
});
