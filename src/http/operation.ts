// Ties the requests and waits of one download together, so that one cancellation ends them all.

import { ZipError } from '../engine/base/errors.js';
import { type OpenSource, openSource } from '../engine/io/source.js';
import { onAbort } from '../engine/io/waiting.js';

/** The lifetime of one download or ranged read. Its signal ends whichever request or wait is under way. */
export class Operation {
  readonly #controller = new AbortController();
  #unlink: (() => void)[] = [];

  constructor(...parents: (AbortSignal | undefined)[]) {
    this.#unlink = parents.map((parent) => onAbort(parent, (error) => this.cancel(error)));
    if (this.signal.aborted) this.finish();
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  finish(): void {
    for (const unlink of this.#unlink) unlink();
  }

  cancel(reason: unknown = new ZipError('ABORTED', 'The download was cancelled')): void {
    this.finish();
    this.#controller.abort(reason);
  }

  /** Ties the operation to a series of chunks. A bare generator could not be stopped while it waits, or before it starts. */
  deliver(chunks: AsyncIterable<Uint8Array>): OpenSource {
    const iterator = chunks[Symbol.asyncIterator]();
    const tied = {
      next: async (): Promise<IteratorResult<Uint8Array>> => {
        const result = await iterator.next();
        if (result.done) this.finish();
        return result;
      },
      cancel: (reason: unknown): void => this.cancel(reason),
    };
    return openSource({ [Symbol.asyncIterator]: () => tied }, this.signal);
  }
}
