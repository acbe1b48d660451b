// Where work that finishes in any order reaches the output in the order in which it was submitted.
import type { Lane } from '../pool/lane.js';
import type { Output } from './output.js';

export class OutputQueue {
  readonly #output: Output;
  readonly #lane: Lane;
  readonly #onStep: () => void;
  #waitingSteps = 0;
  #tail: Promise<void> = Promise.resolve();

  /** `onStep` is called after each step. */
  constructor(output: Output, lane: Lane, onStep: () => void) {
    this.#output = output;
    this.#lane = lane;
    this.#onStep = onStep;
  }

  /**
   * Calls `emit` with the result of `work` once all that was pushed earlier is written. `heldBytes` count against the
   * memory budget until the sink has taken what `emit` added, which is how a slow sink slows the readers.
   */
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

  /** Resolves once the sink has taken all that was pushed. */
  written(): Promise<void> {
    this.push(0, undefined, () => this.#output.drain());
    return this.#lane.guard(this.#tail);
  }
}
