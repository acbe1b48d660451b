// The inputs of one call, from the moment they are handed in until they are written or given up.
import { readError } from '../engine/base/errors.js';
import { hasMethod } from '../engine/io/checks.js';
import { iterateOnce } from '../engine/io/single-use.js';
import { type OpenSource, openSource } from '../engine/io/source.js';
import { ignore } from '../engine/io/waiting.js';
import { isPath } from '../platform/paths.js';
import type { EntryInput, ZipInput, ZipInputs } from './input-types.js';

/** A stream that fails while it waits for its turn would end the process, unless someone listens. */
function isLiveStream(data: unknown): boolean {
  return hasMethod(data, 'getReader') || hasMethod(data, Symbol.asyncIterator);
}

export class InputQueue implements AsyncIterable<ZipInput> {
  /** All inputs, if they were given at once. They can then be looked at ahead of time. */
  readonly listed: readonly ZipInput[] | undefined;
  readonly #iterator: Iterator<ZipInput> | AsyncIterator<ZipInput>;
  readonly #watched = new Set<OpenSource>();
  #released: { reason: unknown } | undefined;

  constructor(inputs: ZipInputs) {
    if (isPath(inputs) || !(hasMethod(inputs, Symbol.iterator) || hasMethod(inputs, Symbol.asyncIterator))) {
      this.listed = [this.#watch(inputs as ZipInput)];
    } else if (Array.isArray(inputs) || inputs instanceof Set) {
      this.listed = Array.from(inputs as Iterable<ZipInput>, (input) => this.#watch(input));
    }
    const source = this.listed ?? (inputs as Iterable<ZipInput> | AsyncIterable<ZipInput>);
    this.#iterator = iterateOnce(source, 'The iterator of inputs');
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<ZipInput> {
    for (;;) {
      let next: IteratorResult<ZipInput>;
      try {
        next = await this.#iterator.next();
      } catch (error) {
        throw readError(error, 'the list of inputs');
      }
      if (next.done) return;
      yield this.listed ? next.value : this.#watch(next.value);
    }
  }

  /** Lets go of every stream that was not read to its end, and of the list itself. */
  release(reason?: unknown): void {
    this.#released = { reason };
    for (const source of this.#watched) source.cancel(reason);
    this.#watched.clear();
    Promise.resolve()
      .then(() => this.#iterator.return?.())
      .catch(ignore);
  }

  #watch(input: ZipInput): ZipInput {
    const { data } = (input ?? {}) as EntryInput;
    if (!isLiveStream(data)) return input;
    try {
      const source = openSource(data as ReadableStream<Uint8Array>);
      this.#watched.add(source);
      if (this.#released) source.cancel(this.#released.reason);
      const take = (): OpenSource => {
        // Whoever takes it releases it, and a million finished streams need not stay in memory.
        this.#watched.delete(source);
        return source;
      };
      return { ...(input as EntryInput), data: take };
    } catch (error) {
      return { ...(input as EntryInput), data: () => Promise.reject(error) };
    }
  }
}
