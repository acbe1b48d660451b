// Runs the package, and its tests, on each line of Node that it supports.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runConsumer, useCommand } from './consumers.js';
import { pathWith7zz } from './paths.js';
import { note, ROOT, run } from './workbench.js';

const LINES = ['20', '22', '24', 'newest'];

function nodeOf(bench, line) {
  const node = bench.tool(`node-${line}/bin/node`);
  return { node, version: run(ROOT, node, ['--print', 'process.versions.node']).stdout.trim() };
}

/** Node's permission model forbids workers unless it is told otherwise. */
function withoutWorkers(version) {
  const flag = version.startsWith('20.') ? '--experimental-permission' : '--permission';
  const network = Number.parseInt(version, 10) >= 25 ? ['--allow-net'] : [];
  return { flags: [flag, '--allow-fs-read=*', '--allow-fs-write=*', ...network], workers: false };
}

export function checkNodeLines(bench) {
  const { project } = bench;
  const { engines } = JSON.parse(readFileSync(join(project, 'node_modules/zipflume/package.json'), 'utf8'));
  assert.equal(engines.node, `>=${nodeOf(bench, 'oldest').version}`, 'node-oldest is not what "engines" claims');
  for (const line of ['oldest', ...LINES]) {
    const { node, version } = nodeOf(bench, line);
    useCommand(project, node, [join(project, 'node_modules/.bin/zipflume')]);
    for (const program of ['by-import.mjs', 'by-require.cjs']) runConsumer(project, program, { node });
    runConsumer(project, 'by-import.mjs', { node, ...withoutWorkers(version) });
    note(`Node ${version}: the command, import, require and the fallback without workers work`);
  }
}

/** The line that runs this script is left out, since the README's test command covers it. That has 7-Zip as 7z, and these as 7zz. */
export function checkSuiteOnNodeLines(bench) {
  const failures = [];
  const path = pathWith7zz(bench);
  for (const { node, version } of LINES.map((line) => nodeOf(bench, line))) {
    if (Number.parseInt(version, 10) === Number.parseInt(process.versions.node, 10)) continue;
    try {
      const { stdout } = run(bench.builtClone, node, ['scripts/test.js'], {
        PATH: `${dirname(node)}:${path}`,
      });
      note(`Node ${version}: ${stdout.match(/(pass|skipped) \d+$/gm).join(', ')}`);
    } catch (error) {
      note(error.message);
      failures.push(version);
    }
  }
  assert.deepEqual(failures, [], 'the tests fail on these versions of Node');
}
