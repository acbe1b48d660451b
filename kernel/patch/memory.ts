// The memory of the patch kernel. Pages that a small file never touches cost nothing.

/** The most of an old file that one block is compared with. A position in it fits 24 bits. */
const OLD_BYTES: u32 = 16 << 20;
/** One block of a new file. */
const NEW_BYTES: u32 = 4 << 20;
/** The format allows no shorter copy, which bounds the work that a block can ask for. */
export const SHORTEST_COPY: u32 = 8;

export const MOST_BUCKET_BITS: u32 = 19;
const MOST_INDEXED: u32 = OLD_BYTES / 8;
export const MOST_SAMPLES: u32 = 16384;

/** Vector loads may reach this far past the data. What they find there never counts. */
const SLACK: u32 = 64;
const PAGE_BYTES: u32 = 65536;

export const OLD: u32 = PAGE_BYTES;
export const NEW: u32 = OLD + OLD_BYTES + SLACK;
/** Three numbers for each copy: its start in `NEW`, its start in `OLD`, and its length. */
export const COPIES: u32 = NEW + NEW_BYTES + SLACK;
export const BUCKETS: u32 = COPIES + (NEW_BYTES / SHORTEST_COPY) * 12;
export const POSITIONS: u32 = BUCKETS + (4 << MOST_BUCKET_BITS) + SLACK;
const END: u32 = POSITIONS + MOST_INDEXED * 4;

// The index is of no more use once the copies are found, and sampling needs none. Neither list outgrows the block.
export const GAPS: u32 = POSITIONS;
export const DIFFERENCES: u32 = GAPS + NEW_BYTES;
/** Two numbers for each sample: its fingerprint and its position. */
export const SAMPLES: u32 = BUCKETS;

memory.grow(END / PAGE_BYTES + 1 - memory.size());
