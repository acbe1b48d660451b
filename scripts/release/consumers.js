// Runs a project's programs and its command, and judges the results.
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { noise, prose } from '../../test/support/data.js';
import { describeTree, sha256, writeTree } from '../../test/support/folders.js';
import { run } from './workbench.js';

let firstArchive;

/** Runs consumer/exercise.mjs by way of `program`. Every run must write the same archive, however it was built or run. */
export function runConsumer(cwd, program, { node = process.execPath, flags = [], workers = true } = {}) {
  const { stdout, stderr } = run(cwd, node, [...flags, program]);
  const { workerResults, warnings, archive } = JSON.parse(stdout);
  assert.equal(workerResults > 0, workers, `workers gave ${workerResults} results`);
  assert.deepEqual(warnings, workers ? [] : ['ZIPFLUME_NO_WORKERS']);
  if (workers) assert.equal(stderr, '');
  firstArchive ??= archive;
  assert.equal(archive, firstArchive, 'the same input gave another archive');
}

export const writeSample = (folder) =>
  writeTree(folder, { 'text.txt': prose(5_000_000), 'sub/noise.bin': noise(200_000), 'sub/empty/': null });

/** `program` and `before` start the command. Info-ZIP is the second opinion. */
export function useCommand(project, program, before) {
  const cwd = mkdtempSync(join(project, 'command-'));
  const tree = describeTree(writeSample(join(cwd, 'in')));
  const zipflume = (...args) => run(cwd, program, [...before, ...args]);
  zipflume('zip', 'out.zip', '-C', 'in', '.');
  zipflume('unzip', 'out.zip', '-d', 'unzipped');
  const digest = Buffer.from(sha256(readFileSync(join(cwd, 'out.zip'))), 'hex').toString('base64');
  zipflume('install', 'out.zip', 'installed', '--integrity', `sha256-${digest}`);
  run(cwd, 'unzip', ['-q', 'out.zip', '-d', 'by-info-zip']);
  for (const folder of ['unzipped', 'installed', 'by-info-zip'])
    assert.deepEqual(describeTree(join(cwd, folder)), tree, folder);
}
