// LZMA's binary range coder. Range and code are unsigned 32-bit values, held as signed ones to stay small integers.
import { corrupt, type Input } from './input.js';

export const RANGE_HEADER_BYTES = 5;

const PROBABILITY_BITS = 11;
const CERTAIN = 1 << PROBABILITY_BITS;
const ADAPTATION_SHIFT = 5;

/** Reads bits, each under an adaptive probability that the caller names by its index. */
export class RangeDecoder {
  readonly #input: Input;
  #probabilities = new Uint16Array(0);
  #range = 0;
  #code = 0;

  constructor(input: Input) {
    this.#input = input;
  }

  /** Sets `count` probabilities to one half. */
  resetProbabilities(count: number): void {
    if (count > this.#probabilities.length) this.#probabilities = new Uint16Array(count);
    this.#probabilities.fill(CERTAIN / 2, 0, count);
  }

  /** Reads the header, which must be available. */
  start(): void {
    const input = this.#input;
    if (input.bytes[input.position] !== 0) throw corrupt('the LZMA data does not start with a zero byte');
    this.#range = -1;
    this.#code = input.view.getInt32(input.position + 1);
    input.position += RANGE_HEADER_BYTES;
  }

  /** Whether an encoder could have stopped here. */
  get finished(): boolean {
    return this.#code === 0;
  }

  /** Has no branch on the bit's value, which is as hard for the processor to predict as it was for the encoder. */
  bit(index: number): number {
    const probability = this.#probabilities[index] as number;
    const bound = Math.imul(this.#range >>> PROBABILITY_BITS, probability);
    const bit = +(this.#code >>> 0 >= bound >>> 0);
    const ifOne = (0 - bit) | 0;
    this.#code = (this.#code - (bound & ifOne)) | 0;
    this.#range = (bound & ~ifOne) | ((this.#range - bound) & ifOne);
    const rise = (CERTAIN - probability) >> ADAPTATION_SHIFT;
    const fall = probability >> ADAPTATION_SHIFT;
    this.#probabilities[index] = probability + (rise & ~ifOne) - (fall & ifOne);
    if (this.#range >>> 24 === 0) this.#shiftIn();
    return bit;
  }

  /** A number of `width` bits, highest first, each under a probability chosen by those before it. */
  tree(base: number, width: number): number {
    const leaves = 1 << width;
    let node = 1;
    while (node < leaves) node = (node << 1) | this.bit(base + node);
    return node - leaves;
  }

  /** The same, lowest bit first. */
  reverseTree(base: number, width: number): number {
    let value = 0;
    for (let place = 0, node = 1; place < width; place++) {
      const bit = this.bit(base + node);
      node = (node << 1) | bit;
      value |= bit << place;
    }
    return value;
  }

  /** A number of `width` bits with even odds. */
  direct(width: number): number {
    let value = 0;
    for (let left = width; left > 0; left--) {
      const half = this.#range >>> 1;
      const bit = +(this.#code >>> 0 >= half);
      this.#code = (this.#code - (half & (0 - bit))) | 0;
      this.#range = half;
      value = (value << 1) | bit;
      if (half >>> 24 === 0) this.#shiftIn();
    }
    return value;
  }

  #shiftIn(): void {
    const input = this.#input;
    this.#range <<= 8;
    this.#code = (this.#code << 8) | (input.bytes[input.position++] as number);
  }
}
