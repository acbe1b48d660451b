// The entry point `zipflume/io`: byte plumbing that is useful without ZIP.
import { type Consumer, type ConsumerResults, type FanOutOptions, fanOut as fanOutWithin } from './io/fan-out.js';
import type { ByteSource } from './io/source.js';
import { bufferBudget } from './memory-budget.js';

export { ZipError, type ZipErrorCode } from './format/errors.js';
export { FileChannel, type FileFlags } from './fs/file-channel.js';
export { HttpChannel } from './http/http-channel.js';
export type { HttpOptions } from './http/options.js';
export type { Progress, RandomAccessChannel, ReadableChannel, SeekableChannel, WritableChannel } from './io/channel.js';
export { MemoryChannel } from './io/memory-channel.js';
export { createPipe, type Pipe, type PipeOptions, type PipeReader, type PipeWriter } from './io/pipe.js';
export type { ByteSink } from './io/sink.js';
export { toReadableChannel, toWebStream, toWebWritable, toWritableChannel } from './io/streams.js';
export { createTextWriter, readText, type TextOptions, type TextWriter } from './io/text.js';
export { type TransferOptions, transfer } from './io/transfer.js';
export { toNodeStream, toNodeWritable } from './node-streams.js';
export type { ByteSource, Consumer, FanOutOptions };

/**
 * Gives the same bytes to all consumers at once, and resolves to their results.
 *
 * The source waits while any consumer is more than `bufferBytes` behind: by default an eighth of the available memory, at
 * most 32 MiB. A consumer that returns early is detached, and the others go on. The first failure cancels the source and
 * makes the other consumers' reads reject; the call settles only once every consumer has.
 */
export function fanOut<const Consumers extends readonly Consumer[]>(
  source: ByteSource,
  consumers: Consumers,
  options: FanOutOptions = {},
): Promise<ConsumerResults<Consumers>> {
  return fanOutWithin(source, consumers, { ...options, bufferBytes: options.bufferBytes ?? bufferBudget() });
}
