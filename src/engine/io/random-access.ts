// Reads whole ranges from channels that may give only a part at a time.
import { concat } from '../base/bytes.js';
import { readError } from '../base/errors.js';
import type { RandomAccessChannel } from './channel.js';
import { checkCount } from './checks.js';
import { explainBlobFailure } from './suppliers.js';
import { ignore } from './waiting.js';

const RANGE_CHUNK_BYTES = 256 * 1024;

/** The bytes at `position` in a buffer of their own. They are fewer than `length` only at the end of the channel. */
export async function readFully(channel: RandomAccessChannel, position: number, length: number): Promise<Uint8Array> {
  return readInto(new Uint8Array(length), channel, position);
}

/** The same, into `bytes`. */
export async function readInto(bytes: Uint8Array, channel: RandomAccessChannel, position: number): Promise<Uint8Array> {
  const { length } = bytes;
  for (let filled = 0; filled < length; ) {
    const count = await channel.readAt(bytes.subarray(filled), position + filled);
    if (checkCount('readAt', count, length - filled) === 0) return bytes.slice(0, filled);
    filled += count;
  }
  return bytes;
}

/** The bytes from `start` up to `end`, or to the end of the channel if that is sooner, in chunks the caller may keep. */
export function readRange(
  channel: RandomAccessChannel,
  start: number,
  end: number,
  chunkBytes = RANGE_CHUNK_BYTES,
): AsyncIterable<Uint8Array> {
  return channel.readRange ? channel.readRange(start, end) : readAhead(channel, start, end, chunkBytes);
}

export async function joinPieces(pieces: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for await (const piece of pieces) parts.push(piece);
  return parts.length === 1 ? (parts[0] as Uint8Array) : concat(parts);
}

async function* readAhead(
  channel: RandomAccessChannel,
  start: number,
  end: number,
  chunkBytes: number,
): AsyncGenerator<Uint8Array> {
  const begin = (position: number): Promise<Uint8Array> | undefined => {
    if (position >= end) return undefined;
    const read = readFully(channel, position, Math.min(chunkBytes, end - position));
    // It may fail while the caller is busy with the chunk before; it is awaited afterwards.
    read.catch(ignore);
    return read;
  };
  let ahead = begin(start);
  try {
    for (let position = start + chunkBytes; ahead; position += chunkBytes) {
      const chunk: Uint8Array = await ahead;
      ahead = chunk.length === chunkBytes ? begin(position) : undefined;
      if (chunk.length > 0) yield chunk;
    }
  } finally {
    await ahead?.catch(ignore);
  }
}

/** Random access to a Blob or File. */
export function blobChannel(blob: Blob): RandomAccessChannel {
  return {
    size: async () => blob.size,
    async readAt(target, position) {
      try {
        const bytes = new Uint8Array(await blob.slice(position, position + target.length).arrayBuffer());
        target.set(bytes);
        return bytes.length;
      } catch (error) {
        throw readError(explainBlobFailure(error), 'the Blob');
      }
    },
  };
}
