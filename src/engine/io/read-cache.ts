// Turns many reads of neighbouring ranges of an archive into few large ones.
import type { RandomAccessChannel } from './channel.js';
import { joinPieces, readRange } from './random-access.js';
import { ignore } from './waiting.js';

/** What a caller that is known to read in order gets with each read. */
const IN_ORDER_BLOCK_BYTES = 1024 * 1024;
/** A range counts as the next in order if it skips no more than this, which is quicker to read than to ask around. */
const GAP_BYTES = 64 * 1024;
/** A block is this many times what was read in order before it, so a caller that stops has wasted no more than that. */
const GROWTH = 4;
const LARGEST_BLOCK_BYTES = 8 * 1024 * 1024;

interface Block {
  start: number;
  end: number;
  bytes: Promise<Uint8Array>;
}

const directChannels = new WeakMap<RandomAccessChannel, RandomAccessChannel>();

/** The channel behind a cache, for a read that must cost only its own bytes. */
export function withoutReadCache(channel: RandomAccessChannel): RandomAccessChannel {
  return directChannels.get(channel) ?? channel;
}

/** For a caller that reads many small ranges in rising order: each read or request then fetches a whole block. */
export function withReadCache(channel: RandomAccessChannel): RandomAccessChannel {
  return cached(channel, (start, end) => (end - start <= IN_ORDER_BLOCK_BYTES / 4 ? IN_ORDER_BLOCK_BYTES : 0));
}

/**
 * For a remote channel and a caller that may read in any order: a lone range costs only itself, and neighbours share ever
 * larger requests. No response is left open between reads, since the caller may never come back.
 */
export function withGrowingReadCache(channel: RandomAccessChannel): RandomAccessChannel {
  let previous = { start: Infinity, end: Infinity };
  let inOrderFrom = 0;
  return cached(channel, (start, end) => {
    const follows = start > previous.start && start <= previous.end + GAP_BYTES;
    if (!follows) inOrderFrom = start;
    previous = { start, end };
    if (!follows || end - start > LARGEST_BLOCK_BYTES / 2) return 0;
    return Math.min(Math.max(GROWTH * (start - inOrderFrom), GAP_BYTES), LARGEST_BLOCK_BYTES);
  });
}

/** `blockBytesFor` hears of every range, and says how much to read from its start if it is not at hand. */
function cached(
  channel: RandomAccessChannel,
  blockBytesFor: (start: number, end: number) => number,
): RandomAccessChannel {
  let latest: Block | undefined;

  /** What `block` holds of the range is not fetched again. */
  function read(block: Block | undefined, start: number, end: number): AsyncIterable<Uint8Array> {
    const fetchFrom = (position: number): AsyncIterable<Uint8Array> =>
      readRange(channel, position, end, IN_ORDER_BLOCK_BYTES);
    if (!block || start < block.start || start >= block.end) return fetchFrom(start);
    const rest = block.end < end ? fetchFrom(block.end) : undefined;
    return prepended(
      block.bytes.then((bytes) => bytes.subarray(start - block.start, end - block.start)),
      rest,
    );
  }

  function startBlock(start: number, end: number): void {
    const before = latest;
    const bytes = channel.size().then((size) => joinPieces(read(before, start, Math.max(start, Math.min(end, size)))));
    const block = { start, end, bytes };
    latest = block;
    // Those who wait for it hear of a failure, and the next read gets a new try.
    block.bytes.catch(() => {
      if (latest === block) latest = undefined;
    });
  }

  const result: RandomAccessChannel = {
    size: () => channel.size(),
    readAt: (target, position) => channel.readAt(target, position),
    readRange(start, end) {
      const blockBytes = blockBytesFor(start, end);
      const isAtHand = latest && start >= latest.start && end <= latest.end;
      if (!isAtHand && blockBytes > end - start) startBlock(start, start + blockBytes);
      return read(latest, start, end);
    },
  };
  directChannels.set(result, channel);
  return result;
}

/** Not a generator, which could not be stopped while `rest` waits on a stalled server. */
function prepended(first: Promise<Uint8Array>, rest: AsyncIterable<Uint8Array> | undefined): AsyncIterable<Uint8Array> {
  const done = { done: true, value: undefined } as const;
  const later = rest?.[Symbol.asyncIterator]();
  let isFirst = true;
  first.catch(ignore);
  const iterator: AsyncIterator<Uint8Array> = {
    async next() {
      if (!isFirst) return later?.next() ?? done;
      isFirst = false;
      return { value: await first };
    },
    return: async () => later?.return?.() ?? done,
  };
  return { [Symbol.asyncIterator]: () => iterator };
}
