// Connects a producer that writes to a consumer that reads, with a bounded buffer between them.
import { copyOf } from '../base/bytes.js';
import { ZipError } from '../base/errors.js';
import type { ReadableChannel, WritableChannel } from './channel.js';
import { checkAmount, checkBytes, closedError } from './checks.js';
import { ChunkQueue } from './chunk-queue.js';
import { CHUNK_BYTES } from './suppliers.js';
import { Turns } from './waiting.js';

/** Options of `createPipe`. */
export interface PipeOptions {
  /** The most bytes that may wait to be read. With 0, a write resolves once it has been read. Default: 1 MiB. */
  bufferBytes?: number;
}

/** The consumer's end of a pipe. Chunks from iterating over it stay valid. */
export interface PipeReader extends ReadableChannel, AsyncIterable<Uint8Array> {
  /** Stops reading, as leaving a loop over it does. */
  close(): Promise<void>;
  /** Stops reading, and makes the producer's calls reject with `reason`. */
  cancel(reason?: unknown): void;
}

/** The producer's end of a pipe. */
export interface PipeWriter extends WritableChannel {
  close(): Promise<void>;
  abort(reason?: unknown): Promise<void>;
}

/** The two ends that `createPipe` gives. */
export interface Pipe {
  /** The consumer's end. */
  readable: PipeReader;
  /** The producer's end. */
  writable: PipeWriter;
}

const DEFAULT_BUFFER_BYTES = 1024 * 1024;

/**
 * A bounded pipe from a producer to a consumer.
 *
 * A write copies all of its bytes into the buffer, waiting for room; concurrent writes go in call order and never
 * interleave. `writable.close()` waits for earlier writes and refuses later ones; the consumer reads what is buffered and
 * then sees the end. `writable.abort(reason)`, `readable.cancel(reason)` and `readable.close()` break the pipe: the
 * buffer is dropped, and every pending and later read, write and `writable.close()` rejects with the first reason, or
 * with `ABORTED` if none was given. Once `writable.close()` has resolved, `abort` does nothing; once the consumer has
 * also had every byte, nothing breaks the pipe.
 *
 * @example
 * ```js
 * import { createPipe } from 'zipflume/io';
 *
 * const { readable, writable } = createPipe();
 * await writable.write(Uint8Array.of(1, 2, 3));
 * await writable.close();
 * for await (const chunk of readable) console.log(chunk.join()); // → 1,2,3
 * ```
 */
export function createPipe({ bufferBytes = DEFAULT_BUFFER_BYTES }: PipeOptions = {}): Pipe {
  const queue = new ChunkQueue();
  return { readable: readingEnd(queue), writable: writingEnd(queue, checkAmount('bufferBytes', bufferBytes)) };
}

function readingEnd(queue: ChunkQueue): PipeReader {
  return {
    async read(target) {
      checkBytes('the target', target);
      const chunk = await queue.take(target.length);
      if (chunk) target.set(chunk);
      return chunk?.length ?? 0;
    },
    close: async () => queue.cancel(),
    cancel: (reason) => queue.cancel(reason),
    [Symbol.asyncIterator]: () => queue.iterator(),
  };
}

function writingEnd(queue: ChunkQueue, bufferBytes: number): PipeWriter {
  const turns = new Turns();
  let closing = false;
  let closed = false;

  async function writeInTurn(bytes: Uint8Array): Promise<number> {
    for (let offset = 0; offset < bytes.length && !queue.failed; ) {
      while (bufferBytes > 0 && queue.bytes >= bufferBytes) await queue.changed();
      const piece = bytes.subarray(offset, offset + (bufferBytes > 0 ? bufferBytes - queue.bytes : CHUNK_BYTES));
      queue.push(copyOf(piece));
      offset += piece.length;
      while (queue.bytes > bufferBytes) await queue.changed();
    }
    queue.throwIfFailed();
    return bytes.length;
  }

  return {
    async write(bytes) {
      checkBytes('the data', bytes);
      queue.throwIfFailed();
      if (closing) throw closedError('pipe');
      return turns.take(() => writeInTurn(bytes));
    },
    close() {
      closing = true;
      return turns.take(() => {
        queue.throwIfFailed();
        closed = true;
        queue.end();
      });
    },
    async abort(reason = new ZipError('ABORTED', 'The writer stopped before the end')) {
      if (!closed) queue.fail(reason);
    },
  };
}
