// What the drivers of the runtimes share: the packages that .ci/runtimes installs, and a project that uses zipflume.
import assert from 'node:assert/strict';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { scratch } from '../support/folders.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const TOOLS = join(ROOT, '.cache/runtimes/node_modules');

export const toolPath = (path) => join(TOOLS, path);
export const importTool = (name) => import(pathToFileURL(createRequire(toolPath('any.js')).resolve(name)));

/** A folder with the package in its node_modules, as npm would put it there, and the tests in test/. */
export function newProject(t) {
  const project = scratch(t);
  const copy = (from, to) => cpSync(join(ROOT, from), join(project, to), { recursive: true, dereference: true });
  for (const path of ['package.json', 'dist']) copy(path, `node_modules/zipflume/${path}`);
  for (const name of Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).dependencies))
    copy(`node_modules/${name}`, `node_modules/${name}`);
  for (const path of ['test/portable', 'test/support']) copy(path, path);
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }\n');
  return project;
}

/** Makes a subtest of each result of `runCases`. Every name of `expected` must be among them. */
export async function report(t, results, expected) {
  for (const [name, failure] of Object.entries(results)) await t.test(name, () => assert.ok(failure === null, failure));
  assert.deepEqual(
    Object.keys(expected).filter((name) => !(name in results)),
    [],
  );
}
