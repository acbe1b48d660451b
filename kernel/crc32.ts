// CRC-32 for platforms that have none. WebAssembly lacks a carry-less multiply, so this is "slicing by eight".
import { get32, set32 } from './arrays';

/** Small enough to stay in cache between being copied in and being read. */
export const CRC_INPUT_BYTES: u32 = 32 * 1024;
export const CRC_INPUT = <u32>memory.data(CRC_INPUT_BYTES, 16);

const POLYNOMIAL: u32 = 0xedb88320;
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

/** Continues the checksum `previous` over the first `length` bytes of CRC_INPUT. */
export function crc32(length: u32, previous: u32): u32 {
  if (!prepared) prepare();
  const end = CRC_INPUT + length;
  let crc = ~previous;
  let position = CRC_INPUT;
  for (; position + SLICES <= end; position += SLICES) {
    crc = wordRemainder(load<u32>(position, 4), 0) ^ wordRemainder(load<u32>(position) ^ crc, 4);
  }
  for (; position < end; position++) crc = (crc >> 8) ^ remainder(crc ^ load<u8>(position), 0);
  return ~crc;
}
