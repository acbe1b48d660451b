// Runs test/**/*.test.js. --ci runs the heavier *.ci.js in their place, and --slow the *.slow.js that move gigabytes.
// --storage runs those that need an S3 server and Redis.
// Other arguments keep only the paths that contain them.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

const SUFFIXES = { '--slow': '.slow.js', '--ci': '.ci.js', '--storage': '.storage.js' };
const suffix = SUFFIXES[process.argv.find((argument) => argument in SUFFIXES)] ?? '.test.js';
const filters = process.argv.slice(2).filter((argument) => !(argument in SUFFIXES));
const files = readdirSync('test', { recursive: true })
  .map((file) => join('test', file))
  .filter((file) => file.endsWith(suffix) && (filters.length === 0 || filters.some((part) => file.includes(part))));
if (files.length === 0) throw new Error(`No test file matches ${filters.join(' ')}`);

const flags = ['--test', '--test-reporter=spec', `--test-concurrency=${availableParallelism()}`];
process.exitCode = spawnSync(process.execPath, [...flags, ...files], { stdio: 'inherit' }).status ?? 1;
