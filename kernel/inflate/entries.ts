// The layout of decoding tables, which tables.ts builds and the decoders read. The next bits of input index a table,
// and the four bytes of the entry there say what they mean:
//
//   byte 0       the size: how many bits to consume, extra bits included
//   byte 1       the shift that leaves only the extra bits (5 bits), and above it the flags
//   bytes 2, 3   in the distance table: the base of the distance, plus DISTANCE_BIAS
//   byte 2       in the litlen table: the length of a short match, or 0 if there is no match, or NOT_SHORT
//   byte 3       in the litlen table: the literal, or else the base of the length, less MIN_MATCH
//
// Look-ups take the input "scaled": with two arbitrary bits below it. Masking scaled bits gives an entry's offset at
// once, which takes an instruction out of the chain from one look-up to the next.
import { LITLEN_SLOTS, MAX_CODE_BITS, MAX_PRECODE_BITS, MIN_MATCH } from '../format';

export const SCALE_BITS: u32 = 2;

/** The entry starts with a literal. */
export const LITERAL: u32 = 1 << 15;
/** A litlen comes next, and not a distance. The flag is also the offset from the distance table to the table for that. */
export const LITLEN_NEXT: u32 = 1 << 13;

// Three shifts that no codeword needs mark special entries. They leave no extra bits.
/** The end of a block. */
export const END_MARK: u32 = 29;
/** A codeword that means nothing. */
export const INVALID_MARK: u32 = 30;
/** The codeword is longer than the table's index. Byte 0 is the number of its subtable. */
export const SUBTABLE_MARK: u32 = 31;

/** Two vectors. A third would cost every match more than it saves the few longer ones. */
export const MAX_SHORT_LENGTH: u32 = 32;
export const NOT_SHORT: u32 = 0xff;
/**
 * Lets the table of second literals hold negative distances, from which fast.ts can copy unharmed. Its low byte is
 * NOT_SHORT, so that one form of special entry serves both tables.
 */
export const DISTANCE_BIAS: u32 = 0x2ff;

// Wider indexes need subtables less often. Narrower ones fill sooner, and leave more of the L1 cache to the window.
// Neither can grow: a turn of fast.ts and the look-ups of the next must fit the 57 bits that one load gives.
export const LITLEN_INDEX_BITS: u32 = 11;
export const DISTANCE_INDEX_BITS: u32 = 9;

// In a complete code, at least two symbols share each subtable.
export const LITLEN_TABLE_BYTES: u32 =
  4 * ((1 << LITLEN_INDEX_BITS) + ((LITLEN_SLOTS / 2) << (MAX_CODE_BITS - LITLEN_INDEX_BITS)));
export const SECOND_LITERAL_TABLE_BYTES: u32 = 4 << DISTANCE_INDEX_BITS;
export const PRECODE_TABLE_BYTES: u32 = 4 << MAX_PRECODE_BITS;

/** An entry that lacks only its codeword. */
// @inline
export function meaning(base: u32, extraBits: u32): u32 {
  return (base << 16) | (SCALE_BITS << 8) | extraBits;
}

// @inline
export function litlenMeaning(topByte: u32, shortLength: u32, extraBits: u32): u32 {
  return meaning((topByte << 8) | shortLength, extraBits);
}

/** Its base reads as NOT_SHORT in the litlen table and as distance 0 in the other, so it fails fast.ts's checks. */
// @inline
export function specialEntry(mark: u32, size: u32): u32 {
  return (DISTANCE_BIAS << 16) | (mark << 8) | size;
}

// @inline
export function sizeOf(entry: u32): u32 {
  return entry & 0xff;
}

// @inline
export function shiftOf(entry: u32): u32 {
  return (entry >> 8) & 31;
}

// @inline
export function isSpecial(entry: u32): bool {
  return shiftOf(entry) >= END_MARK;
}

/** Completes a meaning. */
// @inline
export function withCodeword(entry: u32, length: u32): u32 {
  return entry + length + select<u32>(0, length << 8, isSpecial(entry));
}

// @inline
export function baseOf(entry: u32): u32 {
  return entry >> 16;
}

// @inline
export function topByteOf(entry: u32): u32 {
  return entry >> 24;
}

/** The size of an entry's literal or length alone, where the entry may hold both. */
// @inline
export function firstSizeOf(entry: u32): u32 {
  return select(shiftOf(entry) - SCALE_BITS, sizeOf(entry), entry & LITERAL);
}

/** The value of the extra bits, given the scaled input from the codeword on. */
// @inline
export function extraOf(entry: u32, scaled: u64): u32 {
  return u32((scaled & ((u64(1 << SCALE_BITS) << entry) - 1)) >> shiftOf(entry));
}

// @inline
export function lengthOf(entry: u32, scaled: u64): u32 {
  return MIN_MATCH + topByteOf(entry) + extraOf(entry, scaled);
}

// @inline
export function distanceOf(entry: u32, scaled: u64): u32 {
  return baseOf(entry) - DISTANCE_BIAS + extraOf(entry, scaled);
}

// @inline
export function offsetOf(scaled: u64, indexBits: u32): u32 {
  return u32(scaled) & (((1 << indexBits) - 1) << SCALE_BITS);
}

// @inline
export function lookUp(table: u32, indexBits: u32, scaled: u64): u32 {
  return load<u32>(table + offsetOf(scaled, indexBits));
}

/** Subtables follow the main table, and each is large enough for the longest codeword. */
// @inline
export function subtableOf(table: u32, indexBits: u32, entry: u32): u32 {
  return table + (4 << indexBits) + sizeOf(entry) * (4 << (MAX_CODE_BITS - indexBits));
}

/** Looks in the subtable too, if the codeword is that long. */
// @inline
export function lookUpFully(table: u32, indexBits: u32, scaled: u64): u32 {
  const entry = lookUp(table, indexBits, scaled);
  if (shiftOf(entry) !== SUBTABLE_MARK) return entry;
  return lookUp(subtableOf(table, indexBits, entry), MAX_CODE_BITS - indexBits, scaled >> indexBits);
}
