// Converts between channels and Web streams, for `zipflume/io`.
import { copyOf, NO_BYTES } from '../base/bytes.js';
import { readError } from '../base/errors.js';
import type { ReadableChannel, WritableChannel } from './channel.js';
import { checkBytes, closedError } from './checks.js';
import { type ByteSink, openSink, writeAll } from './sink.js';
import { type ByteSource, openSource } from './source.js';
import { ignore, Turns } from './waiting.js';

/**
 * A source as a Web stream. Nothing is read until the stream is, and cancelling it releases the source.
 *
 * @example
 * ```js
 * import { toWebStream } from 'zipflume/io';
 *
 * console.log(await new Response(toWebStream(['Hel', 'lo'])).text()); // → Hello
 * ```
 */
export function toWebStream(source: ByteSource): ReadableStream<Uint8Array> {
  const chunks = openSource(source);
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const { done, value } = await chunks.next();
        if (done) controller.close();
        // The reader keeps its chunks, and the source may reuse its buffer.
        else controller.enqueue(copyOf(value));
      },
      cancel: (reason) => chunks.cancel(reason),
    },
    { highWaterMark: 0 },
  );
}

/**
 * A channel as a Web stream. Closing or aborting the stream does the same to the channel, as does a failed write.
 *
 * @example
 * ```js
 * import { MemoryChannel, toWebWritable } from 'zipflume/io';
 *
 * const memory = new MemoryChannel();
 * await new Blob(['Hello']).stream().pipeTo(toWebWritable(memory));
 * console.log(await memory.size()); // → 5
 * ```
 */
export function toWebWritable(channel: WritableChannel): WritableStream<Uint8Array> {
  let aborting: Promise<void> | undefined;
  const abort = (reason: unknown): Promise<void> => {
    aborting ??= Promise.resolve(channel.abort?.(reason)).catch(ignore);
    return aborting;
  };
  return new WritableStream<Uint8Array>({
    start(controller) {
      // The stream calls `abort` only after the write in progress, which may be stalled until the channel is aborted.
      const { signal } = controller as { signal?: AbortSignal };
      signal?.addEventListener('abort', () => abort(signal.reason));
    },
    async write(chunk) {
      try {
        checkBytes('each chunk', chunk);
        await writeAll(channel, chunk);
      } catch (error) {
        await abort(error);
        throw error;
      }
    },
    close: () => channel.close?.(),
    abort,
  });
}

/**
 * A source as a channel that reads into the caller's buffer. Closing the channel releases the source.
 *
 * @example
 * ```js
 * import { toReadableChannel } from 'zipflume/io';
 *
 * const channel = toReadableChannel('Hello');
 * console.log(await channel.read(new Uint8Array(3))); // → 3
 * await channel.close();
 * ```
 */
export function toReadableChannel(source: ByteSource): Required<ReadableChannel> {
  const chunks = openSource(source);
  const turns = new Turns();
  let unread = NO_BYTES;

  async function readInTurn(target: Uint8Array): Promise<number> {
    if (unread.length === 0) unread = (await chunks.next()).value ?? NO_BYTES;
    const part = unread.subarray(0, target.length);
    target.set(part);
    unread = unread.subarray(part.length);
    return part.length;
  }

  return {
    async read(target) {
      checkBytes('the target', target);
      return turns
        .take(() => readInTurn(target))
        .catch((error) => {
          throw readError(error, 'the source');
        });
    },
    async close() {
      unread = NO_BYTES;
      chunks.cancel(closedError('channel'));
      await chunks.return();
    },
  };
}

/**
 * A Node or Web stream as a channel. Closing it waits for the stream to finish; standard output is only flushed.
 *
 * @example
 * ```js
 * import { toWritableChannel } from 'zipflume/io';
 *
 * const channel = toWritableChannel(process.stdout);
 * await channel.write(new TextEncoder().encode('Hello')); // → Hello
 * await channel.close();
 * ```
 */
export function toWritableChannel(stream: Exclude<ByteSink, WritableChannel>): Required<WritableChannel> {
  return openSink(stream) as Required<WritableChannel>;
}
