// S3's limits on a multipart upload, and sizes of parts that keep within them. Cloudflare R2 also wants all parts but
// the last to be equal, so they grow only when they must.

const MIB = 1024 * 1024;

/** Every part but the last must have this many bytes. */
export const SMALLEST_PART = 5 * MIB;
export const LARGEST_PART = 5 * 1024 * MIB;
export const MOST_PARTS = 10_000;

/** A part is sent from one buffer, so that the SDK can sign and repeat it, and Node hashes less than 2 GiB at once. */
export const LARGEST_BUFFERED_PART = 2000 * MIB;

/** The largest object of most stores. An upload of unknown length must be able to reach it. */
const LARGEST_OBJECT = 5 * 1024 * 1024 * MIB;
/** An archive can be larger than its content, so the expected size must fit into this many parts, with room to spare. */
const PARTS_FOR_EXPECTED = 5000;

/** The first `equalParts` have the size `first`. After them the size doubles, and again after every `partsPerDoubling`. */
export interface PartSizes {
  first: number;
  equalParts: number;
  partsPerDoubling: number;
}

/** For a store that takes any sizes. A part stays under a 300th of what was written, and all together hold 9 TiB. */
export function growingParts(): PartSizes {
  return { first: SMALLEST_PART, equalParts: 600, partsPerDoubling: 600 };
}

/** `partSize` is the caller's choice, and `expected` is about how many bytes will come. */
export function equalParts(partSize: number | undefined, expected = 0): PartSizes {
  const fitting = Math.ceil(expected / PARTS_FOR_EXPECTED / MIB) * MIB;
  const first = partSize ?? Math.min(Math.max(fitting, SMALLEST_PART), LARGEST_BUFFERED_PART);
  const sizes = { first, equalParts: MOST_PARTS, partsPerDoubling: 20 };
  const needed = (expected * 1.02) / first;
  const least = needed < MOST_PARTS ? needed : 0;
  while (capacityOf(sizes) < LARGEST_OBJECT && sizes.equalParts - sizes.partsPerDoubling >= least) {
    sizes.equalParts -= sizes.partsPerDoubling;
  }
  return sizes;
}

/** The size of the part with this index, counted from 0. */
export function partSizeAt(index: number, { first, equalParts, partsPerDoubling }: PartSizes): number {
  const doublings = index < equalParts ? 0 : 1 + Math.floor((index - equalParts) / partsPerDoubling);
  return Math.min(first * 2 ** doublings, LARGEST_BUFFERED_PART);
}

function capacityOf(sizes: PartSizes): number {
  let bytes = sizes.first * sizes.equalParts;
  for (let index = sizes.equalParts; index < MOST_PARTS; index += sizes.partsPerDoubling) {
    bytes += partSizeAt(index, sizes) * sizes.partsPerDoubling;
  }
  return bytes;
}
