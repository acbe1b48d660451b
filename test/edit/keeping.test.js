// What an edit must leave as it was: alignment, stored entries, and an archive that needs no change.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { merge, ZipReader, ZipWriter, zip, zipBytes } from 'zipflume';
import { prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { buildZip } from '../support/zip-builder.js';
import { codesOf, dataStart, entriesOf, textsOf } from './reading.js';

const TEXT = prose(5000);
const LIBRARY = 'lib/arm64-v8a/libapp.so';
const methodsOf = async (archive) => Object.fromEntries((await entriesOf(archive)).map((e) => [e.name, e.method]));

/** Pads the stored entries with loose zeros, as zipalign does. */
function alignedZip(entries) {
  const padded = [];
  for (const { align = 1, ...entry } of entries) {
    const start = dataStart(buildZip([...padded, entry]), entry.name);
    padded.push({ ...entry, local: { extra: Buffer.alloc((align - (start % align)) % align) } });
  }
  return buildZip(padded);
}

const APK = alignedZip([
  { name: 'assets/config.txt', data: TEXT, method: 8 },
  { name: 'resources.arsc', data: TEXT, align: 4 },
  { name: LIBRARY, data: TEXT, align: 16384 },
]);

const EDITS = {
  'a shorter entry before': (base, out) => zip({ name: 'assets/config.txt', data: 'x' }, out, { base }),
  'new content': (base, out) =>
    zip(Object.entries({ 'resources.arsc': prose(999), [LIBRARY]: prose(777) }), out, { base }),
  'new stored entries': (base, out) => zip(Object.entries({ a: '1', bb: '2', ccc: '3' }), out, { base }),
  merge: (base, out) => merge([base], out, { exclude: 'assets' }),
  'merge with new content': async (base, out) =>
    merge([base, await zipBytes(Object.entries({ 'resources.arsc': prose(999), [LIBRARY]: prose(777), b: '2' }))], out),
  rename: (base, out) => merge([base], out, { rename: (name) => name.replace('assets', 'asset') }),
  recompress: (base, out) => merge([base], out, { recompress: true, level: 9 }),
  'recompress at level 0': (base, out) => merge([base], out, { recompress: true, level: 0 }),
  'ZipWriter.copy': async (base, out) => {
    const [reader, writer] = [await ZipReader.open(base), await ZipWriter.open(out)];
    for (const entry of reader.entries.toReversed()) await writer.copy(entry);
    await writer.close();
  },
};

for (const [what, edit] of Object.entries(EDITS)) {
  test(`aligned, stored entries stay so: ${what}`, needs('zipalign'), async (t) => {
    const out = join(scratch(t), 'out.apk');
    await edit(APK, out);
    run('zipalign', ['-c', '-p', '4', out]);
    assert.equal(dataStart(fs.readFileSync(out), LIBRARY) % 16384, 0);
    const methods = await methodsOf(out);
    assert.deepEqual([methods['resources.arsc'], methods[LIBRARY]], ['store', 'store']);
  });
}

test(
  'what zipalign aligned passes its check after an update, whatever the lengths',
  needs('zip', 'zipalign'),
  async (t) => {
    const cwd = scratch(t);
    const files = { 'AndroidManifest.xml': TEXT, 'a.png': TEXT, 'bb.png': TEXT, 'lib/x.so': TEXT, 'ccc.png': TEXT };
    writeTree(cwd, files);
    run('zip', ['-X', '-n', '.png:.so', 'raw.apk', ...Object.keys(files)], { cwd });
    const path = join(cwd, 'app.apk');
    for (let length = 0; length < 4; length++) {
      run('zipalign', ['-f', '-p', '4', 'raw.apk', path], { cwd });
      await zip({ name: 'AndroidManifest.xml', data: 'xyz'.slice(0, length) }, path, { update: true });
      run('zipalign', ['-c', '-p', '4', path]);
    }
  },
);

test('an archive that nobody aligned gets no padding', async () => {
  const base = buildZip(['ab', 'cd', 'efg'].map((name) => ({ name, data: 'four' })));
  assert.equal((await zipBytes([], { base })).length, base.length);
});

test('what replaces a stored entry is stored, unless the call says otherwise or the old one was tiny', async () => {
  const base = buildZip([
    { name: 'nested.bin', data: TEXT },
    { name: 'tiny.txt', data: 'a' },
  ]);
  const inputs = Object.entries({ 'nested.bin': prose(4000), 'tiny.txt': TEXT });
  assert.deepEqual(await methodsOf(await zipBytes(inputs, { base })), { 'nested.bin': 'store', 'tiny.txt': 'deflate' });
  for (const options of [{ level: 6 }, { method: 'deflate' }])
    assert.equal((await methodsOf(await zipBytes(inputs, { base, ...options })))['nested.bin'], 'deflate');
});

test('a level that no entry gets is a warning that names recompress', async (t) => {
  const out = join(scratch(t), 'out.zip');
  const { warnings } = await zip([], out, { base: APK, level: 9 });
  assert.match(warnings[0].message, /recompress/);
  assert.deepEqual(codesOf(await zip({ name: 'a', data: TEXT }, out, { base: APK, level: 9, force: true })), []);
});

test('editing a signed APK, jar or package warns', async (t) => {
  const out = join(scratch(t), 'out.zip');
  const plain = [{ name: 'classes.dex', data: TEXT }];
  const signKey = generateKeyPairSync('ed25519').privateKey;
  const signed = {
    APK: buildZip(plain, { gap: Buffer.concat([Buffer.alloc(4080), Buffer.from('APK Sig Block 42')]) }),
    jar: buildZip([{ name: 'META-INF/CERT.SF', data: 'digests' }, ...plain]),
    package: await zipBytes(plain, { signKey }),
  };
  for (const [kind, base] of Object.entries(signed)) {
    for (const { warnings } of [
      await zip({ name: 'new', data: '' }, out, { base, force: true }),
      await merge([base], out, { exclude: 'classes.dex', force: true }),
    ]) {
      assert.deepEqual(codesOf({ warnings }), ['SIGNATURE_BROKEN']);
      assert.match(warnings[0].message, new RegExp(`signed ${kind}`));
    }
    // Only an APK's signature covers the very bytes.
    assert.equal((await merge([base], out, { force: true })).warnings.length, kind === 'APK' ? 1 : 0);
  }
  assert.deepEqual(codesOf(await zip({ name: 'new', data: '' }, out, { base: buildZip(plain), force: true })), []);
});

test('an update that changes nothing leaves the file alone, whoever wrote it', needs('zip'), async (t) => {
  const cwd = writeTree(scratch(t), { 'd/a.txt': TEXT, 'd/empty': '', 'd/e/': null, 'd/link': { link: 'a.txt' } });
  await zip('d', join(cwd, 'ours.zip'), { cwd });
  run('zip', ['-ry', 'theirs.zip', 'd'], { cwd });
  for (const path of [join(cwd, 'ours.zip'), join(cwd, 'theirs.zip')]) {
    const before = fs.statSync(path);
    const reports = [];
    const onProgress = ({ bytes, totalBytes }) => reports.push(bytes / totalBytes);
    const { unchanged, entries, bytesOut } = await zip('d', path, { cwd, update: true, onProgress });
    assert.equal(reports.at(-1), 1);
    const after = fs.statSync(path);
    assert.deepEqual([after.ino, after.mtimeMs], [before.ino, before.mtimeMs]);
    assert.deepEqual([unchanged, entries, bytesOut], [true, 5, before.size]);
  }
  assert.deepEqual(fs.readdirSync(cwd), ['d', 'ours.zip', 'theirs.zip']);
});

test('an update that changes only content, a time, a mode or an option is written', async (t) => {
  const cwd = writeTree(scratch(t), { 'a.txt': 'one' });
  const [file, path] = [join(cwd, 'a.txt'), join(cwd, 'a.zip')];
  fs.utimesSync(file, 1e9, 1e9);
  await zip('a.txt', path, { cwd });
  const changes = [
    () => {
      fs.writeFileSync(file, 'two');
      fs.utimesSync(file, 1e9, 1e9);
    },
    () => fs.utimesSync(file, 1e9, 1e9 + 1),
    () => fs.chmodSync(file, 0o755),
    () => ({ comment: 'new' }),
    () => ({ entryComment: 'new' }),
    () => ({ align: 4096 }),
    () => ({ method: 'deflate' }),
    () => ({ extras: false }),
  ];
  for (const change of changes) {
    const options = { cwd, update: true, ...change() };
    assert.equal((await zip('a.txt', path, options)).unchanged, undefined, String(change));
    assert.equal((await zip('a.txt', path, options)).unchanged, true, String(change));
  }
  assert.deepEqual(await textsOf(path), { 'a.txt': 'two' });
});

test('an update to another cipher encrypts the same content anew', async (t) => {
  const path = join(scratch(t), 'a.zip');
  const input = { name: 'a', data: TEXT, modified: new Date(1e12) };
  for (const [encryption, expected] of [
    ['aes', 'aes-256'],
    ['zipcrypto', 'zipcrypto'],
    ['aes', 'aes-256'],
  ]) {
    const options = { update: true, password: 'p', encryption };
    await zip(input, path, options);
    assert.equal((await entriesOf(path))[0].encryption, expected);
    assert.equal((await zip(input, path, options)).unchanged, true);
  }
});

test('an update leaves alone what has no mode, or only a rounded DOS time', needs('zip', 'jar'), async (t) => {
  const cwd = writeTree(scratch(t), { 'd/a.txt': TEXT });
  for (const name of ['d/a.txt', 'd']) fs.utimesSync(join(cwd, name), 1e9 + 1, 1e9 + 1);
  run('zip', ['-rX', 'a.zip', 'd'], { cwd });
  run('jar', ['cfM', 'a.jar', 'd'], { cwd });
  const isUnchanged = async (name) => (await zip('d', join(cwd, name), { cwd, update: true })).unchanged === true;
  assert.deepEqual([await isUnchanged('a.zip'), await isUnchanged('a.jar')], [true, true]);
  fs.chmodSync(join(cwd, 'd/a.txt'), 0o755);
  assert.equal(await isUnchanged('a.jar'), false);
});

test('an update keeps ZipCrypto where nothing changes, and warns where AES joins it', async (t) => {
  const path = join(scratch(t), 'a.zip');
  const input = { name: 'a', data: TEXT, modified: new Date(1e12) };
  await zip(input, path, { password: 'p', encryption: 'zipcrypto' });
  assert.equal((await zip(input, path, { password: 'p', update: true })).unchanged, true);
  const { warnings } = await zip([input, { name: 'b', data: TEXT }], path, { password: 'p', update: true });
  assert.match(warnings[0].message, /has ZipCrypto.*encryption: 'zipcrypto'/);
  assert.deepEqual(
    (await entriesOf(path)).map(({ encryption }) => encryption),
    ['zipcrypto', 'aes-256'],
  );
});

test('a library that joins an aligned APK starts on a page', async () => {
  const base = alignedZip([{ name: 'AndroidManifest.xml', data: TEXT, align: 4 }]);
  const input = { name: LIBRARY, data: TEXT, method: 'store' };
  const merged = [];
  await merge([base, await zipBytes(input)], new WritableStream({ write: (piece) => void merged.push(piece) }));
  for (const archive of [await zipBytes(input, { base }), Buffer.concat(merged)])
    assert.equal(dataStart(Buffer.from(archive), LIBRARY) % 16384, 0);
});

test('an EPUB stays one when a merge replaces its media type', async (t) => {
  const type = { name: 'mimetype', data: 'application/epub+zip' };
  const out = join(scratch(t), 'a.epub');
  await merge([buildZip([type]), await zipBytes({ ...type, method: 'deflate' })], out);
  assert.equal(fs.readFileSync(out).toString('latin1', 30, 58), 'mimetypeapplication/epub+zip');
});
