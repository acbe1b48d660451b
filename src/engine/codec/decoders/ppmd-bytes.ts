// Decodes PPMd's bytes. Each is looked for in the longest context, and after every escape in a shorter one.
import { corrupt } from './input.js';
import { type Contexts, MOST_FREQUENT, STATE } from './ppmd-contexts.js';
import { BinaryOdds, MaskedEscapes, ODDS_BITS } from './ppmd-escapes.js';
import type { Model } from './ppmd-model.js';
import type { CarrylessRangeDecoder } from './ppmd-range.js';

/** What an escape from the shortest context means. */
export const END_MARKER = -1;
/** In place of a state. */
const ESCAPED = 0;
const MOST_FREQUENT_BINARY = 196;
const HIGHEST_ORDER = 16;

export class ByteDecoder {
  readonly #model: Model;
  readonly #contexts: Contexts;
  readonly #range: CarrylessRangeDecoder;
  readonly #binaryOdds = new BinaryOdds();
  readonly #maskedEscapes = new MaskedEscapes();
  /** By byte: 0 if a longer context has ruled it out, and otherwise 0xff. */
  readonly #possible = new Uint8Array(256);
  /** Good predictions count up from here since the last escape. From 0 on they are a long run. */
  readonly #runStart: number;
  #run = 0;
  #lastWasLikely = false;

  constructor(model: Model, range: CarrylessRangeDecoder, maxOrder: number) {
    this.#model = model;
    this.#contexts = model.contexts;
    this.#range = range;
    this.#runStart = -Math.min(maxOrder, 12) - 1;
    this.reset();
  }

  /** For a model that starts anew. */
  reset(): void {
    this.#binaryOdds.reset();
    this.#maskedEscapes.reset();
    this.#run = this.#runStart;
    this.#lastWasLikely = false;
  }

  /** The next byte, or END_MARKER. */
  decode(): number {
    const model = this.#model;
    const contexts = this.#contexts;
    let context = model.longest;
    let state = contexts.last(context) === 0 ? this.#inBinary(context) : this.#inLongest(context);
    if (state === ESCAPED) this.#possible.fill(0xff);
    for (let steps = 0; state === ESCAPED; ) {
      const maskedLast = contexts.last(context);
      this.#mask(context);
      // A context with no more states than the one before has nothing new to offer.
      while (contexts.last(context) === maskedLast) {
        context = contexts.suffix(context);
        if (context === 0) return END_MARKER;
        if (++steps > HIGHEST_ORDER) throw corrupt('the PPMd model has a context that is too long');
        model.ordersBelowMax++;
      }
      state = this.#afterEscape(context, maskedLast);
    }
    const byte = contexts.byte(state);
    model.advance(context, state);
    return byte;
  }

  #inBinary(context: number): number {
    const contexts = this.#contexts;
    const index = this.#binaryOdds.indexFor(contexts, context, this.#lastWasLikely, this.#run >= 0);
    const odds = this.#binaryOdds.at(index);
    const came = this.#range.locate(1 << ODDS_BITS) < odds;
    this.#binaryOdds.learn(index, came);
    this.#lastWasLikely = came;
    if (!came) {
      this.#range.select(odds, (1 << ODDS_BITS) - odds);
      this.#model.firstEscapeShare = this.#binaryOdds.escapeShare(index);
      return ESCAPED;
    }
    this.#range.select(0, odds);
    const state = contexts.onlyState(context);
    if (contexts.frequency(state) < MOST_FREQUENT_BINARY) contexts.setFrequency(state, contexts.frequency(state) + 1);
    this.#run = (this.#run + 1) | 0;
    return state;
  }

  #inLongest(context: number): number {
    const contexts = this.#contexts;
    const total = this.#range.fit(contexts.total(context));
    const part = this.#range.locate(total);
    const first = contexts.states(context);
    const last = first + contexts.last(context) * STATE;
    let below = 0;
    let state = first;
    for (; state <= last && below + contexts.frequency(state) <= part; state += STATE)
      below += contexts.frequency(state);
    this.#lastWasLikely = state === first && 2 * contexts.frequency(state) >= contexts.total(context);
    if (state > last) {
      this.#range.select(below, total - below);
      return ESCAPED;
    }
    this.#range.select(below, contexts.frequency(state));
    if (this.#lastWasLikely) this.#run = (this.#run + 1) | 0;
    contexts.count(context, state, 4);
    if (state === first) return this.#rescaleIfDue(context, state);
    if (contexts.frequency(state) <= contexts.frequency(state - STATE)) return state;
    contexts.swap(state, state - STATE);
    return this.#rescaleIfDue(context, state - STATE);
  }

  #afterEscape(context: number, maskedLast: number): number {
    const contexts = this.#contexts;
    const possible = this.#possible;
    const first = contexts.states(context);
    const last = first + contexts.last(context) * STATE;
    let sum = 0;
    for (let state = first; state <= last; state += STATE) {
      sum += contexts.frequency(state) & (possible[contexts.byte(state)] as number);
    }
    // A context that has every byte needs its escape only for the end marker.
    const hasAll = contexts.last(context) === 255;
    const estimate = hasAll ? 0 : this.#maskedEscapes.indexFor(contexts, context, maskedLast);
    const wanted = sum + (hasAll ? 1 : this.#maskedEscapes.take(estimate));
    const total = this.#range.fit(wanted);
    const part = this.#range.locate(total);
    if (part >= sum) {
      this.#range.select(sum, total - sum);
      if (!hasAll) this.#maskedEscapes.learnEscape(estimate, wanted);
      return ESCAPED;
    }
    let state = first - STATE;
    let upTo = 0;
    while (upTo <= part) {
      state += STATE;
      upTo += contexts.frequency(state) & (possible[contexts.byte(state)] as number);
    }
    this.#range.select(upTo - contexts.frequency(state), contexts.frequency(state));
    if (!hasAll) this.#maskedEscapes.learnByte(estimate);
    this.#run = this.#runStart;
    contexts.count(context, state, 4);
    return this.#rescaleIfDue(context, state);
  }

  #mask(context: number): void {
    const contexts = this.#contexts;
    const last = contexts.last(context);
    const first = last === 0 ? contexts.onlyState(context) : contexts.states(context);
    for (let state = first + last * STATE; state >= first; state -= STATE) this.#possible[contexts.byte(state)] = 0;
  }

  /** Only contexts of the highest order forget their rare bytes, because no other context depends on them. */
  #rescaleIfDue(context: number, state: number): number {
    if (this.#contexts.frequency(state) <= MOST_FREQUENT) return state;
    return this.#contexts.rescale(context, state, this.#model.ordersBelowMax !== 0 || this.#model.frozen);
  }
}
