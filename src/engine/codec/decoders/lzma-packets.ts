// LZMA's literals and matches, after the specification in the LZMA SDK. Both the LZMA and the xz method use them.
import { type History, LARGEST_STEP } from './history.js';
import { corrupt, type Input } from './input.js';
import { RangeDecoder } from './lzma-range.js';

/** More input than any one packet takes. */
export const PACKET_BYTES = 32;

/** Decoded between two looks at the clock. A whole step can take 50 ms while this code is not yet optimised. */
const SLICE_BYTES = 4096;
const SHORTEST_MATCH = 2;
const LONGEST_MATCH = 273;
/** The state sums up the last few packets. Below FIRST_MATCH_STATE, the last was a literal. */
const STATES = 12;
const FIRST_MATCH_STATE = 7;
const POSITION_STATES = 16;
/** Distances in lower slots have a probability for every bit; from here on, only for the lowest ALIGN_BITS. */
const FIRST_DIRECT_SLOT = 14;
const ALIGN_BITS = 4;
const END_MARKER = -1;

// Where each group of probabilities starts within a length coder.
const LENGTH_IS_MEDIUM = 0;
const LENGTH_IS_LONG = 1;
const SHORT_LENGTHS = 2;
const MEDIUM_LENGTHS = SHORT_LENGTHS + POSITION_STATES * 8;
const LONG_LENGTHS = MEDIUM_LENGTHS + POSITION_STATES * 8;
const LENGTH_CODER_SIZE = LONG_LENGTHS + 256;

// Where each group starts within the whole model.
const IS_MATCH = 0;
const IS_REPEAT = IS_MATCH + STATES * POSITION_STATES;
const IS_OLDER_THAN_FIRST = IS_REPEAT + STATES;
const IS_OLDER_THAN_SECOND = IS_OLDER_THAN_FIRST + STATES;
const IS_OLDER_THAN_THIRD = IS_OLDER_THAN_SECOND + STATES;
const IS_LONG_REPEAT = IS_OLDER_THAN_THIRD + STATES;
const DISTANCE_SLOTS = IS_LONG_REPEAT + STATES * POSITION_STATES;
const NEAR_DISTANCES = DISTANCE_SLOTS + 4 * 64;
const DISTANCE_ALIGN = NEAR_DISTANCES + 128;
const MATCH_LENGTHS = DISTANCE_ALIGN + (1 << ALIGN_BITS);
const REPEAT_LENGTHS = MATCH_LENGTHS + LENGTH_CODER_SIZE;
const LITERALS = REPEAT_LENGTHS + LENGTH_CODER_SIZE;
const LITERAL_CODER_SIZE = 0x300;

export class PacketDecoder {
  readonly range: RangeDecoder;
  sawEndMarker = false;
  readonly #input: Input;
  readonly #history: History;
  /** The last four distances, newest first. */
  readonly #distances = new Int32Array(4);
  #state = 0;
  #contextBits = 0;
  #literalPositionBits = 0;
  #positionBits = 0;

  constructor(input: Input, history: History) {
    this.range = new RangeDecoder(input);
    this.#input = input;
    this.#history = history;
  }

  /** Takes the byte that packs lc, lp and pb. `mostLiteralBits` bounds lc + lp. */
  setProperties(packed: number, mostLiteralBits: number): void {
    this.#contextBits = packed % 9;
    this.#literalPositionBits = Math.floor(packed / 9) % 5;
    this.#positionBits = Math.floor(packed / 45);
    if (this.#positionBits > 4 || this.#contextBits + this.#literalPositionBits > mostLiteralBits) {
      throw corrupt('the LZMA properties are out of range');
    }
  }

