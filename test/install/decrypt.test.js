// Packages that are encrypted as a whole.
import assert from 'node:assert/strict';
import { createCipheriv } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Transform } from 'node:stream';
import { test } from 'node:test';
import { loadDecryption } from '#internal/install/decrypt.js';
import { savedForms } from '../signing/saved-forms.js';
import { gather, inPieces, noise } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { needs, run } from '../support/programs.js';

const data = noise(333);
const iv = noise(16, 2).toString('hex');
const keyOf = (bits) => noise(bits / 8, 3).toString('hex');
const failed = { code: 'DECRYPTION_FAILED' };
const encrypt = (cipher, key) => run('openssl', ['enc', `-${cipher}`, '-K', key, '-iv', iv], { input: data });
const decrypt = async (bytes, options, size = 100) => gather((await loadDecryption(options))(inPieces(bytes, size)));

for (const bits of [128, 192, 256]) {
  const key = keyOf(bits);

  test(`AES-${bits} in CBC and CTR from openssl decrypts in any chunks`, needs('openssl'), async () => {
    for (const cipher of [`aes-${bits}-cbc`, `aes-${bits}-ctr`]) {
      const bytes = encrypt(cipher, key);
      for (const size of [1, 16, 17, 999]) assert.deepEqual(await decrypt(bytes, { cipher, key, iv }, size), data);
    }
  });

  // `openssl enc` has no GCM.
  test(`AES-${bits} in GCM decrypts in any chunks, and only with its whole tag`, async () => {
    const options = { cipher: `aes-${bits}-gcm`, key, iv: noise(12) };
    const seal = (plain) => {
      const cipher = createCipheriv(options.cipher, Buffer.from(key, 'hex'), options.iv);
      return Buffer.concat([cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
    };
    const bytes = seal(data);
    for (const size of [1, 15, 16, 17, 340, 999]) assert.deepEqual(await decrypt(bytes, options, size), data);
    for (const damaged of [bytes.subarray(0, -1), bytes.with(5, ~bytes[5]), seal('').subarray(0, 12)]) {
      await assert.rejects(decrypt(damaged, options), failed);
    }
  });
}

test('a key file holds hex however it was saved, or raw bytes', needs('openssl'), async (t) => {
  const [cipher, key, keyFile] = ['aes-256-cbc', keyOf(256), join(scratch(t), 'key')];
  const bytes = encrypt(cipher, key);
  for (const form of [Buffer.from(key, 'hex'), key.toUpperCase().replace(/.{60}/, '$&\n'), ...savedForms(`${key}\n`)]) {
    writeFileSync(keyFile, form);
    assert.deepEqual(await decrypt(bytes, { cipher: cipher.toUpperCase(), keyFile, iv }), data);
  }
  await assert.rejects(decrypt(bytes, { cipher, key: '0'.repeat(64), iv }), failed);
  await assert.rejects(decrypt(bytes.subarray(0, -1), { cipher, key, iv }), failed);
});

test('options that cannot work are refused at once', async () => {
  const good = { cipher: 'aes-128-ctr', key: keyOf(128), iv };
  assert.equal(await loadDecryption({}), undefined);
  for (const change of [
    { cipher: 'des' },
    { cipher: undefined },
    { iv: undefined },
    { iv: 'abcd' },
    { keyFile: 'k' },
  ]) {
    await assert.rejects(loadDecryption({ ...good, ...change }), { code: 'INVALID_ARGUMENT' });
  }
  await assert.rejects(loadDecryption({ decrypt: {} }), { code: 'INVALID_ARGUMENT' });
  await assert.rejects(loadDecryption({ ...good, key: keyOf(256) }), { code: 'INVALID_KEY', message: /found 64 hex/ });
});

const shapes = {
  'Node Transform': (change) =>
    new Transform({
      transform(chunk, _encoding, done) {
        Promise.resolve(chunk)
          .then(change)
          .then((bytes) => done(null, bytes), done);
      },
    }),
  TransformStream: (change) => new TransformStream({ transform: (chunk, output) => output.enqueue(change(chunk)) }),
  function: (change) =>
    async function* (chunks) {
      for await (const chunk of chunks) yield change(chunk);
    },
};

function invertInPlace(chunk) {
  for (let index = 0; index < chunk.length; index++) chunk[index] ^= 0xff;
  return chunk;
}

for (const [shape, make] of Object.entries(shapes)) {
  test(`a ${shape} decrypts, and cannot alter the bytes that are being verified`, async () => {
    const bytes = data.map((byte) => ~byte);
    assert.deepEqual(await decrypt(bytes, { decrypt: make(invertInPlace) }), data);
    assert.deepEqual(invertInPlace(bytes), data);
  });

  test(`a failure of a ${shape} is told from a failure of its source`, async () => {
    await assert.rejects(decrypt(data, { decrypt: make(() => assert.fail('no licence')) }), {
      ...failed,
      message: /no licence/,
    });
    const dropped = new Error('dropped');
    async function* source() {
      yield data;
      throw dropped;
    }
    const transform = await loadDecryption({ decrypt: make(invertInPlace) });
    await assert.rejects(gather(transform(source())), (error) => error === dropped);
  });

  test(`a ${shape} releases its source when its reader stops`, async () => {
    const transform = await loadDecryption({ decrypt: make(invertInPlace) });
    let release;
    const released = new Promise((resolve) => {
      release = resolve;
    });
    async function* endless() {
      try {
        for (;;) yield data;
      } finally {
        release('released');
      }
    }
    for await (const _ of transform(endless())) break;
    assert.equal(await released, 'released');
  });
}
