// The text of a manifest and its signatures.
import assert from 'node:assert/strict';
import { generateKeyPairSync, sign } from 'node:crypto';
import { join } from 'node:path';
import { test } from 'node:test';
import { openLane } from '#internal/platform/threads.js';
import { loadPrivateKey, loadPublicKeys } from '#internal/signing/keys.js';
import { NewManifest } from '#internal/signing/new-manifest.js';
import { checkManifestSize, packageCheck, verifyManifest } from '#internal/signing/signed-manifest.js';
import { scratch, sha256, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { KEY_TYPES, keyPair } from './key-pairs.js';
import { manifestText } from './manifest-text.js';

const PREFIX = 'zipflume signed manifest\0';
const entry = (type, name, mode, content) => ({ name, type, mode, size: content.length, sha256: sha256(content) });
const manifest = {
  name: 'maps',
  version: '1.2.0',
  entries: [
    entry('directory', 'a/', 0o755, ''),
    entry('file', 'a/"é\n\u2028', 0o644, 'hi'),
    entry('symlink', 'b', 0o777, 'a'),
  ],
};
const text = `format 1
name "maps"
version "1.2.0"
directory 0755 0 ${sha256('')} "a/"
file 0644 2 ${sha256('hi')} "a/\\"é\\n\u2028"
symlink 0777 1 ${sha256('a')} "b"
`;
const { privateKey, publicKey } = generateKeyPairSync('ed25519');
const trusted = [{ key: publicKey }];

async function signManifest(content, key) {
  return Buffer.from(await new NewManifest(manifestText(content), 0).sign(key, openLane({})));
}

function signed(body, prefix = PREFIX) {
  const signature = sign(null, Buffer.concat([Buffer.from(prefix), Buffer.from(body)]), privateKey);
  return Buffer.concat([Buffer.from(`signature ${signature.toString('base64')}\n\n`), Buffer.from(body)]);
}

test('the manifest is written as specified', async () => {
  assert.deepEqual(await signManifest(manifest, privateKey), signed(text));
  assert.deepEqual((await verifyManifest(await signManifest({ entries: [] }, privateKey), trusted)).entries, []);
});

for (const type of KEY_TYPES) {
  test(`a manifest signed with ${type} by openssl or by zipflume verifies`, needs('openssl'), async (t) => {
    const folder = writeTree(scratch(t), { message: Buffer.from(PREFIX + text) });
    const pair = keyPair(folder, type);
    const digest = type === 'ed25519' ? [] : ['-digest', 'sha256'];
    const args = ['pkeyutl', '-sign', '-rawin', ...digest, '-inkey', pair.privateKey, '-in', join(folder, 'message')];
    const theirs = Buffer.from(`signature AAAA\nsignature ${run('openssl', args).toString('base64')}\n\n${text}`);
    for (const content of [theirs, await signManifest(manifest, await loadPrivateKey(pair.privateKey))]) {
      const { name, version, entries } = await verifyManifest(
        content,
        await loadPublicKeys([publicKey, pair.publicKey]),
      );
      assert.deepEqual({ name, version, entries }, manifest);
      await assert.rejects(() => verifyManifest(content, trusted), { code: 'BAD_SIGNATURE' });
    }
  });
}

test('an altered, cut or unprefixed manifest fails on its signature, before it is parsed', async () => {
  const content = signed(text);
  const forgeries = [signed(text, ''), Buffer.from(text), Buffer.concat([content, Buffer.from('\n')])];
  for (let at = 0; at < content.length; at += 7)
    forgeries.push(content.with(at, ~content[at]), content.subarray(0, at));
  for (const forgery of forgeries)
    await assert.rejects(() => verifyManifest(forgery, trusted), { code: 'BAD_SIGNATURE' });
});

test('a well-signed manifest that breaks a rule is refused', async () => {
  const names = ['../b', '/b', 'c//b', './b', '', 'b/', 'a', '\\u0000', '\\ud800', '.zipflume-manifest', 'b" "c'];
  for (const body of [
    '',
    `\ufeff${text}`,
    text.trimEnd(),
    `${text}\n`,
    `${text}name "late"\n`,
    Buffer.from(text, 'latin1'),
    text.replaceAll('\n', '\r\n'),
    text.replace('format 1', 'format 2'),
    text.replace('version', 'name'),
    text.replace('version', 'expires'),
    text.replace('0755 0', '0755 1'),
    text.replace('0644 2', '644 2'),
    text.replace('0644 2', `0644 ${2 ** 53}`),
    ...names.map((name) => text.replace('"b"', `"${name}"`)),
  ]) {
    await assert.rejects(() => verifyManifest(signed(body), trusted), { code: 'INVALID_MANIFEST' }, String(body));
  }
  assert.throws(() => checkManifestSize(2 ** 28 + 1), { code: 'LIMIT_EXCEEDED' });
});

test('what could not be installed is not signed', async () => {
  for (const change of [{ name: '' }, { version: '1\n' }]) {
    await assert.rejects(() => signManifest({ ...manifest, ...change }, privateKey), { code: 'INVALID_ARGUMENT' });
  }
});

test('a least version follows Semantic Versioning, and takes plain numbers', () => {
  const prereleases = ['alpha', 'alpha.1', 'alpha.beta', 'beta', 'beta.2', 'beta.11', 'rc.1'].map(
    (tag) => `1.0.0-${tag}`,
  );
  const ascending = [
    ...prereleases,
    '1.0.0',
    '1.0.0.1',
    '1.9',
    'v1.10',
    '20261220',
    '9007199254740992',
    '9007199254740993',
  ];
  for (const [least, minVersion] of ascending.entries()) {
    for (const [index, version] of ascending.entries()) {
      const check = () => packageCheck({ minVersion })({ version });
      if (index >= least) check();
      else assert.throws(check, { code: 'VERSION_TOO_OLD' }, `${version} < ${minVersion}`);
    }
  }
  packageCheck({ minVersion: '1.2.0+later' })({ version: '1.2' });
  for (const version of [undefined, 'nightly']) {
    assert.throws(() => packageCheck({ minVersion: '0' })({ version }), { code: 'VERSION_TOO_OLD' });
  }
  assert.throws(() => packageCheck({ minVersion: '^1.2' }), { code: 'INVALID_ARGUMENT' });
});

test('a demanded name must be the signed one', () => {
  const check = packageCheck({ packageName: 'maps' });
  check(manifest);
  for (const name of [undefined, 'Maps']) assert.throws(() => check({ name }), { code: 'WRONG_PACKAGE' });
});
