// A package too large to wait in memory for its manifest has its small files read twice, and they may change meanwhile.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { install, zip } from 'zipflume';
import { noise } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';

const { privateKey: signKey, publicKey } = generateKeyPairSync('ed25519');
const FILLER = noise(500_000);

/** Signs 30 MB and then the file "log". `early` is called before that is hashed, and `late` before it is packed. */
async function signAndInstall(t, { early = () => {}, late = () => {} }, options) {
  const cwd = writeTree(scratch(t), { log: 'first' });
  const log = join(cwd, 'log');
  fs.utimesSync(log, 1e9, 1e9);
  const fillers = Array.from({ length: 60 }, (_, index) => [`${index}`, FILLER]);
  // A stream is read while the inputs are gathered, and the manifest is the first entry to be reported.
  const last = { name: 'last', data: () => early(log) ?? 'last' };
  let reports = 0;
  const onProgress = () => reports++ === 0 && late(log);
  const all = { ...options, cwd, signKey, onProgress, threads: 1 };
  const result = await zip([...fillers, 'log', ['memory', 'kept'], last], join(cwd, 'a.zip'), all);
  await install(join(cwd, 'a.zip'), join(cwd, 'app'), { publicKey });
  const read = (name) => fs.existsSync(join(cwd, 'app', name)) && fs.readFileSync(join(cwd, 'app', name), 'utf8');
  assert.equal(read('memory'), 'kept');
  return { ...result, log: read('log') };
}

const append = (path) => fs.appendFileSync(path, '+');

test('a file that grows is packed as it was hashed', async (t) => {
  for (const [changes, expected] of [
    [{ early: append }, 'first+'],
    [{ late: append }, 'first'],
    [{ early: append, late: append }, 'first+'],
  ]) {
    const { log, warnings } = await signAndInstall(t, changes);
    assert.deepEqual([log, warnings.map(({ code }) => code)], [expected, ['SOURCE_GREW']]);
  }
});

test('a file that is rewritten after it was hashed fails the package, although its time is the same', async (t) => {
  const late = (path) => {
    fs.writeFileSync(path, 'other');
    fs.utimesSync(path, 1e9, 1e9);
  };
  await assert.rejects(signAndInstall(t, { late }), { code: 'SOURCE_CHANGED', entry: 'log' });
});

test('a file can be skipped only until the manifest lists it', async (t) => {
  const remove = (path) => fs.rmSync(path);
  const { log, skipped } = await signAndInstall(t, { early: remove }, { skipUnreadable: true });
  assert.deepEqual([log, skipped.map(({ reason }) => reason)], [false, ['missing']]);
  await assert.rejects(signAndInstall(t, { late: remove }, { skipUnreadable: true }), { code: 'SOURCE_NOT_FOUND' });
});
