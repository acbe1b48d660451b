// What must hold where there is a file system, besides cases.js. A case also gets `command`, the program and first
// arguments that start zipflume's command in this runtime.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { createHash, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import { open } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describeTree, writeTree } from '../support/folders.js';
import { fixture, namesBy7Zip } from './cases.js';
import { gather, rejects, SMALL_FILES, sameBytes, sameFiles, sampleFiles } from './checks.js';

const newFolder = () => resolve(fs.mkdtempSync('case-'));
const treeOf = (files) => writeTree(newFolder(), Object.fromEntries(files.map((file) => [file.name, file])));
const sameTree = (folder, files) => assert.deepEqual(describeTree(folder), describeTree(treeOf(files)));
const integrityOf = (bytes) => `sha256-${createHash('sha256').update(bytes).digest('base64')}`;

async function withServer(handle, use) {
  const server = createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    await use(`http://127.0.0.1:${server.address().port}/`);
  } finally {
    server.closeAllConnections();
    server.close();
  }
}

export const diskCases = {
  async 'a folder is zipped and unzipped on threads'({ zf, origin, workers }) {
    const [cwd, out] = [treeOf(sampleFiles()), newFolder()];
    const before = workers.results;
    await zf.zip('.', join(out, 'a.zip'), { cwd, threads: 2 });
    const between = workers.results;
    await zf.unzip(pathToFileURL(join(out, 'a.zip')), join(out, 'files'), { threads: 2 });
    assert.deepEqual([between > before, workers.results > between], [true, true]);
    sameTree(join(out, 'files'), sampleFiles());
    assert.ok((await namesBy7Zip(origin, fs.readFileSync(join(out, 'a.zip')))).includes('notes/日本語.txt'));
  },

  async 'open files, Node streams and split parts are destinations and sources'({ zf }) {
    const out = newFolder();
    await zf.zip(sampleFiles(), fs.createWriteStream(join(out, 'streamed.zip')));
    const handle = await open(join(out, 'streamed.zip'));
    await zf.unzip(handle, join(out, 'from-handle'));
    await handle.close();
    await zf.unzip(fs.createReadStream(join(out, 'streamed.zip')), join(out, 'from-stream'));
    await zf.zip(sampleFiles(), join(out, 'split.zip'), { split: 1_000_000 });
    await zf.unzip(join(out, 'split.zip'), join(out, 'from-parts'));
    const expected = describeTree(treeOf(sampleFiles()));
    for (const from of ['handle', 'stream', 'parts'])
      assert.deepEqual(describeTree(join(out, `from-${from}`)), expected);
  },

  async 'an archive is replaced and updated, and files are overwritten, only when asked'({ zf }) {
    const [cwd, out] = [treeOf(SMALL_FILES), newFolder()];
    const archive = join(out, 'a.zip');
    await zf.zip('notes', archive, { cwd });
    await rejects(() => zf.zip('notes', archive, { cwd }), 'DESTINATION_EXISTS');
    await zf.zip(join(cwd, 'notes'), archive, { cwd, force: true });
    await zf.zip('small.csv', archive, { cwd, update: true });
    assert.deepEqual(fs.readdirSync(out), ['a.zip']);
    sameFiles(await zf.unzipBytes(archive), SMALL_FILES);
    const folder = writeTree(newFolder(), { 'small.csv': { data: 'old', mode: 0o444 } });
    await rejects(() => zf.unzip(archive, folder), 'DESTINATION_EXISTS');
    await zf.unzip(archive, folder, { overwrite: true });
    sameTree(folder, SMALL_FILES);
  },

  async 'packages are verified, installed, replaced and updated'({ zf, origin }) {
    const out = newFolder();
    const app = join(out, 'app');
    const url = `${origin}/archives/streamed`;
    await rejects(() => zf.install(url, app, { integrity: integrityOf('other') }), 'DIGEST_MISMATCH');
    assert.deepEqual(fs.readdirSync(out), []);
    await zf.install(url, app, { integrity: integrityOf(await fixture(origin, 'streamed')) });
    sameTree(app, sampleFiles());
    const trusted = { publicKey: await gather((await fetch(`${origin}/archives/public-key`)).body), replace: true };
    const { reusedEntries } = await zf.install(`${origin}/archives/signed`, app, trusted);
    assert.equal(reusedEntries, sampleFiles().length);
    const { privateKey, publicKey } = generateKeyPairSync('ed25519');
    const signed = join(newFolder(), 'signed.zip');
    const newer = [...SMALL_FILES, { name: 'new.txt', data: 'new' }];
    await zf.zip(newer, signed, { signKey: privateKey });
    await zf.install(signed, app, { publicKey, replace: true, sync: true });
    for (const { name, data } of newer) sameBytes(fs.readFileSync(join(app, name)), Buffer.from(data), name);
    assert.ok(!fs.existsSync(join(app, 'table.csv')));
    assert.deepEqual(fs.readdirSync(out), ['app']);
  },

  async 'an updater installs, patches, verifies and rolls back'({ zf }) {
    const [site, root] = [newFolder(), newFolder()];
    const { privateKey: signKey, publicKey } = generateKeyPairSync('ed25519');
    const files = (number) => [
      ...SMALL_FILES,
      { name: 'main.js', data: `${'// Unchanged.\n'.repeat(number * 99)}${SMALL_FILES[0].data}` },
    ];
    let offered;
    const server = createServer(({ url, headers }, response) => {
      const path = join(site, `${offered}${url.slice('/app'.length)}`);
      if (!fs.existsSync(path)) return response.writeHead(404).end();
      const bytes = fs.readFileSync(path);
      const [start, last] = headers.range.match(/\d+/g).map(Number);
      const part = bytes.subarray(start, last + 1);
      const range = `bytes ${start}-${start + part.length - 1}/${bytes.length}`;
      response.writeHead(206, { 'content-range': range, 'content-length': part.length }).end(part);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    // Where no link can be made, `current` is a text file that holds the target.
    const link = join(root, 'current');
    const linked = () =>
      resolve(root, fs.lstatSync(link).isFile() ? fs.readFileSync(link, 'utf8').trim() : fs.readlinkSync(link));
    try {
      const newUpdater = () => new zf.Updater(`http://127.0.0.1:${server.address().port}/app.zip`, root, { publicKey });
      for (offered of [1, 2, 3]) {
        await zf.zip(files(offered), join(site, `${offered}.zip`), { signKey, packageVersion: `${offered}` });
        if (offered > 1) await zf.makePatches(join(site, `${offered}.zip`), [join(site, `${offered - 1}.zip`)]);
        const results = await Promise.all([newUpdater().update(), newUpdater().update()]);
        assert.equal(
          results.some(({ bytesPatched }) => bytesPatched > 0),
          offered > 1,
        );
        sameTree(linked(), files(offered));
      }
      assert.equal(fs.readdirSync(join(root, 'versions')).length, 2);
      assert.equal((await newUpdater().rollback()).path, linked());
      sameTree(linked(), files(2));
      assert.equal((await newUpdater().update()).updated, false);
      fs.writeFileSync(join(linked(), 'notes/日本語.txt'), '');
      assert.deepEqual((await newUpdater().verify()).differences, [{ name: 'notes/日本語.txt', problem: 'changed' }]);
      assert.deepEqual(fs.readdirSync(root).sort(), ['current', 'updater.json', 'versions']);
    } finally {
      server.closeAllConnections();
      server.close();
    }
  },

  async 'sendZip answers a request of node:http'({ zf, origin }) {
    await withServer(
      (request, response) => zf.sendZip(request, response, sampleFiles(), { reproducible: true }),
      async (url) => sameBytes(await gather((await fetch(url)).body), await fixture(origin, 'streamed')),
    );
  },

  async 'an indexed file is extracted, and sendEntry serves it whole and in part'({ zf, origin }) {
    const path = join(writeTree(newFolder(), { 'a.zip': await fixture(origin, 'sozip') }), 'a.zip');
    const [out, files] = [newFolder(), sampleFiles().slice(0, 2)];
    await zf.unzip(path, out, { threads: 2 });
    sameTree(out, files);
    const [{ name, data }] = files;
    const reader = await zf.ZipReader.open(path);
    await withServer(
      (request, response) => zf.sendEntry(request, response, reader.get(name)),
      async (url) => {
        const get = async (headers) => gather((await fetch(url, { headers })).body);
        sameBytes(await get({}), data);
        sameBytes(await get({ range: 'bytes=3000000-' }), data.subarray(3_000_000));
      },
    ).finally(() => reader.close());
  },

  async 'the command zips, lists, tests, prints, extracts and installs'({ command: [program, ...first] }) {
    const [input, cwd] = [treeOf(sampleFiles()), newFolder()];
    // Through files, since Node under Wine cannot open every kind of pipe.
    const zipflume = (status, ...args) => {
      const outputs = ['stdout', 'stderr'].map((name) => fs.openSync(join(cwd, name), 'w'));
      const ended = spawnSync(program, [...first, ...args], { cwd, stdio: ['ignore', ...outputs] });
      for (const fd of outputs) fs.closeSync(fd);
      const messages = fs.readFileSync(join(cwd, 'stderr'), 'utf8');
      assert.ok(ended.status === status && !messages.includes('NO_WORKERS'), `${args}: ${ended.status} ${messages}`);
      return fs.readFileSync(join(cwd, 'stdout'));
    };
    zipflume(0, 'zip', 'a.zip', '-C', input, '.', '--threads', '2');
    assert.match(String(zipflume(0, 'list', 'a.zip')), /notes\/日本語\.txt/);
    zipflume(0, 'test', 'a.zip');
    sameBytes(zipflume(0, 'cat', 'a.zip', 'table.csv'), sampleFiles()[0].data);
    sameBytes(zipflume(0, 'cat', 'a.zip', 'noise.bin', '--start', '-9'), sampleFiles()[1].data.subarray(-9));
    zipflume(0, 'unzip', 'a.zip', '-d', 'out', '--threads', '2');
    assert.deepEqual(describeTree(join(cwd, 'out')), describeTree(input));
    zipflume(
      0,
      'install',
      'a.zip',
      'out',
      '--replace',
      '--integrity',
      integrityOf(fs.readFileSync(join(cwd, 'a.zip'))),
    );
    assert.deepEqual(describeTree(join(cwd, 'out')), describeTree(input));
    zipflume(2, 'unzip', '--no-such-flag');
  },
};

export const windowsCases = {
  async 'paths with drive letters and backslashes give names with slashes'({ zf }) {
    const cwd = treeOf(SMALL_FILES);
    const [notes] = SMALL_FILES;
    for (const input of ['notes\\日本語.txt', '.\\notes\\', join(cwd, 'notes'), `\\\\?\\${join(cwd, 'notes')}`]) {
      const [[name, data], ...others] = await zf.unzipBytes(await zf.zipBytes(input, { cwd }));
      assert.deepEqual([name.endsWith(notes.name), /[\\:?]/.test(name), others], [true, false, []], name);
      sameBytes(data, notes.data);
    }
    sameFiles(await zf.unzipBytes(await zf.zipBytes('.', { cwd, exclude: join(cwd, 'small.csv') })), [notes]);
    const { entries } = await zf.ZipReader.open(await zf.zipBytes('.', { cwd }));
    assert.deepEqual(
      entries.map(({ mode }) => mode),
      [0o755, 0o644, 0o644],
    );
  },

  async 'names that Windows cannot hold are refused, and nothing is written'({ zf }) {
    const out = newFolder();
    for (const name of ['nul', 'a/CON.txt', 'com1', 'file:stream', 'dot.', 'space /a', 'what?', 'a<b']) {
      const archive = await zf.zipBytes([...SMALL_FILES, { name, data: 'x' }]);
      await rejects(() => zf.unzip(archive, out), 'UNSAFE_NAME');
    }
    const twins = await zf.zipBytes(['a.txt', 'A.TXT'].map((name) => ({ name, data: name })));
    await rejects(() => zf.unzip(twins, out), 'DUPLICATE_NAME');
    assert.deepEqual(fs.readdirSync(out), []);
  },

  async 'a path of more than 260 characters is extracted and zipped'({ zf }) {
    const files = [{ name: `${'a-long-folder-name/'.repeat(16)}file.txt`, data: SMALL_FILES[0].data }];
    const cwd = newFolder();
    await zf.unzip(await zf.zipBytes(files), cwd);
    sameFiles(await zf.unzipBytes(await zf.zipBytes('.', { cwd })), files);
  },
};
