// Node and Web writable streams as channels.
import { copyOf } from '../base/bytes.js';
import { writeError, ZipError } from '../base/errors.js';
import type { WritableChannel } from './channel.js';
import { checkBytes, closedError } from './checks.js';
import { FallibleCondition, ignore } from './waiting.js';

/** The part of a Node `Writable` that is used. File streams, HTTP responses and `process.stdout` all fit. */
export interface NodeWritable {
  write(chunk: Uint8Array, callback: (error?: Error | null) => void): boolean;
  end(): unknown;
  destroy?(error?: Error): unknown;
  on(event: string, listener: (error?: unknown) => void): unknown;
  removeListener(event: string, listener: (error?: unknown) => void): unknown;
}

interface NodeWritableState {
  readonly fd?: unknown;
  readonly destroyed?: boolean;
  readonly closed?: boolean;
  readonly errored?: unknown;
  readonly writableEnded?: boolean;
}

export interface SinkOptions {
  /** Streams may keep a chunk, so each is copied. Pass false if the buffers written are never reused. */
  copy?: boolean;
  /** Hears once of the stream's failure or early close, also between writes. */
  onError?: (error: unknown) => void;
}

export abstract class StreamSink implements WritableChannel {
  protected readonly state = new FallibleCondition();
  readonly #options: SinkOptions;
  #ending: Promise<void> | undefined;
  #ended = false;

  constructor(options: SinkOptions) {
    this.#options = options;
  }

  /** Hands the stream a chunk at once, and resolves when it wants more. */
  protected abstract send(chunk: Uint8Array): Promise<void>;
  protected abstract finish(): Promise<void>;
  protected abstract detach(): Promise<void>;
  protected abstract destroy(reason: unknown): void;

  async write(bytes: Uint8Array): Promise<number> {
    checkBytes('the data', bytes);
    this.state.throwIfFailed();
    if (this.#ending) throw closedError('output');
    const { length } = bytes;
    if (length > 0) await this.#attempt(() => this.send(this.#options.copy === false ? bytes : copyOf(bytes)));
    return length;
  }

  close(): Promise<void> {
    return this.#end(() => this.finish());
  }

  release(): Promise<void> {
    return this.#end(() => this.detach());
  }

  async abort(reason: unknown = new ZipError('ABORTED', 'Writing was aborted')): Promise<void> {
    if (this.#ended) return;
    this.#ended = true;
    this.state.fail(reason);
    this.destroy(reason);
  }

  protected fail(cause: unknown): void {
    if (this.state.failed || this.#ended) return;
    const error = writeError(cause, 'the output');
    this.state.fail(error);
    // Deferred, because a stream that is already dead fails before the caller holds its channel.
    queueMicrotask(() => this.#options.onError?.(error));
  }

  protected async until(reached: () => boolean): Promise<void> {
    while (!this.state.failed && !reached()) await this.state.changed();
    this.state.throwIfFailed();
  }

  #end(how: () => Promise<void>): Promise<void> {
    this.#ending ??= this.#attempt(how).then(() => {
      this.#ended = true;
    });
    return this.#ending;
  }

  async #attempt(step: () => Promise<void>): Promise<void> {
    this.state.throwIfFailed();
    try {
      await step();
    } catch (error) {
      this.fail(error);
    }
    this.state.throwIfFailed();
  }
}

const CLOSE_POLL_MS = 20;

export class NodeSink extends StreamSink {
  readonly #stream: NodeWritable & NodeWritableState;
  #unconfirmedWrites = 0;
  #full = false;
  #endCalled = false;
  #finished = false;
  #closed = false;

  readonly #listeners = Object.entries({
    error: (error: unknown) => this.fail(error),
    drain: () => {
      this.#full = false;
      this.state.notify();
    },
    finish: () => {
      this.#finished = true;
      // An HTTP/2 response also says 'finish' when its client leaves.
      if (!this.#endCalled) this.#failClosed();
      this.state.notify();
    },
    close: () => {
      this.#closed = true;
      if (!this.#finished) this.#failClosed();
      this.state.notify();
    },
  });

