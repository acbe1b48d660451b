// The entry point `zipflume/io`: byte plumbing that is useful without ZIP.
import {
  type Consumer,
  type ConsumerResults,
  type FanOutOptions,
  fanOut as fanOutWithin,
} from './engine/io/fan-out.js';
import type { ByteSource } from './engine/io/source.js';
import { bufferBudget } from './platform/memory-budget.js';

export { ZipError, type ZipErrorCode } from './engine/base/errors.js';
export type {
  Progress,
  RandomAccessChannel,
  ReadableChannel,
  SeekableChannel,
  WritableChannel,
} from './engine/io/channel.js';
export { MemoryChannel } from './engine/io/memory-channel.js';
export { createPipe, type Pipe, type PipeOptions, type PipeReader, type PipeWriter } from './engine/io/pipe.js';
export type { ByteSink } from './engine/io/sink.js';
export { toReadableChannel, toWebStream, toWebWritable, toWritableChannel } from './engine/io/streams.js';
export { createTextWriter, readText, type TextOptions, type TextWriter } from './engine/io/text.js';
export { type TransferOptions, transfer } from './engine/io/transfer.js';
export { HttpChannel } from './http/http-channel.js';
export type { HttpOptions } from './http/options.js';
export { FileChannel, type FileFlags } from './platform/node/file-channel.js';
export { toNodeStream, toNodeWritable } from './platform/node/streams.js';
export type { ByteSource, Consumer, FanOutOptions };

/**
 * Gives the same bytes to all consumers at once, and resolves to their results.
 *
 * The source waits while any consumer is more than `bufferBytes` behind: by default an eighth of the available memory, at
 * most 32 MiB. A consumer that returns early is detached, and the others go on. The first failure cancels the source and
 * makes the other consumers' reads reject; the call settles only once every consumer has.
 *
 * @example
 * ```js
 * import { fanOut, MemoryChannel, transfer } from 'zipflume/io';
 *
 * const [copy, backup] = [new MemoryChannel(), new MemoryChannel()];
 * const counts = await fanOut('Hello', [(chunks) => transfer(chunks, copy), (chunks) => transfer(chunks, backup)]);
 * console.log(counts.join()); // → 5,5
 * ```
 */
export function fanOut<const Consumers extends readonly Consumer[]>(
  source: ByteSource,
  consumers: Consumers,
  options: FanOutOptions = {},
): Promise<ConsumerResults<Consumers>> {
  return fanOutWithin(source, consumers, { ...options, bufferBytes: options.bufferBytes ?? bufferBudget() });
}
