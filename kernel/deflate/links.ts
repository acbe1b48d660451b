// Hash chains: every position is linked to the last one whose "key", its first few bytes, hashed alike.
//
// There are two chains. The short key finds the nearest short match, and the long key leads to longer matches
// without wading through the short ones. Linking runs ahead of the parser as a pass of its own, which has no branch
// to mispredict, and lets the parser follow the chain of a position that it has not reached yet.
//
// A link is the low 16 bits of a position. An old one can pass for a recent one, so a link is only ever a hint.
import { WINDOW_BYTES } from '../format';
import { INPUT, RING_MASK, RING_SIZE, windowBefore } from './input';

/** 2⁶⁴ divided by the golden ratio, which spreads similar keys evenly over the product's high bits. */
export const HASH_MULTIPLIER: u64 = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;
/** Two slots for each position in the window. Fewer lose matches, and more crowd the L2 cache. */
const MAX_HASH_BITS: u32 = 16;
/** Smaller inputs get 8 to 16 slots a byte, so that a tiny file clears a tiny table. */
const SPARE_HASH_BITS: u32 = 3;
/** Two of these make a link that is out of reach until the input has passed the position it names. */
const EMPTY_BYTE: u8 = 0x7f;
/** Positions linked in one turn of the loop, to share its overhead. It divides RING_SIZE, so a turn never wraps around. */
const STRIDE: u32 = 4;

// By hash: the latest position.
const SHORT_HEADS = <u32>memory.data(2 << MAX_HASH_BITS, 16);
const LONG_HEADS = <u32>memory.data(2 << MAX_HASH_BITS, 16);
// By position: the one before it.
const SHORT_LINKS = <u32>memory.data(2 * RING_SIZE, 16);
const LONG_LINKS = <u32>memory.data(2 * RING_SIZE, 16);

let shortKeyBytes: u32 = 0;
/** Keeps the short key of four loaded bytes. */
export let shortKeyMask: u32 = 0;
export let longKeyBytes: u32 = 0;
/** Keeps a hash within the part of the heads that is in use, as an offset in bytes. */
export let hashMask: u32 = 0;
let linkedEnd: u32 = 0;

/** Forgets all earlier input, and prepares for input that ends at `end`. */
export function resetLinks(end: u32, shortKey: u32, longKey: u32): void {
  const headsBytes: u32 = 2 << min<u32>(32 - clz(end - INPUT) + SPARE_HASH_BITS, MAX_HASH_BITS);
  memory.fill(SHORT_HEADS, EMPTY_BYTE, headsBytes);
  memory.fill(LONG_HEADS, EMPTY_BYTE, headsBytes);
  hashMask = headsBytes - 2;
  shortKeyBytes = shortKey;
  shortKeyMask = u32.MAX_VALUE >> (32 - 8 * shortKey);
  longKeyBytes = longKey;
  linkedEnd = INPUT;
}

/** Shifting the multiplier pushes the bytes that follow the key out of the product. */
// @inline
export function multiplierFor(keyBytes: u32): u64 {
  return HASH_MULTIPLIER << (64 - 8 * keyBytes);
}

// @inline
function headOf(bytes: u64, multiplier: u64, mask: u32): u32 {
  return u32((bytes * multiplier) >> (63 - MAX_HASH_BITS)) & mask;
}

/** For a parser that keeps no chains: makes `position` the latest for its key, and returns the link it replaces. */
// @inline
export function replaceLongHead(position: u32, multiplier: u64, mask: u32): u32 {
  const head = headOf(load<u64>(position), multiplier, mask);
  const link: u32 = load<u16>(head, LONG_HEADS);
  store<u16>(head, position, LONG_HEADS);
  return link;
}

// @inline
function linkOne(position: u32, slot: u32, shortMultiplier: u64, longMultiplier: u64, mask: u32): void {
  const bytes = load<u64>(position);
  const shortHead = headOf(bytes, shortMultiplier, mask);
  const longHead = headOf(bytes, longMultiplier, mask);
  store<u16>(slot, load<u16>(shortHead, SHORT_HEADS), SHORT_LINKS);
  store<u16>(slot, load<u16>(longHead, LONG_HEADS), LONG_LINKS);
  store<u16>(shortHead, position, SHORT_HEADS);
  store<u16>(longHead, position, LONG_HEADS);
}

/** Links what a parser needs between `start` and `end`, and the window before that. */
export function linkRange(start: u32, end: u32): void {
  const shortMultiplier = multiplierFor(shortKeyBytes);
  const longMultiplier = multiplierFor(longKeyBytes);
  const mask = hashMask;
  let position = max(linkedEnd, windowBefore(start) & ~(STRIDE - 1));
  for (; position < end; position += STRIDE) {
    const slot = linkTo(position) << 1;
    linkOne(position, slot, shortMultiplier, longMultiplier, mask);
    linkOne(position + 1, slot + 2, shortMultiplier, longMultiplier, mask);
    linkOne(position + 2, slot + 4, shortMultiplier, longMultiplier, mask);
    linkOne(position + 3, slot + 6, shortMultiplier, longMultiplier, mask);
  }
  linkedEnd = position;
}

// @inline
export function linkTo(position: u32): u32 {
  return position & RING_MASK;
}

// @inline
export function followShort(link: u32): u32 {
  return load<u16>(link << 1, SHORT_LINKS);
}

// @inline
export function followLong(link: u32): u32 {
  return load<u16>(link << 1, LONG_LINKS);
}

// @inline
export function distanceTo(link: u32, position: u32): u32 {
  return (position - link) & RING_MASK;
}

/** A distance of 0 wraps around, and fails too. */
// @inline
export function isInWindow(distance: u32): bool {
  return distance - 1 < WINDOW_BYTES;
}

/** Not zero unless `isInWindow`. Being a number, it can join another test in one branch. */
// @inline
export function outsideWindow(distance: u32): u32 {
  return (distance - 1) & ~(WINDOW_BYTES - 1);
}
