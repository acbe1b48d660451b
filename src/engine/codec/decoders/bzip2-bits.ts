// bzip2's bit stream, highest bit first, and its Huffman codes.
import { corrupt, endsEarly, type Input } from './input.js';

export const LONGEST_CODE = 20;
/** Codes up to this length take one look-up. Longer ones are rare, and a larger table would cost more to build. */
const TABLE_BITS = 10;
const LENGTH_BITS = 5;

/** Reads from what `input` has available. */
export class BitReader {
  readonly input: Input;
  /** How many bits of the byte at the input's position are used. */
  #used = 0;

  constructor(input: Input) {
    this.input = input;
  }

  /** Up to 24 bits, which may lie past the end of the data. */
  peek(count: number): number {
    return (this.input.view.getInt32(this.input.position) << this.#used) >>> (32 - count);
  }

  skip(count: number): void {
    const used = this.#used + count;
    this.input.position += used >> 3;
    this.#used = used & 7;
  }

  read(count: number): number {
    const value = this.peek(count);
    this.skip(count);
    this.checkOverrun();
    return value;
  }

  checkOverrun(): void {
    if (this.input.available * 8 < this.#used) throw endsEarly();
  }

  alignToByte(): void {
    this.skip(-this.#used & 7);
  }
}

/** A canonical Huffman code. */
export class HuffmanCode {
  /** By the next TABLE_BITS bits: a symbol above its length, or 0 for a longer code. */
  readonly #table = new Uint16Array(1 << TABLE_BITS);
  /** By length: where its codes end, padded to LONGEST_CODE bits. */
  readonly #ends = new Int32Array(LONGEST_CODE + 1);
  /** By length: what to add to a code to find its place in `#symbols`. */
  readonly #offsets = new Int32Array(LONGEST_CODE + 1);
  readonly #symbols: Uint16Array;

  /** Reads the code lengths, each stored as steps up or down from the one before. */
  constructor(bits: BitReader, symbolCount: number) {
    const lengths = new Uint8Array(symbolCount);
    for (let symbol = 0, length = bits.read(LENGTH_BITS); symbol < symbolCount; ) {
      if (length < 1 || length > LONGEST_CODE) throw corrupt('a bzip2 code length is out of range');
      if (bits.read(1) === 0) lengths[symbol++] = length;
      else length += bits.read(1) === 0 ? 1 : -1;
    }
    this.#symbols = new Uint16Array(symbolCount);
    this.#assignCodes(lengths);
  }

  /** The caller checks for an overrun, once in many symbols. */
  decode(bits: BitReader): number {
    const next = bits.peek(LONGEST_CODE);
    const cell = this.#table[next >> (LONGEST_CODE - TABLE_BITS)] as number;
    if (cell !== 0) {
      bits.skip(cell & ((1 << LENGTH_BITS) - 1));
      return cell >> LENGTH_BITS;
    }
    for (let length = TABLE_BITS + 1; length <= LONGEST_CODE; length++) {
      if (next >= (this.#ends[length] as number)) continue;
      bits.skip(length);
      return this.#symbols[(next >> (LONGEST_CODE - length)) + (this.#offsets[length] as number)] as number;
    }
    throw corrupt('a bzip2 code stands for no symbol');
  }

  #assignCodes(lengths: Uint8Array): void {
    for (let length = 1, code = 0, assigned = 0; length <= LONGEST_CODE; length++, code <<= 1) {
      this.#offsets[length] = assigned - code;
      for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1), code++) {
        this.#symbols[assigned++] = symbol;
        const spare = TABLE_BITS - length;
        if (spare >= 0) this.#table.fill((symbol << LENGTH_BITS) | length, code << spare, (code + 1) << spare);
      }
      if (code > 1 << length) throw corrupt('a bzip2 table has more codes than fit');
      this.#ends[length] = code << (LONGEST_CODE - length);
    }
  }
}
