// The options that `transfer` and `fanOut` share.
import { invalidArgument } from '../base/arguments.js';
import { asZipError } from '../base/errors.js';
import type { Progress } from './channel.js';
import { checkAmount } from './checks.js';
import { type ByteSource, knownLength } from './source.js';

/** Options of an operation that moves the bytes of a source. */
export interface FlowOptions {
  /** The largest chunk to hand on, and the size of the buffer that a channel is read into. Default: 256 KiB. */
  chunkBytes?: number;
  /** The length to report as progress, for a source that does not know its own. */
  totalBytes?: number;
  /** Called after each chunk. If it throws, the operation fails. */
  onProgress?: (progress: Progress) => void;
  /** Stops the operation and releases the source. */
  signal?: AbortSignal;
}

export function chunkBytesOf({ chunkBytes = 256 * 1024 }: FlowOptions): number {
  return checkAmount('chunkBytes', chunkBytes, 1);
}

/** A function that adds to the count of bytes, reports it and returns it. */
export function progressCounter(source: ByteSource, options: FlowOptions): (count: number) => number {
  const { onProgress, totalBytes = knownLength(source) } = options;
  if (onProgress && typeof onProgress !== 'function') throw invalidArgument('onProgress', 'a function', onProgress);
  let bytes = 0;
  return (count) => {
    bytes += count;
    try {
      onProgress?.({ bytes, totalBytes });
    } catch (error) {
      throw asZipError(error, 'CONSUMER_FAILED', 'onProgress failed');
    }
    return bytes;
  };
}

export function* piecesOf(chunk: Uint8Array, chunkBytes: number): Generator<Uint8Array> {
  for (let offset = 0; offset < chunk.length; offset += chunkBytes) yield chunk.subarray(offset, offset + chunkBytes);
}
