// Runs a command while a store and Redis are up, and names them in ZIPFLUME_TEST_S3 and ZIPFLUME_TEST_REDIS. With `bash`
// as the command, many runs of the tests or the benchmarks share one start of the servers.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { withServers } from './servers.js';

const [program, ...args] = process.argv.slice(2);
if (!program) throw new Error('Usage: node scripts/storage/with-servers.js COMMAND [ARGUMENT...]');

let child;
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(signal, () => (child ? child.kill(signal) : process.exit(1)));
}

process.exitCode = await withServers(async ({ s3, redis }) => {
  const env = { ...process.env, ZIPFLUME_TEST_S3: s3, ZIPFLUME_TEST_REDIS: redis };
  child = spawn(program, args, { stdio: 'inherit', env });
  return (await once(child, 'close'))[0] ?? 1;
});
