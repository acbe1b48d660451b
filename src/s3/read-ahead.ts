// Hides the store's latency from a reader who takes stretches of objects in order. Small objects and the ranges of
// large ones share one window of requests, which is bounded in bytes too.
import { ignore } from '../engine/io/waiting.js';
import type { Store } from './store.js';
import { fetchStretch, type Stretch } from './stored-object.js';

/** The SDK keeps 50 connections, and uploads need some of them. */
const DEFAULT_REQUESTS = 40;
const RANGE_BYTES = 4 * 1024 * 1024;
const WINDOW_BYTES = 8 * RANGE_BYTES;

interface Planned extends Stretch {
  next?: Planned;
}

interface Fetch {
  of: Planned;
  start: number;
  end: number;
  pieces: Promise<Uint8Array[]>;
}

export class ReadAhead {
  readonly #store: Store;
  readonly #signal: AbortSignal | undefined;
  readonly #mostRequests: number;
  readonly #window: Fetch[] = [];
  #last: Planned | undefined;

  constructor(store: Store, signal: AbortSignal | undefined, requests = DEFAULT_REQUESTS) {
    this.#store = store;
    this.#signal = signal;
    this.#mostRequests = Math.max(requests, 1);
  }

  /**
   * Puts a stretch in line, and returns the function that reads it. Nothing is fetched before the first such call,
   * because a download lays out all its entries before it reads any.
   */
  plan(stretch: Stretch): () => AsyncGenerator<Uint8Array> {
    const planned: Planned = { ...stretch };
    if (stretch.end > stretch.start) {
      if (this.#last) this.#last.next = planned;
      this.#last = planned;
    }
    return () => this.#read(planned);
  }

  async *#read(planned: Planned): AsyncGenerator<Uint8Array> {
    const window = this.#window;
    for (let position = planned.start; position < planned.end; ) {
      // A download that resumes passes over entries.
      while (window[0] && (window[0].of !== planned || window[0].start !== position)) window.shift();
      const fetch = window[0] ?? this.#begin(planned, position);
      this.#fill();
      const pieces = await fetch.pieces;
      if (window[0] === fetch) window.shift();
      position = fetch.end;
      yield* pieces;
    }
  }

  #fill(): void {
    const window = this.#window;
    let bytes = window.reduce((sum, { start, end }) => sum + end - start, 0);
    while (window.length < this.#mostRequests && bytes < WINDOW_BYTES) {
      const { of, end } = window.at(-1) as Fetch;
      const fetch = end < of.end ? this.#begin(of, end) : of.next && this.#begin(of.next, of.next.start);
      if (!fetch) return;
      bytes += fetch.end - fetch.start;
    }
  }

  #begin(of: Planned, start: number): Fetch {
    const end = Math.min(start + RANGE_BYTES, of.end);
    const fetch = {
      of,
      start,
      end,
      pieces: fetchStretch(this.#store, { object: of.object, start, end }, this.#signal),
    };
    // Its failure is reported when its turn comes.
    fetch.pieces.catch(ignore);
    this.#window.push(fetch);
    return fetch;
  }
}

/** Reads one stretch as parallel ranges. A reader that stops early ends the requests under way. */
export async function* readStretch(store: Store, stretch: Stretch): AsyncGenerator<Uint8Array> {
  const controller = new AbortController();
  let whole = false;
  try {
    yield* new ReadAhead(store, controller.signal).plan(stretch)();
    whole = true;
  } finally {
    if (!whole) controller.abort();
  }
}
