// `zipflume worker`: works on the jobs of `zip --redis` until it is stopped. The flags of both sides are declared here.
import type { Command } from 'commander';
import type { QueueWorkerOptions } from '../../cluster/worker.js';
import { onAbort } from '../../engine/io/waiting.js';
import { addThreadsFlag } from '../flags.js';
import { messageForCommand } from '../remedies.js';
import { type OutputFlags, runCommand } from '../run.js';
import { formatBytes, parseCount, parseSize } from '../units.js';

const QUEUE_FLAG = ['--queue <name>', 'the queue that joins workers and commands (default: zipflume)'] as const;

/** For `zip`. */
export function addQueueFlags(command: Command): Command {
  return command
    .option('--redis <url>', 'have the workers on this Redis server write the archive; all must be in s3://')
    .option(...QUEUE_FLAG)
    .option(
      '--job-size <size>',
      'with --redis, about this much content makes one job (default: 32m to 256m)',
      parseSize,
    )
    .option(
      '--worker-timeout <seconds>',
      'with --redis, give up after this long without a worker (default: 30)',
      parseCount,
    );
}

export function addWorker(program: Command): void {
  const command = program
    .command('worker')
    .description('help "zip --redis" to write archives in object storage, until stopped')
    .requiredOption('--redis <url>', 'the Redis server, such as redis://host:6379')
    .option(...QUEUE_FLAG)
    .option('--stall-timeout <seconds>', "pass on a silent worker's job after this long (default: 30)", parseCount);
  addThreadsFlag(command)
    .option('-q, --quiet', 'print nothing but the error that ends it')
    .action((flags: OutputFlags & QueueWorkerOptions) =>
      runCommand(flags, async (run) => {
        const { clientFromEnvironment } = await import('../s3.js');
        const { startWorker } = await import('../../cluster/worker.js');
        let lastLine = '';
        // A lost connection is reported by every try to make it again.
        const tellOnce = (line: string): void => {
          if (line !== lastLine) run.tell(line);
          lastLine = line;
        };
        const worker = await startWorker(await clientFromEnvironment(), {
          ...flags,
          stallTimeout: flags.stallTimeout === undefined ? undefined : flags.stallTimeout * 1000,
          onJob: ({ archive, index, bytesIn, bytesOut }) =>
            tellOnce(`Job ${index} of ${archive}: ${formatBytes(bytesIn)} into ${formatBytes(bytesOut)}`),
          onError: (error) => tellOnce(`${error.code}: ${messageForCommand(error)}`),
        });
        run.tell('Waiting for jobs');
        await new Promise((resolve) => onAbort(run.signal, resolve));
        await worker.close();
      }),
    );
}
