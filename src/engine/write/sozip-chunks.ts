// Deflates content in the chunks of a SOZip index, each of which can be decoded alone. A job's chunk holds several.

import { deflate, deflateInput, storedBlocksSize } from '../codec/deflate.js';
import { WriteCursor } from '../format/cursor.js';
import { CHUNK_END } from '../format/sozip.js';

/** Each chunk starts with an empty window. Smaller ones make an archive grow, and larger ones make a seek cost more. */
export const INDEXED_CHUNK_BYTES = 128 * 1024;

/** The specification ends a chunk with two flushes, and GDAL's validator looks for both. */
const FLUSHES_BYTES = 2 * CHUNK_END.length;
/** The stream ends in a block of its own: GDAL would take stored content that looks like `CHUNK_END` for a flush. */
const STREAM_END = Uint8Array.of(1, 0, 0, 0xff, 0xff);

/** The most that `size` bytes take up in such chunks. */
export function longestIndexed(size: number): number {
  const whole = Math.floor(size / INDEXED_CHUNK_BYTES) * (storedBlocksSize(INDEXED_CHUNK_BYTES) + FLUSHES_BYTES);
  return whole + storedBlocksSize(size % INDEXED_CHUNK_BYTES) + FLUSHES_BYTES + STREAM_END.length;
}

/** Kept from job to job, so that it has its size already. */
let output: WriteCursor | undefined;

/** Compresses the first `length` bytes of `deflateInput()`, and overwrites them. The result lasts until the next call. */
export function deflateIndexed(
  length: number,
  level: number,
  last: boolean,
): { deflated: Uint8Array; starts: number[] } {
  output ??= new WriteCursor();
  output.length = 0;
  const starts: number[] = [];
  for (let start = 0; start < length; start += INDEXED_CHUNK_BYTES) {
    const end = Math.min(start + INDEXED_CHUNK_BYTES, length);
    // The kernel takes all that lies before its input as a dictionary.
    deflateInput().copyWithin(0, start, end);
    starts.push(output.length);
    output
      .bytes(deflate(0, end - start, level, false))
      .bytes(CHUNK_END)
      .bytes(CHUNK_END);
  }
  if (last) output.bytes(STREAM_END);
  return { deflated: output.view(), starts };
}
