// Files that are larger than the kernel's memory, content that is hard for a matcher, and packages of many files.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { makePatches, zip } from 'zipflume';
import { noise, prose, seededRandom } from '../support/data.js';
import { scratch } from '../support/folders.js';
import { needs } from '../support/programs.js';
import { blockOf, listsOf } from './blocks.js';
import { applyAll, applyByPython, applyWhole, edited, MANIFEST, publish, relinked, signKey } from './releases.js';

const MIB = 1 << 20;

test('pieces that moved far in a large file are found, alike on any number of threads', needs('python3'), async (t) => {
  const folder = scratch(t);
  const pieces = Array.from({ length: 41 }, (_, seed) => noise(700_001, seed + 1));
  const moved = pieces.map((_, index) => edited(pieces[(index * 17) % pieces.length], index * 999, 2, 'changed'));
  const older = await publish(folder, '1', { 'app.asar': Buffer.concat(pieces) });
  const newer = await publish(folder, '2', { 'app.asar': Buffer.concat(moved) });
  await makePatches(newer, [older], { threads: 4 });
  const bytes = readFileSync(`${newer}.patches`);
  assert.ok((await applyAll(newer, older))['app.asar'] < 1500);
  const { tree, expected } = await applyByPython(t, newer, older);
  assert.deepEqual(tree, expected);
  await makePatches(newer, [older], { threads: 1 });
  assert.deepEqual(readFileSync(`${newer}.patches`), bytes);

  const before = readdirSync(folder);
  const controller = new AbortController();
  const onProgress = ({ bytes }) => bytes > MIB && controller.abort();
  await assert.rejects(makePatches(newer, [older], { signal: controller.signal, onProgress }), { code: 'ABORTED' });
  assert.deepEqual([readdirSync(folder), readFileSync(`${newer}.patches`)], [before, bytes]);
});

test('runs, patterns and sizes at the edges of a block and of the kernel give small patches', async (t) => {
  const folder = scratch(t);
  const random = seededRandom(5);
  const speckled = (bytes, count) => {
    const copy = Buffer.from(bytes);
    for (let left = count; left > 0; left--) copy[Math.floor(random() * copy.length)] ^= 1;
    return copy;
  };
  const block = noise(4 * MIB, 1);
  const full = noise(16 * MIB, 2);
  const pairs = {
    zeros: [Buffer.alloc(17 * MIB), speckled(Buffer.alloc(17 * MIB + 1), 5)],
    pattern: [speckled(Buffer.alloc(3 * MIB, 'abcde'), 300), speckled(Buffer.alloc(3 * MIB, 'bcdea'), 300)],
    'one block': [block, relinked(block)],
    'a byte more': [prose(4 * MIB), edited(prose(4 * MIB), 0, 0, '!')],
    'the end of the most that fits': [full, Buffer.concat([full.subarray(-MIB), full.subarray(0, 99)])],
    'grown from little': ['tiny', 'tiny'.repeat(100_000)],
  };
  const side = (index) => Object.fromEntries(Object.entries(pairs).map(([name, pair]) => [name, pair[index]]));
  const [older, newer] = [await publish(folder, '1', side(0)), await publish(folder, '2', side(1))];
  await makePatches(newer, [older]);
  const lengths = await applyAll(newer, older);
  for (const name of Object.keys(pairs)) assert.ok(lengths[name] < 3000, `${name}: ${lengths[name]}`);
});

test('an update of 300 files among 5,000 costs under 100 bytes for each, with the manifest and the table', async (t) => {
  const folder = scratch(t);
  const packageOf = async (name, change) => {
    const files = Array.from({ length: 5000 }, (_, index) => [`lib/${index}.js`, change(noise(200, index + 1), index)]);
    await zip(files, join(folder, name), { signKey });
    return join(folder, name);
  };
  const older = await packageOf('1.zip', (bytes) => bytes);
  const newer = await packageOf('2.zip', (bytes, index) => (index % 50 < 3 ? edited(bytes, 90, 1, 'new') : bytes));
  const [{ bytes, patched, fetched }] = (await makePatches(newer, [older])).older;
  assert.deepEqual([patched, fetched], [301, 0]);
  assert.ok(bytes < 300 * 100, `${bytes} bytes`);
  assert.ok(MANIFEST in (await applyAll(newer, older)));
});

test('the most copies that a block can have, spread over a large file, are applied', async (t) => {
  const path = join(scratch(t), 'old');
  const old = noise(24 * MIB);
  writeFileSync(path, old);
  const far = 20 * MIB;
  const copies = Array.from({ length: MIB / 2 }, (_, index) => [0, 8, index % 2 === 0 ? far : -far]);
  const made = await applyWhole({}, blockOf(listsOf({ copies })), { path, size: old.length }, 4 * MIB);
  assert.ok(made.every((byte, at) => byte === old[at % 16 < 8 ? at + far : at]) && made.length === 4 * MIB);
});
