// Uses the last commit as its users will. Arguments name the checks to run; the default is all.
import { checkBundles } from './release/bundles.js';
import { checkInstalls } from './release/installs.js';
import { checkLockFiles } from './release/lock-files.js';
import { checkNodeLines, checkSuiteOnNodeLines } from './release/node-lines.js';
import { checkReadme } from './release/readme.js';
import { checkTypes } from './release/types.js';
import { Workbench } from './release/workbench.js';

const CHECKS = {
  'lock-files': checkLockFiles,
  readme: checkReadme,
  installs: checkInstalls,
  types: checkTypes,
  bundles: checkBundles,
  'node-lines': checkNodeLines,
  suites: checkSuiteOnNodeLines,
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CHECKS);
const unknown = names.find((name) => !Object.hasOwn(CHECKS, name));
if (unknown) throw new Error(`There is no check "${unknown}". Choose from: ${Object.keys(CHECKS).join(', ')}`);

const bench = new Workbench();
const failed = [];
for (const name of names) {
  const started = performance.now();
  console.log(name);
  try {
    await CHECKS[name](bench);
  } catch (error) {
    console.error(error);
    failed.push(name);
  }
  console.log(
    `  ${failed.includes(name) ? 'FAILED' : 'passed'} in ${Math.round((performance.now() - started) / 1000)} s`,
  );
}
if (failed.length === 0) bench.remove();
else {
  console.error(`Failed: ${failed.join(', ')}. The files are kept in ${bench.folder}`);
  process.exitCode = 1;
}