  resetState(): void {
    this.range.resetProbabilities(LITERALS + (LITERAL_CODER_SIZE << (this.#contextBits + this.#literalPositionBits)));
    this.#distances.fill(1);
    this.#state = 0;
  }

  /**
   * Decodes whole packets until it has `wanted` bytes or a full step, the input is past `inputLimit`, or the end
   * marker comes. The last match may carry the result beyond `wanted`.
   */
  async decode(wanted: number, inputLimit: number): Promise<Uint8Array> {
    const history = this.#history;
    const length = Math.min(wanted, LARGEST_STEP - LONGEST_MATCH) | 0;
    history.reserve(length + LONGEST_MATCH);
    const end = history.position + length;
    for (;;) {
      const sliceEnd = Math.min(history.position + SLICE_BYTES, end);
      this.#decodeUntil(sliceEnd, inputLimit);
      if (history.position < sliceEnd || history.position >= end) return history.takeStep();
      await this.#input.pace(0);
    }
  }

  #decodeUntil(outputLimit: number, inputLimit: number): void {
    const history = this.#history;
    const phase = (history.passed % POSITION_STATES) | 0;
    const positionMask = (1 << this.#positionBits) - 1;
    while (history.position < outputLimit && this.#input.position <= inputLimit && !this.sawEndMarker) {
      const position = history.position + phase;
      const positionState = position & positionMask;
      if (this.range.bit(IS_MATCH + this.#state * POSITION_STATES + positionState) === 0) this.#literal(position);
      else if (this.range.bit(IS_REPEAT + this.#state) === 0) this.#match(positionState);
      else this.#repeatedMatch(positionState);
    }
  }

  #literal(position: number): void {
    const history = this.#history;
    const state = this.#state;
    const place = position & ((1 << this.#literalPositionBits) - 1);
    const context = (place << this.#contextBits) | (history.byteAt(1) >> (8 - this.#contextBits));
    const base = LITERALS + context * LITERAL_CODER_SIZE;
    const byte = state < FIRST_MATCH_STATE ? this.range.tree(base, 8) : this.#literalAfterMatch(base);
    history.bytes[history.position++] = byte;
    this.#state = state < 4 ? 0 : state - (state < 10 ? 3 : 6);
  }

  /** The byte that would have continued the match guides the odds, up to the first bit that differs from it. */
  #literalAfterMatch(base: number): number {
    let expected = this.#history.byteAt(this.#distances[0] as number);
    let agreeing = 0x100;
    let node = 1;
    while (node < 0x100) {
      expected <<= 1;
      const bit = this.range.bit(base + agreeing + (expected & agreeing) + node);
      node = (node << 1) | bit;
      agreeing &= ~(expected ^ (bit << 8));
    }
    return node & 0xff;
  }

  #match(positionState: number): void {
    const length = this.#length(MATCH_LENGTHS, positionState);
    const coded = this.#distance(length);
    if (coded === END_MARKER) {
      this.sawEndMarker = true;
      return;
    }
    this.#history.copyMatch(coded + 1, length);
    this.#promote(3, coded + 1);
    this.#state = this.#state < FIRST_MATCH_STATE ? 7 : 10;
  }

  #repeatedMatch(positionState: number): void {
    const { range } = this;
    const state = this.#state;
    if (range.bit(IS_OLDER_THAN_FIRST + state) === 1) {
      const age = range.bit(IS_OLDER_THAN_SECOND + state) === 0 ? 1 : 2 + range.bit(IS_OLDER_THAN_THIRD + state);
      this.#promote(age, this.#distances[age] as number);
    } else if (range.bit(IS_LONG_REPEAT + state * POSITION_STATES + positionState) === 0) {
      this.#history.copyMatch(this.#distances[0] as number, 1);
      this.#state = state < FIRST_MATCH_STATE ? 9 : 11;
      return;
    }
    this.#history.copyMatch(this.#distances[0] as number, this.#length(REPEAT_LENGTHS, positionState));
    this.#state = state < FIRST_MATCH_STATE ? 8 : 11;
  }

  /** Makes `distance` the newest, and drops the one at `age`. */
  #promote(age: number, distance: number): void {
    const distances = this.#distances;
    for (let index = age; index > 0; index--) distances[index] = distances[index - 1] as number;
    distances[0] = distance;
  }

  #length(coder: number, positionState: number): number {
    const { range } = this;
    if (range.bit(coder + LENGTH_IS_MEDIUM) === 0) {
      return SHORTEST_MATCH + range.tree(coder + SHORT_LENGTHS + positionState * 8, 3);
    }
    if (range.bit(coder + LENGTH_IS_LONG) === 0) {
      return SHORTEST_MATCH + 8 + range.tree(coder + MEDIUM_LENGTHS + positionState * 8, 3);
    }
    return SHORTEST_MATCH + 16 + range.tree(coder + LONG_LENGTHS, 8);
  }

  /** The distance less one, as a signed 32-bit value. A slot gives its two highest bits and their place. */
  #distance(length: number): number {
    const { range } = this;
    const slot = range.tree(DISTANCE_SLOTS + Math.min(length - SHORTEST_MATCH, 3) * 64, 6);
    if (slot < 4) return slot;
    const lowBits = (slot >> 1) - 1;
    const high = (2 | (slot & 1)) << lowBits;
    if (slot < FIRST_DIRECT_SLOT) return high | range.reverseTree(NEAR_DISTANCES + high - slot, lowBits);
    return high | (range.direct(lowBits - ALIGN_BITS) << ALIGN_BITS) | range.reverseTree(DISTANCE_ALIGN, ALIGN_BITS);
  }
}
