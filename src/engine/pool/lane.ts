// A lane is how one call uses the pool: it runs the call's jobs, counts its memory, and carries its first failure.
import { asZipError, type ZipError } from '../base/errors.js';
import { Warnings } from '../base/warnings.js';
import { Condition, ignore, onAbort } from '../io/waiting.js';
import type { AnyJob, Job } from './job.js';
import type { TimeSlice } from './time-slice.js';

export interface LaneOptions {
  /** The most threads that work for this lane at once. */
  threads: number;
  /** Whether the calling thread is one of them. A command can afford that; a server cannot. */
  callerWorks: boolean;
  signal?: AbortSignal | undefined;
}

export interface Task {
  job: AnyJob;
  input: object;
  cost: number;
  /** For the message if the task's thread dies. */
  entry: string;
  urgent: boolean;
  resolve(result: object): void;
  reject(error: unknown): void;
}

export interface Scheduler {
  readonly slice: Pick<TimeSlice, 'pause' | 'nextTurn'>;
  /** The outcome of a job that was small enough to run at once on the calling thread, or else undefined. */
  runAtOnce(lane: Lane, job: AnyJob, input: object, cost: number, urgent: boolean): Promise<object> | undefined;
  readonly hasReadyWorker: boolean;
  wake(lane: Lane): void;
  prepare(lane: Lane, cost: number): void;
  setBusy(lane: Lane, busy: boolean): void;
  windowOf(lane: Lane): number;
}

/**
 * One call's share of the pool and of its memory budget, and the call's one point of failure: the first error stops
 * the lane, and whatever waits on it then rejects with that error.
 */
export class Lane {
  readonly threads: number;
  readonly callerWorks: boolean;
  readonly warnings = new Warnings();
  /** Tasks that no thread has taken yet. */
  readonly queue: Task[] = [];
  costSoFar = 0;
  /** Why the lane has stopped, if it has. */
  failure: ZipError | undefined;
  readonly #unfinished = new Set<Promise<unknown>>();
  readonly #stopListeners = new Set<(error: ZipError) => void>();
  #heldBytes = 0;
  readonly #released = new Condition();
  readonly #unlink: (() => void) | undefined;
  readonly #scheduler: Scheduler;

  constructor(scheduler: Scheduler, { threads, callerWorks, signal }: LaneOptions) {
    this.#scheduler = scheduler;
    this.threads = threads;
    this.callerWorks = callerWorks;
    this.#unlink = onAbort(signal, (error) => this.fail(error));
  }

  /** Aborts when the lane stops, for code that knows nothing of lanes. */
  get signal(): AbortSignal {
    const controller = new AbortController();
    this.onStop((error) => controller.abort(error));
    return controller.signal;
  }

  /**
   * Has some thread do a job. A tiny one is done before this returns, so no view of kernel memory outlasts the call. An
   * `urgent` job goes before the lane's other waiting ones: it is one whose result the caller needs to find more work.
   */
  run<Input extends object, Result extends object>(
    job: Job<Input, Result>,
    input: Input,
    cost: number,
    entry: string,
    priority?: 'urgent',
  ): Promise<Result> {
    if (this.failure) return Promise.reject(this.failure);
    this.costSoFar += cost;
    const done = this.#scheduler.runAtOnce(this, job, input, cost, priority === 'urgent');
    if (done) return done as Promise<Result>;
    const result = new Promise<Result>((resolve, reject) => {
      const task = {
        job,
        input,
        cost,
        entry,
        urgent: priority === 'urgent',
        resolve: resolve as Task['resolve'],
        reject,
      };
      const place = task.urgent ? this.queue.findIndex(({ urgent }) => !urgent) : -1;
      if (place < 0) this.queue.push(task);
      else this.queue.splice(place, 0, task);
    });
    this.track(result);
    this.#scheduler.wake(this);
    return result;
  }

