// The inputs of one call, from the moment they are handed in until they are written or given up.

import { copyOf, typeName } from '../engine/base/bytes.js';
import { readError } from '../engine/base/errors.js';
import { iterateOnce } from '../engine/io/single-use.js';
import { bytesOf, isLiveStream, type OpenSource, openSource } from '../engine/io/source.js';
import { Condition, ignore } from '../engine/io/waiting.js';
import { bodyOf, copyOfInput, isOneInput, isPair, isResponse, openStreams } from './input-entry.js';
import type { EntryData, EntryInput, EntrySource, ZipInput, ZipInputs } from './input-types.js';
import type { Prefetcher } from './prefetch.js';

/** How many inputs without a source to open are looked past, in search of one. */
const MOST_INPUTS_AHEAD = 256;
/** How many bytes of content in memory are copied for that. */
const MOST_BYTES_AHEAD = 4 * 1024 * 1024;

export function isCollection(inputs: ZipInputs): inputs is Iterable<ZipInput> {
  return Array.isArray(inputs) || ['Set', 'Map', 'FileList'].includes(typeName(inputs));
}

export class InputQueue implements AsyncIterable<ZipInput> {
  /** All inputs, if they were given at once. They can then be looked at ahead of time. */
  readonly listed: ZipInput[] | undefined;
  readonly #iterator: Iterator<ZipInput> | AsyncIterator<ZipInput> | undefined;
  readonly #watched = new Set<OpenSource>();
  #prefetch: { prefetcher: Prefetcher; isWanted(name: string): boolean } | undefined;
  #released: { reason: unknown } | undefined;

  constructor(inputs: ZipInputs) {
    if (isOneInput(inputs)) this.listed = [this.#watch(copyOfInput(inputs as ZipInput))];
    else if (isCollection(inputs)) this.listed = Array.from(inputs, (input) => this.#watch(copyOfInput(input)));
    else this.#iterator = iterateOnce(inputs as AsyncIterable<ZipInput>, 'The iterator of inputs');
  }

  /** Has the sources of the inputs opened early, unless `isWanted` says that their entry is left out. */
  prefetchWith(prefetcher: Prefetcher, isWanted: (name: string) => boolean): void {
    this.#prefetch = { prefetcher, isWanted };
    this.listed?.forEach((input, index, listed) => {
      listed[index] = this.#announce(input);
    });
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<ZipInput> {
    if (this.listed) return yield* this.listed;
    if (this.#prefetch) return yield* this.#readAhead(this.#prefetch.prefetcher);
    for (let next = await this.#next(); !next.done; next = await this.#next()) yield next.value;
  }

  /** Lets go of every stream that was not read to its end, and of the list itself. */
  release(reason?: unknown): void {
    this.#released = { reason };
    for (const source of this.#watched) source.cancel(reason);
    this.#watched.clear();
    if (this.#iterator)
      Promise.resolve()
        .then(() => this.#iterator?.return?.())
        .catch(ignore);
  }

  async #next(): Promise<IteratorResult<ZipInput>> {
    try {
      const next = await (this.#iterator as AsyncIterator<ZipInput>).next();
      return next.done ? next : { value: this.#watch(next.value) };
    } catch (error) {
      throw readError(error, 'the list of inputs');
    }
  }

  /** Takes inputs from the iterator while the earlier ones are written, as far as the prefetcher can use them. */
  async *#readAhead(prefetcher: Prefetcher): AsyncGenerator<ZipInput> {
    const ahead: ZipInput[] = [];
    const change = new Condition();
    let end: { error?: unknown } | undefined;
    let isStarved = false;
    let bytesAhead = 0;
    let mayPass = true;
    const mayGoOn = (): boolean =>
      isStarved ||
      (mayPass &&
        prefetcher.hasRoom &&
        ahead.length < MOST_INPUTS_AHEAD + prefetcher.width &&
        bytesAhead < MOST_BYTES_AHEAD);
    const gather = async (): Promise<void> => {
      while (!this.#released) {
        const next = await this.#next();
        if (next.done) return;
        const data = dataOf(next.value);
        const bytes = bytesOf(data);
        // The iterator may fill the same object or buffer again, and may close a stream or remove a file when it goes on.
        mayPass = bytes !== undefined || typeof data === 'string' || this.#isUnopened(data);
        bytesAhead += bytes?.length ?? (typeof data === 'string' ? data.length : 0);
        const kept = bytes ? copyOf(bytes) : typeof data === 'string' ? data : undefined;
        ahead.push(kept === undefined ? this.#announce(next.value) : withData(next.value, kept));
        isStarved = false;
        change.notify();
        while (!mayGoOn()) await Promise.race([change.changed(), prefetcher.changed()]);
      }
    };
    gather()
      .then(
        () => ({}),
        (error) => ({ error }),
      )
      .then((outcome) => {
        end = outcome;
        change.notify();
      });
    for (;;) {
      if (ahead.length > 0) {
        yield ahead.shift() as ZipInput;
        continue;
      }
      if (end && 'error' in end) throw end.error;
      if (end) return;
      isStarved = true;
      bytesAhead = 0;
      change.notify();
      await change.changed();
    }
  }

  #isUnopened(data: unknown): data is () => EntrySource | Promise<EntrySource> {
    return typeof data === 'function' && !openStreams.has(data);
  }

  #announce(input: ZipInput): ZipInput {
    const data = dataOf(input);
    if (!this.#prefetch || !this.#isUnopened(data)) return input;
    const { prefetcher, isWanted } = this.#prefetch;
    const name = isPair(input) ? input[0] : (input as EntryInput).name;
    return withData(
      input,
      prefetcher.add(
        async () => bodyOf(await data()),
        () => typeof name === 'string' && isWanted(name),
      ),
    );
  }

  /** A stream that fails while it waits for its turn would end the process, unless someone listens. */
  #watch(input: ZipInput): ZipInput {
    const data = dataOf(input);
    if (!isLiveStream(data) && !isResponse(data)) return input;
    let take: () => OpenSource;
    try {
      const source = openSource(bodyOf(data as EntrySource));
      this.#watched.add(source);
      if (this.#released) source.cancel(this.#released.reason);
      take = () => {
        // Whoever takes it releases it, and a million finished streams need not stay in memory.
        this.#watched.delete(source);
        return source;
      };
    } catch (error) {
      take = () => {
        throw error;
      };
    }
    openStreams.add(take);
    return withData(input, take);
  }
}

function dataOf(input: ZipInput): unknown {
  return isPair(input) ? input[1] : (input as EntryInput | undefined)?.data;
}

function withData(input: ZipInput, data: EntryData): ZipInput {
  return isPair(input) ? [input[0], data] : { ...(input as EntryInput), data };
}
