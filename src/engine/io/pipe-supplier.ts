// Reads an old-style Node stream, which cannot be asked for data: it can only be piped, and may start at once.
import { copyOf } from '../base/bytes.js';
import { ZipError } from '../base/errors.js';
import { hasMethod, isBytes } from './checks.js';
import { takeOnce } from './single-use.js';
import type { Supplier } from './suppliers.js';
import { FallibleCondition } from './waiting.js';

type Listener = (...values: unknown[]) => void;

interface PipeOnlyStream {
  pipe(destination: PipeEnd): unknown;
  on(event: string, listener: Listener): unknown;
  listenerCount?(event: string): number;
  pause?(): unknown;
  resume?(): unknown;
  uncork?(): unknown;
  destroy?(): unknown;
}

/** From here on the stream is asked to wait. One that cannot is buffered. */
const FULL_BYTES = 1024 * 1024;

/** Some, such as exceljs's, inherit Node's iterator without the state that it works on. */
export function isPipeOnly(value: unknown): value is PipeOnlyStream {
  if (!hasMethod(value, 'pipe') || !hasMethod(value, 'on')) return false;
  return !hasMethod(value, Symbol.asyncIterator) || (hasMethod(value, '_read') && !('_readableState' in Object(value)));
}

export function pipeSupplier(stream: PipeOnlyStream): Supplier {
  takeOnce(stream, 'The stream');
  const end = new PipeEnd();
  stream.on('error', (error) => end.fail(error));
  // exceljs's stream takes what it holds when it is piped for all that will come, unless it is paused. Whether its writer
  // is still at work shows only in the listener that a pipe into it leaves.
  const isBeingFed = hasMethod(stream, 'uncork') && Boolean(stream.listenerCount?.('unpipe'));
  if (isBeingFed) stream.pause?.();
  stream.pipe(end);
  if (isBeingFed) {
    stream.uncork?.();
    stream.resume?.();
  }
  return {
    pull: () => end.take(),
    release() {
      end.fail(undefined);
      stream.destroy?.();
    },
  };
}

/** As much of a Node `Writable` as the implementations of `pipe` use. */
class PipeEnd {
  readonly writable = true;
  readonly #listeners = new Map<string, Listener[]>();
  readonly #state = new FallibleCondition();
  #waiting: { chunk: unknown; length: number; taken: Listener | undefined }[] = [];
  #bytes = 0;
  #owesDrain = false;
  #ended = false;

  write(chunk: Uint8Array | string, ...rest: unknown[]): boolean {
    if (this.#ended) this.fail(new ZipError('SOURCE_UNREADABLE', 'The stream gave more data after its end.'));
    if (this.#state.failed) return false;
    const length = chunk?.length ?? 0;
    this.#waiting.push({
      chunk: isBytes(chunk) ? copyOf(chunk) : chunk,
      length,
      taken: rest.find((value): value is Listener => typeof value === 'function'),
    });
    this.#bytes += length;
    this.#owesDrain ||= this.#bytes >= FULL_BYTES;
    this.#state.notify();
    return !this.#owesDrain;
  }

  end(): void {
    this.#ended = true;
    this.#state.notify();
  }

  /** Node's old `pipe` calls this when the stream closes before its end. */
  destroy(): void {
    if (!this.#ended) this.fail(new ZipError('SOURCE_UNREADABLE', 'The stream was closed before its end.'));
  }

  fail(error: unknown): void {
    this.#waiting = [];
    this.#state.fail(error);
  }

  async take(): Promise<{ done?: boolean; value?: unknown }> {
    while (this.#waiting.length === 0 && !this.#ended && !this.#state.failed) await this.#state.changed();
    this.#state.throwIfFailed();
    const next = this.#waiting.shift();
    if (!next) return { done: true };
    this.#bytes -= next.length;
    next.taken?.();
    if (this.#owesDrain && this.#bytes === 0) {
      this.#owesDrain = false;
      this.emit('drain');
    }
    return { value: next.chunk };
  }

  on(event: string, listener: Listener): this {
    this.#listeners.set(event, [...(this.#listeners.get(event) ?? []), listener]);
    return this;
  }

  prependListener(event: string, listener: Listener): this {
    return this.on(event, listener);
  }

  once(event: string, listener: Listener): this {
    const first: Listener = (...values) => {
      this.removeListener(event, first);
      listener(...values);
    };
    return this.on(event, first);
  }

  removeListener(event: string, listener: Listener): this {
    this.#listeners.set(event, this.#listeners.get(event)?.filter((other) => other !== listener) ?? []);
    return this;
  }

  emit(event: string, ...values: unknown[]): boolean {
    for (const listener of this.#listeners.get(event) ?? []) listener(...values);
    return true;
  }
}
