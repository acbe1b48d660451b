// Turns many small reads of an archive into few large ones.
import type { RandomAccessChannel } from './channel.js';
import { readFully, readRange } from './random-access.js';

const BLOCK_BYTES = 1024 * 1024;
const SMALL_RANGE_BYTES = BLOCK_BYTES / 4;

/** For a caller that reads many small ranges in rising order: each read or request then fetches a whole block. */
export function withReadCache(channel: RandomAccessChannel): RandomAccessChannel {
  let block: { start: number; bytes: Promise<Uint8Array> } | undefined;
  async function* smallRange(start: number, end: number): AsyncGenerator<Uint8Array> {
    if (!block || start < block.start || end > block.start + BLOCK_BYTES) {
      block = { start, bytes: readFully(channel, start, BLOCK_BYTES) };
    }
    const offset = start - block.start;
    yield (await block.bytes).subarray(offset, offset + end - start);
  }
  return {
    size: () => channel.size(),
    readAt: (target, position) => channel.readAt(target, position),
    readRange: (start, end) =>
      end - start <= SMALL_RANGE_BYTES ? smallRange(start, end) : readRange(channel, start, end, BLOCK_BYTES),
  };
}
