// Runs a command in a copy of the built project that has the lowest or the highest versions of the peer dependencies
// that package.json allows.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const [end, ...command] = process.argv.slice(2);
if (!['lowest', 'highest'].includes(end) || command.length === 0) {
  throw new Error('Usage: node scripts/storage/with-versions.js lowest|highest COMMAND [ARGUMENT...]');
}

const { devDependencies, peerDependencies, scripts, ...project } = JSON.parse(readFileSync('package.json', 'utf8'));
for (const [name, range] of Object.entries(peerDependencies)) {
  project.dependencies[name] = end === 'lowest' ? /[\d.]+/.exec(range)[0] : range;
}
// From version 6 on, BullMQ brings no client for Redis.
if (end === 'highest') project.dependencies.ioredis = '*';

const cwd = mkdtempSync(join(tmpdir(), 'zipflume-versions-'));
const succeeds = (program, ...args) => spawnSync(program, args, { cwd, stdio: 'inherit' }).status === 0;
try {
  for (const folder of ['build', 'dist', 'scripts', 'test']) cpSync(folder, join(cwd, folder), { recursive: true });
  writeFileSync(join(cwd, 'package.json'), JSON.stringify(project));
  const isInstalled =
    succeeds('npm', 'install', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error') &&
    succeeds('npm', 'ls', '--depth=0', ...Object.keys(peerDependencies));
  process.exitCode = isInstalled && succeeds(...command) ? 0 : 1;
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
