// The range coder of PPMd variant I, which narrows its range where others would carry. Its three values are unsigned
// 32-bit numbers, held as signed ones to stay small integers.
import { corrupt, type Input } from './input.js';

export const RANGE_HEADER_BYTES = 4;
const SMALLEST_RANGE = 1 << 15;

export class CarrylessRangeDecoder {
  readonly #input: Input;
  #low = 0;
  #range = -1;
  /** Counted from `#low`. */
  #code: number;

  /** Reads the header, which must be available. */
  constructor(input: Input) {
    this.#input = input;
    this.#code = input.view.getInt32(input.position);
    input.position += RANGE_HEADER_BYTES;
  }

  /** Whether an encoder could have stopped here. */
  get finished(): boolean {
    return this.#code === 0;
  }

  /** `total`, or less in the rare case that the range has fewer parts to give. */
  fit(total: number): number {
    return Math.min(total, this.#range >>> 0) | 0;
  }

  /** Divides the range into `total` parts, and says in which the code lies. `select` must follow. */
  locate(total: number): number {
    this.#range = ((this.#range >>> 0) / total) | 0;
    const part = ((this.#code >>> 0) / (this.#range >>> 0)) >>> 0;
    if (part >= total || this.#range === 0) throw corrupt('a PPMd code stands for no byte');
    return part | 0;
  }

  /** Narrows the range to `count` parts from `start`. */
  select(start: number, count: number): void {
    const skipped = Math.imul(start, this.#range);
    let low = (this.#low + skipped) | 0;
    let code = (this.#code - skipped) | 0;
    let range = Math.imul(count, this.#range);
    for (;;) {
      if ((low ^ (low + range)) >>> 24 !== 0) {
        if (range >>> 0 >= SMALLEST_RANGE) break;
        range = -low & (SMALLEST_RANGE - 1);
      }
      const input = this.#input;
      code = (code << 8) | (input.bytes[input.position++] as number);
      low <<= 8;
      range <<= 8;
      if (range === 0) throw corrupt('the PPMd range is empty');
    }
    this.#low = low;
    this.#code = code;
    this.#range = range;
  }
}
