// The layout of decoding tables. The next bits of input index a table, and the entry says what they mean:
//
//   value (16) | flags (4) | codeword bits (4) | codeword and extra bits (8)
//
// The bits to consume come lowest because a shift ignores the rest of its operand, so an entry is its own shift count.
import { DISTANCE_SLOTS, LITLEN_SLOTS, MAX_CODE_BITS, MAX_PRECODE_BITS } from '../format';

export const LITERAL: u32 = 1 << 15;
/** The codeword is longer than the table's index. The value is the index at which its subtable starts. */
export const SUBTABLE: u32 = 1 << 14;
/** Left to the careful decoder: the end of a block, Deflate64's long match, or a codeword that means nothing. */
export const RARE: u32 = 1 << 13;
export const INVALID: u32 = RARE | (1 << 12);

// Wide enough that subtables are seldom needed, and narrow enough to fill quickly and stay in the L1 cache.
export const LITLEN_INDEX_BITS: u32 = 11;
export const DISTANCE_INDEX_BITS: u32 = 9;

// In a complete code, at least two symbols share each subtable.
export const LITLEN_TABLE_BYTES: u32 =
  4 * ((1 << LITLEN_INDEX_BITS) + ((LITLEN_SLOTS / 2) << (MAX_CODE_BITS - LITLEN_INDEX_BITS)));
export const DISTANCE_TABLE_BYTES: u32 =
  4 * ((1 << DISTANCE_INDEX_BITS) + ((DISTANCE_SLOTS / 2) << (MAX_CODE_BITS - DISTANCE_INDEX_BITS)));
export const PRECODE_TABLE_BYTES: u32 = 4 << MAX_PRECODE_BITS;

/** An entry that lacks only its codeword. */
// @inline
export function meaning(value: u32, flags: u32, extraBits: u32): u32 {
  return (value << 16) | flags | extraBits;
}

// @inline
export function withCodeword(entry: u32, length: u32): u32 {
  return entry + (length << 8) + length;
}

// @inline
export function sizeOf(entry: u32): u32 {
  return entry & 0xff;
}

// @inline
export function baseOf(entry: u32): u32 {
  return entry >> 16;
}

/** The value of the extra bits, given the input from the codeword on. */
// @inline
export function extraOf(entry: u32, bits: u64): u32 {
  return (u32(bits) & ((1 << entry) - 1)) >> ((entry >> 8) & 15);
}

// @inline
export function offsetOf(bits: u64, indexBits: u32): u32 {
  return (u32(bits) & ((1 << indexBits) - 1)) << 2;
}

// @inline
export function lookUp(table: u32, indexBits: u32, bits: u64): u32 {
  return load<u32>(table + offsetOf(bits, indexBits));
}

// @inline
export function lookUpSubtable(table: u32, indexBits: u32, entry: u32, bits: u64): u32 {
  return lookUp(table + (baseOf(entry) << 2), MAX_CODE_BITS - indexBits, bits >> indexBits);
}

// @inline
export function lookUpFully(table: u32, indexBits: u32, bits: u64): u32 {
  const entry = lookUp(table, indexBits, bits);
  return entry & SUBTABLE ? lookUpSubtable(table, indexBits, entry, bits) : entry;
}
