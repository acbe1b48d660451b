// What the tests of patches share: releases of a small app, and two ways to apply a patches file.
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { unzip, unzipBytes, zip } from 'zipflume';
import { applyPatch } from '#internal/patch/apply.js';
import { shortDigest } from '#internal/patch/format.js';
import { PatchFile } from '#internal/patch/patch-file.js';
import { openLane } from '#internal/platform/threads.js';
import { gather, noise, prose } from '../support/data.js';
import { describeTree, scratch, sha256, writeTree } from '../support/folders.js';
import { run } from '../support/programs.js';

export const MANIFEST = '.zipflume-manifest';
export const { privateKey: signKey, publicKey } = generateKeyPairSync('ed25519');

export const edited = (bytes, at, removed, inserted) =>
  Buffer.concat([bytes.subarray(0, at), Buffer.from(inserted), bytes.subarray(at + removed)]);

/** Like a program that was linked again: every 24th byte is an address that has moved. */
export const relinked = (bytes) => bytes.map((byte, index) => (index % 24 === 0 ? byte + 16 : byte));

export const FIRST = {
  'same.txt': prose(2000, 1),
  'notes.txt': prose(20_000, 2),
  'bin/tool': noise(20_000, 3),
  'js/main.3f9a1c.js': prose(12_000, 4),
  'moves.txt': prose(900, 5),
  'empty.txt': '',
  home: { link: 'same.txt' },
};

export const SECOND = {
  'same.txt': FIRST['same.txt'],
  'notes.txt': edited(edited(FIRST['notes.txt'], 15_000, 700, ''), 5000, 3, 'a new sentence'),
  'bin/tool': relinked(FIRST['bin/tool']),
  'assets/bundle.js': edited(FIRST['js/main.3f9a1c.js'], 100, 0, 'renamed and changed'),
  'moved.txt': FIRST['moves.txt'],
  'empty.txt': '',
  'added.txt': 'a small new file',
  'photo.jpg': noise(33_000, 6),
  home: { link: 'notes.txt' },
};

export const WAYS = {
  'same.txt': 'reused',
  'notes.txt': 'patched',
  'bin/tool': 'patched',
  'assets/bundle.js': 'patched',
  'moved.txt': 'reused',
  'empty.txt': 'reused',
  'added.txt': 'from nothing',
  'photo.jpg': 'place',
  home: 'from nothing',
};

/** Resolves to the path of the package `name.zip` in `folder`. */
export async function publish(folder, name, files, options) {
  const cwd = writeTree(join(folder, name), files);
  await zip('.', `${cwd}.zip`, { cwd, signKey, packageVersion: name, level: 1, ...options });
  return `${cwd}.zip`;
}

/** Opens the patches file in `bytes`. `reads` gains the length of each read. */
export function openPatches(bytes, password, reads = []) {
  return PatchFile.open(async (start, end) => {
    reads.push(Math.min(end, bytes.length) - start);
    return bytes.subarray(start, end);
  }, password && Buffer.from(password));
}

export const applyWhole = (patch, bytes, old, size, lane = openLane({})) =>
  gather(applyPatch(patch, Readable.from([bytes]), old, { name: 'file', size }, lane));

/** Applies the patches of `newer` to `older`, and throws unless each gives its file. Resolves to their lengths by name. */
export async function applyAll(newer, older, password) {
  const contentsOf = async (path) => unzipBytes(readFileSync(path), { password });
  const [wanted, installed] = [await contentsOf(newer), await contentsOf(older)];
  const byDigest = new Map([...installed.values()].map((content) => [shortDigest(sha256(content)), content]));
  const bytes = readFileSync(`${newer}.patches`);
  const table = await (await openPatches(bytes, password)).table(sha256(installed.get(MANIFEST)));
  const lengths = {};
  for (const [name, content] of wanted) {
    const [patch] = table.find(sha256(content), content.length);
    if (!patch) continue;
    const made = await applyWhole(
      patch,
      bytes.subarray(patch.start, patch.end),
      byDigest.get(patch.from),
      content.length,
    );
    if (!made.equals(content)) throw new Error(`The patch of ${name} gives other bytes`);
    lengths[name] = patch.end - patch.start;
  }
  return lengths;
}

/** Has the independent decoder make the files of `newer`. Resolves to how each came, to the `tree`, and to what it should be. */
export async function applyByPython(t, newer, older, password) {
  const [old, made, wanted] = [scratch(t), scratch(t), scratch(t)];
  await unzip(older, old, { password });
  await unzip(newer, wanted, { password, exclude: MANIFEST });
  const script = fileURLToPath(new URL('apply-patches.py', import.meta.url));
  const ways = JSON.parse(run('python3', [script, newer, old, made, ...(password ? [password] : [])]));
  return { ways, tree: describeTree(made), expected: describeTree(wanted) };
}
