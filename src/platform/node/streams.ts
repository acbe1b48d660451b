// Node's own `Readable.from` and `Writable.fromWeb` will not do here: destroying them waits for a stalled read or write.
import { Readable, Writable } from 'node:stream';
import { ZipError } from '../../engine/base/errors.js';
import type { WritableChannel } from '../../engine/io/channel.js';
import { writeAll } from '../../engine/io/sink.js';
import { type ByteSource, openSource } from '../../engine/io/source.js';

/**
 * A source as a Node stream. Destroying the stream releases the source.
 *
 * @example
 * ```js
 * import { toNodeStream } from 'zipflume/io';
 *
 * toNodeStream(new Blob(['Hello'])).pipe(process.stdout); // → Hello
 * ```
 */
export function toNodeStream(source: ByteSource): Readable {
  const chunks = openSource(source);
  return new Readable({
    read() {
      chunks
        .next()
        // The stream keeps its chunks, and the source may reuse its buffer.
        .then(({ done, value }) => this.push(done ? null : Buffer.from(value)))
        .catch((error) => this.destroy(asError(error)));
    },
    destroy(error, callback) {
      chunks.cancel(error ?? undefined);
      chunks.return().then(() => callback(error));
    },
  });
}

/**
 * A channel as a Node stream. Ending the stream closes the channel; destroying it before then aborts the channel.
 *
 * @example
 * ```js
 * import { MemoryChannel, toNodeWritable } from 'zipflume/io';
 *
 * const memory = new MemoryChannel();
 * toNodeWritable(memory).end('Hello', () => console.log(memory.bytes().length)); // → 5
 * ```
 */
export function toNodeWritable(channel: WritableChannel): Writable {
  let closed = false;
  const close = async (): Promise<void> => {
    await channel.close?.();
    closed = true;
  };
  const abort = async (error: Error | null): Promise<void> => {
    if (!closed) await channel.abort?.(error ?? new ZipError('ABORTED', 'The stream was destroyed before its end'));
  };
  return new Writable({
    write: (chunk: Buffer, _, callback) => report(writeAll(channel, chunk), callback),
    final: (callback) => report(close(), callback),
    destroy: (error, callback) => report(abort(error), (failure) => callback(error ?? failure ?? null)),
  });
}

function report(step: Promise<void>, callback: (error?: Error) => void): void {
  step.then(
    () => callback(),
    (error) => callback(asError(error)),
  );
}

/** Node would take a rejection without a reason for success. */
function asError(reason: unknown): Error {
  return (reason as Error) || new ZipError('ABORTED', 'The channel failed without a reason');
}
