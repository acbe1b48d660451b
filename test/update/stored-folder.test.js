// An updater's folder of format 1 is stored data. This sample is never made again, and every later release works on it.
// It has 2.0 as its current version, 1.0 as the previous one and 3.0 staged, and half of 4.0 has been downloaded.
import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Updater, unzip } from 'zipflume';
import { here } from '../install/packages.js';
import { scratch, writeTree } from '../support/folders.js';
import { serve } from '../support/http-server.js';

const sample = (name) => here(`../fixtures/updater-1/${name}`);

async function stored(t) {
  const root = scratch(t);
  await unzip(sample('folder.zip'), root);
  const { url } = await serve(t, { '/file.zip': readFileSync(sample('4.0.zip')) });
  const linked = () => readFileSync(join(root, 'current/version.txt'), 'utf8');
  return { root, linked, updater: new Updater(url, root, { publicKey: sample('key.pub.pem'), sync: false }) };
}

test('the stored folder is read, applied and updated', async (t) => {
  const { updater, linked } = await stored(t);
  const { packageName, packageVersion, previousVersion, stagedVersion, intact } = await updater.verify();
  assert.deepEqual(
    [packageName, packageVersion, previousVersion, stagedVersion, intact],
    ['maps', '2.0', '1.0', '3.0', true],
  );
  await updater.apply();
  assert.equal(linked(), '3.0');
  assert.ok((await updater.update()).bytesResumed > 0);
  assert.equal(linked(), '4.0');
});

test('it is rolled back, also after a copy has made a folder of its link', async (t) => {
  const { updater, linked, root } = await stored(t);
  rmSync(join(root, 'current'));
  writeTree(root, { 'current/version.txt': '2.0' });
  await updater.rollback();
  assert.equal(linked(), '1.0');
});
