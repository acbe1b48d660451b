// The ciphers of entries, against 7-Zip, OpenSSL and the specifications.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { AES_MAC_BYTES, aesHeaderBytes, createAesDecryptor, createAesEncryptor } from '#internal/engine/codec/aes.js';
import { createZipCryptoDecryptor, ZIP_CRYPTO_HEADER_BYTES } from '#internal/engine/codec/zip-crypto.js';
import { noise } from '../../support/data.js';
import { entryMadeBy } from '../../support/payloads.js';
import { needs, run } from '../../support/programs.js';

const password = Buffer.from('correct horse');
const content = noise(100_003);
const CUTS = [[Infinity], [1, 0, 15, 16, 17, 3, 1001], [32_769, 5, 40_000]];

/** Feeds `bytes` in pieces whose lengths cycle through `cuts`, and checks that each result is in memory of its own. */
function feed(cipher, bytes, cuts) {
  const before = Buffer.from(bytes);
  const results = [];
  for (let offset = 0; offset < bytes.length; ) {
    const piece = bytes.subarray(offset, offset + cuts[results.length % cuts.length]);
    const result = cipher.update(piece);
    assert.equal(result.buffer.byteLength, piece.length);
    results.push(result);
    offset += piece.length;
  }
  assert.ok(before.equals(bytes), 'the input is left as it was');
  return Buffer.concat(results);
}

function splitAes(data, strength) {
  const start = aesHeaderBytes(strength);
  return [data.subarray(0, start), data.subarray(start, -AES_MAC_BYTES), data.subarray(-AES_MAC_BYTES)];
}

for (const strength of [1, 2, 3]) {
  const bits = 64 + 64 * strength;
  test(`decrypts 7-Zip's AES-${bits} in pieces of any length`, needs('7z'), (t) => {
    const { data } = entryMadeBy(t, '7z', ['a', '-mm=Copy', `-mem=AES${bits}`, `-p${password}`], content);
    const [header, encrypted, mac] = splitAes(data, strength);
    for (const cuts of CUTS) {
      const decryptor = createAesDecryptor(password, strength, header);
      assert.ok(feed(decryptor, encrypted, cuts).equals(content));
      assert.equal(decryptor.authentic(mac), true);
    }
  });
}

test('AES-256 output is what OpenSSL computes from the specification', needs('openssl'), () => {
  const encryptor = createAesEncryptor(password);
  const encrypted = feed(encryptor, content, CUTS[2]);
  const hex = (bytes) => Buffer.from(bytes).toString('hex');

  const options = [
    'digest:SHA1',
    'iter:1000',
    `hexpass:${hex(password)}`,
    `hexsalt:${hex(encryptor.header.slice(0, 16))}`,
  ];
  const keys = run('openssl', ['kdf', '-binary', '-keylen', '66', ...options.flatMap((o) => ['-kdfopt', o]), 'PBKDF2']);
  assert.equal(hex(encryptor.header.slice(16)), hex(keys.subarray(64)));

  const counters = Buffer.alloc(Math.ceil(content.length / 16) * 16);
  for (let block = 0; block * 16 < counters.length; block++) counters.writeUInt32LE(block + 1, block * 16);
  const stream = run('openssl', ['enc', '-aes-256-ecb', '-nopad', '-K', hex(keys.subarray(0, 32))], {
    input: counters,
  });
  assert.ok(encrypted.equals(content.map((byte, index) => byte ^ stream[index])));

  const hmac = ['dgst', '-binary', '-sha1', '-mac', 'HMAC', '-macopt', `hexkey:${hex(keys.subarray(32, 64))}`];
  assert.equal(hex(encryptor.finish()), hex(run('openssl', hmac, { input: encrypted }).subarray(0, 10)));
});

test('every AES entry gets a salt of its own', () => {
  assert.notDeepEqual(createAesEncryptor(password).header, createAesEncryptor(password).header);
});

test('AES tells a wrong password from damage', () => {
  const encryptor = createAesEncryptor(password);
  const encrypted = encryptor.update(content);
  const mac = encryptor.finish();
  const flipped = (bytes, index) => bytes.with(index, bytes.at(index) ^ 1);
  const authentic = (bytes, code) => {
    const decryptor = createAesDecryptor(password, 3, encryptor.header);
    decryptor.update(bytes);
    return decryptor.authentic(code);
  };
  assert.equal(authentic(encrypted, mac), true);
  assert.equal(authentic(flipped(encrypted, 5000), mac), false);
  assert.equal(authentic(encrypted.subarray(0, -1), mac), false);
  assert.equal(authentic(encrypted, flipped(mac, -1)), false);
  assert.equal(authentic(encrypted, mac.subarray(0, 4)), false);
  assert.equal(createAesDecryptor(password, 3, flipped(encryptor.header, -1)), undefined);
  assert.equal(createAesDecryptor(Buffer.from('wrong'), 3, new Uint8Array(18)), undefined);
});

test('AES entries in progress at once do not disturb each other', () => {
  const encryptors = [createAesEncryptor(password), createAesEncryptor(password)];
  const halves = [content.subarray(0, 777), content.subarray(777)];
  const pieces = halves.map((half) => encryptors.map((encryptor) => encryptor.update(half)));
  encryptors.forEach(({ header }, index) => {
    const encrypted = Buffer.concat(pieces.map((pair) => pair[index]));
    assert.ok(content.equals(createAesDecryptor(password, 3, header).update(encrypted)));
  });
});

for (const [program, args] of [
  ['7z', ['a', '-mm=Copy', '-mem=ZipCrypto', `-p${password}`]],
  ['zip', ['-0', '-P', `${password}`]],
]) {
  test(`decrypts the ZipCrypto of ${program} in pieces of any length`, needs(program), (t) => {
    const { data, flags, time, crc } = entryMadeBy(t, program, args, content);
    const header = data.subarray(0, ZIP_CRYPTO_HEADER_BYTES);
    const check = flags & 8 ? time >> 8 : crc >>> 24;
    for (const cuts of CUTS) {
      const decryptor = createZipCryptoDecryptor(password, header, [check ^ 1, check]);
      assert.ok(feed(decryptor, data.subarray(header.length), cuts).equals(content));
    }
    assert.equal(createZipCryptoDecryptor(password, header, [check ^ 1]), undefined);
  });
}
