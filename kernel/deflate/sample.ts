// Cheap guesses about the input: whether to compress a chunk or a part of it at all, and whether it is text. DEFLATE
// can shrink input in two ways, by skew (some bytes being commoner) and by repeats, so both are estimated.
import { add32, clear, get32, set32, VECTOR_BYTES } from '../arrays';
import { WINDOW_BYTES } from '../format';
import { distinctSymbols, entropyBits } from './entropy';
import { INPUT, windowBefore } from './input';
import { HASH_MULTIPLIER } from './links';

/** Less input gives too few samples to judge by, and is quickly compressed anyway. */
const MIN_SAMPLED_BYTES: u32 = 8192;
/** A smaller saving is not worth the time to compress, nor every reader's time to decompress. */
const WORTHWHILE_SAVING: f32 = 0.015;

/** A run of noise is followed in steps of this size. Smaller ones take longer, and larger ones store more by mistake. */
const NOISE_STEP_BYTES: u32 = 16 * 1024;

/** About the span of one block, so that bytes which are skewed only locally still show. */
const REGION_BYTES: u32 = 32 * 1024;
/** 2,048 bytes from each region measure its entropy to about a thousandth. */
const SAMPLES_PER_REGION: u32 = 128;
const SAMPLE_BYTES: u32 = 16;
/** A sample of even noise falls short of eight bits a byte by 255 / (2 ln 2) bits in all (Miller and Madow). */
const SAMPLING_BIAS_BITS: f32 = 184;
const BYTE_COUNTS = <u32>memory.data(256 * 4, 16);

/** Samples of text show fewer byte values than this, even in two scripts. It must not be less than ASCII's 128. */
const MAX_TEXT_ALPHABET: u32 = 128;

/** Any value would do but those with a role in common formats, such as 0x00 and 0xff. */
const ANCHOR_BYTE: u8 = 0xa7;
/** Sixteen times the anchors that a window of noise holds, so that few are overwritten. */
const ANCHOR_HASH_BITS: u32 = 11;
const ANCHORS = <u32>memory.data(4 << ANCHOR_HASH_BITS, 16);
const SCAN_BYTES: u32 = 4 * VECTOR_BYTES;

// @inline
function sampleAt(start: u32, length: u32, sample: u32): u32 {
  return start + (sample * (length - SAMPLE_BYTES)) / (SAMPLES_PER_REGION - 1);
}

function countSampledBytes(start: u32, length: u32): void {
  clear(BYTE_COUNTS, 256 * 4);
  for (let sample: u32 = 0; sample < SAMPLES_PER_REGION; sample++) {
    const position = sampleAt(start, length, sample);
    for (let offset: u32 = 0; offset < SAMPLE_BYTES; offset++) add32(BYTE_COUNTS, load<u8>(position + offset), 1);
  }
}

/** The share of a region that Huffman coding of its bytes would save. */
function skewOfRegion(start: u32, length: u32): f32 {
  countSampledBytes(start, length);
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

/** Matches may come from `history` on, which is `start` or lies before it. */
function wouldShrink(history: u32, start: u32, end: u32): bool {
  const skewed = skewedShare(start, end - start);
  return skewed >= WORTHWHILE_SAVING || skewed + repeatedShare(history, end - history) >= WORTHWHILE_SAVING;
}

/** Whether the `length` bytes from `offset` in INPUT are worth compressing, with those before as dictionary. */
export function looksCompressible(offset: u32, length: u32): bool {
  const start = INPUT + offset;
  return length < MIN_SAMPLED_BYTES || wouldShrink(windowBefore(start), start, start + length);
}

/** Where the incompressible run that begins at `start` ends. It is empty if there is none. */
export function endOfNoise(start: u32, end: u32): u32 {
  while (end - start >= MIN_SAMPLED_BYTES) {
    // A remainder too short to judge goes with the step before it.
    const next = end - start < NOISE_STEP_BYTES + MIN_SAMPLED_BYTES ? end : start + NOISE_STEP_BYTES;
    if (wouldShrink(windowBefore(start), start, next)) break;
    start = next;
  }
  return start;
}

/** Whether the input uses as many byte values as machine code does, and text does not. True if it is too short to tell. */
export function hasWideAlphabet(start: u32, end: u32): bool {
  if (end - start < SAMPLES_PER_REGION * SAMPLE_BYTES) return true;
  // ASCII has no more values than text may, and finding that out is many times quicker than counting.
  let highBits = i8x16.splat(0);
  for (let sample: u32 = 0; sample < SAMPLES_PER_REGION; sample++) {
    highBits = v128.or(highBits, v128.load(sampleAt(start, end - start, sample)));
  }
  if (i8x16.bitmask(highBits) === 0) return false;
  countSampledBytes(start, end - start);
  return distinctSymbols(BYTE_COUNTS, 256) > MAX_TEXT_ALPHABET;
}
