// Decides which thread runs which job, starts and retires workers, and shares the memory budget among lanes.
import { asZipError, quote } from '../base/errors.js';
import { ignore } from '../io/waiting.js';
import type { Host, Thread } from './host.js';
import { type AnyJob, type JobFiles, movedBuffers } from './job.js';
import { Lane, type LaneOptions, type Scheduler, type Task } from './lane.js';
import { type Reply, reviveFailure, runJob } from './messages.js';
import { TimeSlice } from './time-slice.js';

/** Data in flight for all calls together, whatever the number of threads. */
const MEMORY_BUDGET = 64 * 1024 * 1024;
/** Enough finished and waiting jobs that one slow job does not idle the other threads. */
const WINDOW_PER_THREAD = 4 * 1024 * 1024;
/** Under a millisecond of work: less than the trip to a worker is worth. */
const INLINE_COST = 64 * 1024;
/** About one time slice. A call that needs no more than this in all is over before a worker would have answered. */
const SMALL_CALL_COST = 192 * 1024;
/** About the time that a worker needs to start. A caller that works itself does less than this alone. */
const STARTUP_COST = 3 * 1024 * 1024;
/** One job running and one waiting, so that a worker never waits for the calling thread to hand it the next. */
const JOBS_PER_WORKER = 2;
/** A caller that works itself hands out nothing until its own job is done, so while much waits, workers get more. */
const JOBS_BESIDE_WORKING_CALLER = 4;
/** Idle workers give their memory back after this long. */
const IDLE_MILLISECONDS = 10_000;
const FIRST_PAUSE_MILLISECONDS = 250;
const LONGEST_PAUSE_MILLISECONDS = 10_000;

interface Worker {
  thread: Thread;
  ready: boolean;
  held?: boolean;
  tasks: Task[];
}

function isTiny(lane: Lane, { cost }: { cost: number }): boolean {
  return cost <= INLINE_COST || lane.costSoFar <= SMALL_CALL_COST;
}

function outcomeOf(job: AnyJob, input: object, files: JobFiles): Promise<object> {
  try {
    return Promise.resolve(runJob(job, input, files));
  } catch (error) {
    const failed = Promise.reject(error);
    // As with a queued job, the caller may look at the outcome later.
    failed.catch(ignore);
    return failed;
  }
}

/** Stands in for the pool where the calling thread does all the work, and may keep the event loop as long as it likes. */
export function blockingScheduler(files: JobFiles): Scheduler {
  return {
    slice: { pause: () => undefined, nextTurn: () => Promise.resolve() },
    runAtOnce: (_lane, job, input) => outcomeOf(job, input, files),
    hasReadyWorker: false,
    wake: ignore,
    prepare: ignore,
    setBusy: ignore,
    windowOf: () => Infinity,
  };
}

export class Pool implements Scheduler {
  readonly slice: TimeSlice;
  /** A lane with `threads: n` uses only the first n, so the cap holds for concurrent calls together. */
  readonly #workers: (Worker | undefined)[] = [];
  /** Lanes with waiting tasks, the one served longest ago first. */
  readonly #waiting = new Set<Lane>();
  readonly #busy = new Set<Lane>();
  /** Set for a while after a worker could not start. */
  #startsPaused: boolean;
  #failedStarts = 0;
  #hasWarned = false;
  #inlineScheduled = false;
  #cancelRetirement: (() => void) | undefined;
  readonly #host: Host;

  constructor(host: Host) {
    this.#host = host;
    this.#startsPaused = host.lacksThreads === true;
    this.slice = new TimeSlice(host);
  }

  openLane(options: LaneOptions): Lane {
    // A program's first call spends milliseconds on compiling before it first asks for time.
    this.slice.begin();
    return new Lane(this, options);
  }

  get hasReadyWorker(): boolean {
    return this.#workers[0]?.ready === true;
  }