  /** Whether a job could go to another thread without the wait for one to start. */
  get hasReadyWorker(): boolean {
    return this.#scheduler.hasReadyWorker && !(this.callerWorks && this.threads === 1);
  }

  /** Says that about this much work is coming, so that workers can start while the caller gets it ready. */
  expect(cost: number): void {
    this.#scheduler.prepare(this, cost);
  }

  /** Makes `close` wait for this work. */
  track(work: Promise<unknown>): void {
    const forget = (): void => void this.#unfinished.delete(work);
    this.#unfinished.add(work);
    work.then(forget, forget);
  }

  /** Counts bytes against the budget until `release`. */
  hold(bytes: number): void {
    this.#heldBytes += bytes;
    this.#scheduler.setBusy(this, this.#heldBytes > 0 && !this.failure);
  }

  release(bytes: number): void {
    this.hold(-bytes);
    this.#released.notify();
  }

  /** A lane that holds nothing always has room, so a stalled call cannot block the others. */
  get hasRoom(): boolean {
    return this.#heldBytes < this.#scheduler.windowOf(this);
  }

  /** Undefined if the caller may take on more work right now; otherwise a promise to await first. */
  waitForRoom(): Promise<void> | undefined {
    if (this.failure) return Promise.reject(this.failure);
    if (this.hasRoom) return this.#scheduler.slice.pause();
    return this.#released.changed().then(() => this.waitForRoom());
  }

  /** Like `waitForRoom`, for work that holds no memory. */
  yieldIfDue(): Promise<void> | undefined {
    return this.failure ? Promise.reject(this.failure) : this.yieldEvenIfStopped();
  }

  /** Like `yieldIfDue`, for work that must go on although the lane has stopped. */
  yieldEvenIfStopped(): Promise<void> | undefined {
    return this.#scheduler.slice.pause();
  }

  /** Resolves once the event loop has had a turn. */
  nextTurn(): Promise<void> {
    return this.#scheduler.slice.nextTurn();
  }

  /**
   * Calls the caller's `onProgress` or its like, unless the lane has stopped. If it throws, or returns a promise that rejects, the
   * lane stops with CONSUMER_FAILED. The work does not wait for such a promise, and this never throws.
   */
  report<Progress>(
    onProgress: ((progress: Progress) => unknown) | undefined,
    progress: Progress,
    name = 'onProgress',
  ): void {
    if (!onProgress || this.failure) return;
    const fail = (error: unknown): void => void this.fail(asZipError(error, 'CONSUMER_FAILED', `${name} failed`));
    try {
      (onProgress(progress) as Partial<PromiseLike<unknown>> | undefined)?.then?.(ignore, fail);
    } catch (error) {
      fail(error);
    }
  }

  /** Calls `listener` when the lane stops, or now if it has. Returns a function that cancels. */
  onStop(listener: (error: ZipError) => void): () => void {
    if (this.failure) listener(this.failure);
    else this.#stopListeners.add(listener);
    return () => void this.#stopListeners.delete(listener);
  }

  /** Settles like `work`, or as soon as the lane stops: a stalled source or sink cannot hold up a failure. */
  guard<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const cancel = this.onStop(reject);
      work.then(resolve, reject).then(cancel);
    });
  }

  /** Stops the lane, and returns the first error that did. */
  fail(cause: unknown): ZipError {
    if (this.failure) return this.failure;
    const error = asZipError(cause, 'CONSUMER_FAILED', 'A callback failed');
    this.failure = error;
    this.#unlink?.();
    for (const task of this.queue.splice(0)) task.reject(error);
    for (const listener of this.#stopListeners) listener(error);
    this.#stopListeners.clear();
    this.release(0);
    return error;
  }

  /** Resolves once no job or tracked work is left, so that the files they use can be closed or removed. */
  async settle(): Promise<void> {
    while (this.#unfinished.size > 0) await Promise.allSettled(this.#unfinished);
  }

  async close(): Promise<void> {
    this.#unlink?.();
    await this.settle();
  }
}
