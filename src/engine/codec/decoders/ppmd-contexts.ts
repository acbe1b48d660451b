// The records of a PPMd model, as they lie in its memory.
//
// A context stands for a few preceding bytes, as many as its order, and has a state for each byte that has followed
// them. Its suffix is the context of one byte less. A state counts its byte, and has a successor: the context that
// comes after that byte or, until that is needed, the place in the text where the byte was seen.
import { corrupt } from './input.js';
import type { ModelMemory } from './ppmd-memory.js';

/** A state is a byte, its frequency, and its successor. Two fit in a unit. */
export const STATE = 6;
const FREQUENCY = 1;
const SUCCESSOR = 2;

// A context takes one unit, and starts with the index of its last state. If that is 0 the context is binary, and its
// state takes the place of the total and of the address of the states.
const FLAGS = 1;
const ONLY_STATE = 2;
const TOTAL = 2;
const STATES = 4;
const SUFFIX = 8;

// The flags, which help to choose an estimate of the odds of an escape. High bytes are mostly letters.
const WAS_RESCALED = 0x04;
const HAS_HIGH_BYTE = 0x08;
export const AFTER_HIGH_BYTE = 0x10;
export const highByteFlag = (byte: number): number => (byte >= 0x40 ? HAS_HIGH_BYTE : 0);

/** A context is rescaled when a frequency passes this. */
export const MOST_FREQUENT = 124;

/** The units that hold the states up to index `last`. */
export const unitsFor = (last: number): number => (last + 2) >> 1;

/** Reads and changes contexts and states, which are named by their addresses. */
export class Contexts {
  readonly memory: ModelMemory;
  readonly #bytes: Uint8Array;
  readonly #view: DataView;

  constructor(memory: ModelMemory) {
    this.memory = memory;
    this.#bytes = memory.bytes;
    this.#view = memory.view;
  }

  last(context: number): number {
    return this.#bytes[context] as number;
  }

  setLast(context: number, last: number): void {
    this.#bytes[context] = last;
  }

  flags(context: number): number {
    return this.#bytes[context + FLAGS] as number;
  }

  setFlags(context: number, flags: number): void {
    this.#bytes[context + FLAGS] = flags;
  }

  /** The sum of the frequencies, and a share for an escape to the suffix. */
  total(context: number): number {
    return this.#view.getUint16(context + TOTAL, true);
  }

  setTotal(context: number, total: number): void {
    this.#view.setUint16(context + TOTAL, total, true);
  }

  states(context: number): number {
    return this.#view.getInt32(context + STATES, true);
  }

  setStates(context: number, states: number): void {
    this.#view.setInt32(context + STATES, states, true);
  }

  onlyState(context: number): number {
    return context + ONLY_STATE;
  }

  suffix(context: number): number {
    return this.#view.getInt32(context + SUFFIX, true);
  }

  setSuffix(context: number, suffix: number): void {
    this.#view.setInt32(context + SUFFIX, suffix, true);
  }

  byte(state: number): number {
    return this.#bytes[state] as number;
  }

  frequency(state: number): number {
    return this.#bytes[state + FREQUENCY] as number;
  }

  setFrequency(state: number, frequency: number): void {
    this.#bytes[state + FREQUENCY] = frequency;
  }

  successor(state: number): number {
    return this.#view.getInt32(state + SUCCESSOR, true);
  }

  setSuccessor(state: number, successor: number): void {
    this.#view.setInt32(state + SUCCESSOR, successor, true);
  }

  setState(state: number, byte: number, frequency: number, successor: number): void {
    this.#bytes[state] = byte;
    this.setFrequency(state, frequency);
    this.setSuccessor(state, successor);
  }

  swap(one: number, other: number): void {
    const byte = this.byte(one);
    const frequency = this.frequency(one);
    const successor = this.successor(one);
    this.setState(one, this.byte(other), this.frequency(other), this.successor(other));
    this.setState(other, byte, frequency, successor);
  }