  windowOf(lane: Lane): number {
    return Math.min(lane.threads * WINDOW_PER_THREAD, MEMORY_BUDGET / Math.max(this.#busy.size, 1));
  }

  setBusy(lane: Lane, busy: boolean): void {
    if (busy) this.#busy.add(lane);
    else this.#busy.delete(lane);
  }

  runAtOnce(lane: Lane, job: AnyJob, input: object, cost: number, urgent: boolean): Promise<object> | undefined {
    if (!isTiny(lane, { cost }) || (lane.queue.length > 0 && !urgent) || !this.slice.hasTimeLeft) return undefined;
    return outcomeOf(job, input, this.#host.files);
  }

  wake(lane: Lane): void {
    this.#waiting.add(lane);
    this.#dispatch();
  }

  prepare(lane: Lane, cost: number): void {
    const wanted = Math.min(lane.threads, Math.floor(cost / STARTUP_COST)) - (lane.callerWorks ? 1 : 0);
    for (let slot = 0; slot < wanted && !this.#startsPaused; slot++) {
      if (this.#workers[slot]) continue;
      // Each start keeps the calling thread for a millisecond or more, and a large machine wants dozens.
      if (!lane.callerWorks && !this.slice.hasTimeLeft) {
        this.slice.nextTurn().then(() => this.prepare(lane, cost));
        break;
      }
      this.#start(slot);
    }
    this.#holdWorkers();
  }

  #dispatch(): void {
    // A Set visits again what is added again, so this goes round the lanes, one task each, until none can move.
    for (const lane of this.#waiting) {
      const task = lane.queue[0];
      const worker = task && this.#workerFor(lane, task);
      if (worker) this.#send(worker, this.#take(lane));
      else if (!task) this.#waiting.delete(lane);
      else if (this.#runsInline(lane, task)) this.#scheduleInline();
    }
    this.#holdWorkers();
  }

  #take(lane: Lane): Task {
    this.#waiting.delete(lane);
    if (lane.queue.length > 1) this.#waiting.add(lane);
    return lane.queue.shift() as Task;
  }

  #runsInline(lane: Lane, task: Task): boolean {
    return isTiny(lane, task) || lane.callerWorks || (this.#startsPaused && !this.#hasWorkerFor(lane));
  }

  #hasWorkerFor(lane: Lane): boolean {
    return this.#workers.some((worker, slot) => worker !== undefined && slot < lane.threads);
  }

  /** The least loaded worker that should take the task now. Starts another if none is idle. */
  #workerFor(lane: Lane, task: Task): Worker | undefined {
    if (isTiny(lane, task) && (lane.queue.length === 1 || !lane.callerWorks)) return undefined;
    const allowed = lane.callerWorks ? lane.threads - 1 : lane.threads;
    // A working caller keeps one task for itself.
    const spare = lane.queue.length - (lane.callerWorks ? 1 : 0);
    const most = lane.callerWorks && spare > lane.threads ? JOBS_BESIDE_WORKING_CALLER : JOBS_PER_WORKER;
    let best: Worker | undefined;
    let freeSlot: number | undefined;
    let starting = 0;
    for (let slot = 0; slot < allowed; slot++) {
      const worker = this.#workers[slot];
      if (!worker) freeSlot ??= slot;
      else if (!worker.ready && worker.tasks.length === 0) starting++;
      // Only a long task is worth the wait for a worker that is still starting.
      const usable = worker?.ready || (worker?.tasks.length === 0 && spare > 0 && task.cost >= STARTUP_COST);
      if (worker && usable && worker.tasks.length < (best?.tasks.length ?? most)) best = worker;
    }
    if (best?.tasks.length === 0) return best;
    const worthStarting = spare > starting && (!lane.callerWorks || lane.costSoFar >= STARTUP_COST);
    if (freeSlot !== undefined && worthStarting && !this.#startsPaused) {
      this.#start(freeSlot);
      return this.#workerFor(lane, task);
    }
    // A long task would wait behind another while some other thread comes free.
    return spare > 0 && task.cost < STARTUP_COST ? best : undefined;
  }

  #start(slot: number): void {
    try {
      const thread = this.#host.startThread({
        reply: (reply) => this.#onReply(worker, reply),
        exit: (cause) => this.#onExit(slot, worker, cause),
      });
      const worker: Worker = { thread, ready: false, tasks: [] };
      this.#workers[slot] = worker;
    } catch (error) {
      this.#pauseStarts(error);
    }
  }

  #send(worker: Worker, task: Task): void {
    worker.tasks.push(task);
    // Until a worker has started, the input is only copied: the task may have to run elsewhere.
    worker.thread.post({ job: task.job.name, input: task.input }, worker.ready ? movedBuffers(task.input) : []);
  }

  #onReply(worker: Worker, reply: Reply): void {
    if (reply === 'ready') worker.ready = true;
    else if ('result' in reply) worker.tasks.shift()?.resolve(reply.result);
    else worker.tasks.shift()?.reject(reviveFailure(reply.failure));
    this.#dispatch();
  }

  #onExit(slot: number, worker: Worker, cause: unknown): void {
    if (this.#workers[slot] !== worker) return;
    this.#workers[slot] = undefined;
    if (!worker.ready) this.#pauseStarts(cause);
    for (const task of worker.tasks) {
      const context = `A worker thread died while it worked on ${quote(task.entry)}`;
      if (worker.ready) task.reject(asZipError(cause, 'WORKER_FAILED', context, task.entry));
      else this.#runInline(task);
    }
    this.#dispatch();
  }

  /** Descriptors and memory can run out for a moment, so starts are tried again, ever more seldom. */
  #pauseStarts(cause: unknown): void {
    if (!this.#hasWarned && this.#workers.every((worker) => worker === undefined)) {
      this.#hasWarned = true;
      this.#host.warn(`zipflume cannot start a worker thread, and works on the calling thread instead: ${cause}`);
    }
    if (this.#startsPaused) return;
    this.#startsPaused = true;
    const resume = (): void => {
      this.#startsPaused = false;
      this.#dispatch();
    };
    this.#host.later(
      resume,
      Math.min(FIRST_PAUSE_MILLISECONDS * 2 ** this.#failedStarts++, LONGEST_PAUSE_MILLISECONDS),
    );
  }

  #scheduleInline(): void {
    if (this.#inlineScheduled) return;
    this.#inlineScheduled = true;
    this.#host.defer(() => {
      this.#inlineScheduled = false;
      for (const lane of this.#waiting) {
        const task = lane.queue[0];
        if (!task || !this.#runsInline(lane, task)) continue;
        if (!this.slice.hasTimeLeft && task.cost <= INLINE_COST) break;
        if (task.cost > INLINE_COST && this.#hasJobsToFind(lane)) continue;
        this.#runInline(this.#take(lane));
        // After a long task, workers may be waiting for more.
        if (task.cost > INLINE_COST) break;
      }
      this.#dispatch();
    });
  }

  /** Workers would run dry if a working caller took a job before it had queued the next few. */
  #hasJobsToFind(lane: Lane): boolean {
    return this.slice.wasUsedUp && lane.hasReadyWorker && lane.hasRoom && lane.queue.length <= 2 * lane.threads;
  }

  #runInline(task: Task): void {
    try {
      task.resolve(runJob(task.job, task.input, this.#host.files));
    } catch (error) {
      task.reject(error);
    }
  }

  /** Workers keep the process alive only while work depends on them. */
  #holdWorkers(): void {
    let anyHeld = false;
    for (const worker of this.#workers) {
      if (!worker) continue;
      const held = worker.tasks.length > 0 || (!worker.ready && this.#waiting.size > 0);
      if (held !== worker.held) worker.thread.hold(held);
      worker.held = held;
      anyHeld ||= held;
    }
    if (anyHeld) {
      this.#cancelRetirement?.();
      this.#cancelRetirement = undefined;
    } else if (this.#workers.length > 0) {
      this.#cancelRetirement ??= this.#host.later(() => this.#retireWorkers(), IDLE_MILLISECONDS);
    }
  }

  #retireWorkers(): void {
    this.#cancelRetirement = undefined;
    for (const worker of this.#workers.splice(0)) worker?.thread.stop();
  }
}
