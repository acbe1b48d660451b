// S3's limits on a multipart upload, and the sizes of parts that keep an object of unknown length within them.

const MIB = 1024 * 1024;

/** Every part but the last must have this many bytes. */
export const SMALLEST_PART = 5 * MIB;
export const LARGEST_PART = 5 * 1024 * MIB;
export const MOST_PARTS = 10_000;

/** A part is sent from one buffer, so that the SDK can sign and repeat it, and Node hashes less than 2 GiB at once. */
export const LARGEST_BUFFERED_PART = 2000 * MIB;

/** A part then stays under a 300th of what was written before it, and all parts together hold more than 9 TiB. */
const PARTS_PER_DOUBLING = 600;

/** The size of the part with this index, counted from 0. */
export function partSizeAt(index: number, first = SMALLEST_PART): number {
  return Math.min(first * 2 ** Math.floor(index / PARTS_PER_DOUBLING), LARGEST_BUFFERED_PART);
}
