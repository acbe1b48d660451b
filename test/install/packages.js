// What the tests of installing share: a small app, and a place to publish and install it.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { zip } from 'zipflume';
import { keyPair } from '../signing/key-pairs.js';
import { noise, prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';

export const MANIFEST = '.zipflume-manifest';

export const APP = {
  'app.json': '{ "start": "pages/index.html" }\n',
  'pages/index.html': prose(3000, 1),
  'pages/über uns.html': prose(2000, 2),
  'images/map.jpg': noise(150_000, 1),
  'bin/run': { data: '#!/bin/sh\n', mode: 0o755 },
  'empty.txt': '',
  'cache/': null,
  home: { link: 'pages/index.html' },
};

export const OLD = { 'old.txt': 'the installed version' };

export const here = (name) => fileURLToPath(new URL(name, import.meta.url));
export const treeOf = (root) => describeTree(root, { modes: true });

/** `destination` is alone in its folder, so that anything left beside it shows. */
export function site(t, { keyType = 'ed25519', installed } = {}) {
  const folder = scratch(t);
  const apps = join(folder, 'apps');
  const destination = join(apps, 'app');
  const keys = keyPair(folder, keyType);
  writeTree(folder, { 'apps/': null });
  if (installed) writeTree(destination, installed);
  let count = 0;
  return {
    ...keys,
    folder,
    destination,

    /** Resolves to the package's `path` and `bytes`, and the `source` folder and its `tree`. */
    async publish(files = APP, options = {}) {
      const source = writeTree(join(folder, `source-${++count}`), files);
      const path = `${source}.zip`;
      await zip('.', path, { cwd: source, signKey: keys.privateKey, ...options });
      return { path, source, bytes: readFileSync(path), tree: treeOf(source) };
    },

    assertHolds({ tree }) {
      assert.deepEqual(treeOf(destination), tree);
      assert.deepEqual(readdirSync(apps), ['app']);
    },

    /** `attempt` must fail as `expected`, a code or a pattern for `assert.rejects`, and change nothing. */
    async assertRefuses(attempt, expected) {
      const before = treeOf(apps);
      await assert.rejects(attempt, typeof expected === 'string' ? { name: 'ZipError', code: expected } : expected);
      assert.deepEqual(treeOf(apps), before);
    },
  };
}

export function withFlippedByte(bytes, offset) {
  const copy = Buffer.from(bytes);
  copy[offset] ^= 0x10;
  return copy;
}
