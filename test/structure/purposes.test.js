// Every file of code opens by saying what it is for.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';

const ROOT = new URL('../../', import.meta.url);
const FOLDERS = ['src', 'kernel', 'test', 'fuzz', 'examples', 'scripts', 'bench/lib', 'bench/programs', 'bench/suites'];

test('every file opens with a comment', () => {
  const paths = FOLDERS.flatMap((folder) =>
    readdirSync(new URL(folder, ROOT), { recursive: true }).map((name) => `${folder}/${name}`),
  ).filter((path) => /\.[cm]?[jt]s$/.test(path) && !path.includes('node_modules'));
  assert.ok(paths.length > 100);
  const silent = paths.filter((path) => !/^(#!.*\n)?\/[/*]/.test(readFileSync(new URL(path, ROOT), 'utf8')));
  assert.deepEqual(silent, []);
});
