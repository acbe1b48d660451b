// An install over an older version fetches only what changed.
import assert from 'node:assert/strict';
import { copyFileSync, cpSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { install, installProgressive, unzip } from 'zipflume';
import { noise, prose } from '../support/data.js';
import { sha256 } from '../support/folders.js';
import { asAnonymousAzure, serve } from '../support/http-server.js';
import { startNginx } from '../support/nginx.js';
import { needs, run } from '../support/programs.js';
import { APP, site, treeOf } from './packages.js';

const numbered = (count, make) => Object.fromEntries(Array.from({ length: count }, (_, index) => make(index)));
const PHOTOS = numbered(4, (index) => [`photos/${index}.jpg`, noise(index === 0 ? 1_100_000 : 400_000, index + 10)]);
const V1 = { ...APP, ...PHOTOS, ...numbered(20, (index) => [`lib/${index}.js`, prose(500, index + 10)]) };
const V2 = { ...V1, 'app.json': '{ "changed": true }', 'lib/7.js': 'changed' };

/** V1 is installed, and `files` are on the server. */
async function updating(t, files = V2, behaviour = {}, zipOptions = {}) {
  const place = site(t, { installed: V1 });
  const next = await place.publish(files, zipOptions);
  const server = await serve(t, next.bytes, behaviour);
  const options = { publicKey: place.publicKey, replace: true };
  const update = async (more) => {
    const result = await install(server.url, place.destination, { ...options, ...more });
    place.assertHolds(next);
    return result;
  };
  return { ...place, next, server, options, update };
}

const wholeRequests = (server) => server.requests.filter(({ status }) => status === 200).length;

test('two changed files cost under 5% of the package', async (t) => {
  const { update, server, next } = await updating(t);
  const seen = [];
  const result = await update({ onProgress: (progress) => seen.push(progress) });
  assert.ok(server.bytesSent < next.bytes.length * 0.05, `${server.bytesSent} bytes`);
  assert.deepEqual([result.bytesIn, result.reusedEntries, result.digest], [server.bytesSent, 29, undefined]);
  assert.deepEqual([...new Set(seen.map(({ phase }) => phase))], ['compare', 'download', 'extract', 'switch']);
  assert.equal(seen.at(-1).bytes, seen.at(-1).totalBytes);
});

test('so do they on anonymous Azure Blob', async (t) => {
  const { update, next } = await updating(t, V2, (request) => asAnonymousAzure(request));
  const { bytesIn, reusedEntries } = await update();
  assert.ok(bytesIn < next.bytes.length * 0.05, `${bytesIn} bytes`);
  assert.equal(reusedEntries, 29);
});

test('nginx is server enough', needs('nginx'), async (t) => {
  const { folder, destination, next, options, assertHolds } = await updating(t);
  copyFileSync(next.path, join(folder, 'app.zip'));
  const nginx = await startNginx(t, folder);
  const { bytesIn } = await install(`${nginx.origin}/app.zip`, destination, options);
  assertHolds(next);
  assert.ok(bytesIn < next.bytes.length * 0.05, `${bytesIn} bytes`);
  assert.deepEqual([...new Set(nginx.requests().map(({ status }) => status))], [206]);
});

test('renamed, copied, re-moded and removed files need no fetching', async (t) => {
  const { 'photos/0.jpg': photo, 'lib/3.js': _, ...kept } = V1;
  const files = { ...kept, 'a.jpg': photo, 'b.jpg': photo, 'photos/1.jpg': { data: V1['photos/1.jpg'], mode: 0o700 } };
  const { update, server } = await updating(t, files);
  await update();
  assert.equal(server.requests.length, 2, 'the directory and the manifest');
});

test('neighbouring changes share a request', async (t) => {
  const { update, server } = await updating(t, {
    ...V1,
    ...numbered(10, (index) => [`lib/${index * 2}.js`, `${index}`]),
  });
  await update();
  assert.equal(server.requests.length, 3);
});

test(
  'damaged files are fetched again, links are not followed, and the old tree is only read',
  needs('mkfifo'),
  async (t) => {
    const { update, folder, destination } = await updating(t);
    const inside = (name) => join(destination, name);
    writeFileSync(inside('photos/1.jpg'), noise(400_000, 99));
    cpSync(inside('pages'), join(folder, 'pages'), { recursive: true });
    for (const name of ['pages', 'lib/1.js', 'lib/2.js']) rmSync(inside(name), { recursive: true });
    symlinkSync(join(folder, 'pages'), inside('pages'));
    symlinkSync(join(folder, 'source-1/lib/1.js'), inside('lib/1.js'));
    run('mkfifo', [inside('lib/2.js')]);
    const identity = () => ['ino', 'nlink', 'ctimeMs'].map((field) => statSync(inside('photos/0.jpg'))[field]);
    const before = identity();
    let atSwitch;
    const onProgress = ({ phase }) => {
      if (phase === 'switch') atSwitch = identity();
    };
    assert.equal((await update({ onProgress })).reusedEntries, 29 - 5);
    assert.deepEqual(atSwitch, before);
  },
);

test('a file that changes between hashing and copying makes it fetch the whole package', async (t) => {
  for (const meddle of [(path) => writeFileSync(path, noise(400_000, 99)), rmSync]) {
    const { update, server, destination } = await updating(t);
    // The third request is for app.json, which comes before the photos.
    server.behaviour = (_, index) => void (index === 2 && meddle(join(destination, 'photos/3.jpg')));
    assert.equal((await update()).reusedEntries, 0);
    assert.equal(wholeRequests(server), 1);
  }
});

test('ranges are used when they save little more than a tenth', async (t) => {
  const { update, server, next } = await updating(t, { ...APP, 'photos/0.jpg': noise(1_000_000, 99) });
  assert.equal((await update()).bytesFetched, 1_000_000);
  assert.ok(server.bytesSent < next.bytes.length * 0.9, `${server.bytesSent} bytes`);
});

test('the whole package streams when ranges would not help or cannot be verified', async (t) => {
  const plain = await updating(t, V2, { ranges: false });
  await plain.update();
  assert.equal(plain.server.requests.length, 1);

  const rewritten = await updating(t, { ...APP, 'photos/0.jpg': noise(1_800_000, 99) });
  const { reusedEntries, fallbacks } = await rewritten.update();
  assert.deepEqual([reusedEntries, fallbacks.map(({ reason }) => reason)], [0, ['little-saving']]);

  const pinned = await updating(t);
  await pinned.update({ integrity: `sha256:${sha256(pinned.next.bytes)}` });
  assert.deepEqual([pinned.server.requests.length, wholeRequests(pinned.server)], [1, 1]);
});

test('a package that is replaced during the update is installed from the start', async (t) => {
  const { publish, server, destination, options, assertHolds } = await updating(t);
  const later = await publish({ ...V2, 'app.json': '{ "later": true }' });
  server.behaviour = (_, index) => {
    if (index === 2) server.content = later.bytes;
  };
  assert.ok((await install(server.url, destination, options)).reusedEntries > 0);
  assertHolds(later);
});

test('a failed update leaves the installed version', async (t) => {
  const { update, assertRefuses } = await updating(t, V2, (_, index) => (index === 2 ? { status: 403 } : {}));
  await assertRefuses(update, 'HTTP_ERROR');
});

test('an update of password-protected entries reuses files too', async (t) => {
  const { update } = await updating(t, V2, {}, { password: 'secret' });
  assert.equal((await update({ password: 'secret' })).reusedEntries, 29);
});

test('a progressive update hands out the new version before the switch', async (t) => {
  const files = { ...V2, 'photos/2.jpg': noise(400_000, 99) };
  const { server, destination, options, next, assertHolds } = await updating(
    t,
    files,
    {},
    { first: ['pages', 'app.json'] },
  );
  const old = treeOf(destination);
  let release;
  const until = new Promise((resolve) => {
    release = resolve;
  });
  server.behaviour = { stallAfter: 200_000, until };
  const app = await installProgressive(server.url, destination, options);
  for (const name of ['pages/index.html', 'app.json']) assert.ok(Buffer.from(files[name]).equals(await app.read(name)));
  assert.deepEqual(treeOf(destination), old);
  release();
  assert.ok((await app.done).reusedEntries > 0);
  assertHolds(next);
});

test('mirrors whose ETags differ still serve an update and an extraction, by one whole request', async (t) => {
  const { update, server, folder, next } = await updating(t, V2, (_, index) => ({
    headers: { etag: `"${index % 2}"` },
  }));
  assert.equal((await update()).reusedEntries, 0);
  assert.equal(server.requests.at(-1).headers.range, undefined);
  await unzip(server.url, join(folder, 'copy'));
  await unzip(next.bytes, join(folder, 'expected'));
  assert.deepEqual(treeOf(join(folder, 'copy')), treeOf(join(folder, 'expected')));
});
