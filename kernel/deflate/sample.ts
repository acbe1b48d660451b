// Guesses cheaply whether DEFLATE would shrink some input. It can in two ways, so there are two estimates.
import { add32, clear, get32, set32, VECTOR_BYTES } from '../arrays';
import { WINDOW_BYTES } from '../format';
import { entropyBits } from './entropy';
import { INPUT } from './input';
import { HASH_MULTIPLIER } from './links';

/** Less input gives too few samples to judge by, and is quickly compressed anyway. */
const MIN_SAMPLED_BYTES: u32 = 8192;
/** A smaller saving is not worth the time to compress, nor every reader's time to decompress. */
const WORTHWHILE_SAVING: f32 = 0.01;

/** About the span of one block, so that bytes which are skewed only locally still show. */
const REGION_BYTES: u32 = 32 * 1024;
/** 2,048 bytes from each region measure its entropy to about a thousandth. */
const SAMPLES_PER_REGION: u32 = 128;
const SAMPLE_BYTES: u32 = 16;
/** A sample of even noise falls short of eight bits a byte by 255 / (2 ln 2) bits in all (Miller and Madow). */
const SAMPLING_BIAS_BITS: f32 = 184;
const BYTE_COUNTS = <u32>memory.data(256 * 4, 16);

/** Any value would do but those with a role in common formats, such as 0x00 and 0xff. */
const ANCHOR_BYTE: u8 = 0xa7;
/** Sixteen times the anchors that a window of noise holds, so that few are overwritten. */
const ANCHOR_HASH_BITS: u32 = 11;
const ANCHORS = <u32>memory.data(4 << ANCHOR_HASH_BITS, 16);
const SCAN_BYTES: u32 = 4 * VECTOR_BYTES;

/** The share of a region that Huffman coding of its bytes would save. */
function skewOfRegion(start: u32, length: u32): f32 {
  clear(BYTE_COUNTS, 256 * 4);
  for (let sample: u32 = 0; sample < SAMPLES_PER_REGION; sample++) {
    const position = start + (sample * (length - SAMPLE_BYTES)) / (SAMPLES_PER_REGION - 1);
    for (let offset: u32 = 0; offset < SAMPLE_BYTES; offset++) add32(BYTE_COUNTS, load<u8>(position + offset), 1);
  }
  return 1 - (entropyBits(BYTE_COUNTS, 256) + SAMPLING_BIAS_BITS) / f32(SAMPLES_PER_REGION * SAMPLE_BYTES * 8);
}

function skewedShare(start: u32, length: u32): f32 {
  const regions = max(length / REGION_BYTES, 1);
  const regionBytes = length / regions;
  let sum: f32 = 0;
  for (let region: u32 = 0; region < regions; region++) sum += skewOfRegion(start + region * regionBytes, regionBytes);
  return sum / f32(regions);
}

// @inline
function anchorsInVector(position: u32): u64 {
  return u64(i8x16.bitmask(i8x16.eq(v128.load(position), i8x16.splat(ANCHOR_BYTE))));
}

/** Records an anchor, and tells whether the eight bytes there have occurred within the window. */
// @inline
function isRepeat(position: u32): bool {
  const bytes = load<u64>(position);
  const slot = u32((bytes * HASH_MULTIPLIER) >> (64 - ANCHOR_HASH_BITS));
  const earlier = get32(ANCHORS, slot);
  set32(ANCHORS, slot, position);
  return position - earlier <= WINDOW_BYTES && load<u64>(earlier) === bytes;
}

/**
 * The share of the input that matches would cover. Samples at fixed steps would miss each other's copies, so this
 * looks wherever one byte value occurs: such an "anchor" lies at the same place in every copy.
 */
function repeatedShare(start: u32, length: u32): f32 {
  clear(ANCHORS, 4 << ANCHOR_HASH_BITS);
  let anchors: u32 = 0;
  let repeats: u32 = 0;
  for (let position = start; position + SCAN_BYTES + 8 <= start + length; position += SCAN_BYTES) {
    let found = anchorsInVector(position) | (anchorsInVector(position + 16) << 16);
    found |= (anchorsInVector(position + 32) << 32) | (anchorsInVector(position + 48) << 48);
    anchors += u32(popcnt(found));
    for (; found !== 0; found &= found - 1) repeats += u32(isRepeat(position + u32(ctz(found))));
  }
  // So much input without one anchor is not noise.
  return anchors === 0 ? 1 : f32(repeats) / f32(anchors);
}

/** Whether the `length` bytes from `offset` in INPUT are worth compressing. */
export function looksCompressible(offset: u32, length: u32): bool {
  if (length < MIN_SAMPLED_BYTES) return true;
  const skewed = skewedShare(INPUT + offset, length);
  return skewed >= WORTHWHILE_SAVING || skewed + repeatedShare(INPUT + offset, length) >= WORTHWHILE_SAVING;
}
