// The bit stream of PKZIP's first methods, Shrink and Implode: lowest bit first, and with no mark at its end.
import { corrupt, endsEarly, type Input } from './input.js';

/** More input than any one code of either method takes. */
const CODE_BYTES = 8;
/** The bits that fill the last byte, and one more byte, which Info-ZIP also lets pass. */
const MOST_SPARE_BITS = 15;

/** Reads from what `input` has available. */
export class LowBitReader {
  readonly #input: Input;
  /** How many bits of the byte at the input's position are used. */
  #used = 0;

  constructor(input: Input) {
    this.#input = input;
  }

  /** Unread bits; negative after reading too far. */
  get left(): number {
    return this.#input.available * 8 - this.#used;
  }

  /** Whether the next code is available in full, or else the input has ended with more than padding left. */
  get hasCode(): boolean {
    return this.#input.ended ? this.left >= 8 : this.#input.available >= CODE_BYTES;
  }

  /** Waits for `hasCode`, and says whether it came true. */
  async nextCode(): Promise<boolean> {
    await this.#input.fill(CODE_BYTES);
    return this.hasCode;
  }

  /** Up to 24 bits, which may lie past the end of the data. */
  peek(count: number): number {
    return (this.#input.view.getInt32(this.#input.position, true) >> this.#used) & ((1 << count) - 1);
  }

  skip(count: number): void {
    const used = this.#used + count;
    this.#input.position += used >> 3;
    this.#used = used & 7;
  }

  read(count: number): number {
    const value = this.peek(count);
    this.skip(count);
    return value;
  }

  /** Checks that the data ends where its content does. */
  async finish(produced: number, size: number | undefined): Promise<void> {
    await this.#input.fill(CODE_BYTES);
    if (this.left < 0 || produced < (size ?? 0)) throw endsEarly();
    if (produced > (size ?? produced) || this.left > MOST_SPARE_BITS) {
      throw corrupt(`the compressed data goes on past the entry's ${size} bytes`);
    }
  }
}
