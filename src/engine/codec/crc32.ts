// The CRC-32 of ZIP: computing it, and joining the checksums of pieces that were computed apart.

import { nativeCrc32 } from '#primitives';
import { kernel, kernelIfAny } from './kernel.js';

// Polynomials are bit-reversed here, as in the checksum itself: the highest bit is the constant term.
const POLYNOMIAL = 0xedb88320;
const X_TO_THE_EIGHTH = 0x00800000;
const ON_HEAP_BYTES = 64;

/** The checksum of `bytes`, continuing from that of the bytes before them. */
export function crc32(bytes: Uint8Array, previous = 0): number {
  const { length } = bytes;
  if (nativeCrc32 && !kernelIfAny()) return nativeCrc32(bytes, previous);
  const { exports, memory, crcInput } = kernel();
  // Asking a very short array for its buffer would make V8 move it off the heap.
  if (length > ON_HEAP_BYTES && bytes.buffer === memory.buffer)
    return exports.crc32At(bytes.byteOffset, length, previous) >>> 0;
  let crc = previous;
  for (let offset = 0; offset < length; offset += crcInput.length) {
    const piece = length <= crcInput.length ? bytes : bytes.subarray(offset, offset + crcInput.length);
    crcInput.set(piece);
    crc = exports.crc32(piece.length, crc);
  }
  return crc >>> 0;
}

function multiply(left: number, right: number): number {
  let product = 0;
  for (let terms = left | 0, shifted = right | 0; terms !== 0; terms <<= 1) {
    product ^= shifted & (terms >> 31);
    shifted = (shifted >>> 1) ^ (POLYNOMIAL & -(shifted & 1));
  }
  return product;
}

/** The checksum of two pieces in a row. Each byte of the second multiplies the first's checksum by x⁸. */
export function combineCrc32(first: number, second: number, secondLength: number): number {
  let shifted = first;
  let power = X_TO_THE_EIGHTH;
  for (let rest = secondLength; rest > 0 && shifted !== 0; rest = Math.floor(rest / 2)) {
    if (rest % 2 === 1) shifted = multiply(shifted, power);
    power = multiply(power, power);
  }
  return (shifted ^ second) >>> 0;
}
