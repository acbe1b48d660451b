// The limits, layout options and warnings of an install, and the causes that it names.
import assert from 'node:assert/strict';
import { createCipheriv } from 'node:crypto';
import { readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { install, zip } from 'zipflume';
import { noise } from '../support/data.js';
import { sha256 } from '../support/folders.js';
import { serve } from '../support/http-server.js';
import { needs, run } from '../support/programs.js';
import { buildZip, link } from '../support/zip-builder.js';
import { OLD, site, withFlippedByte } from './packages.js';

const MIB = 1 << 20;
const SMALL = buildZip([{ name: 'a.txt', data: 'a' }]);
const ANY = { verify: false, replace: true };
const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

test('maxSize ends the download, although the digest could still fail', async (t) => {
  const { destination, assertRefuses } = site(t, { installed: OLD });
  const options = { integrity: sha256('other'), replace: true, maxSize: MIB, bufferBytes: 0 };
  const huge = buildZip([{ name: 'a', data: '', method: 0, size: 2 ** 31, compressedSize: 2 ** 31 }]).subarray(0, 31);
  for (const [start, mostMiB] of [
    [huge, 4],
    [Buffer.from('\x1f\x8b\x08', 'latin1'), 18],
  ]) {
    let sent = 0;
    const zeros = new Uint8Array(MIB);
    async function* endless() {
      for (yield start; ; sent++) yield zeros;
    }
    await assertRefuses(() => install(endless(), destination, options), { code: 'LIMIT_EXCEEDED', message: /maxSize/ });
    assert.ok(sent <= mostMiB, `${sent} MiB`);
  }
  const { url } = await serve(t, SMALL, { stallAfter: 0, headers: { 'content-length': 20 * MIB } });
  await assertRefuses(() => install(url, destination, options), 'LIMIT_EXCEEDED');
  assert.equal((await install(SMALL, destination, { ...ANY, maxSize: 1 })).bytesOut, 1);
});

test('a signed manifest that lists more than maxSize is refused before its files come', async (t) => {
  const { publish, publicKey, destination, assertRefuses } = site(t);
  const { bytes } = await publish({ a: noise(3000), b: noise(3000, 2) });
  const { url } = await serve(t, bytes, { stallAfter: 2000 });
  await assertRefuses(() => install(url, destination, { publicKey, maxSize: 5999 }), 'LIMIT_EXCEEDED');
});

test('a server cannot pass off one file of a SHA256SUMS as another', async (t) => {
  const { folder, destination, assertRefuses } = site(t);
  const old = buildZip([{ name: 'a.txt', data: 'old' }]);
  const integrity = `${sha256(old)}  app 1.zip\n${sha256(SMALL)}  app 2.zip\n`;
  const server = await serve(t, old);
  const from = (source) => install(source, destination, { integrity, replace: true });
  await assertRefuses(() => from(`${server.origin}/app%202.zip?name=app 1.zip`), 'DIGEST_MISMATCH');
  await assertRefuses(() => from(`${server.origin}/app%203.zip`), 'INVALID_ARGUMENT');
  await assertRefuses(() => from(old), 'INVALID_ARGUMENT');
  assert.equal(server.requests.length, 1);
  writeFileSync(join(folder, 'app 2.zip'), SMALL);
  for (const source of [`${server.origin}/app%201.zip`, join(folder, 'app 2.zip'), new File([old], 'app 1.zip')]) {
    assert.deepEqual((await from(source)).warnings, []);
  }
});

test('the output of openssl enc with a password, or in base64, is called that', needs('openssl'), async (t) => {
  const { destination, assertRefuses } = site(t);
  const [key, iv] = [noise(32).toString('hex'), noise(16).toString('hex')];
  for (const cipher of ['aes-256-cbc', 'aes-256-ctr']) {
    for (const [flags, message] of [
      [['-pbkdf2', '-k', 'secret'], /package was encrypted .* a password and a salt/],
      [['-pbkdf2', '-k', 'secret', '-a'], /base64 text, and .* a password and a salt/],
      [['-K', key, '-iv', iv, '-a'], /base64 text, as/],
    ]) {
      const bytes = run('openssl', ['enc', `-${cipher}`, ...flags], { input: SMALL });
      const options = { integrity: sha256(bytes), cipher, key, iv };
      await assertRefuses(() => install(bytes, destination, options), { code: 'DECRYPTION_FAILED', message });
      if (flags[0] !== '-K')
        await assertRefuses(() => install(bytes, destination, ANY), { code: 'NOT_A_ZIP', message });
    }
  }
});

test('32 hex digits are a raw AES-256 key only with a warning', async (t) => {
  const { destination, assertRefuses } = site(t);
  const options = { ...ANY, cipher: 'aes-256-ctr', key: Buffer.from(noise(16).toString('hex')), iv: noise(16) };
  const encrypted = createCipheriv(options.cipher, options.key, options.iv).update(SMALL);
  const message = /The key is 32 hex digits, but aes-256-ctr needs 64/;
  await assertRefuses(() => install(noise(200), destination, options), { code: 'DECRYPTION_FAILED', message });
  await assertRefuses(() => install(encrypted, destination, { ...options, strict: true }), { message });
  assert.match((await install(encrypted, destination, options)).warnings[0].message, message);
});

test('strip drops leading folders, but never all that there is, nor from signed names', async (t) => {
  const { publish, publicKey, destination, assertRefuses } = site(t);
  const bytes = buildZip([{ name: 'v1/' }, { name: 'v1/lib/a.js', data: 'a' }, link('v1/main', 'lib/a.js')]);
  assert.equal((await install(bytes, destination, { ...ANY, strip: 1 })).entries, 2);
  assert.deepEqual(readdirSync(destination, { recursive: true }).sort(), ['lib', join('lib', 'a.js'), 'main']);
  await assertRefuses(() => install(bytes, destination, { ...ANY, strip: 3 }), 'ENTRY_NOT_FOUND');
  const climbing = buildZip([link('v1/up', '../v1')]);
  await assertRefuses(() => install(climbing, destination, { ...ANY, strip: 1 }), 'UNSAFE_LINK');
  const signed = await publish({ 'v1/a': 'a' });
  await assertRefuses(() => install(signed.bytes, destination, { ...ANY, publicKey, strip: 1 }), 'INVALID_ARGUMENT');
});

test('links are as for unzip, and what is left out is in the warnings', async (t) => {
  const { destination, assertRefuses } = site(t);
  const bytes = buildZip([{ name: 'a', data: 'a' }, link('out', '../elsewhere')]);
  await assertRefuses(() => install(bytes, destination, ANY), 'UNSAFE_LINK');
  await install(bytes, destination, { ...ANY, links: 'any' });
  assert.equal(readlinkSync(join(destination, 'out')), '../elsewhere');
  const heard = [];
  const result = await install(bytes, destination, { ...ANY, links: 'skip', onWarning: (one) => heard.push(one) });
  assert.deepEqual([readdirSync(destination), result.entries, codesOf(result)], [['a'], 1, ['LINK_SKIPPED']]);
  assert.deepEqual(heard, result.warnings);
});

test('what is only untidy is taken unless strict, and what readers disagree on never', async (t) => {
  const { destination, assertRefuses } = site(t);
  const rooted = buildZip([{ name: '/a', data: 'a' }]);
  await assertRefuses(() => install(rooted, destination, { ...ANY, strict: true }), 'UNSAFE_NAME');
  assert.deepEqual(codesOf(await install(rooted, destination, ANY)), ['UNTIDY_NAME']);
  const twice = buildZip([
    { name: 'a', data: 'first' },
    { name: 'a', data: 'last' },
  ]);
  await assertRefuses(() => install(twice, destination, ANY), { code: 'DUPLICATE_NAME', message: /^(?!.*duplicates)/ });
  await assertRefuses(() => install(twice, destination, { ...ANY, duplicates: 'last' }), 'INVALID_ARGUMENT');
  for (const entry of [{ local: { name: 'b' } }, { local: { crc: 0 } }, { central: false }]) {
    const bytes = buildZip([{ name: 'a', data: 'a', ...entry }, { name: 'c' }]);
    await assertRefuses(() => install(bytes, destination, ANY), { code: /^(CORRUPT_ARCHIVE|CRC_MISMATCH)$/ });
  }
});

test('an onProgress that rejects stops the install, in any phase', async (t) => {
  const { destination, assertRefuses } = site(t, { installed: OLD });
  for (const failing of ['download', 'extract', 'switch']) {
    const onProgress = async ({ phase }) => assert.notEqual(phase, failing);
    await assertRefuses(() => install(SMALL, destination, { ...ANY, onProgress }), 'CONSUMER_FAILED');
  }
});

test('large entries that are set aside arrive whole, and damage or a stall in one stops all', async (t) => {
  const { destination, assertRefuses } = site(t);
  const contents = [1, 2, 3].map((seed) => noise(1_200_000, seed));
  const bytes = buildZip(contents.map((data, index) => ({ name: `${index}`, data, method: 8 })));
  for (const bufferBytes of [0, 8 * MIB]) {
    await install(bytes, destination, { ...ANY, bufferBytes });
    for (const [index, data] of contents.entries()) assert.ok(data.equals(readFileSync(join(destination, `${index}`))));
    const { url } = await serve(t, withFlippedByte(bytes, 600_000), { stallAfter: 1_500_000 });
    await assertRefuses(() => install(url, destination, { ...ANY, bufferBytes }), { code: 'CRC_MISMATCH', entry: '0' });
  }
  await assertRefuses(() => install(bytes.subarray(0, 2_000_000), destination, ANY), 'TRUNCATED');
});

test('a manifest that is itself a large entry is read', async (t) => {
  const { privateKey, publicKey, destination, assertRefuses } = site(t);
  const inputs = Array.from({ length: 70 }, (_, index) => ({ name: `${index}`.padEnd(60_000, 'a'), data: 'a' }));
  const path = `${destination}.zip`;
  await zip(inputs, path, { signKey: privateKey });
  // Only a manifest that was read to its end tells the size.
  await assertRefuses(() => install(path, destination, { publicKey, maxSize: 69 }), { message: /more than 69 bytes/ });
});
