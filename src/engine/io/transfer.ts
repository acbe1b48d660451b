// Copies a source to a sink, for `zipflume/io`.
import { readError, writeError } from '../base/errors.js';
import type { WritableChannel } from './channel.js';
import { chunkBytesOf, type FlowOptions, piecesOf, progressCounter } from './flow-options.js';
import { type ByteSink, openSink, releaseSink, writeAll } from './sink.js';
import { type ByteSource, type OpenSource, openSource } from './source.js';
import { ignore, onAbort } from './waiting.js';

/** Options of `transfer`. */
export interface TransferOptions extends FlowOptions {
  /** Pass false to leave the sink open, whatever the outcome. Default: true. */
  close?: boolean;
}

/**
 * Copies a source to a sink, and resolves to the count of bytes once the sink has closed. A channel is read into one
 * reused buffer. A failure on either side, or the signal, releases the source and aborts the sink.
 *
 * @example
 * ```js
 * import { FileChannel, transfer } from 'zipflume/io';
 *
 * const copy = await FileChannel.open('copy.jpg', 'w');
 * console.log(await transfer(await FileChannel.open('photos/cat.jpg'), copy)); // → 30000
 * ```
 */
export async function transfer(source: ByteSource, sink: ByteSink, options: TransferOptions = {}): Promise<number> {
  const { close = true, signal } = options;
  const chunkBytes = chunkBytesOf(options);
  const count = progressCounter(source, options);
  const chunks = openSource(source, signal, chunkBytes);
  let fail: (error: unknown) => void = ignore;
  let failed = false;
  const failure = new Promise<never>((_, reject) => {
    fail = (error) => {
      failed = true;
      reject(error);
    };
  });
  const channel = openOrRelease(sink, fail, chunks);
  const outputFailed = (error: unknown): never => {
    throw writeError(error, 'the output');
  };

  async function copy(): Promise<number> {
    let total = 0;
    for await (const chunk of chunks) {
      for (const piece of piecesOf(chunk, chunkBytes)) {
        await writeAll(channel, piece).catch(outputFailed);
        if (failed) return total;
        total = count(piece.length);
      }
    }
    if (!failed) await finish().catch(outputFailed);
    return total;
  }

  async function finish(): Promise<void> {
    await (close ? channel.close?.() : releaseSink(channel));
  }

  const stopListening = onAbort(signal, fail);
  try {
    // A stalled write to a plain channel cannot be interrupted, only left behind.
    return await Promise.race([failure, copy()]);
  } catch (cause) {
    const error = readError(cause, 'the source');
    chunks.cancel(error);
    if (close) await Promise.allSettled([channel.abort?.(error)]);
    else releaseSink(channel).catch(ignore);
    await chunks.return();
    throw error;
  } finally {
    stopListening();
  }
}

function openOrRelease(sink: ByteSink, onError: (error: unknown) => void, chunks: OpenSource): WritableChannel {
  try {
    return openSink(sink, { onError });
  } catch (error) {
    chunks.cancel(error);
    throw error;
  }
}
