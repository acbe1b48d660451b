// The sink behind `zipStream` and `zipResponse`.
import { ZipError } from '../base/errors.js';
import type { WritableChannel } from './channel.js';
import { Condition } from './waiting.js';

/** A channel whose bytes come out of a Web stream, without a copy: the writer must never reuse a buffer. */
export class ReadableStreamSink implements WritableChannel {
  readonly stream: ReadableStream<Uint8Array>;
  #controller: ReadableStreamDefaultController<Uint8Array> | undefined;
  readonly #change = new Condition();
  #wanted = false;
  #failure: { error: unknown } | undefined;

  constructor(events: { onPull?(): void; onCancel(error: ZipError): void }) {
    this.stream = new ReadableStream<Uint8Array>(
      {
        start: (controller) => {
          this.#controller = controller;
        },
        pull: () => {
          this.#wanted = true;
          this.#change.notify();
          events.onPull?.();
        },
        cancel: (cause) => {
          const error = new ZipError('ABORTED', 'The reader of the stream cancelled it.', { cause });
          this.#fail(error);
          events.onCancel(error);
        },
      },
      { highWaterMark: 0 },
    );
  }

  async write(bytes: Uint8Array): Promise<number> {
    while (!this.#wanted && !this.#failure) await this.#change.changed();
    if (this.#failure) throw this.#failure.error;
    const { length } = bytes;
    this.#wanted = false;
    this.#controller?.enqueue(bytes);
    return length;
  }

  async close(): Promise<void> {
    if (this.#failure) throw this.#failure.error;
    this.#controller?.close();
  }

  async abort(reason: unknown): Promise<void> {
    if (!this.#failure) this.#controller?.error(reason);
    this.#fail(reason);
  }

  #fail(error: unknown): void {
    this.#failure ??= { error };
    this.#change.notify();
  }
}
