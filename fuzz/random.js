// Seeded random choices, so that a case can be replayed.
import { seededRandom } from '../test/support/data.js';

/** Seeded choices. */
export class Random {
  constructor(seed) {
    this.next = seededRandom(seed);
  }

  /** An integer from 0 up to, but without, `limit`. */
  below(limit) {
    return Math.floor(this.next() * limit);
  }

  /** Like `below`, with each order of magnitude as likely as any other. */
  skewed(limit) {
    return Math.floor((limit + 1) ** this.next()) - 1;
  }

  chance(probability) {
    return this.next() < probability;
  }

  pick(items) {
    return items[this.below(items.length)];
  }

  /** Mostly 1, since one change gets further into a parser than many. */
  changeCount() {
    return 1 + this.skewed(4);
  }
}
