// Measures matches for all three parsers, sixteen bytes at a time, and packs a match into one number.
import { VECTOR_BYTES } from '../arrays';
import { MAX_MATCH } from '../format';
import { INPUT } from './input';

/** One bit for each of the next 16 bytes, set where it differs from the byte `distance` back. All higher bits are set. */
// @inline
export function differences(position: u32, distance: u32): u32 {
  return ~i8x16.bitmask(i8x16.eq(v128.load(position), v128.load(position - distance)));
}

/** Given how many of the first 16 bytes agree, returns the whole length. It may pass the end of the input. */
// @inline
export function extend(position: u32, distance: u32, length: u32): u32 {
  if (length < VECTOR_BYTES) return length;
  do {
    const same = ctz(differences(position + length, distance));
    length += same;
    if (same < VECTOR_BYTES) break;
  } while (length < MAX_MATCH);
  return min(length, MAX_MATCH);
}

// @inline
export function matchLength(position: u32, distance: u32): u32 {
  return extend(position, distance, ctz(differences(position, distance)));
}

/** The bits in which the next four bytes differ from those `distance` back. */
// @inline
export function wordDifference(position: u32, distance: u32): u32 {
  return load<u32>(position) ^ load<u32>(position - distance);
}

/** A distance that was found for a later position can be too far for this one. */
// @inline
export function startsBeforeInput(position: u32, distance: u32): bool {
  return position - distance < INPUT;
}

// A match in one number:  length (16) | distance (16)

// @inline
export function packMatch(length: u32, distance: u32): u32 {
  return (length << 16) | distance;
}

// @inline
export function lengthOf(match: u32): u32 {
  return match >> 16;
}

// @inline
export function distanceOf(match: u32): u32 {
  return match & 0xffff;
}
