// Gives every kind of input one shape: chunks that can be pulled, and cancelled at any time.
import { invalidArgument, typeName } from '../base/arguments.js';
import { concat, NO_BYTES, utf8 } from '../base/bytes.js';
import { ZipError } from '../base/errors.js';
import type { ReadableChannel } from './channel.js';
import { hasMethod, isBytes } from './checks.js';
import { isPipeOnly, pipeSupplier } from './pipe-supplier.js';
import { iterateOnce } from './single-use.js';
import {
  blobSupplier,
  CHUNK_BYTES,
  channelSupplier,
  iteratorSupplier,
  type NodeReadable,
  nodeSupplier,
  type Supplier,
  webSupplier,
} from './suppliers.js';
import { ignore, onAbort } from './waiting.js';
import { WholeCharacters } from './whole-characters.js';

/** Anything that bytes can be read from, in order. A string is UTF-8 content; a Node stream is an async iterable. */
export type ByteSource =
  | string
  | Uint8Array
  | ArrayBuffer
  | ArrayBufferView
  | Blob
  | ReadableStream<Uint8Array>
  | AsyncIterable<Uint8Array | string>
  | Iterable<Uint8Array | string>
  | ReadableChannel;

/** The chunks of a source. None is empty, and each is valid only until the next call of `next`. */
export interface OpenSource extends AsyncIterableIterator<Uint8Array> {
  /** Releases the source. A pending `next` and all later ones reject with `reason`. */
  cancel(reason?: unknown): void;
  /** Releases the source, and waits for that unless a read is pending. */
  return(): Promise<IteratorResult<Uint8Array, undefined>>;
}

function isArrayBuffer(value: unknown): value is ArrayBuffer {
  return typeName(value).endsWith('ArrayBuffer');
}

export function isBlob(value: unknown): value is Blob {
  return hasMethod(value, 'stream') && hasMethod(value, 'arrayBuffer');
}

export function isByteSource(value: unknown): value is ByteSource {
  const methods = [Symbol.iterator, Symbol.asyncIterator, 'getReader', 'read', 'pipe'];
  return (
    methods.some((name) => hasMethod(value, name)) || ArrayBuffer.isView(value) || isArrayBuffer(value) || isBlob(value)
  );
}

/** Whether a source is under way before it is read, and so can fail, or lose data, if nobody takes charge of it. */
export function isLiveStream(value: unknown): boolean {
  return hasMethod(value, 'getReader') || hasMethod(value, Symbol.asyncIterator) || isPipeOnly(value);
}

/** The length in bytes, for the sources that know it without being read. */
export function knownLength(source: ByteSource): number | undefined {
  if (ArrayBuffer.isView(source) || isArrayBuffer(source)) return source.byteLength;
  return isBlob(source) ? source.size : undefined;
}

/**
 * Takes charge of a source: its errors are watched from now on and delivered, unwrapped, by `next`. It is released by
 * `cancel`, `return`, the signal or a failure. A channel is read `chunkBytes` at a time, and is closed at its end too.
 */
export function openSource(source: ByteSource, signal?: AbortSignal, chunkBytes = CHUNK_BYTES): OpenSource {
  return new SourceReader(supplierOf(source, chunkBytes), signal);
}

function supplierOf(source: ByteSource, chunkBytes: number): Supplier {
  const single = (chunk: unknown): Supplier => iteratorSupplier([chunk].values());
  if (typeof source === 'string') return single(source);
  const bytes = bytesOf(source);
  if (bytes) return single(bytes);
  if (isBlob(source)) return blobSupplier(source);
  if (hasMethod(source, 'getReader')) return webSupplier(source as ReadableStream);
  if (isPipeOnly(source)) return pipeSupplier(source);
  const isAsync = hasMethod(source, Symbol.asyncIterator);
  if (isAsync && hasMethod(source, 'on') && hasMethod(source, 'destroy')) return nodeSupplier(source as NodeReadable);
  if (isAsync || hasMethod(source, Symbol.iterator))
    return iteratorSupplier(iterateOnce(source as Iterable<unknown>, 'The iterator'));
  if (hasMethod(source, 'read')) return channelSupplier(source as ReadableChannel, chunkBytes);
  throw invalidArgument('The source', 'a string, bytes, a Blob, a stream, an iterable of chunks or a channel', source);
}

type Result = IteratorResult<Uint8Array, undefined>;
const DONE: Result = { done: true, value: undefined };

class SourceReader implements OpenSource {
  readonly #supplier: Supplier;
  readonly #text = new WholeCharacters();
  #stopListening: () => void = ignore;
  #ended = false;
  #failure: { error: unknown } | undefined;
  #pending: Promise<Result> | undefined;
  #released: Promise<unknown> | undefined;
  #interrupt: (error: unknown) => void = ignore;

  constructor(supplier: Supplier, signal: AbortSignal | undefined) {
    this.#supplier = supplier;
    this.#stopListening = onAbort(signal, (error) => this.cancel(error));
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Result> {
    if (this.#failure) return Promise.reject(this.#failure.error);
    if (this.#ended) return Promise.resolve(DONE);
    if (this.#pending) return this.#pending.then(() => this.next());
    this.#pending = new Promise((resolve, reject) => {
      this.#interrupt = reject;
      this.#read().then(
        (result) => {
          this.#pending = undefined;
          resolve(result);
        },
        (error) => this.#fail(error),
      );
    });
    return this.#pending;
  }

  cancel(reason: unknown = new ZipError('ABORTED', 'Reading was cancelled')): void {
    this.#fail(reason);
  }

  async return(): Promise<Result> {
    if (this.#pending) this.cancel();
    else this.#release(undefined);
    await this.#released;
    return DONE;
  }

  async #read(): Promise<Result> {
    while (!this.#ended) {
      const { done, value } = await this.#supplier.pull();
      if (done) this.#end();
      const bytes = this.#toBytes(done ? NO_BYTES : value, done);
      if (bytes.length > 0) return { done: false, value: bytes };
    }
    return DONE;
  }

  #toBytes(chunk: unknown, last = false): Uint8Array {
    if (typeof chunk === 'string') return utf8(this.#text.take(chunk));
    if (!isBytes(chunk)) throw invalidArgument('Each chunk', 'a Uint8Array or a string', chunk);
    const held = chunk.length > 0 || last ? this.#text.flush() : '';
    return held === '' ? chunk : concat([utf8(held), chunk]);
  }

  #fail(error: unknown): void {
    this.#failure ??= { error };
    this.#interrupt(this.#failure.error);
    this.#release(error);
  }

  #end(): void {
    this.#ended = true;
    this.#stopListening();
  }

  #release(reason: unknown): void {
    if (this.#ended) return;
    this.#end();
    // Nobody wants this source any more, so its failure to stop changes no result.
    const released = new Promise((resolve) => resolve(this.#supplier.release(reason))).catch(ignore);
    // Behind a stalled read, the release could take forever.
    if (!this.#pending) this.#released = released;
  }
}

/** The source's own memory, if it is a buffer or a view of one. */
export function bytesOf(source: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  return isArrayBuffer(source) ? new Uint8Array(source) : undefined;
}
