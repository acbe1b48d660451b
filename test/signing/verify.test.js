// Digests, keys and detached signatures, against openssl and minisign.
import assert from 'node:assert/strict';
import { createPublicKey, createSecretKey, generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { checkDigest } from '#internal/signing/digest.js';
import { parseIntegrity } from '#internal/signing/integrity.js';
import { loadPrivateKey, loadPublicKeys } from '#internal/signing/keys.js';
import { checkSignature, parseSignature, signDetached } from '#internal/signing/signature.js';
import { inPieces, noise } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { KEY_TYPES, keyPair } from './key-pairs.js';
import { savedForms } from './saved-forms.js';

const data = noise(5000);
const altered = noise(5000, 2);
const bad = { code: 'BAD_SIGNATURE' };
const openssl = (...args) => run('openssl', args, { input: data });

function feed(check, bytes) {
  check.update(bytes.subarray(0, 77));
  check.update(bytes.subarray(77));
  return check.finish();
}

const digestOf = (bytes, integrity) => feed(checkDigest(parseIntegrity(integrity)), bytes);
const verify = async (bytes, signature, keys) =>
  feed(checkSignature(parseSignature(signature), await loadPublicKeys(keys)), bytes);

test('digests match in every algorithm and spelling', needs('openssl'), () => {
  for (const name of ['md5', 'sha1', 'sha256', 'sha384', 'sha512']) {
    const digest = openssl('dgst', `-${name}`, '-binary');
    const hex = digest.toString('hex');
    const sri = `${name}-${digest.toString('base64')}`;
    for (const form of [sri, `${sri}?option`, `${name}:${hex}`, `${name}:${hex}\r\n`.toUpperCase(), hex]) {
      assert.equal(digestOf(data, form), sri);
      assert.throws(() => digestOf(altered, form), { code: 'DIGEST_MISMATCH' });
    }
  }
});

test('of several digests, any one of the strongest algorithm decides', () => {
  const right = feed(checkDigest(), data);
  const wrong = feed(checkDigest(), altered);
  assert.equal(digestOf(data, `md5:${'0'.repeat(32)} ${wrong} future-abc ${right}`), right);
  assert.throws(() => digestOf(data, `${right} sha512:${'0'.repeat(128)}`), { code: 'DIGEST_MISMATCH' });
  for (const text of ['', 'future-abc', 'sha256:abcd', `${right} sha512-cut`, `sha256:${'0'.repeat(63)}`]) {
    assert.throws(() => parseIntegrity(text), { code: 'INVALID_ARGUMENT' });
  }
});

test('keys load in every form that openssl writes and people save', needs('openssl'), async (t) => {
  const { privateKey, publicKey } = keyPair(scratch(t), 'rsa');
  const pem = readFileSync(publicKey, 'utf8');
  const expected = createPublicKey(pem);
  const certificate = ['req', '-x509', '-key', privateKey, '-subj', '/CN=test'];
  const writers = [
    ['pkey', '-in', privateKey, '-pubout'],
    ['rsa', '-in', privateKey, '-RSAPublicKey_out'],
    certificate,
  ];
  const written = writers.flatMap((args) => [openssl(...args), openssl(...args, '-outform', 'DER')]);
  const texts = [pem, pem.replaceAll('\n', '\\n'), written[1].toString('base64'), readFileSync(privateKey) + pem];
  for (const input of [publicKey, expected, ...written, ...texts, ...savedForms(pem)]) {
    const keys = await loadPublicKeys(input);
    assert.deepEqual(
      keys.map(({ key }) => key.export({ format: 'jwk' })),
      [expected.export({ format: 'jwk' })],
    );
  }
  const withParameters = openssl('ecparam', '-genkey', '-name', 'secp384r1');
  const traditional = openssl('rsa', '-in', privateKey, '-traditional');
  for (const input of [withParameters, traditional, openssl('pkey', '-in', privateKey, '-outform', 'DER')]) {
    assert.equal((await loadPrivateKey(input)).type, 'private');
  }
});

test('a key of the wrong kind is refused with the reason', needs('openssl'), async (t) => {
  const folder = scratch(t);
  const { privateKey, publicKey } = keyPair(folder, 'ec');
  const pem = readFileSync(publicKey, 'utf8');
  const encrypt = (...args) => openssl(...args, '-in', privateKey, '-passout', 'pass:secret');
  for (const [load, input, message] of [
    [loadPublicKeys, privateKey, /is a private key/],
    [loadPublicKeys, [], /list .* is empty/],
    [loadPublicKeys, '', /is empty/],
    [loadPublicKeys, 7, /found number/],
    [loadPublicKeys, data, /holds no key/],
    [loadPublicKeys, pem + pem.slice(0, 60), /no END line/],
    [loadPublicKeys, pem.replace(/\n.{8}/, '\n'), /damaged PUBLIC KEY/],
    [loadPublicKeys, generateKeyPairSync('x25519').publicKey, /type x25519/],
    [loadPrivateKey, createSecretKey(data), /type secret/],
    [loadPrivateKey, publicKey, /needs the private key/],
    [loadPrivateKey, generateKeyPairSync('rsa', { modulusLength: 512 }).privateKey, /too weak/],
    [loadPrivateKey, encrypt('pkcs8', '-topk8'), /encrypted/],
    [loadPrivateKey, encrypt('ec', '-aes128'), /encrypted/],
  ]) {
    await assert.rejects(load(input), { code: 'INVALID_KEY', message });
  }
  await assert.rejects(loadPublicKeys(join(folder, 'missing.pem')), { code: 'SOURCE_NOT_FOUND' });
  writeTree(folder, { huge: Buffer.alloc(2 << 20) });
  await assert.rejects(loadPublicKeys(join(folder, 'huge')), { code: 'LIMIT_EXCEEDED' });
});

for (const type of KEY_TYPES) {
  test(`${type} signatures pass between openssl and zipflume`, needs('openssl'), async (t) => {
    const folder = writeTree(scratch(t), { package: data });
    const [file, signatureFile] = [join(folder, 'package'), join(folder, 'package.sig')];
    const { privateKey, publicKey } = keyPair(folder, type);
    const others = ['ec', 'ed25519'].map((other) => keyPair(folder, other, 'other').publicKey);
    const whole = ['pkeyutl', '-rawin', '-in', file];
    const [signing, verifying] =
      type === 'ed25519'
        ? [
            [...whole, '-sign', '-inkey', privateKey],
            [...whole, '-verify', '-pubin', '-inkey', publicKey, '-sigfile'],
          ]
        : [
            ['dgst', '-sha256', '-sign', privateKey],
            ['dgst', '-sha256', '-verify', publicKey, '-signature'],
          ];

    const signature = openssl(...signing);
    const wrapped = run('openssl', ['base64'], { input: signature }).toString();
    for (const form of [signature, Buffer.from(signature.toString('base64')), ...savedForms(wrapped)]) {
      await verify(data, form, publicKey);
    }
    await verify(data, signature, [...others, publicKey]);
    await verify(data, signature, Buffer.concat([...others, publicKey].map((path) => readFileSync(path))));
    await assert.rejects(verify(altered, signature, publicKey), bad);
    await assert.rejects(verify(data, signature, others), bad);
    for (const damaged of [signature.subarray(0, -1), Buffer.alloc(0), Buffer.from('<html>Not found</html>')]) {
      await assert.rejects(verify(data, damaged, publicKey), bad);
    }

    writeFileSync(signatureFile, await signDetached(inPieces(data, 999), await loadPrivateKey(privateKey)));
    assert.match(openssl(...verifying, signatureFile).toString(), /Verified/);
  });
}

test('a package too large to hold for Ed25519 is refused', async () => {
  const { privateKey } = generateKeyPairSync('ed25519');
  await assert.rejects(signDetached([new Uint8Array(257 << 20)], privateKey), { code: 'LIMIT_EXCEEDED' });
});

test('minisign signatures are checked with their key id and trusted comment', needs('minisign'), async (t) => {
  const folder = writeTree(scratch(t), { package: data });
  const minisign = (...args) => run('minisign', args, { cwd: folder });
  const read = (name) => readFileSync(join(folder, name), 'utf8');
  for (const name of ['ours', 'other']) minisign('-G', '-W', '-p', `${name}.pub`, '-s', `${name}.key`);
  minisign('-S', '-s', 'ours.key', '-m', 'package', '-t', 'versión 2\t ');
  minisign('-S', '-l', '-s', 'ours.key', '-m', 'package', '-x', 'legacy');
  const [key, text] = [read('ours.pub'), read('package.minisig')];
  const signature = Buffer.from(text);

  for (const form of savedForms(text)) await verify(data, form, key);
  for (const ending of ['  \n', '\t\r\n', '\n\n']) await verify(data, Buffer.from(text.replaceAll('\n', ending)), key);
  for (const form of [...savedForms(key), key.split('\n')[1], read('other.pub') + key])
    await verify(data, signature, form);
  await assert.rejects(verify(altered, signature, key), bad);
  const id = /public key 0*(\w+)/.exec(key)[1];
  await assert.rejects(verify(data, signature, read('other.pub')), {
    ...bad,
    message: new RegExp(`${id}, which is not`),
  });
  for (const [damaged, message] of [
    [text.replace('versión 2', 'versión 3'), /trusted comment was altered/],
    [text.split('\n').slice(0, 2).join('\n'), /four lines/],
    [`\x1b[32m${text}`, /four lines/],
    [Buffer.from(text, 'latin1'), /another encoding/],
    ['', /is empty/],
    [read('legacy'), /legacy/],
  ]) {
    await assert.rejects(verify(data, Buffer.from(damaged), key), { ...bad, message });
  }
  await assert.rejects(loadPrivateKey(read('ours.key')), { code: 'INVALID_KEY', message: /minisign secret key/ });
});

test('a private key that parses, but whose numbers do not fit together, is refused', async () => {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const der = privateKey.export({ format: 'der', type: 'pkcs1' });
  // This byte is in the modulus.
  der[100] ^= 1;
  await assert.rejects(loadPrivateKey(der), { code: 'INVALID_KEY', message: /damaged/ });
});
