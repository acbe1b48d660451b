// Which failures may pass, and how long to wait before trying again.
import { printable, systemCode, ZipError } from '../engine/base/errors.js';
import { onAbort } from '../engine/io/waiting.js';
import { type HttpOptions, retriesOf } from './options.js';

const FIRST_PAUSE_MS = 200;
const LONGEST_PAUSE_MS = 10_000;
const LONGEST_RETRY_AFTER_MS = 120_000;

const PASSING_STATUSES = [408, 429, 500, 502, 503, 504];
/** An unknown name, an untrusted certificate or a port that does not speak TLS will be the same next time. */
const LASTING_CODES = /^ENOTFOUND$|^EPROTO$|CERT|^UNABLE_TO_|^ERR_SSL_WRONG_VERSION/;

/** The failures that may pass, each with the least wait that the server asked for. */
const passing = new WeakMap<ZipError, number>();

export function mayPass(error: ZipError, waitMs = 0): ZipError {
  passing.set(error, waitMs);
  return error;
}

/** Wraps a failure of the transport. `name` is the URL as it may be printed. */
export function networkError(error: unknown, name: string): ZipError {
  if (error instanceof ZipError) return error;
  // fetch says only "fetch failed", and keeps the reason as its cause.
  const reason = (error as Error | undefined)?.cause ?? error;
  const code = systemCode(reason) ?? '';
  const said = code === 'ECONNRESET' ? 'the connection was lost' : (reason as Error)?.message || code || String(reason);
  // Some fetch libraries repeat the whole URL, so neither their words nor their error can be passed on as they are.
  const withoutUrls = (text: string): string => text.replace(/https?:\/\/\S+/g, 'the URL');
  const discreet = [said, String(error)].every((text) => withoutUrls(text) === text);
  const message = `Cannot download ${name}: ${printable(withoutUrls(said))}`;
  const failure = new ZipError('NETWORK_FAILED', message, { cause: discreet ? error : undefined });
  return LASTING_CODES.test(code) ? failure : mayPass(failure);
}

function adviceFor(status: number): string {
  if (status === 401 || status === 403) return '. Check the credentials';
  if (status === 404 || status === 410) return '. Check the URL';
  return status === 407 ? '. Check the user name and password of the proxy' : '';
}

export function statusError(status: number, header: (name: string) => string | undefined, name: string): ZipError {
  const failure = (advice: string): ZipError =>
    new ZipError('HTTP_ERROR', `Cannot download ${name}: the server answered with status ${status}${advice}`);
  if (!PASSING_STATUSES.includes(status)) return failure(adviceFor(status));
  const waitMs = retryAfterMs(header('retry-after') ?? '', header('date') ?? '');
  if (waitMs > LONGEST_RETRY_AFTER_MS) return failure(`. Try again in ${Math.ceil(waitMs / 1000)} s, as it asks`);
  return mayPass(failure('. Try again later'), waitMs);
}

/** Retry-After holds seconds or a date. A date is read by the server's clock, since ours may differ. */
function retryAfterMs(value: string, date: string): number {
  if (/^\d+$/.test(value)) return Number(value) * 1000;
  return Math.max(0, Date.parse(value) - (Date.parse(date) || Date.now())) || 0;
}

function pause(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      stopListening();
      resolve();
    }, milliseconds);
    const stopListening = onAbort(signal, (error) => {
      clearTimeout(timer);
      reject(error);
    });
  });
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
 * Runs `attempt` again from the start, up to `retries` times, while it fails with `SOURCE_CHANGED`. `avoidRanges` tells
 * it that only one request for the whole file is likely to work.
 */
export async function restartOnChange<T>(
  attempt: (avoidRanges: boolean) => Promise<T>,
  options: HttpOptions = {},
): Promise<T> {
  const restarts = new Retries(retriesOf(options), options.signal);
  for (let changes = 0; ; changes++) {
    try {
      return await attempt(changes >= CHANGES_BEFORE_DISTRUST);
    } catch (error) {
      if (!(error instanceof ZipError) || error.code !== 'SOURCE_CHANGED') throw error;
      // When a download broke and could not be resumed, the break is what the user needs to hear of.
      if (!restarts.left) throw passing.has(error.cause as ZipError) ? error.cause : error;
      await restarts.wait();
    }
  }
}
