// Starts a throwaway object store and Redis on loopback, and zips a prefix there: once alone, and once on three workers,
// one of which is killed. It needs Debian's ceph-mon, ceph-osd, radosgw and redis-server.
// Run: npm run demo:storage -- [FOLDER]
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { createBucket } from '../scripts/storage/bucket.js';
import { localEnvironment } from '../scripts/storage/client.js';
import { withServers } from '../scripts/storage/servers.js';

const inProject = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const [folder] = process.argv.slice(2);

function filesIn(root) {
  const files = readdirSync(root, { recursive: true }).map((name) => ({ name, path: join(root, name) }));
  return files.filter(({ path }) => statSync(path, { throwIfNoEntry: false })?.isFile());
}

const files = folder ? filesIn(folder) : [...filesIn(inProject('docs')), { name: 'node', path: process.execPath }];
process.on('SIGINT', () => process.exit(130));
console.log('Starting Ceph and Redis on loopback');

await withServers(async ({ s3, redis }) => {
  const bucket = await createBucket(s3, `demo-${process.pid}`);
  const start = (args, stdio) => {
    console.log(`\n$ zipflume ${args.join(' ')}`);
    return spawn(process.execPath, [inProject('dist/cli.cjs'), ...args], { env: localEnvironment(s3), stdio });
  };
  async function zipflume(...args) {
    const [status] = await once(start(args, 'inherit'), 'close');
    if (status !== 0) throw new Error(`zipflume ${args[0]} failed.`);
  }
  async function digestOf(key) {
    const hash = createHash('sha256');
    for await (const chunk of await bucket.read(key)) hash.update(chunk);
    return hash.digest('hex');
  }

  await bucket.putFiles('export/', files);
  console.log(`Put ${files.length} files under ${bucket.url('export/')}`);
  await zipflume('zip', bucket.url('alone.zip'), bucket.url('export/'));

  const workers = [1, 2, 3].map(() => start(['worker', '--redis', redis, '--stall-timeout', '4'], 'pipe'));
  try {
    await Promise.all(workers.map((worker) => once(worker.stderr, 'data')));
    for (const [index, worker] of workers.entries()) {
      createInterface(worker.stderr).on('line', (line) => console.log(`  worker ${index + 1}: ${line}`));
    }
    workers[0].stderr.once('data', () => workers[0].kill('SIGKILL') && console.log('  worker 1 is killed'));
    await zipflume('zip', bucket.url('shared.zip'), bucket.url('export/'), '--redis', redis, '--job-size', '12m');
  } finally {
    for (const worker of workers) worker.kill('SIGKILL');
  }

  const digests = [await digestOf('alone.zip'), await digestOf('shared.zip')];
  console.log(`\n${digests[0]}  alone.zip\n${digests[1]}  shared.zip`);
  if (digests[0] !== digests[1]) throw new Error('The archives differ.');
  await zipflume('unzip', bucket.url('shared.zip'), '-d', bucket.url('restored/'));
  await bucket.close();
});
