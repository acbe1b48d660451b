import type { Host } from './host.js';

/** Well under a frame, so that one more item and a garbage collection still fit in 20 ms. */
const SLICE_MILLISECONDS = 2;

/** Bounds how long all calls together keep the calling thread before the event loop gets a turn. */
export class TimeSlice {
  #started: number | undefined;
  #nextTurn: Promise<void> = Promise.resolve();
  readonly #host: Host;

  constructor(host: Host) {
    this.#host = host;
  }

  /** Undefined while there is time left; otherwise a promise to await before going on. */
  pause(): Promise<void> | undefined {
    const now = performance.now();
    if (this.#started === undefined) {
      this.#started = now;
      this.#nextTurn = new Promise((resolve) => {
        this.#host.defer(() => {
          this.#started = undefined;
          resolve();
        });
      });
    }
    return now - this.#started > SLICE_MILLISECONDS ? this.#nextTurn : undefined;
  }
}
