// Signed packages, judged by a verifier that was written from the specification.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { install, ZipReader, zip, zipStream } from 'zipflume';
import { APP, here, MANIFEST, site } from '../install/packages.js';
import { gather, noise, prose } from '../support/data.js';
import { sha256, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { KEY_TYPES, keyPair } from './key-pairs.js';

const verifyInPython = (path, key) => JSON.parse(run('python3', [here('verify-package.py'), path, key]));

async function namesIn(source) {
  const reader = await ZipReader.open(source);
  await reader.close();
  return reader.entries.map(({ name }) => name);
}

for (const keyType of KEY_TYPES) {
  test(`a verifier written from the specification accepts ${keyType}`, needs('python3', 'openssl'), async (t) => {
    const { publish, publicKey, destination, assertHolds } = site(t, { keyType });
    const published = await publish(APP, { packageName: 'maps', packageVersion: '1.2.0' });
    const { entries, ...labels } = verifyInPython(published.path, publicKey);
    assert.deepEqual(labels, { name: 'maps', version: '1.2.0' });
    assert.deepEqual(entries.sort(), Object.keys(published.tree).sort());
    await install(published.path, destination, { publicKey });
    assertHolds(published);
  });
}

test('that verifier accepts the sample package, and only with its key', needs('python3', 'openssl'), (t) => {
  const sample = here('../fixtures/format-1.zip');
  assert.equal(verifyInPython(sample, here('../fixtures/format-1.pub.pem')).name, 'maps');
  assert.throws(() => verifyInPython(sample, site(t).publicKey), /bad signature/);
});

test('a signed package is an ordinary archive', needs('unzip', '7z', 'bsdtar'), async (t) => {
  const { path } = await site(t).publish(APP, { first: 'pages/*' });
  run('unzip', ['-tq', path]);
  run('7z', ['t', path]);
  assert.equal(String(run('bsdtar', ['-xOf', '-', 'app.json'], { input: readFileSync(path) })), APP['app.json']);
});

test('the package that the first release made still installs', async (t) => {
  const { destination } = site(t);
  const options = { publicKey: here('../fixtures/format-1.pub.pem'), packageName: 'maps', minVersion: '1.0.0' };
  const result = await install(here('../fixtures/format-1.zip'), destination, options);
  assert.deepEqual(readdirSync(destination).sort(), ['app.json', 'bin', 'cache', 'empty.txt', 'home', 'pages']);
  assert.equal(readFileSync(join(destination, 'home'), 'utf8'), '<h1>Karten für alle</h1>\n');
  assert.deepEqual([result.packageVersion, result.entries], ['1.0.0', 8]);
});

test('first puts entries in the order of its globs, with or without a key', async (t) => {
  const { publish } = site(t);
  const first = ['pages/index.html', '*.json', 'pages'];
  const expected = ['pages/index.html', 'app.json', 'pages/', 'pages/über uns.html', 'bin/', 'bin/run'];
  assert.deepEqual((await namesIn((await publish(APP, { first })).path)).slice(0, 7), [MANIFEST, ...expected]);
  assert.deepEqual((await namesIn((await publish(APP, { first, signKey: undefined })).path)).slice(0, 6), expected);
});

test('content that comes only once is signed too, also into a stream', async (t) => {
  const { privateKey, publicKey, destination } = site(t);
  const large = Buffer.alloc(5 << 20, prose(5000));
  function* inputs() {
    const reused = Buffer.from('one');
    yield { name: 'one', data: reused };
    yield { name: 'two', data: reused.fill('two') };
    yield { name: 'stream', data: Readable.from([large.subarray(0, 1000), large.subarray(1000)]) };
    yield { name: 'function', data: () => 'called' };
    yield { name: 'blob', data: new Blob(['blob']) };
    yield { name: 'folder/' };
    yield { name: 'folder/' };
  }
  await install(zipStream(inputs(), { signKey: privateKey, first: 'blob', level: 1 }), destination, { publicKey });
  const read = (name) => readFileSync(join(destination, name), 'latin1');
  assert.deepEqual(['one', 'two', 'function', 'blob'].map(read), ['one', 'two', 'called', 'blob']);
  assert.equal(sha256(readFileSync(join(destination, 'stream'))), sha256(large));
});

test('a file that is read twice, and changes after it was hashed, fails the package', async (t) => {
  const { privateKey, folder } = site(t);
  const path = join(writeTree(folder, { 'a.txt': Buffer.alloc(600_000, 'before') }), 'a.txt');
  // Hashed after a.txt, and before anything is written.
  class Meddling extends Blob {
    stream() {
      writeFileSync(path, Buffer.alloc(600_000, 'after!'));
      return super.stream();
    }
  }
  const inputs = [
    { name: 'a.txt', path },
    { name: 'b.txt', data: new Meddling(['b']) },
  ];
  await assert.rejects(zip(inputs, join(folder, 'app.zip'), { signKey: privateKey }), { entry: 'a.txt' });
  assert.equal(existsSync(join(folder, 'app.zip')), false);
});

test('with a password, the manifest gives no digest away', async (t) => {
  const { publish, publicKey, destination, assertHolds, assertRefuses } = site(t);
  const published = await publish(APP, { password: 'secret', method: 'store' });
  assert.equal(published.bytes.includes(sha256(APP['app.json'])), false);
  assert.equal((await publish(APP, { method: 'store' })).bytes.includes(sha256(APP['app.json'])), true);
  await assertRefuses(() => install(published.path, destination, { publicKey }), 'PASSWORD_REQUIRED');
  await assertRefuses(() => install(published.path, destination, { publicKey, password: 'wrong' }), 'WRONG_PASSWORD');
  await install(published.path, destination, { publicKey, password: 'secret' });
  assertHolds(published);
});

test('a reproducible package has the same bytes every time', async (t) => {
  const { privateKey } = site(t);
  const make = (threads) =>
    gather(zipStream({ name: 'a', data: noise(600_000) }, { signKey: privateKey, reproducible: true, threads }));
  assert.deepEqual(await make(1), await make(2));
});

test('what cannot become a package is refused, and no file is left', async (t) => {
  const { privateKey: signKey, publicKey, folder } = site(t);
  const file = { name: 'a', data: 'a' };
  const ecdsa = keyPair(folder, 'ec').privateKey;
  const before = readdirSync(folder);
  for (const [options, code, message, inputs = file] of [
    [null, 'INVALID_ARGUMENT', /options/i],
    [{ signKey, update: true }, 'INVALID_ARGUMENT', /update/],
    [{ first: 'a', update: true }, 'INVALID_ARGUMENT', /update/],
    [{ signKey, split: 65536 }, 'INVALID_ARGUMENT', /split/],
    [{ signKey, preamble: noise(5) }, 'INVALID_ARGUMENT', /preamble/],
    [{ signKey, encoding: 'gbk' }, 'INVALID_ARGUMENT', /UTF-8/],
    [{ signKey: ecdsa, reproducible: true }, 'INVALID_ARGUMENT', /ECDSA/],
    [{ signKey, externalAttributes: 0x20 }, 'INVALID_ARGUMENT', /Unix mode/],
    [{ signKey, packageVersion: '' }, 'INVALID_ARGUMENT', /version/],
    [{ packageName: 'maps' }, 'INVALID_ARGUMENT', /Give signKey/],
    [{ signKey: publicKey }, 'INVALID_KEY', /private key/],
    [{ signKey, first: ['a', 'b'] }, 'ENTRY_NOT_FOUND', /"b"/],
    [{ signKey }, 'INVALID_ARGUMENT', /reserved/, { name: MANIFEST, data: '' }],
    [{ signKey }, 'DUPLICATE_NAME', /"a"/, [file, file]],
    [{ signKey }, 'SIZE_MISMATCH', /2 bytes/, { name: 'a', data: () => 'a', size: 2 }],
  ]) {
    await assert.rejects(zip(inputs, join(folder, 'app.zip'), options), { code, message });
    assert.deepEqual(readdirSync(folder), before);
  }
});
