// The sequences section of a Zstandard block: runs of literals, each followed by a match (RFC 8878, 3.1.1.3.2).
import type { History } from './history.js';
import { corrupt, type Input } from './input.js';
import { BackwardBits, FseTable, symbolOf } from './zstd-entropy.js';

// How a table is given. The fourth way is to keep that of the block before.
const PREDEFINED = 0;
const SINGLE_SYMBOL = 1;
const DESCRIBED = 2;

const LITERAL_LENGTH_COUNTS = [
  4, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 2, 1, 1, 1, 1, 1, -1, -1, -1, -1,
];
const MATCH_LENGTH_COUNTS = [
  1, 4, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
  1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1,
];
const OFFSET_COUNTS = [1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1];
const OFFSET_SYMBOLS = 32;

/** The extra bits of the last symbols of each length code. The symbols before them have none. */
const LITERAL_LENGTH_WIDTHS = [1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16];
const MATCH_LENGTH_WIDTHS = [1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16];
const SHORTEST_MATCH = 3;

const FIRST_OFFSETS = [1, 4, 8];
/** Run between two looks at the clock. A whole block can take 40 ms while this code is not yet optimised. */
const SEQUENCES_PER_LOOK = 512;

export class SequencesDecoder {
  readonly #history: History;
  readonly #literalLengths = new FseTable(9, LITERAL_LENGTH_COUNTS.length);
  readonly #offsets = new FseTable(8, OFFSET_SYMBOLS);
  readonly #matchLengths = new FseTable(9, MATCH_LENGTH_COUNTS.length);
  readonly #literalLengthCodes = lengthCodes(0, LITERAL_LENGTH_COUNTS.length, LITERAL_LENGTH_WIDTHS);
  readonly #matchLengthCodes = lengthCodes(SHORTEST_MATCH, MATCH_LENGTH_COUNTS.length, MATCH_LENGTH_WIDTHS);
  /** The last three offsets, newest first. */
  readonly #recent = new Int32Array(FIRST_OFFSETS.length);

  constructor(history: History) {
    this.#history = history;
  }

  startFrame(): void {
    for (const table of [this.#literalLengths, this.#offsets, this.#matchLengths]) table.forget();
    this.#recent.set(FIRST_OFFSETS);
  }

  /** Reads the section that stops at `end`, and appends at most `limit` bytes to the history. */
  async execute(input: Input, end: number, literals: Uint8Array, limit: number): Promise<void> {
    const count = readCount(input);
    let literalsUsed = 0;
    if (count > 0) {
      const modes = input.availableNumber(1);
      if ((modes & 3) !== 0) throw corrupt('a Zstandard block has reserved flags set');
      readTable(input, end, this.#literalLengths, modes >> 6, LITERAL_LENGTH_COUNTS, 6);
      readTable(input, end, this.#offsets, (modes >> 4) & 3, OFFSET_COUNTS, 5);
      readTable(input, end, this.#matchLengths, (modes >> 2) & 3, MATCH_LENGTH_COUNTS, 6);
      literalsUsed = await this.#run(input, end, count, literals, limit - literals.length);
    }
    if (input.position !== end) throw corrupt('a Zstandard block does not match its stated size');
    this.#history.append(literals, literalsUsed, literals.length - literalsUsed);
  }

  /** Returns how many literals it used. */
  async #run(input: Input, end: number, count: number, literals: Uint8Array, roomForMatches: number): Promise<number> {
    const bits = new BackwardBits(input, end);
    const history = this.#history;
    let literalState = this.#literalLengths.firstState(bits);
    let offsetState = this.#offsets.firstState(bits);
    let matchState = this.#matchLengths.firstState(bits);
    let room = roomForMatches;
    let used = 0;
    for (let left = count; left > 0; left--) {
      if (left % SEQUENCES_PER_LOOK === 0) await input.pace(0);
      const offsetValue = readOffsetValue(bits, symbolOf(offsetState));
      const matchLength = readLength(bits, this.#matchLengthCodes[symbolOf(matchState)] as number);
      const literalLength = readLength(bits, this.#literalLengthCodes[symbolOf(literalState)] as number);
      if (left > 1) {
        literalState = this.#literalLengths.nextState(literalState, bits);
        matchState = this.#matchLengths.nextState(matchState, bits);
        offsetState = this.#offsets.nextState(offsetState, bits);
      }
      room -= matchLength;
      if (bits.left < 0 || room < 0 || used + literalLength > literals.length) {
        throw corrupt('a Zstandard sequence runs past its block');
      }
      history.append(literals, used, literalLength);
      used += literalLength;
      history.copyMatch(this.#resolveOffset(offsetValue, literalLength), matchLength);
    }
    if (bits.left !== 0) throw corrupt('a Zstandard block goes on past its last sequence');
    return used;
  }

  /** Values 1 to 3 name a recent offset. After no literals they shift by one, and the last means the newest less 1. */
  #resolveOffset(value: number, literalLength: number): number {
    const recent = this.#recent;
    const newest = recent[0] as number;
    let offset = value - 3;
    let age = 3;
    if (value <= 3) {
      age = literalLength === 0 ? value : value - 1;
      if (age === 0) return newest;
      offset = age === 3 ? newest - 1 : (recent[age] as number);
    }
    if (age > 1) recent[2] = recent[1] as number;
    recent[1] = newest;
    recent[0] = offset;
    return offset;
  }
}

/** By symbol: a number of extra bits, and above it the length that they add to. */
function lengthCodes(shortest: number, symbolCount: number, lastWidths: readonly number[]): Int32Array {
  const codes = new Int32Array(symbolCount);
  for (let symbol = 0, base = shortest; symbol < symbolCount; symbol++) {
    const width = lastWidths.at(symbol - symbolCount) ?? 0;
    codes[symbol] = width | (base << 8);
    base += 1 << width;
  }
  return codes;
}

function readLength(bits: BackwardBits, code: number): number {
  return (code >> 8) + bits.read(code & 0xff);
}

function readOffsetValue(bits: BackwardBits, width: number): number {
  if (width <= 24) return (1 << width) + bits.read(width);
  return 2 ** width + bits.read(width - 16) * 2 ** 16 + bits.read(16);
}

function readCount(input: Input): number {
  const first = input.availableNumber(1);
  if (first < 0x80) return first;
  return first < 0xff ? ((first - 0x80) << 8) + input.availableNumber(1) : 0x7f00 + input.availableNumber(2);
}

function readTable(
  input: Input,
  end: number,
  table: FseTable,
  mode: number,
  predefinedCounts: readonly number[],
  predefinedAccuracy: number,
): void {
  if (mode === PREDEFINED) table.build(predefinedCounts, predefinedAccuracy);
  else if (mode === SINGLE_SYMBOL) table.setSingleSymbol(input.availableNumber(1));
  else if (mode === DESCRIBED) table.read(input, end);
}