  /** The state of a byte that the context must have, because a longer one has it. */
  find(context: number, byte: number): number {
    const last = this.last(context);
    if (last === 0) return this.onlyState(context);
    const first = this.states(context);
    for (let state = first; state <= first + last * STATE; state += STATE) if (this.byte(state) === byte) return state;
    throw corrupt('the PPMd model contradicts itself');
  }

  /** Adds to a frequency and the total of a context that is not binary. */
  count(context: number, state: number, amount: number): void {
    this.setFrequency(state, this.frequency(state) + amount);
    this.setTotal(context, this.total(context) + amount);
  }

  /** A block that can hold one more state, with those of a context that is not binary in it. It is allocated if need be. */
  roomForState(context: number): number {
    const last = this.last(context);
    if (last === 0) return this.memory.allocate(1);
    return last & 1 ? this.memory.grow(this.states(context), unitsFor(last)) : this.states(context);
  }

  /** Keeps only the first state. The caller frees the block that held it. */
  makeBinary(context: number, frequency: number): void {
    const state = this.states(context);
    this.setLast(context, 0);
    this.setFlags(context, (this.flags(context) & AFTER_HIGH_BYTE) | highByteFlag(this.byte(state)));
    this.setState(this.onlyState(context), this.byte(state), frequency, this.successor(state));
  }

  /** Keeps the states up to `last`, which is not 0, and gives the share of the others to the escape. */
  truncate(context: number, last: number, halve: boolean): void {
    const first = this.memory.shrink(this.states(context), unitsFor(this.last(context)), unitsFor(last));
    // The range coder cannot divide by more.
    const shift = halve || this.total(context) >= 1 << 15 ? 1 : 0;
    let flags = this.flags(context) & (AFTER_HIGH_BYTE | (shift * WAS_RESCALED));
    let escapes = this.total(context);
    let sum = 0;
    for (let state = first; state <= first + last * STATE; state += STATE) {
      escapes -= this.frequency(state);
      this.setFrequency(state, (this.frequency(state) + shift) >> shift);
      sum += this.frequency(state);
      flags |= highByteFlag(this.byte(state));
    }
    this.setLast(context, last);
    this.setStates(context, first);
    this.setFlags(context, flags);
    this.setTotal(context, sum + ((escapes + shift) >> shift));
  }

  /** Halves and sorts the frequencies, and drops those that reach 0. Returns the new place of `found`, the first. */
  rescale(context: number, found: number, roundUp: boolean): number {
    const first = this.states(context);
    const oldLast = this.last(context);
    for (let state = found; state > first; state -= STATE) this.swap(state, state - STATE);
    this.count(context, first, 4);
    let escapes = this.total(context);
    let sum = 0;
    let last = oldLast;
    for (let state = first; state <= first + oldLast * STATE; state += STATE) {
      const frequency = (this.frequency(state) + (roundUp ? 1 : 0)) >> 1;
      escapes -= this.frequency(state);
      sum += frequency;
      if (frequency === 0) last--;
      this.setFrequency(state, frequency);
      for (let at = state; at > first && frequency > this.frequency(at - STATE); at -= STATE) this.swap(at, at - STATE);
    }
    escapes += oldLast - last;
    if (last === 0) {
      this.makeBinary(
        context,
        Math.min(Math.ceil((2 * this.frequency(first)) / escapes), Math.floor(MOST_FREQUENT / 3)),
      );
      this.memory.free(first, unitsFor(oldLast));
      return this.onlyState(context);
    }
    this.setLast(context, last);
    this.setStates(context, this.memory.shrink(first, unitsFor(oldLast), unitsFor(last)));
    this.setTotal(context, sum + escapes - (escapes >> 1));
    this.setFlags(context, this.flags(context) | WAS_RESCALED);
    return this.states(context);
  }
}
