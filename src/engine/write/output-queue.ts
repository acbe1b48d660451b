// Where work that finishes in any order is taken up in the order in which it was started.
import { ignore } from '../io/waiting.js';
import type { Job, JobFiles } from '../pool/job.js';
import type { Lane } from '../pool/lane.js';
import { runJob } from '../pool/messages.js';
import type { MemoryOutput, Output } from './output.js';

/** A lane, or what stands in for one in a call that cannot wait. */
export interface JobRunner {
  run<Input extends object, Result extends object>(
    job: Job<Input, Result>,
    input: Input,
    cost: number,
    entry: string,
    priority?: 'urgent',
  ): Result | Promise<Result>;
  yieldIfDue(): Promise<void> | undefined;
}

export interface StepQueue extends JobRunner {
  /**
   * Calls `emit` with the result of `work` once all that was pushed earlier is written. `heldBytes` count against the
   * memory budget until the sink has taken what `emit` added, which is how a slow sink slows the readers.
   */
  push<T>(heldBytes: number, work: T | Promise<T>, emit: (result: T) => void | Promise<void>): void;
  /** Resolves once the sink has taken all that was pushed. */
  written(): Promise<void> | undefined;
}

export class OutputQueue implements StepQueue {
  readonly run: Lane['run'];
  readonly yieldIfDue: Lane['yieldIfDue'];
  readonly #output: Output;
  readonly #lane: Lane;
  readonly #onStep: () => void;
  #waitingSteps = 0;
  #tail: Promise<void> = Promise.resolve();

  /** `onStep` is called after each step. */
  constructor(output: Output, lane: Lane, onStep: () => void) {
    this.run = lane.run.bind(lane);
    this.yieldIfDue = lane.yieldIfDue.bind(lane);
    this.#output = output;
    this.#lane = lane;
    this.#onStep = onStep;
  }

  push<T>(heldBytes: number, work: T | Promise<T>, emit: (result: T) => void | Promise<void>): void {
    const lane = this.#lane;
    const fail = (error: unknown): void => void lane.fail(error);
    // A failure far back in the queue stops the archive now, not when its turn comes.
    Promise.resolve(work).catch(fail);
    lane.hold(heldBytes);
    this.#waitingSteps++;
    this.#tail = this.#tail
      .then(async () => {
        const result = await work;
        await lane.yieldIfDue();
        await emit(result);
        if (--this.#waitingSteps === 0 || !this.#output.nearlyEmpty) await this.#output.drain();
        if (!lane.failure) this.#onStep();
      })
      .catch(fail)
      .finally(() => lane.release(heldBytes));
  }

  written(): Promise<void> {
    this.push(0, undefined, () => this.#output.drain());
    return this.#lane.guard(this.#tail);
  }
}

/** The queue of a call that cannot wait. Its jobs run at once, so each step's turn has always come. */
export class ImmediateQueue implements StepQueue {
  readonly #output: MemoryOutput;
  readonly #lane: Lane;
  readonly #onStep: () => void;

  constructor(output: MemoryOutput, lane: Lane, onStep: () => void) {
    this.#output = output;
    this.#lane = lane;
    this.#onStep = onStep;
  }

  run<Input extends object, Result extends object>(job: Job<Input, Result>, input: Input): Result {
    // All content is in memory, so no job asks for a file.
    return runJob(job, input, {} as JobFiles) as Result;
  }

  push<T>(_heldBytes: number, work: T | Promise<T>, emit: (result: T) => unknown): void {
    emit(work as T);
    this.#output.drain();
    this.#onStep();
    this.yieldIfDue();
  }

  yieldIfDue(): undefined {
    if (this.#lane.failure) throw this.#lane.failure;
  }

  written(): undefined {}
}

/** Starts the work for up to `ahead` more items than the one whose result is due. */
export async function* resultsInOrder<Item, Result>(
  items: Iterable<Item> | AsyncIterable<Item>,
  ahead: number,
  start: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const started: Promise<Result>[] = [];
  for await (const item of items) {
    const result = start(item);
    // The reader may stop before it gets there.
    result.catch(ignore);
    if (started.push(result) > ahead) yield started.shift() as Promise<Result>;
  }
  while (started.length > 0) yield started.shift() as Promise<Result>;
}
