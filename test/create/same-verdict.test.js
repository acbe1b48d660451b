// Arrays and iterators, signed or not, give the same verdict, entries, totals and warnings at every destination.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { zipBytes } from 'zipflume';
import { scratch, sha256, writeTree } from '../support/folders.js';
import { CHUNK, fails } from './judges.js';
import { outcomesOf } from './routes.js';

const LARGE = Buffer.alloc(CHUNK + 1, 'large');
const file = (name, content) => [name, 'file', sha256(content)];
const link = (name, target) => [name, 'symlink', sha256(target)];
const folder = (name) => [name, 'directory', sha256('')];
const written = (entries, ...warnings) => ({ entries, warnings, totalsAreRight: true });
const SITE = [folder('site/'), file('site/a', 'old'), file('site/b', 'b')];
const OVERRIDE = { name: 'site/a', data: 'new' };
const DUPLICATE = { code: 'DUPLICATE_NAME' };

/**
 * `differs` gives the outcome of the routes that differ by design:
 * - `last` cannot work where inputs come only once, unless an edit gathers them anyway;
 * - a package has only names that every system reads alike;
 * - a `ZipWriter` does not know that no more inputs will come, so it cannot warn of an `include`.
 */
const CASES = {
  'a tree, and entries from memory': {
    inputs: ['site', ['large', LARGE], { name: 'empty/' }, { name: 'link', linkTarget: 'large' }],
    expected: written([...SITE, file('large', LARGE), folder('empty/'), link('link', 'large')]),
  },
  'flatten, with names that are safe only without their folders': {
    inputs: [{ name: '/var/log/a.txt', data: 'a' }, ['../b', 'b']],
    options: { flatten: true },
    expected: written([file('a.txt', 'a'), file('b', 'b')]),
  },
  'flatten, with two files of one name': { inputs: ['site', 'other'], options: { flatten: true }, expected: DUPLICATE },
  'flatten, in a folder whose name is not UTF-8': {
    needs: process.platform === 'linux',
    inputs: ['raw'],
    options: { flatten: true },
    expected: written([file('c', 'c')]),
  },
  'a name that is not UTF-8': {
    needs: process.platform === 'linux',
    inputs: ['raw'],
    options: { include: 'raw/*/c' },
    expected: written([file('raw/é/c', 'c')], 'UNPORTABLE_NAME raw/é/c'),
    differs: [/signed/, { code: 'UNSAFE_NAME' }],
  },
  'a file beside a folder of its name': { inputs: [['a', ''], { name: 'a/' }], expected: DUPLICATE },
  'a file inside a file': {
    inputs: Object.entries({ a: '', 'a/b': '' }),
    expected: DUPLICATE,
  },
  'an unsafe name': { inputs: [['../a', '']], expected: { code: 'UNSAFE_NAME' } },
  'a missing path': { inputs: ['site', 'missing'], expected: { code: 'SOURCE_NOT_FOUND' } },
  'a wrong size': { inputs: [{ name: 'a', data: 'a', size: 2 }], expected: { code: 'SIZE_MISMATCH' } },
  'a wrong CRC': { inputs: [{ name: 'a', data: 'a', crc32: 2 }], expected: { code: 'CRC_MISMATCH' } },
  'an include that matches nothing': {
    inputs: [['a', 'a']],
    options: { include: ['a', '*.b'] },
    expected: written([file('a', 'a')], 'DOUBTFUL_ARGUMENT'),
    differs: [/ZipWriter/, written([file('a', 'a')])],
  },
  'an excluded entry, and a link that leads outside': {
    inputs: [['a', 'a'], { name: 'up', linkTarget: '..' }],
    options: { exclude: 'a' },
    expected: written([link('up', '..')], 'ENTRY_SKIPPED a', 'UNSAFE_LINK up'),
  },
  'files and folders that are named twice': {
    inputs: ['site', 'site/a', './site', 'site/../site/b'],
    expected: written(SITE),
  },
  'a file that is named twice, with flatten': {
    inputs: ['site/a', 'site'],
    options: { flatten: true },
    expected: written([file('a', 'old'), file('b', 'b')]),
  },
  'two files under one name': { inputs: ['site', { name: 'site/a', path: 'other/a' }], expected: DUPLICATE },
  'an input that overrides a file': { inputs: ['site', OVERRIDE], expected: DUPLICATE },
  'duplicates: first': {
    inputs: [OVERRIDE, 'site'],
    options: { duplicates: 'first' },
    expected: written([file('site/a', 'new'), SITE[0], SITE[2]], 'DUPLICATE_NAME site/a'),
  },
  'duplicates: last': {
    inputs: ['site', OVERRIDE],
    options: { duplicates: 'last' },
    expected: written([SITE[0], file('site/a', 'new'), SITE[2]], 'DUPLICATE_NAME site/a'),
    differs: [/^ZipWriter|^(?!base).*iterator/, DUPLICATE],
  },
  'a dangling link, with followLinks': {
    needs: process.platform !== 'win32',
    inputs: ['links'],
    options: { followLinks: true },
    expected: written(
      [folder('links/'), link('links/dangling', 'nowhere'), file('links/sound', 'b')],
      'DANGLING_LINK links/dangling',
    ),
  },
};

for (const [title, { needs = true, inputs, options, expected, differs }] of Object.entries(CASES)) {
  test(title, { skip: !needs }, async (t) => {
    const cwd = writeTree(scratch(t), { 'site/a': 'old', 'site/b': 'b', 'other/a': 'OLD' });
    for (const name of ['site/a', 'other/a']) fs.utimesSync(join(cwd, name), 1e9, 1e9);
    if (inputs.includes('links'))
      writeTree(cwd, { 'links/dangling': { link: 'nowhere' }, 'links/sound': { link: '../site/b' } });
    if (inputs.includes('raw')) {
      const raw = Buffer.concat([Buffer.from(join(cwd, 'raw/')), Buffer.of(0x82)]);
      fs.mkdirSync(raw, { recursive: true });
      fs.writeFileSync(Buffer.concat([raw, Buffer.from('/c')]), 'c');
    }
    const outcomes = await outcomesOf(inputs, { ...options, cwd }, scratch(t));
    fs.rmSync(join(cwd, 'raw'), { recursive: true, force: true });
    const wanted = [...outcomes.keys()].map((route) => [route, differs?.[0].test(route) ? differs[1] : expected]);
    assert.deepEqual(outcomes, new Map(wanted));
  });
}

test('where the last of two inputs cannot count, the error says why', async () => {
  const inputs = [OVERRIDE, OVERRIDE].values();
  await assert.rejects(zipBytes(inputs, { duplicates: 'last' }), /come only once.*in an array/);
  await fails(zipBytes([], { duplicates: 'both' }), 'INVALID_ARGUMENT');
});

test('the warning for a link that leads outside names followLinks only while that is off', async () => {
  for (const followLinks of [false, true]) {
    const messages = [];
    await zipBytes(
      { name: 'up', linkTarget: '..' },
      { followLinks, onWarning: ({ message }) => messages.push(message) },
    );
    assert.equal(messages[0].includes('followLinks'), !followLinks);
  }
});
