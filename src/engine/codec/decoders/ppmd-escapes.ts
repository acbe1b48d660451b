// PPMd's adaptive estimates of how likely an escape is, that is, a byte which a context has not seen. Contexts that
// look alike share an estimate, which is named by an index. The numbers are those of Dmitry Shkarin's variant I.
import type { Contexts } from './ppmd-contexts.js';

/** The odds of a binary context are out of 2 ** ODDS_BITS. */
export const ODDS_BITS = 14;
/** An estimate follows about the last 2 ** PERIOD_BITS cases. */
const PERIOD_BITS = 7;
const BINARY_ROWS = 25;
const BINARY_COLUMNS = 64;
const FIRST_BINARY_ESCAPES = [0x3cdd, 0x1f3f, 0x59bf, 0x48f3, 0x64a1, 0x5abc, 0x6632, 0x6051];
/** By a binary context's odds, in sixteenths: the share for escapes when it gains a second state. */
const ESCAPE_SHARES = [25, 14, 9, 7, 5, 5, 4, 4, 4, 3, 3, 3, 2, 2, 2, 2];
const MASKED_ROWS = 24;
const MASKED_COLUMNS = 32;
/** Contexts after an escape have at least two states, so they use no lower bucket. */
const FIRST_MASKED_BUCKET = 3;

/** Where each bucket of counts ends. The first six hold one count, and from there each holds one more than the last. */
const bucketEnd = (bucket: number): number => (bucket < 5 ? bucket + 1 : 5 + ((bucket - 4) * (bucket - 3)) / 2);
const BUCKETS = new Uint8Array(260);
for (let bucket = 1; bucketEnd(bucket - 1) < BUCKETS.length; bucket++) BUCKETS.fill(bucket, bucketEnd(bucket - 1));

/** For binary contexts: the odds that the one byte comes. */
export class BinaryOdds {
  readonly #odds = new Uint16Array(BINARY_ROWS * BINARY_COLUMNS);

  reset(): void {
    for (let index = 0; index < this.#odds.length; index++) {
      const escapes = (FIRST_BINARY_ESCAPES[index & 7] as number) / (bucketEnd(Math.floor(index / BINARY_COLUMNS)) + 1);
      this.#odds[index] = (1 << ODDS_BITS) - Math.floor(escapes);
    }
  }

  indexFor(contexts: Contexts, context: number, lastWasLikely: boolean, inLongRun: boolean): number {
    const row = BUCKETS[contexts.frequency(contexts.onlyState(context)) - 1] as number;
    const suffixLast = contexts.last(contexts.suffix(context));
    const breadth = suffixLast < 2 ? suffixLast : suffixLast < 11 ? 2 : 3;
    return (
      row * BINARY_COLUMNS + (lastWasLikely ? 1 : 0) + 2 * breadth + contexts.flags(context) + (inLongRun ? 0 : 32)
    );
  }

  at(index: number): number {
    return this.#odds[index] as number;
  }

  learn(index: number, came: boolean): void {
    const odds = this.at(index);
    this.#odds[index] = odds + (came ? 1 << PERIOD_BITS : 0) - ((odds + (1 << (PERIOD_BITS - 2))) >> PERIOD_BITS);
  }

  escapeShare(index: number): number {
    return ESCAPE_SHARES[this.at(index) >> (ODDS_BITS - 4)] as number;
  }
}

/** For contexts that are reached by an escape, in which the bytes of the longer ones are ruled out, or masked. */
export class MaskedEscapes {
  readonly #sums = new Uint16Array(MASKED_ROWS * MASKED_COLUMNS);
  /** An estimate is its sum shifted by this, which grows to PERIOD_BITS as cases come in. */
  readonly #shifts = new Uint8Array(this.#sums.length);
  readonly #casesUntilShift = new Uint8Array(this.#sums.length);

  reset(): void {
    const shift = PERIOD_BITS - 4;
    for (let row = 0; row < MASKED_ROWS; row++) {
      const states = Math.min(bucketEnd(row + FIRST_MASKED_BUCKET), BUCKETS.length) - FIRST_MASKED_BUCKET;
      this.#sums.fill((2 * states + 5) << shift, row * MASKED_COLUMNS);
    }
    this.#shifts.fill(shift);
    this.#casesUntilShift.fill(7);
  }

  /** `maskedLast` is the index of the last state of the context that was escaped from. */
  indexFor(contexts: Contexts, context: number, maskedLast: number): number {
    const last = contexts.last(context);
    const row = (BUCKETS[last + 2] as number) - FIRST_MASKED_BUCKET;
    const wellUsed = contexts.total(context) > 11 * (last + 1);
    const suffixHasMore = 2 * last < contexts.last(contexts.suffix(context)) + maskedLast;
    return row * MASKED_COLUMNS + (wellUsed ? 1 : 0) + (suffixHasMore ? 2 : 0) + contexts.flags(context);
  }

  /** The frequency to give the escape. It is taken out of the sum, to which only an escape adds. */
  take(index: number): number {
    const sum = this.#sums[index] as number;
    const share = sum >> (this.#shifts[index] as number);
    this.#sums[index] = sum - share;
    return Math.max(share, 1);
  }

  learnEscape(index: number, total: number): void {
    this.#sums[index] = (this.#sums[index] as number) + total;
  }

  learnByte(index: number): void {
    const shift = this.#shifts[index] as number;
    if (shift === PERIOD_BITS) return;
    const left = (this.#casesUntilShift[index] as number) - 1;
    this.#casesUntilShift[index] = left > 0 ? left : 3 << shift;
    if (left > 0) return;
    this.#sums[index] = 2 * (this.#sums[index] as number);
    this.#shifts[index] = shift + 1;
  }
}
