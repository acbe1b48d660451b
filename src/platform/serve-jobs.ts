// What a worker does in every runtime: it takes the kernel, says that it is ready, and answers requests in order.
import type { KernelModule } from '#primitives';
import type { ZipError } from '../engine/base/errors.js';
import { adoptKernelModule, kernel } from '../engine/codec/kernel.js';
import { type AnyJob, type JobFiles, movedBuffers } from '../engine/pool/job.js';
import { describeFailure, type Reply, type Request, runJob } from '../engine/pool/messages.js';

/** Sends `ready`, and returns the function that answers a request. */
export function startServing(
  module: KernelModule,
  jobs: readonly AnyJob[],
  files: JobFiles,
  reply: (message: Reply, moved: ArrayBuffer[]) => void,
): (request: Request) => void {
  adoptKernelModule(module);
  // A worker that gets no memory for its kernel ends before it is ready, so the pool gives its jobs to another thread.
  kernel();
  const byName = new Map(jobs.map((job) => [job.name, job]));
  reply('ready', []);
  return ({ job, input }) => {
    try {
      const result = runJob(byName.get(job) as AnyJob, input, files);
      reply({ result }, movedBuffers(result));
    } catch (error) {
      reply({ failure: describeFailure(error as ZipError) }, []);
    }
  };
}
