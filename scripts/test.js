// Runs test/**/*.test.js, or with --slow test/**/*.slow.js. Other arguments keep only the paths that contain them.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

const suffix = process.argv.includes('--slow') ? '.slow.js' : '.test.js';
const filters = process.argv.slice(2).filter((argument) => argument !== '--slow');
const files = readdirSync('test', { recursive: true })
  .map((file) => join('test', file))
  .filter((file) => file.endsWith(suffix) && (filters.length === 0 || filters.some((part) => file.includes(part))));
if (files.length === 0) throw new Error(`No test file matches ${filters.join(' ')}`);

const flags = ['--test', '--test-reporter=spec', `--test-concurrency=${availableParallelism()}`];
process.exitCode = spawnSync(process.execPath, [...flags, ...files], { stdio: 'inherit' }).status ?? 1;
