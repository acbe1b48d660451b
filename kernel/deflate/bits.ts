// The compressor's output, and the bit writer with which block.ts, header.ts and encode.ts fill it.
import { CHUNK_BYTES } from './input';

/** No block is larger than its stored form, and those add a few bytes for each segment at most. */
export const OUTPUT = <u32>memory.data(CHUNK_BYTES + CHUNK_BYTES / 64, 16);

/** The first byte that is not complete yet. */
export let cursor: u32 = 0;
/** The bits of that byte so far, and their number: always under eight. */
export let pendingBits: u64 = 0;
export let pendingCount: u32 = 0;

// @inline
export function moveWriter(address: u32, bits: u64, count: u32): void {
  cursor = address;
  pendingBits = bits;
  pendingCount = count;
}

/** Writes up to 32 bits. It stores eight bytes whether or not they are complete, which saves a branch. */
// @inline
export function writeBits(value: u32, count: u32): void {
  const bits = pendingBits | (u64(value) << pendingCount);
  const total = pendingCount + count;
  store<u64>(cursor, bits);
  moveWriter(cursor + (total >> 3), bits >> (total & ~7), total & 7);
}

export function padToByte(): void {
  writeBits(0, -pendingCount & 7);
}

/** The writer must be on a byte boundary. */
export function writeBytes(source: u32, length: u32): void {
  memory.copy(cursor, source, length);
  cursor += length;
}
