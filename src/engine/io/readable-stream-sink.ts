// The sink behind `zipStream` and `zipResponse`.
import { ZipError } from '../base/errors.js';
import type { WritableChannel } from './channel.js';
import { FallibleCondition } from './waiting.js';

/** A channel whose bytes come out of a Web stream, without a copy: the writer must never reuse a buffer. */
export class ReadableStreamSink implements WritableChannel {
  readonly stream: ReadableStream<Uint8Array>;
  #controller: ReadableStreamDefaultController<Uint8Array> | undefined;
  readonly #state = new FallibleCondition();
  #wanted = false;

  constructor(events: { onPull?(): void; onCancel(error: ZipError): void }) {
    this.stream = new ReadableStream<Uint8Array>(
      {
        start: (controller) => {
          this.#controller = controller;
        },
        pull: () => {
          this.#wanted = true;
          this.#state.notify();
          events.onPull?.();
        },
        cancel: (cause) => {
          const error = new ZipError('ABORTED', 'The reader of the stream cancelled it.', { cause });
          this.#state.fail(error);
          events.onCancel(error);
        },
      },
      { highWaterMark: 0 },
    );
  }

  async write(bytes: Uint8Array): Promise<number> {
    while (!this.#wanted && !this.#state.failed) await this.#state.changed();
    this.#state.throwIfFailed();
    const { length } = bytes;
    this.#wanted = false;
    this.#controller?.enqueue(bytes);
    return length;
  }

  async close(): Promise<void> {
    this.#state.throwIfFailed();
    this.#controller?.close();
  }

  async abort(reason: unknown): Promise<void> {
    if (!this.#state.failed) this.#controller?.error(reason);
    this.#state.fail(reason);
  }
}
