// Lets the ordinary writer lay out or serve part of a stored archive without reading the content it does not need.
import { Method, Version } from '../format/constants.js';
import type { ByteSource } from '../io/source.js';
import { type NewEntry, sizeOf } from './new-entry.js';
import { longestDeflated, packingOf } from './packing.js';
import type { Settings } from './settings.js';
import { LOOKAHEAD_BYTES } from './stream-content.js';

/** Whether the bytes that an entry takes up on a stream are known without reading it. */
export function isPredictable(entry: NewEntry, settings: Settings): boolean {
  const { method, encrypt } = packingOf(entry, settings);
  return method === 'store' && !encrypt && sizeOf(entry) !== undefined;
}

/** A long stream's CRC comes too late for its header, so it is written in DEFLATE's uncompressed blocks. */
function needsDescriptor({ content, details }: NewEntry): boolean {
  return content.kind === 'stream' && details.crc32 === undefined && (details.size ?? 0) > LOOKAHEAD_BYTES;
}

/**
 * A predictable entry with the same headers as the real one, but whose data is only counted. With `rest`, only the
 * data before `rest.start` is.
 */
export function headersOnly(entry: NewEntry, crc32: number, rest?: { start: number; open(): ByteSource }): NewEntry {
  const size = sizeOf(entry) ?? 0;
  const inBlocks = needsDescriptor(entry);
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
