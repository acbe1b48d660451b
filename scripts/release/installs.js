// Installs the package into empty projects, and uses it there.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runConsumer, useCommand } from './consumers.js';
import { note } from './workbench.js';

function checkDependencies(project) {
  const { packages } = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
  for (const [name, { hasInstallScript, deprecated, optional }] of Object.entries(packages))
    assert.ok(
      !hasInstallScript && !deprecated && !optional,
      `${name} has an install script, or is deprecated or optional`,
    );
}

export function checkInstalls(bench) {
  const url = `git+${pathToFileURL(bench.freshClone('repository'))}`;
  const projects = { 'npm pack': bench.project, 'a git URL': bench.newProject('from-git', url) };
  for (const [origin, project] of Object.entries(projects)) {
    checkDependencies(project);
    useCommand(project, join(project, 'node_modules/.bin/zipflume'), []);
    for (const program of ['by-import.mjs', 'by-require.cjs']) runConsumer(project, program);
    note(`from ${origin}: the command, import and require work`);
  }
}