  constructor(stream: NodeWritable, options: SinkOptions) {
    super(options);
    this.#stream = stream;
    for (const [event, listener] of this.#listeners) stream.on(event, listener);
    if (this.#stream.destroyed || this.#stream.writableEnded) this.#failClosed();
  }

  protected send(chunk: Uint8Array): Promise<void> {
    this.#unconfirmedWrites++;
    // Backpressure goes by 'drain': compression middleware replaces write() and drops the callback.
    this.#full = !this.#stream.write(chunk, (error) => {
      this.#unconfirmedWrites--;
      if (error) this.fail(this.#stream.errored ?? error);
      this.state.notify();
    });
    return this.until(() => !this.#full || this.#finished);
  }

  protected async finish(): Promise<void> {
    if (this.#isStandardStream()) return this.detach();
    this.#endCalled = true;
    this.#stream.end();
    await this.until(() => this.#finished);
    // A file stream now closes its descriptor, which can still fail. With `emitClose: false` no event says when.
    const poll = setInterval(() => this.state.notify(), CLOSE_POLL_MS);
    try {
      await this.until(() => this.#closed || !this.#stream.destroyed || this.#stream.closed !== false);
    } finally {
      clearInterval(poll);
    }
    if (this.#stream.errored) throw this.#stream.errored;
  }

  protected async detach(): Promise<void> {
    await this.until(() => this.#unconfirmedWrites === 0);
    this.#removeListeners();
  }

  protected destroy(reason: unknown): void {
    if (!this.#isStandardStream()) this.#stream.destroy?.(reason as Error);
    // The process goes on using the stream, but a write of ours that is still under way may yet fail.
    else if (this.#unconfirmedWrites === 0 && !this.#stream.errored) this.#removeListeners();
  }

  #isStandardStream(): boolean {
    return this.#stream.fd === 1 || this.#stream.fd === 2;
  }

  #removeListeners(): void {
    for (const [event, listener] of this.#listeners) this.#stream.removeListener(event, listener);
  }

  #failClosed(): void {
    this.fail(this.#stream.errored ?? new ZipError('WRITE_FAILED', 'The output was closed before all was written'));
  }
}

export class WebSink extends StreamSink {
  readonly #writer: ReturnType<WritableStream<Uint8Array>['getWriter']>;
  #lastWrite: Promise<void> = Promise.resolve();
  #released = false;

  constructor(stream: WritableStream<Uint8Array>, options: SinkOptions) {
    super(options);
    if (stream.locked) throw new ZipError('INVALID_ARGUMENT', 'The output stream is locked to another writer');
    this.#writer = stream.getWriter();
    this.#writer.closed.catch((error) => {
      if (!this.#released) this.fail(error);
    });
  }

  protected send(chunk: Uint8Array): Promise<void> {
    this.#lastWrite = this.#writer.write(chunk).catch((error) => this.fail(error));
    // Not `ready`, which never resolves when the high-water mark is 0.
    return this.#wait((this.#writer.desiredSize ?? 0) > 0 ? Promise.resolve() : this.#lastWrite);
  }

  protected finish(): Promise<void> {
    return this.#wait(this.#writer.close());
  }

  protected async detach(): Promise<void> {
    await this.#wait(this.#lastWrite);
    this.#released = true;
    this.#writer.releaseLock();
  }

  protected destroy(reason: unknown): void {
    // Not awaited: an abort waits for the write in progress, which may be stalled.
    this.#writer.abort(reason).catch(ignore);
  }

  /** Waits for a step of the stream, unless the sink fails or is aborted first. */
  #wait(step: Promise<void>): Promise<void> {
    let done = false;
    step.then(
      () => {
        done = true;
        this.state.notify();
      },
      (error) => this.fail(error),
    );
    return this.until(() => done);
  }
}
