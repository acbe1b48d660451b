// Patches files of format 1 are stored data. These samples are never made again, and every later release applies them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { needs } from '../support/programs.js';
import { applyAll, applyByPython, MANIFEST, WAYS } from './releases.js';

const sample = (name) => fileURLToPath(new URL(`../fixtures/patches-1/${name}.zip`, import.meta.url));
const PATCHED = [MANIFEST, 'added.txt', 'assets/bundle.js', 'bin/tool', 'home', 'notes.txt'];
const { 'photo.jpg': _, ...WAYS_WITH_PASSWORD } = WAYS;

test('the stored patches still give the new files, from each older package and with a password', async () => {
  const patched = async (...args) => Object.keys(await applyAll(...args)).sort();
  assert.deepEqual(await patched(sample('2.0.0'), sample('1.0.0')), [...PATCHED, 'long.txt'].sort());
  assert.deepEqual(await patched(sample('2.0.0'), sample('1.1.0')), [...PATCHED, 'long.txt'].sort());
  assert.deepEqual(await patched(sample('password-2.0.0'), sample('password-1.0.0'), 'sésame'), PATCHED);
});

test('a decoder written from the specification reads them too', needs('python3', 'openssl'), async (t) => {
  const plain = await applyByPython(t, sample('2.0.0'), sample('1.0.0'));
  assert.deepEqual([plain.tree, plain.ways], [plain.expected, { ...WAYS, 'long.txt': 'patched' }]);
  const secret = await applyByPython(t, sample('password-2.0.0'), sample('password-1.0.0'), 'sésame');
  assert.deepEqual([secret.tree, secret.ways], [secret.expected, WAYS_WITH_PASSWORD]);
});
