// Reads content that can be read only once.

import { aboutEntry, quote, readError } from '../base/errors.js';
import { type ByteSource, type OpenSource, openSource } from '../io/source.js';
import type { Lane } from '../pool/lane.js';
import type { EntryDetails } from './options.js';

/** A stream that ends within this many bytes is written like content in memory: final headers, and the same bytes. */
export const LOOKAHEAD_BYTES = 4 * 1024 * 1024;

/** Whether a stream is known not to end within `LOOKAHEAD_BYTES`. */
export function isLongStream({ size = 0 }: EntryDetails): boolean {
  return size > LOOKAHEAD_BYTES;
}

/** Opens a source on the first read, names `entry` or else the preamble in its errors, and releases it when the lane stops. */
export async function* readSource(
  lane: Lane,
  entry: string | undefined,
  open: () => ByteSource | Promise<ByteSource>,
): AsyncGenerator<Uint8Array> {
  let source: OpenSource | undefined;
  const unwatch = lane.onStop((error) => source?.cancel(error));
  try {
    source = openSource(await open());
    if (lane.failure) source.cancel(lane.failure);
    for await (const piece of source) {
      yield piece;
      // A source that never waits would keep the event loop to itself.
      await lane.yieldIfDue();
    }
  } catch (error) {
    if (entry === undefined) throw readError(error, 'the preamble');
    throw aboutEntry(readError(error, `the content of ${quote(entry)}`, entry), entry);
  } finally {
    unwatch();
  }
}
