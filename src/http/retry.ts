// Which failures may pass, and how long to wait before trying again.
import { ZipError } from '../engine/base/errors.js';
import { pause } from '../engine/io/waiting.js';
import { type ClientOptions, retriesOf } from './options.js';

const FIRST_PAUSE_MS = 200;
const LONGEST_PAUSE_MS = 10_000;

/** The failures that may pass, each with the least wait that the server asked for. */
const passing = new WeakMap<ZipError, number>();

export function mayPass(error: ZipError, waitMs = 0): ZipError {
  passing.set(error, waitMs);
  return error;
}

const breaks = new WeakSet<ZipError>();

/** For a break after which a download cannot go on, although a new one may well succeed. */
export function needsNewStart(cause: ZipError, reason: string): ZipError {
  // The cause is marked, because it stays when an error is reworded.
  breaks.add(cause);
  return new ZipError(cause.code, `${cause.message}. ${reason}, so the download must start again`, { cause });
}

/** Whether a status tells of trouble that may be over soon. */
export function mayPassLater(status: number): boolean {
  // With 520 to 529, Cloudflare says that it has trouble with the server behind it.
  return [408, 429, 500, 502, 503, 504].includes(status) || (status >= 520 && status <= 529);
}

/** Counts failures in a row, and waits longer after each. */
export class Retries {
  readonly #most: number;
  readonly #signal: AbortSignal | undefined;
  #used = 0;

  constructor(most: number, signal: AbortSignal | undefined) {
    this.#most = most;
    this.#signal = signal;
  }

  get left(): boolean {
    return this.#used < this.#most;
  }

  reset(): void {
    this.#used = 0;
  }

  allows(error: unknown): error is ZipError {
    return this.left && passing.has(error as ZipError);
  }

  /** Resolves when it is time for the next try, or throws `error` if there is to be none. */
  async after(error: unknown): Promise<void> {
    if (!this.allows(error)) throw error;
    await this.wait(passing.get(error));
  }

  wait(leastMs = 0): Promise<void> {
    // One lost connection says little, so the first retry is immediate. Jitter keeps many clients out of step.
    const backoff = this.#used === 0 ? 0 : Math.min(FIRST_PAUSE_MS * 3 ** (this.#used - 1), LONGEST_PAUSE_MS);
    this.#used++;
    return pause(Math.max(leastMs, backoff * (1 + Math.random() / 2)), this.#signal);
  }

  async run<T>(attempt: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        await this.after(error);
      }
    }
  }
}

/** A file that seems to change this often in a row more likely has mirrors whose validators disagree. */
const CHANGES_BEFORE_DISTRUST = 2;

/**
 * Runs `attempt` again from the start, up to `retries` times, while it fails with `SOURCE_CHANGED` or a break that
 * cannot be resumed. `avoidRanges` tells it that only one request for the whole file is likely to work.
 */
export async function restartOnChange<T>(
  attempt: (avoidRanges: boolean) => Promise<T>,
  options: ClientOptions = {},
): Promise<T> {
  const restarts = new Retries(retriesOf(options), options.signal);
  for (let changes = 0; ; changes++) {
    try {
      return await attempt(changes >= CHANGES_BEFORE_DISTRUST);
    } catch (error) {
      if (!(error instanceof ZipError)) throw error;
      const broke = breaks.has(error.cause as ZipError);
      if (!broke && error.code !== 'SOURCE_CHANGED') throw error;
      if (!restarts.left) throw broke ? error.cause : error;
      await restarts.wait();
    }
  }
}
