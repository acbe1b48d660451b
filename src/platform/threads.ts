// Gives each call its lane in the one pool of the process.

import { availableCpus, createHost } from '#platform';
import { checkInteger, checkObject, invalidArgument } from '../engine/base/arguments.js';
import { checkOptionNames } from '../engine/base/option-names.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import { hasMethod } from '../engine/io/checks.js';
import type { Host } from '../engine/pool/host.js';
import { Lane, type LaneOptions } from '../engine/pool/lane.js';
import { blockingScheduler, Pool } from '../engine/pool/pool.js';

/** What every long operation takes. */
export interface WorkOptions {
  /** The most threads to use, also together with concurrent calls that say the same. Default: the CPUs available. */
  threads?: number;
  /** Stops the operation, which cleans up and then rejects with `ABORTED`. */
  signal?: AbortSignal;
  /** Hears of each warning as it arises. It suits calls whose result has no `warnings`, such as `zipBytes`. */
  onWarning?: (warning: ZipWarning) => void;
}

/** The memory budget cannot keep more threads than this busy, and each costs about 12 MB. */
const MOST_THREADS = 64;

let host: Host | undefined;
let pool: Pool | undefined;
let defaultThreads: number | undefined;
let callerWorks = false;

/** For the command, which has no other use for its main thread. */
export function workOnCallingThread(): void {
  callerWorks = true;
}

export function openLane(options: WorkOptions): Lane {
  host ??= createHost();
  if (!pool || host.isolatesRequests) pool = new Pool(host);
  const shared = pool;
  return laneFor(options, (settings) => shared.openLane(settings));
}

/** For a call that cannot wait. Its lane never pauses, sets no timer, and does every job before `run` returns. */
export function openBlockingLane(options: WorkOptions): Lane {
  host ??= createHost();
  const scheduler = blockingScheduler(host.files);
  return laneFor(options, ({ signal }) => new Lane(scheduler, { threads: 1, callerWorks: true, signal }));
}

function laneFor(options: WorkOptions, open: (settings: LaneOptions) => Lane): Lane {
  checkOptionNames(checkObject(options));
  const { threads, signal, onWarning } = options;
  if (signal !== undefined && !hasMethod(signal, 'addEventListener'))
    throw invalidArgument('signal', 'an AbortSignal', signal);
  if (onWarning !== undefined && typeof onWarning !== 'function')
    throw invalidArgument('onWarning', 'a function', onWarning);
  defaultThreads ??= availableCpus();
  const lane = open({
    threads: Math.min(checkInteger('threads', threads, 1) ?? defaultThreads, MOST_THREADS),
    callerWorks,
    signal,
  });
  if (onWarning) lane.warnings.listen((warning) => lane.report(onWarning, warning, 'onWarning'));
  return lane;
}
