// `install` from every kind of source.
import assert from 'node:assert/strict';
import { createCipheriv, createDecipheriv, createHash } from 'node:crypto';
import { createReadStream, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { install, unzip } from 'zipflume';
import { zipflume } from '../support/command.js';
import { noise } from '../support/data.js';
import { sha256, writeTree } from '../support/folders.js';
import { watchingFs } from '../support/fs-calls.js';
import { serve } from '../support/http-server.js';
import { startNginx } from '../support/nginx.js';
import { needs, run } from '../support/programs.js';
import { APP, OLD, site, treeOf, withFlippedByte } from './packages.js';

const KEY = noise(32, 5);
const IV = noise(16, 6);
const UNSIGNED = { signKey: undefined };
const sri = (bytes, algorithm = 'sha256') => `${algorithm}-${createHash(algorithm).update(bytes).digest('base64')}`;
const signWithOpenssl = (key, bytes) => run('openssl', ['dgst', '-sha256', '-sign', key], { input: bytes });
const encryptWithOpenssl = (cipher, input) =>
  run('openssl', ['enc', `-${cipher}`, '-K', KEY.toString('hex'), '-iv', IV.toString('hex')], { input });

function encryptGcm(bytes) {
  const cipher = createCipheriv('aes-256-gcm', KEY, IV);
  return Buffer.concat([cipher.update(bytes), cipher.final(), cipher.getAuthTag()]);
}

test('every kind of source gives the same tree, with modes and links', needs('zip'), async (t) => {
  const { folder, destination, assertHolds } = site(t);
  const source = writeTree(join(folder, 'source'), APP);
  const path = join(folder, 'app.zip');
  run('zip', ['-ry', path, '.'], { cwd: source });
  const bytes = readFileSync(path);
  const handle = await open(path);
  t.after(() => handle.close());
  const { url } = await serve(t, bytes);
  const streams = [createReadStream(path), new Blob([bytes]).stream()];
  for (const from of [...streams, path, pathToFileURL(path), url, bytes, new Blob([bytes]), handle]) {
    const result = await install(from, destination, {
      integrity: sri(bytes, 'sha512'),
      replace: true,
      sync: from === url,
    });
    assertHolds({ tree: treeOf(source) });
    assert.deepEqual([result.digest, result.bytesIn, result.entries], [sri(bytes, 'sha512'), bytes.length, 11]);
  }
});

test('progress goes through the phases, and the result has counts and timings', async (t) => {
  const { publish, destination } = site(t);
  const { bytes } = await publish({ a: noise(300_000), b: 'b' }, UNSIGNED);
  const seen = [];
  const result = await install((await serve(t, bytes)).url, destination, {
    verify: false,
    onProgress: (progress) => seen.push(progress),
  });
  assert.deepEqual([...new Set(seen.map(({ phase }) => phase))], ['download', 'extract', 'switch']);
  assert.ok(seen.every((now, index) => now.totalBytes === bytes.length && now.bytes >= (seen[index - 1]?.bytes ?? 0)));
  assert.equal(seen.at(-1).bytes, bytes.length);
  assert.deepEqual([result.digest, result.entries, result.bytesOut], [sri(bytes), 2, 300_001]);
  assert.ok(result.downloadMs > 0 && result.downloadMs + result.switchMs <= result.elapsedMs);
});

test('no copy of the package is kept on disk', async (t) => {
  const { publish, destination } = site(t);
  const { bytes } = await publish({ a: noise(100_000) }, UNSIGNED);
  const { url } = await serve(t, bytes);
  const created = [];
  const note = (name, [path, flags]) => {
    if (name === 'writeFile' || (name === 'open' && /[wa+]/.test(flags))) created.push(basename(path));
  };
  await watchingFs(note, () => install(url, destination, { integrity: sri(bytes), threads: 1 }));
  // The seal belongs to the staging folder, and the last is an empty file on which times and modes are tried.
  assert.match(created.join(' '), /^seal a \.zipflume-[\w-]+\.tmp$/);
});

test('mistakes are refused before the server is asked', async (t) => {
  const { publicKey, destination, assertRefuses } = site(t, { installed: OLD });
  const server = await serve(t, noise(10));
  for (const [options, code] of [
    [null, 'INVALID_ARGUMENT'],
    [{ replace: true }, 'VERIFICATION_REQUIRED'],
    [{ verify: false }, 'DESTINATION_EXISTS'],
    [{ replace: true, integrity: '' }, 'INVALID_ARGUMENT'],
    [{ replace: true, signature: noise(64) }, 'INVALID_ARGUMENT'],
    [{ replace: true, signature: 5, publicKey }, 'INVALID_ARGUMENT'],
    [{ replace: true, signature: `${publicKey}.missing`, publicKey }, 'SOURCE_NOT_FOUND'],
    [{ replace: true, publicKey: [] }, 'INVALID_KEY'],
    [{ replace: true, publicKey, cipher: 'aes-256-cbc' }, 'INVALID_ARGUMENT'],
    [{ replace: true, publicKey, bufferBytes: -1 }, 'INVALID_ARGUMENT'],
    [{ replace: true, publicKey, maxSize: -1 }, 'INVALID_ARGUMENT'],
    [{ replace: true, publicKey, signal: AbortSignal.abort() }, 'ABORTED'],
  ]) {
    await assertRefuses(() => install(server.url, destination, options), code);
  }
  assert.equal(server.requests.length, 0);
});

test('a stream is released when the install is refused, and its own failure is reported', async (t) => {
  const { destination, assertRefuses } = site(t);
  const idle = new Readable({ read() {} });
  await assertRefuses(() => install(idle, destination), 'VERIFICATION_REQUIRED');
  assert.equal(idle.destroyed, true);
  const missing = () => install(createReadStream(`${destination}.zip`), destination, { verify: false });
  await assertRefuses(missing, 'SOURCE_NOT_FOUND');
});

test('wherever the damage is, the failed verification is the error', needs('openssl'), async (t) => {
  const { publish, privateKey, publicKey, destination, assertRefuses } = site(t, { keyType: 'ec', installed: OLD });
  const { bytes } = await publish(APP, UNSIGNED);
  const encrypted = encryptWithOpenssl('aes-256-cbc', bytes);
  const cipher = (name) => ({ cipher: name, key: KEY, iv: IV });
  const signature = signWithOpenssl(privateKey, encrypted);
  for (const [whole, options, code] of [
    [bytes, { integrity: sri(bytes) }, 'DIGEST_MISMATCH'],
    [encrypted, { signature, publicKey, ...cipher('aes-256-cbc') }, 'BAD_SIGNATURE'],
    [encryptGcm(bytes), { verify: false, ...cipher('aes-256-gcm') }, 'DECRYPTION_FAILED'],
  ]) {
    const flipped = [0, 8, 60, 80_000, whole.length - 100, whole.length - 1].map((at) => withFlippedByte(whole, at));
    for (const damaged of [...flipped, whole.subarray(0, 80_000), Buffer.alloc(0), Buffer.from('<html>Sign in')]) {
      await assertRefuses(() => install(damaged, destination, { ...options, replace: true, bufferBytes: 0 }), code);
    }
  }
});

test('a package that verifies but is no sound archive is refused for that', async (t) => {
  const { publish, destination, assertRefuses } = site(t, { installed: OLD });
  const { bytes } = await publish(APP, UNSIGNED);
  for (const [damaged, code] of [
    [withFlippedByte(bytes, 80_000), 'CRC_MISMATCH'],
    [withFlippedByte(bytes, 30), 'CORRUPT_ARCHIVE'],
    [bytes.subarray(0, -1), 'TRUNCATED'],
    [bytes.subarray(0, 80_000), 'TRUNCATED'],
    [Buffer.from('<html>Sign in</html>'), 'NOT_A_ZIP'],
  ]) {
    await assertRefuses(() => install(damaged, destination, { integrity: sri(damaged), replace: true }), code);
  }
});

test('the whole package is decrypted on the way', needs('openssl'), async (t) => {
  const { publish, publicKey, destination, assertHolds, assertRefuses } = site(t);
  const published = await publish();
  for (const cipher of ['aes-256-cbc', 'aes-256-ctr', 'aes-256-gcm']) {
    const bytes = cipher.endsWith('gcm') ? encryptGcm(published.bytes) : encryptWithOpenssl(cipher, published.bytes);
    const { url } = await serve(t, bytes);
    for (const trust of [{ integrity: sri(bytes) }, { publicKey }]) {
      const options = { ...trust, cipher, key: KEY, iv: IV, replace: true };
      await assertRefuses(() => install(url, destination, { ...options, key: noise(32) }), 'DECRYPTION_FAILED');
      await assertRefuses(() => install(url, destination, { ...options, iv: noise(16) }), 'DECRYPTION_FAILED');
      assert.equal((await install(url, destination, options)).digest, sri(bytes));
      assertHolds(published);
    }
  }
  const decrypt = createDecipheriv('chacha20', KEY, IV);
  await install(encryptWithOpenssl('chacha20', published.bytes), destination, { publicKey, decrypt, replace: true });
  assertHolds(published);
});

test('the download goes on while the extraction waits', needs('zip'), async (t) => {
  const { folder, destination } = site(t);
  const cwd = writeTree(join(folder, 'source'), { a: noise(6 << 20) });
  run('zip', ['-0', '-P', 'secret', '../app.zip', 'a'], { cwd });
  let downloaded;
  const password = new Promise((resolve) => {
    downloaded = () => resolve('secret');
  });
  await install((await serve(t, readFileSync(join(folder, 'app.zip')))).url, destination, {
    verify: false,
    bufferBytes: 8 << 20,
    password: () => password,
    onProgress: ({ phase }) => phase === 'extract' && downloaded(),
  });
  assert.deepEqual(treeOf(destination), treeOf(cwd));
});

test('minisign signatures are checked', needs('minisign'), async (t) => {
  const { publish, folder, destination, assertHolds, assertRefuses } = site(t);
  const published = await publish(APP, UNSIGNED);
  run('minisign', ['-G', '-W', '-p', 'mini.pub', '-s', 'mini.key'], { cwd: folder });
  run('minisign', ['-S', '-s', 'mini.key', '-m', published.path], { cwd: folder });
  const options = { signature: `${published.path}.minisig`, publicKey: join(folder, 'mini.pub') };
  await assertRefuses(() => install(withFlippedByte(published.bytes, 9), destination, options), 'BAD_SIGNATURE');
  await install(published.path, destination, options);
  assertHolds(published);
});

test('only a signature on the same origin gets the credentials', needs('openssl'), async (t) => {
  const { publish, privateKey, publicKey, destination } = site(t, { keyType: 'ec' });
  const { bytes } = await publish(APP, UNSIGNED);
  const files = { '/file.zip': bytes, '/file.sig': signWithOpenssl(privateKey, bytes) };
  const [home, other] = [await serve(t, files), await serve(t, files)];
  for (const { origin } of [home, other]) {
    const headers = Object.entries({ 'X-Api-Key': 'secret', 'User-Agent': 'launcher' }).values();
    await install(home.url, destination, { signature: `${origin}/file.sig`, publicKey, headers, replace: true });
  }
  const sent = ({ requests }) => requests.map(({ headers }) => `${headers['x-api-key']} ${headers['user-agent']}`);
  assert.deepEqual(sent(home), Array(3).fill('secret launcher'));
  assert.deepEqual(sent(other), ['undefined launcher']);
});

test('real networks', { concurrency: true }, async (t) => {
  const scenario = (name, options, body) =>
    t.test(name, options, async (t) => {
      const place = site(t, { keyType: 'ec', installed: OLD });
      const published = await place.publish(APP, UNSIGNED);
      const from = (url, more = { integrity: sri(published.bytes) }) =>
        install(url, place.destination, { replace: true, ...more });
      await body(t, { ...place, published, from });
    });
  await Promise.all([
    scenario('a dropped download resumes', {}, async (t, { published, from, assertHolds }) => {
      const server = await serve(t, published.bytes, (_, index) => (index === 0 ? { dropAfter: 100_000 } : {}));
      await from(server.url);
      assertHolds(published);
      assert.deepEqual(
        server.requests.map(({ status }) => status),
        [200, 206],
      );
    }),
    scenario('a changed file starts again, with its new signature', needs('openssl'), async (t, place) => {
      const next = await place.publish({ 'new.txt': 'new' }, UNSIGNED);
      const filesOf = ({ bytes }) => ({ '/file.zip': bytes, '/file.sig': signWithOpenssl(place.privateKey, bytes) });
      const server = await serve(t, filesOf(place.published), (_, index, server) => {
        if (index === 2) server.content = filesOf(next);
        return index === 1 ? { dropAfter: 100_000 } : {};
      });
      await place.from(server.url, { signature: `${server.origin}/file.sig`, publicKey: place.publicKey });
      place.assertHolds(next);
    }),
    scenario('a gzipped response with no length', {}, async (t, { published, from, assertHolds }) => {
      const behaviour = { length: false, headers: { 'content-encoding': 'gzip' } };
      await from((await serve(t, gzipSync(published.bytes), behaviour)).url);
      assertHolds(published);
    }),
    scenario('a stall, a short body and a 404', {}, async (t, { published, from, assertRefuses }) => {
      for (const [behaviour, code, idleTimeout] of [
        [{ stallAfter: 50_000 }, 'TIMEOUT', 50],
        [{ truncateAfter: 50_000 }, 'TRUNCATED'],
        [{ status: 404 }, 'HTTP_ERROR'],
      ]) {
        const { url } = await serve(t, published.bytes, behaviour);
        await assertRefuses(() => from(url, { verify: false, retries: 0, idleTimeout }), code);
      }
    }),
    scenario('a signal or a failing callback stops it', {}, async (t, { published, from, assertRefuses }) => {
      const server = await serve(t, published.bytes, { stallAfter: 50_000 });
      const controller = new AbortController();
      for (const [stop, code] of [
        [() => assert.fail('on purpose'), 'CONSUMER_FAILED'],
        [() => controller.abort(), 'ABORTED'],
      ]) {
        const onProgress = ({ bytes }) => bytes === 50_000 && stop();
        const options = { integrity: sri(published.bytes), signal: controller.signal, onProgress };
        await assertRefuses(() => from(server.url, options), code);
      }
      await Promise.all(server.requests.map(({ closed }) => closed));
    }),
    scenario('nginx, behind a redirect', needs('nginx'), async (t, { folder, published, from, assertHolds }) => {
      writeFileSync(join(folder, 'app.zip'), published.bytes);
      const { origin } = await startNginx(t, folder, 'location = /latest { return 302 /app.zip; }');
      await from(`${origin}/latest`, { integrity: `SHA256:${sha256(published.bytes).toUpperCase()}` });
      assertHolds(published);
    }),
  ]);
});

test('a failed first install leaves not even the folders above it', async (t) => {
  const { folder } = site(t);
  await assert.rejects(install(noise(100), join(folder, 'a/b/c'), { verify: false }), { code: 'NOT_A_ZIP' });
  assert.equal(existsSync(join(folder, 'a')), false);
});

test('decrypt may be a function that makes a stream', async (t) => {
  const { destination, publish, assertHolds } = site(t);
  const published = await publish(APP, UNSIGNED);
  const cipher = createCipheriv('aes-256-cbc', KEY, IV);
  const encrypted = Buffer.concat([cipher.update(published.bytes), cipher.final()]);
  await install(encrypted, destination, { verify: false, decrypt: () => createDecipheriv('aes-256-cbc', KEY, IV) });
  assertHolds(published);
});

test('a check that a call would not make is refused, not dropped', async (t) => {
  const { destination, publish, publicKey } = site(t);
  const { bytes } = await publish(APP);
  const invalid = (message) => ({ code: 'INVALID_ARGUMENT', message });
  await assert.rejects(install(bytes, destination, { publicKey, packageVersion: '2' }), invalid(/minVersion/));
  await assert.rejects(install(bytes, destination, { publicKey, exclude: 'pages' }), invalid(/^exclude is not/));
  await assert.rejects(unzip(bytes, destination, { publicKey }), invalid(/only install/));
  await assert.rejects(unzip(bytes, destination, null), invalid(/options must be an object/));
  const digests = ['--integrity', sri('other'), '--integrity', sri(bytes)];
  assert.equal((await zipflume(['install', '-', destination, ...digests], { input: bytes })).status, 2);
  assert.ok(!existsSync(destination));
});
