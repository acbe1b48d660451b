// Bounds how long all calls together keep the calling thread before the event loop gets a turn. Every loop that could
// run long asks here, through its lane.
import type { Host } from './host.js';

/** Well under a frame, so that one more item and a garbage collection still fit in 20 ms. */
const SLICE_MILLISECONDS = 2;

export class TimeSlice {
  #turnsSincePause = 2;
  #started: number | undefined;
  #nextTurn: Promise<void> | undefined;
  readonly #host: Host;

  constructor(host: Host) {
    this.#host = host;
  }

  /** Whether the calling thread may go on. The first question after a turn of the event loop starts a slice. */
  get hasTimeLeft(): boolean {
    return performance.now() - this.begin() <= SLICE_MILLISECONDS;
  }

  /** Whether some work had to pause at the end of this slice or the one before. */
  get wasUsedUp(): boolean {
    return this.#turnsSincePause < 2;
  }

  /** Starts a slice unless one is running, and returns when it started. */
  begin(): number {
    if (this.#started === undefined) {
      this.#started = performance.now();
      this.nextTurn();
    }
    return this.#started;
  }

  /** Undefined while there is time left; otherwise a promise to await before going on. */
  pause(): Promise<void> | undefined {
    if (this.hasTimeLeft) return undefined;
    this.#turnsSincePause = 0;
    return this.nextTurn();
  }

  /** Resolves once the event loop has had a turn. Waiters share one promise, so that they share the next slice too. */
  nextTurn(): Promise<void> {
    // The request that asked for the last turn may have ended, and its callback is then never called.
    if (this.#nextTurn && !this.#host.isolatesRequests) return this.#nextTurn;
    this.#nextTurn = new Promise((resolve) => {
      this.#host.defer(() => {
        this.#started = undefined;
        this.#turnsSincePause++;
        this.#nextTurn = undefined;
        resolve();
      });
    });
    return this.#nextTurn;
  }
}
