// Hides the store's latency from a reader who takes ranges of objects in order. Small objects and the parts of
// large ones share one window of requests, which is bounded in bytes too.
import { ignore } from '../engine/io/waiting.js';
import { checksumMismatch, verifierOf } from './checksums.js';
import type { Store } from './store.js';
import { checksumsToVerify, fetchRange, isWhole, type ObjectRange } from './stored-object.js';

/** The SDK keeps 50 connections, and uploads need some of them. */
const DEFAULT_REQUESTS = 40;
const RANGE_BYTES = 4 * 1024 * 1024;
const WINDOW_BYTES = 8 * RANGE_BYTES;

interface Planned extends ObjectRange {
  next?: Planned;
}

interface RangeRequest {
  of: Planned;
  start: number;
  end: number;
  pieces: Promise<Uint8Array[]>;
}

export class ReadAhead {
  readonly #store: Store;
  readonly #signal: AbortSignal | undefined;
  readonly #mostRequests: number;
  readonly #window: RangeRequest[] = [];
  #last: Planned | undefined;

  constructor(store: Store, signal: AbortSignal | undefined, requests = DEFAULT_REQUESTS) {
    this.#store = store;
    this.#signal = signal;
    this.#mostRequests = Math.max(requests, 1);
  }

  /**
   * Puts a range in line, and returns the function that reads it. Nothing is fetched before the first such call,
   * because a download lays out all its entries before it reads any.
   */
  plan(range: ObjectRange): () => AsyncGenerator<Uint8Array> {
    const planned: Planned = { ...range };
    if (range.end > range.start) {
      if (this.#last) this.#last.next = planned;
      this.#last = planned;
    }
    return () => this.#read(planned);
  }

  async *#read(planned: Planned): AsyncGenerator<Uint8Array> {
    const window = this.#window;
    const { object } = planned;
    const isDivided = isWhole(planned) && object.size > RANGE_BYTES;
    const verifying = isDivided ? checksumsToVerify(this.#store, object, this.#signal).then(verifierOf) : undefined;
    verifying?.catch(ignore);
    for (let position = planned.start; position < planned.end; ) {
      // A download that resumes passes over entries.
      while (window[0] && (window[0].of !== planned || window[0].start !== position)) window.shift();
      const fetch = window[0] ?? this.#begin(planned, position);
      this.#fill();
      const pieces = await fetch.pieces;
      if (window[0] === fetch) window.shift();
      position = fetch.end;
      const verifier = await verifying;
      for (const piece of pieces) verifier?.add(piece);
      // Before the last bytes, since a reader that has them all may ask for no more.
      if (position === planned.end && verifier?.matches() === false) throw checksumMismatch(object);
      yield* pieces;
    }
  }

  #fill(): void {
    const window = this.#window;
    let bytes = window.reduce((sum, { start, end }) => sum + end - start, 0);
    while (window.length < this.#mostRequests && bytes < WINDOW_BYTES) {
      const { of, end } = window.at(-1) as RangeRequest;
      const fetch = end < of.end ? this.#begin(of, end) : of.next && this.#begin(of.next, of.next.start);
      if (!fetch) return;
      bytes += fetch.end - fetch.start;
    }
  }

  #begin(of: Planned, start: number): RangeRequest {
    const end = Math.min(start + RANGE_BYTES, of.end);
    const fetch = {
      of,
      start,
      end,
      pieces: fetchRange(this.#store, { object: of.object, start, end }, this.#signal),
    };
    // Its failure is reported when its turn comes.
    fetch.pieces.catch(ignore);
    this.#window.push(fetch);
    return fetch;
  }
}

/** Reads one range with parallel requests. A reader that stops early ends the requests under way. */
export async function* readRange(store: Store, range: ObjectRange): AsyncGenerator<Uint8Array> {
  const controller = new AbortController();
  let whole = false;
  try {
    yield* new ReadAhead(store, controller.signal).plan(range)();
    whole = true;
  } finally {
    if (!whole) controller.abort();
  }
}
