// Links every position to the last one that began with the same bytes.
import { INPUT, RING_MASK, RING_SIZE } from './input';

const MAX_HASH_BITS: u32 = 16;
const MIN_HASH_BITS: u32 = 8;
const SHORT_HEADS = <u32>memory.data(2 << MAX_HASH_BITS, 16);
const LONG_HEADS = <u32>memory.data(2 << MAX_HASH_BITS, 16);
const SHORT_LINKS = <u32>memory.data(2 * RING_SIZE, 16);
const LONG_LINKS = <u32>memory.data(2 * RING_SIZE, 16);
export const HASH_MULTIPLIER: u64 = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;
let hashMask: u32 = 0;
let linkedEnd: u32 = 0;

export function resetLinks(end: u32): void {
  const bits = min(max(34 - clz(end - INPUT), MIN_HASH_BITS), MAX_HASH_BITS);
  hashMask = (2 << bits) - 2;
  memory.fill(SHORT_HEADS, 0x7f, 2 << bits);
  memory.fill(LONG_HEADS, 0x7f, 2 << bits);
  linkedEnd = INPUT;
}

export function linkUpTo(end: u32): void {
  const mask = hashMask;
  for (let position = linkedEnd; position < end; position++) {
    const bytes = load<u64>(position);
    const short = u32((bytes * (HASH_MULTIPLIER << 32)) >> 47) & mask;
    const long = u32((bytes * (HASH_MULTIPLIER << 16)) >> 47) & mask;
    const slot = (position & RING_MASK) << 1;
    store<u16>(slot, load<u16>(short, SHORT_HEADS), SHORT_LINKS);
    store<u16>(short, position, SHORT_HEADS);
    store<u16>(slot, load<u16>(long, LONG_HEADS), LONG_LINKS);
    store<u16>(long, position, LONG_HEADS);
  }
  linkedEnd = end;
}

// @inline
export function shortLink(position: u32): u32 {
  return load<u16>((position & RING_MASK) << 1, SHORT_LINKS);
}

// @inline
export function longLink(slot: u32): u32 {
  return load<u16>(slot << 1, LONG_LINKS);
}
