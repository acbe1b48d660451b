// CRC-32, called by src/engine/codec/crc32.ts.
//
// WebAssembly lacks a carry-less multiply. But x^300 + x^155 + x^117 + x^89 + 1 is a multiple of CRC-32's polynomial,
// so a bit can be removed from the input, with no change to the checksum, by flipping the bits that come 145, 183, 211
// and 300 places later. That takes only XOR, on whole vectors. The short rest goes through tables, eight bytes a turn.
import { copy, get32, set32, VECTOR_BYTES } from './arrays';

/**
 * The size of a "place". The rule holds for any power of two of bits. Larger places leave a longer rest, and smaller
 * ones load what has only just been stored, which stalls the processor.
 */
const PLACE_BYTES: u32 = 2;
/** How far the last of the four flips reaches, and so what is left when all else has been removed. */
const REST_BYTES: u32 = 300 * PLACE_BYTES;
/** Shortening passes over the rest once more, so it pays only for input that is well longer. */
const MIN_SHORTENED_BYTES: u32 = REST_BYTES + REST_BYTES / 4;
const REST = <u32>memory.data(REST_BYTES + VECTOR_BYTES, 16);

/** Small enough to stay in cache between being copied in and being read. */
export const CRC_INPUT_BYTES: u32 = 32 * 1024;
/** Zeros lie before it, for the first bytes to take their flips from. */
const PADDED_INPUT = <u32>memory.data(REST_BYTES + CRC_INPUT_BYTES + VECTOR_BYTES, 16);
export const CRC_INPUT: u32 = PADDED_INPUT + REST_BYTES;

const POLYNOMIAL: u32 = 0xedb88320;
/** Bytes in one turn through the tables. More would need larger tables, which take longer to prepare. */
const SLICES: u32 = 8;
/** Entry `256 * n + byte` is the remainder of that byte followed by n zero bytes. */
const REMAINDERS = <u32>memory.data(SLICES * 256 * 4, 16);
let prepared = false;

// @inline
function remainder(byte: u32, zeros: u32): u32 {
  return get32(REMAINDERS + zeros * 256 * 4, byte & 0xff);
}

// @inline
function wordRemainder(word: u32, zeros: u32): u32 {
  const low = remainder(word, zeros + 3) ^ remainder(word >> 8, zeros + 2);
  return low ^ (remainder(word >> 16, zeros + 1) ^ remainder(word >> 24, zeros));
}

function prepare(): void {
  for (let byte: u32 = 0; byte < 256; byte++) {
    let value = byte;
    for (let bit = 0; bit < 8; bit++) value = (value >> 1) ^ (value & 1 ? POLYNOMIAL : 0);
    set32(REMAINDERS, byte, value);
  }
  for (let index: u32 = 256; index < SLICES * 256; index++) {
    const shorter = get32(REMAINDERS, index - 256);
    set32(REMAINDERS, index, (shorter >> 8) ^ remainder(shorter, 0));
  }
  prepared = true;
}

function crcByTables(position: u32, end: u32, crc: u32): u32 {
  for (; position + SLICES <= end; position += SLICES) {
    crc = wordRemainder(load<u32>(position, 4), 0) ^ wordRemainder(load<u32>(position) ^ crc, 4);
  }
  for (; position < end; position++) crc = (crc >> 8) ^ remainder(crc ^ load<u8>(position), 0);
  return crc;
}

/** The input at `offset`, with the flips that removing the input before it has caused. */
// @inline
function flipped(offset: u32): v128 {
  const near = v128.xor(
    v128.load(offset, CRC_INPUT - 145 * PLACE_BYTES),
    v128.load(offset, CRC_INPUT - 183 * PLACE_BYTES),
  );
  const far = v128.xor(v128.load(offset, CRC_INPUT - 211 * PLACE_BYTES), v128.load(offset, CRC_INPUT - REST_BYTES));
  return v128.xor(v128.load(offset, CRC_INPUT), v128.xor(near, far));
}

/** Puts into REST a short input with the same checksum as the `length` bytes of CRC_INPUT, and returns its length. */
function shorten(length: u32): u32 {
  const removed = (length - REST_BYTES) & ~(VECTOR_BYTES - 1);
  for (let offset: u32 = 0; offset < removed; offset += VECTOR_BYTES) v128.store(offset, flipped(offset), CRC_INPUT);
  for (let offset = removed; offset < length; offset += VECTOR_BYTES) {
    v128.store(offset - removed, flipped(offset), REST);
    // What is not removed causes no flips.
    v128.store(offset, i32x4.splat(0), CRC_INPUT);
  }
  return length - removed;
}

/** Continues the checksum `previous` over the first `length` bytes of CRC_INPUT, which it overwrites. */
export function crc32(length: u32, previous: u32): u32 {
  if (!prepared) prepare();
  if (length < MIN_SHORTENED_BYTES) return ~crcByTables(CRC_INPUT, CRC_INPUT + length, ~previous);
  // Starting from a checksum is the same as flipping its bits in the first four bytes.
  store<u32>(CRC_INPUT, load<u32>(CRC_INPUT) ^ ~previous);
  return ~crcByTables(REST, REST + shorten(length), 0);
}

/** The same over bytes anywhere else in memory, which stay as they are. */
export function crc32At(start: u32, length: u32, previous: u32): u32 {
  if (!prepared) prepare();
  let crc = previous;
  const end = start + length;
  while (end - start >= MIN_SHORTENED_BYTES) {
    const piece = min(end - start, CRC_INPUT_BYTES);
    copy(CRC_INPUT, start, piece);
    crc = crc32(piece, crc);
    start += piece;
  }
  return ~crcByTables(start, end, ~crc);
}
