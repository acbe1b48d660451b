// The buffer inside a pipe, and in front of each consumer of a fan-out.
import { ZipError } from '../base/errors.js';
import { FallibleCondition } from './waiting.js';

interface Link {
  chunk: Uint8Array;
  next?: Link;
}

/** Chunks on their way from one producer to one consumer. The producer decides how many may wait. */
export class ChunkQueue extends FallibleCondition {
  #first: Link | undefined;
  #last: Link | undefined;
  #ended = false;
  bytes = 0;
  chunks = 0;

  push(chunk: Uint8Array): void {
    if (this.failed) return;
    const link = { chunk };
    if (this.#last) this.#last.next = link;
    else this.#first = link;
    this.#last = link;
    this.bytes += chunk.length;
    this.chunks++;
    this.notify();
  }

  end(): void {
    this.#ended = true;
    this.notify();
  }

  /** Drops what waits, and makes `take` reject. The first failure is the one that counts. */
  override fail(error: unknown): void {
    this.#first = this.#last = undefined;
    this.bytes = this.chunks = 0;
    super.fail(error);
  }

  /** The next chunk, or its first `most` bytes; undefined at the end. */
  async take(most = Number.POSITIVE_INFINITY): Promise<Uint8Array | undefined> {
    while (!this.#first && !this.#ended && !this.failed) await this.changed();
    this.throwIfFailed();
    const link = this.#first;
    if (!link) return undefined;
    let { chunk } = link;
    if (chunk.length > most) {
      link.chunk = chunk.subarray(most);
      chunk = chunk.subarray(0, most);
    } else {
      this.#first = link.next;
      if (!link.next) this.#last = undefined;
      this.chunks--;
    }
    this.bytes -= chunk.length;
    this.notify();
    return chunk;
  }

  /** The consumer wants no more. That is no failure once it has had everything. */
  cancel(reason: unknown = new ZipError('ABORTED', 'The reader stopped before the end')): void {
    if (!this.#ended || this.#first) this.fail(reason);
  }

  /** The consumer's view. Leaving a loop over it cancels the queue. */
  iterator(): AsyncIterableIterator<Uint8Array> & { cancel(reason?: unknown): void } {
    return {
      next: async () => {
        const value = await this.take();
        return value ? { done: false, value } : { done: true, value };
      },
      return: async () => {
        this.cancel();
        return { done: true, value: undefined };
      },
      cancel: (reason) => this.cancel(reason),
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }
}
