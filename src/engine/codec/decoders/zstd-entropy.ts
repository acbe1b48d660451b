// Zstandard's backward bit streams and Finite State Entropy tables (RFC 8878, section 4.1).
import { corrupt, type Input } from './input.js';

const SMALLEST_ACCURACY = 5;
/** The count of a symbol that is rarer than one cell would say. */
const RARE = -1;

export function highestBit(value: number): number {
  return 31 - Math.clz32(value);
}

/** Up to 24 bits, from a position counted in bits. */
function bitsAt(view: DataView, position: number, count: number): number {
  return (view.getInt32(position >> 3, true) >> (position & 7)) & ((1 << count) - 1);
}

/** Reads the input from `end` back to its position, which moves to `end`. The caller checks `left` as it goes. */
export class BackwardBits {
  readonly #view: DataView;
  readonly #start: number;
  #position: number;

  constructor(input: Input, end: number) {
    // The highest set bit of the last byte marks where the stream begins.
    const last = end > input.position ? (input.bytes[end - 1] as number) : 0;
    if (last === 0) throw corrupt('a Zstandard bit stream has no start mark');
    this.#view = input.view;
    this.#start = input.position * 8;
    this.#position = (end - 1) * 8 + highestBit(last);
    input.position = end;
  }

  /** Unread bits; negative after reading too far. */
  get left(): number {
    return this.#position - this.#start;
  }

  peek(count: number): number {
    return bitsAt(this.#view, this.#position - count, count);
  }

  skip(count: number): void {
    this.#position -= count;
  }

  read(count: number): number {
    this.#position -= count;
    return bitsAt(this.#view, this.#position, count);
  }
}

/** A state is one cell of the table. From the lowest byte up: a symbol, bits to read, and what to add them to. */
export class FseTable {
  readonly #cells: Int32Array;
  readonly #largestAccuracy: number;
  readonly #symbolCount: number;
  #accuracy: number | undefined;

  constructor(largestAccuracy: number, symbolCount: number) {
    this.#cells = new Int32Array(1 << largestAccuracy);
    this.#largestAccuracy = largestAccuracy;
    this.#symbolCount = symbolCount;
  }

  forget(): void {
    this.#accuracy = undefined;
  }

  firstState(bits: BackwardBits): number {
    if (this.#accuracy === undefined) throw corrupt('a Zstandard block reuses a table that was never given');
    return this.#cells[bits.read(this.#accuracy)] as number;
  }

  nextState(state: number, bits: BackwardBits): number {
    return this.#cells[(state >> 16) + bits.read((state >> 8) & 0xff)] as number;
  }

  setSingleSymbol(symbol: number): void {
    if (symbol >= this.#symbolCount) throw corrupt('a Zstandard table has a symbol out of range');
    this.#cells[0] = symbol;
    this.#accuracy = 0;
  }

  /** Reads a table's description, which must stop before `end`. */
  read(input: Input, end: number): void {
    let position = input.position * 8;
    const take = (count: number): number => {
      position += count;
      if (position > end * 8) throw corrupt('a Zstandard table runs past its block');
      return bitsAt(input.view, position - count, count);
    };
    const accuracy = SMALLEST_ACCURACY + take(4);
    if (accuracy > this.#largestAccuracy) throw corrupt('a Zstandard table is too large');
    const counts: number[] = [];
    for (let cellsLeft = 1 << accuracy; cellsLeft > 0; ) {
      // Values go up to cellsLeft + 1. The lowest take one bit less, as many of them as the width leaves spare.
      const width = highestBit(cellsLeft + 1);
      const spare = (2 << width) - (cellsLeft + 2);
      let value = take(width);
      if (value >= spare && take(1) === 1) value += (1 << width) - spare;
      counts.push(value - 1);
      cellsLeft -= Math.abs(value - 1);
      for (let more = value === 1; more && counts.length <= this.#symbolCount; ) {
        const zeros = take(2);
        for (let index = 0; index < zeros; index++) counts.push(0);
        more = zeros === 3;
      }
      if (counts.length > this.#symbolCount) throw corrupt('a Zstandard table has too many symbols');
    }
    input.position = (position + 7) >> 3;
    this.build(counts, accuracy);
  }

  /** `counts` share out exactly 2 ** `accuracy` cells among the symbols. */
  build(counts: readonly number[], accuracy: number): void {
    const cells = this.#cells;
    const size = 1 << accuracy;
    let firstRare = size;
    counts.forEach((count, symbol) => {
      if (count === RARE) cells[--firstRare] = symbol;
    });
    const stride = (size >> 1) + (size >> 3) + 3;
    let place = 0;
    counts.forEach((count, symbol) => {
      for (let left = count; left > 0; left--) {
        cells[place] = symbol;
        do place = (place + stride) & (size - 1);
        while (place >= firstRare);
      }
    });
    const ranks = counts.map(Math.abs);
    for (let index = 0; index < size; index++) {
      const symbol = cells[index] as number;
      const rank = ranks[symbol] as number;
      ranks[symbol] = rank + 1;
      const width = accuracy - highestBit(rank);
      cells[index] = symbol | (width << 8) | (((rank << width) - size) << 16);
    }
    this.#accuracy = accuracy;
  }
}

export function symbolOf(state: number): number {
  return state & 0xff;
}
