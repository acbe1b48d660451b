// Gives every kind of output one shape, a channel, and writes to it completely.
import { invalidArgument } from '../base/arguments.js';
import { ZipError } from '../base/errors.js';
import type { SeekableChannel, WritableChannel } from './channel.js';
import { checkCount, hasMethod } from './checks.js';
import { NodeSink, type NodeWritable, type SinkOptions, StreamSink, WebSink } from './stream-sinks.js';
import { Turns } from './waiting.js';

export type { NodeWritable };

/** Anything that bytes can be written to, in order. */
export type ByteSink = WritableChannel | WritableStream<Uint8Array> | NodeWritable;

export function isByteSink(value: unknown): value is ByteSink {
  return hasMethod(value, 'write') || hasMethod(value, 'getWriter');
}

/**
 * A channel is returned as it is. A stream is watched from now on: its failure or early close rejects pending and later
 * calls. `close` resolves once the stream has finished; standard output and error are flushed and stay open.
 */
export function openSink(sink: ByteSink, options: SinkOptions = {}): WritableChannel {
  if (!isByteSink(sink)) throw invalidArgument('The output', 'a writable stream or a channel', sink);
  if (hasMethod(sink, 'getWriter')) return new WebSink(sink as WritableStream<Uint8Array>, options);
  if (hasMethod(sink, 'on') && hasMethod(sink, 'end')) return new NodeSink(sink as NodeWritable, options);
  return sink as WritableChannel;
}

/** Waits until the stream behind `channel` has taken all that was written, then lets go of it and leaves it open. */
export async function releaseSink(channel: WritableChannel): Promise<void> {
  if (channel instanceof StreamSink) await channel.release();
}

const writeTurns = new WeakMap<WritableChannel, Turns>();

/** Writes every byte, also to a channel that takes a part at a time. Concurrent calls never interleave. */
export async function writeAll(channel: WritableChannel, bytes: Uint8Array): Promise<void> {
  const turns = writeTurns.get(channel) ?? new Turns();
  writeTurns.set(channel, turns);
  await turns.take(() => writeInParts(bytes, (rest) => channel.write(rest)));
}

/** Like `writeAll`, at a position. */
export async function writeAllAt(channel: SeekableChannel, bytes: Uint8Array, position: number): Promise<void> {
  await writeInParts(bytes, (rest, offset) => channel.writeAt(rest, position + offset));
}

export async function writeInParts(
  bytes: Uint8Array,
  write: (rest: Uint8Array, offset: number) => Promise<number>,
): Promise<void> {
  const { length } = bytes;
  for (let offset = 0; offset < length; ) {
    const count = checkCount('write', await write(bytes.subarray(offset), offset), length - offset);
    if (count === 0) {
      const problem = `The output took none of ${length - offset} bytes. A channel must wait until it can take some`;
      throw new ZipError('WRITE_FAILED', problem);
    }
    offset += count;
  }
}
