// Lets the ordinary writer lay out or serve part of a stored archive without reading the content it does not need.

import { Method, Version } from '../format/constants.js';
import type { ByteSource } from '../io/source.js';
import { type NewEntry, sizeOf } from './new-entry.js';
import { longestDeflated, packingOf, packingOfLongStream } from './packing.js';
import type { Settings } from './settings.js';
import { isLongStream } from './stream-content.js';

/** Whether the bytes that an entry takes up on a stream are known without reading it. */
export function isPredictable(entry: NewEntry, settings: Settings): boolean {
  const { method, encrypt } = packingOf(entry, settings);
  return method === 'store' && !encrypt && sizeOf(entry) !== undefined;
}

/**
 * A predictable entry with the same headers as the real one, but whose data is only counted. With `rest`, only the
 * data before `rest.start` is.
 */
export function headersOnly(
  entry: NewEntry,
  settings: Settings,
  crc32: number,
  rest?: { start: number; open(): ByteSource },
): NewEntry {
  const size = sizeOf(entry) ?? 0;
  const { content, details } = entry;
  const isLong = content.kind === 'stream' && isLongStream(details);
  const inBlocks = isLong && packingOfLongStream(packingOf(entry, settings), details, false).method === 'deflate';
  const compressedSize = inBlocks ? longestDeflated(size) : size;
  return {
    ...entry,
    content: {
      kind: 'raw',
      method: inBlocks ? Method.deflate : Method.store,
      flags: 0,
      versionNeeded: Version.base,
      totals: { size, compressedSize, crc32 },
      totalsLast: inBlocks,
      omittedBytes: rest?.start ?? compressedSize,
      open: rest?.open ?? (() => ''),
    },
  };
}
