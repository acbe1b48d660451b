// The commands of the updater, as a script uses them, and the example of the guide.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { here } from '../install/packages.js';
import { zipflume } from '../support/command.js';
import { writeTree } from '../support/folders.js';
import { PROGRAM_BYTES, releases } from './releases.js';

test('update, apply, current, verify and rollback', async (t) => {
  const { release, server, root, publicKey, folder, assertCurrent } = await releases(t);
  const expect = async (expected, pattern, ...args) => {
    const { status, stdout, stderr } = await zipflume(args);
    assert.equal(status, expected, stderr);
    assert.match(stdout + stderr, pattern);
    return String(stdout);
  };
  const key = ['--public-key', publicKey];
  const update = ['update', server.url, root, ...key];
  const one = await release(1);
  await expect(2, /--public-key/, 'update', server.url, root);
  await expect(1, /INVALID_STATE: .* holds no installed version/, 'current', root);
  await expect(0, /^Switched to maps 1\.0 in /, ...update);
  const two = await release(2, { from: [one] });
  await expect(0, /^Version 2\.0 is available, and 1\.0 is installed\n$/, ...update, '--check');
  const staged = JSON.parse(await expect(0, /^{.*}\n$/, ...update, '--stage', '--json'));
  assert.ok(staged.staged && staged.bytesPatched >= PROGRAM_BYTES);
  await expect(0, /^1\.0\n$/, 'current', root);
  await expect(0, /^Switched to maps 2\.0\n$/, 'apply', root);
  await expect(0, /^Nothing is new\. The current version is 2\.0\n$/, ...update);
  writeFileSync(join(root, 'current/app.json'), '');
  await expect(1, /^changed app\.json\nVersion 2\.0 differs/, 'verify', root, ...key);
  await expect(0, /with 1 repaired/, ...update, '--repair', '--no-patches');
  await expect(0, /"intact":true/, 'verify', root, ...key, '--json');
  assertCurrent(two);
  await expect(0, /^Returned to 1\.0\. Updates will skip 2\.0\n$/, 'rollback', root);
  assertCurrent(one);
  const install = ['install', server.url, one.source, ...key, '--replace', '--patches'];
  await expect(0, /"bytesPatched":[1-9]/, ...install, `${server.url}.patches`, '--json');
  await expect(0, /Note: more had to be fetched\. .*404/, ...install, `${server.origin}/none`);
  writeTree(folder, { 'other.pem': readFileSync(here('../fixtures/format-1.pub.pem')) });
  await expect(1, /BAD_SIGNATURE/, 'verify', root, '--public-key', join(folder, 'other.pem'));
});

test("the guide's publisher and app work together", async (t) => {
  const { server, folder, privateKey, publicKey } = await releases(t);
  const example = (name) => readFileSync(here(`../../examples/updating/${name}`), 'utf8');
  writeTree(folder, { 'package.json': '{ "type": "module" }', 'publish.js': example('publish.js') });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(here('../..'), join(folder, 'node_modules/zipflume'), 'junction');
  const node = async (...args) => (await promisify(execFile)(process.execPath, args, { cwd: folder })).stdout;
  const publish = async (version) => {
    const app = example('main.js').replace('https://example.com', server.origin);
    writeTree(join(folder, 'build'), { 'main.js': app, 'greeting.txt': `Hello from ${version}` });
    cpSync(privateKey, join(folder, 'key.pem'));
    cpSync(publicKey, join(folder, 'build/key.pub.pem'));
    await node('publish.js', version);
    const names = version === '1.0.0' ? ['maps.zip'] : ['maps.zip', 'maps.zip.patches'];
    server.content = Object.fromEntries(names.map((name) => [`/${name}`, readFileSync(join(folder, 'site', name))]));
  };
  await publish('1.0.0');
  await zipflume(['update', `${server.origin}/maps.zip`, 'maps', '--public-key', publicKey], { cwd: folder });
  assert.equal(await node('maps/current/main.js'), 'Hello from 1.0.0\n');
  await publish('1.1.0');
  assert.match(await node('maps/current/main.js'), /^Hello from 1\.0\.0\nVersion 1\.1\.0 .* next start\.\n$/);
  assert.ok(server.requests.some(({ url, status }) => url.endsWith('.patches') && status === 206));
  assert.equal(await node('maps/current/main.js'), 'Hello from 1.1.0\n');
});

test('an app that updates itself twice keeps the files that it runs from', async (t) => {
  const { release, updater, server, root, publicKey, assertKeeps } = await releases(t);
  const main = `import { Updater } from ${JSON.stringify(import.meta.resolve('zipflume'))};
    const [origin, root, publicKey] = process.argv.slice(2);
    for (const name of ['two', 'three']) await new Updater(origin + '/' + name, root, { publicKey }).update();`;
  await release(1, { files: { 'main.mjs': main } });
  await updater.update();
  const [two, three] = [await release(2), await release(3)];
  server.content = { '/two': two.bytes, '/three': three.bytes };
  await promisify(execFile)(process.execPath, [join(root, 'current/main.mjs'), server.origin, root, publicKey]);
  assertKeeps('1.0', '2.0', '3.0');
  await updater.apply();
  assertKeeps('2.0', '3.0');
});
