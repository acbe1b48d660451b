// The register of names, against a model made of plain strings.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NameRegister } from '#internal/engine/format/name-register.js';
import { seededRandom } from '../../support/data.js';

const SEGMENTS = ['a', 'b', 'ab', 'ÿ', 'Ā', '\u00ff\u0001\u0000', '目录', '😀', 'long'.repeat(30)];

test('claims and checks agree with a model, and each folder is announced once, outermost first', () => {
  const random = seededRandom(1);
  const pick = (count) => Math.floor(random() * count) % count;
  const [kinds, announced, expected] = [new Map(), [], []];
  const register = new NameRegister({ onFolder: (path) => announced.push(path) });
  const outcomes = new Set();
  for (let step = 0; step < 4000; step++) {
    const segments = Array.from({ length: 1 + pick(5) }, () => SEGMENTS[pick(SEGMENTS.length)]);
    const path = segments.join('/');
    const parents = segments.slice(1).map((_, index) => segments.slice(0, index + 1).join('/'));
    const isFolder = pick(3) === 0;
    const [kind, wanted] = [kinds.get(path), isFolder ? 'folder' : 'leaf'];
    const fits = kind === undefined || kind === wanted || (kind === 'parent' && isFolder);
    const outcome =
      !fits || parents.some((parent) => kinds.get(parent) === 'leaf')
        ? 'DUPLICATE_NAME'
        : kind === wanted
          ? 'repeat'
          : 'new';
    outcomes.add(outcome);
    for (const how of ['check', 'claim']) {
      if (outcome === 'DUPLICATE_NAME') assert.throws(() => register[how](path, isFolder, path), { code: outcome });
      else assert.equal(register[how](path, isFolder, path), outcome, path);
    }
    if (outcome === 'DUPLICATE_NAME') continue;
    for (const folder of [...parents, ...(isFolder ? [path] : [])].filter((each) => !kinds.has(each))) {
      kinds.set(folder, 'parent');
      expected.push(folder);
    }
    kinds.set(path, wanted);
    if (step === 1000) register.expect(5000);
  }
  assert.deepEqual(announced, expected);
  assert.equal(outcomes.size, 3);
});

test('the root is a folder', () => {
  const register = new NameRegister();
  assert.throws(() => register.claim('', false, '.'), { code: 'DUPLICATE_NAME' });
  assert.deepEqual([register.claim('', true, './'), register.claim('', true, './')], ['new', 'repeat']);
});
