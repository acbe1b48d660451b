// The pool's one tie to Node: both ends of a worker thread.
import { parentPort, SHARE_ENV, Worker, workerData } from 'node:worker_threads';
import type { ZipError } from '../../engine/base/errors.js';
import { adoptKernelModule, kernelModule } from '../../engine/codec/kernel.js';
import type { Host, Thread, ThreadEvents } from '../../engine/pool/host.js';
import { type AnyJob, type JobFiles, movedBuffers } from '../../engine/pool/job.js';
import { describeFailure, type Reply, type Request, runJob } from '../../engine/pool/messages.js';

/** Jobs make little garbage, and V8's default young generation would cost each worker 48 MB. */
const YOUNG_GENERATION_MB = 4;

export function nodeHost(workerSource: string, files: JobFiles): Host {
  return {
    files,
    startThread: (events) => startThread(workerSource, events),
    defer: (callback) => void setImmediate(callback),
    later(callback, milliseconds) {
      const timer = setTimeout(callback, milliseconds).unref();
      return () => clearTimeout(timer);
    },
    warn: (message) => process.emitWarning(message, { code: 'ZIPFLUME_NO_WORKERS' }),
  };
}

function startThread(source: string, events: ThreadEvents): Thread {
  const worker = new Worker(source, {
    eval: true,
    // Threads that share a compiled module also share its optimised code.
    workerData: kernelModule(),
    // The program's own flags, such as --input-type or a loader, are not meant for this script.
    execArgv: [],
    env: SHARE_ENV,
    // Left unpiped: each pipe would add listeners to the program's standard streams.
    stdout: true,
    stderr: true,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });
  let cause: unknown;
  worker.on('message', events.reply);
  worker.on('error', (error) => {
    cause = error;
  });
  worker.on('exit', (code) => events.exit(cause ?? new Error(`it exited with code ${code}`)));
  return {
    post: (request, moved) => worker.postMessage(request, moved),
    hold: (held) => (held ? worker.ref() : worker.unref()),
    stop: () => void worker.terminate(),
  };
}

/** The main function of a worker. */
export function serveJobs(jobs: readonly AnyJob[], files: JobFiles): void {
  const port = parentPort;
  if (!port) return;
  adoptKernelModule(workerData);
  const byName = new Map(jobs.map((job) => [job.name, job]));
  const reply = (message: Reply, moved?: ArrayBuffer[]): void => port.postMessage(message, moved);
  port.on('message', ({ job, input }: Request) => {
    try {
      const result = runJob(byName.get(job) as AnyJob, input, files);
      reply({ result }, movedBuffers(result));
    } catch (error) {
      reply({ failure: describeFailure(error as ZipError) });
    }
  });
  reply('ready');
}
