// Small tools for waiting, with no listener or promise left behind per chunk.
import { abortError, type ZipError } from '../base/errors.js';

/** For a failure that is reported elsewhere, or that follows one which was. */
export function ignore(): void {}

/** Wakes everyone who waits for some state to change. Waiters check the state again in a loop. */
export class Condition {
  #waiters: (() => void)[] = [];

  changed(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  notify(): void {
    if (this.#waiters.length === 0) return;
    const waiters = this.#waiters;
    this.#waiters = [];
    for (const wake of waiters) wake();
  }
}

/** A condition of something that can fail, with any value as the reason. Waiters check `failed` in their loop too. */
export class FallibleCondition extends Condition {
  #failure: { error: unknown } | undefined;

  get failed(): boolean {
    return this.#failure !== undefined;
  }

  /** The first failure is the one that counts. */
  fail(error: unknown): void {
    this.#failure ??= { error };
    this.notify();
  }

  throwIfFailed(): void {
    if (this.#failure) throw this.#failure.error;
  }
}

/** Runs tasks one at a time, in the order of the calls. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve();

  take<T>(task: () => T | Promise<T>): Promise<T> {
    const result = this.#last.then(task);
    this.#last = result.then(ignore, ignore);
    return result;
  }
}

type AbortListener = (error: ZipError) => void;
const abortListeners = new WeakMap<AbortSignal, Set<AbortListener>>();

/**
 * Calls `listener` when the signal aborts, or now if it has, and returns a function that stops listening.
 * All callers share one event listener, because Node warns of a leak at the eleventh.
 */
export function onAbort(signal: AbortSignal | undefined, listener: AbortListener): () => void {
  if (!signal) return ignore;
  if (signal.aborted) {
    listener(abortError(signal));
    return ignore;
  }
  const listeners = abortListeners.get(signal) ?? new Set();
  abortListeners.set(signal, listeners.add(listener));
  signal.addEventListener('abort', relayAbort);
  return () => {
    listeners.delete(listener);
    if (listeners.size === 0) signal.removeEventListener('abort', relayAbort);
  };
}

/** Waits this long, or rejects as soon as the signal aborts. */
export function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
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

/** Not `this`, which in a Cloudflare Worker is not the signal. */
function relayAbort({ target }: Event): void {
  const signal = target as AbortSignal;
  for (const listener of abortListeners.get(signal) ?? []) listener(abortError(signal));
}
