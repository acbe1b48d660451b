// The pool's one tie to Node: both ends of a worker thread.
import { closeSync, openSync } from 'node:fs';
import type * as Threads from 'node:worker_threads';
import { systemCode } from '../../engine/base/errors.js';
import { kernel, kernelModule } from '../../engine/codec/kernel.js';
import type { Host, Thread, ThreadEvents } from '../../engine/pool/host.js';
import type { AnyJob, JobFiles } from '../../engine/pool/job.js';
import { startServing } from '../serve-jobs.js';
import { SMALL_CODE_RANGE, workersThatFit } from './address-space.js';
import { builtin } from './primitives.js';

/** Loaded on first use, since small jobs need no worker. */
const threads = (): typeof Threads => builtin('node:worker_threads') as typeof Threads;

/** Jobs make little garbage, and V8's default young generation would cost each worker 48 MB. */
const YOUNG_GENERATION_MB = 4;

/** Deno gives each thread a table of open files of its own, so there a job must not be handed a descriptor. */
export const threadsShareDescriptors = !('Deno' in globalThis);

/** A worker's event loop takes four, and its job has a file or two open. */
const DESCRIPTORS_PER_WORKER = 6;
/** Left for the files of the calling thread, and for the program. */
const SPARE_DESCRIPTORS = 12;

let running = 0;
/** Those that have not yet taken their descriptors. */
let starting = 0;
let mostRunning = Infinity;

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

/** Asks by opening them, since only Linux tells how many are left. */
function hasDescriptors(count: number): boolean {
  // Windows has no such limit.
  if (process.platform === 'win32') return true;
  const opened: number[] = [];
  try {
    while (opened.length < count) opened.push(openSync('/dev/null', 'r'));
    return true;
  } catch (error) {
    return systemCode(error) !== 'EMFILE' && systemCode(error) !== 'ENFILE';
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}

function startThread(source: string, events: ThreadEvents): Thread {
  // Where the address space has room for only one kernel, it must go to this thread, which can do all the work.
  kernel();
  if (running === 0) mostRunning = workersThatFit();
  if (running >= mostRunning) throw new Error('the limit on address space (ulimit -v) leaves no room for it');
  if (!hasDescriptors(SPARE_DESCRIPTORS + (starting + 1) * DESCRIPTORS_PER_WORKER))
    throw new Error('the limit on open files (ulimit -n) leaves no room for it');
  const { Worker } = threads();
  const worker = new Worker(source, {
    eval: true,
    // Threads that share a compiled module also share its optimised code.
    workerData: kernelModule(),
    // The program's own flags, such as --input-type or a loader, are not meant for this script.
    execArgv: [],
    env: threads().SHARE_ENV,
    // Left unpiped: each pipe would add listeners to the program's standard streams.
    stdout: true,
    stderr: true,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB, ...(mostRunning < Infinity && SMALL_CODE_RANGE) },
  });
  running++;
  starting++;
  let isStarting = true;
  const started = (): void => {
    if (isStarting) starting--;
    isStarting = false;
  };
  worker.once('online', started);
  let cause: unknown;
  worker.on('message', events.reply);
  worker.on('error', (error) => {
    cause = error;
  });
  worker.on('exit', (code) => {
    running--;
    started();
    events.exit(cause ?? new Error(`it exited with code ${code}`));
  });
  return {
    post: (request, moved) => worker.postMessage(request, moved),
    hold: (held) => (held ? worker.ref() : worker.unref()),
    stop: () => void worker.terminate(),
  };
}

/** The main function of a worker. */
export function serveJobs(jobs: readonly AnyJob[], files: JobFiles): void {
  const { parentPort: port, workerData } = threads();
  port?.on(
    'message',
    startServing(workerData, jobs, files, (reply, moved) => port.postMessage(reply, moved)),
  );
}
