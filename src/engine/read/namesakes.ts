// Keeps track of names that come more than once in a directory, and of which entry counts for each.

import { DOUBLED, doubledName, howToChoose, isHarmlessRepeat } from './agreement.js';
import type { Entry, Standing } from './entry.js';
import type { ReadContext } from './options.js';

/** Made only for an archive that repeats a name. Places are those in the central directory. */
export class Namesakes {
  /** Whether any name has two contents. */
  anyDoubled = false;
  /** For each place that repeats a name, the first place of that name plus one. */
  readonly #firstOf: Uint32Array;
  /** For the first place of a name with two contents, its last place. */
  readonly #lastOf: Uint32Array;
  readonly #context: ReadContext;

  constructor(places: number, context: ReadContext) {
    this.#firstOf = new Uint32Array(places);
    this.#lastOf = new Uint32Array(places);
    this.#context = context;
  }

  /** Places must come in rising order. */
  add(firstPlace: number, first: Entry, place: number, repeat: Entry): void {
    const context = this.#context;
    this.#firstOf[place] = firstPlace + 1;
    if (this.#lastOf[firstPlace] === 0) {
      if (isHarmlessRepeat(first, repeat)) return;
      const refuses = context.duplicates === 'refuse';
      if (refuses && context.unambiguous) throw doubledName(repeat.name, context);
      const problem = refuses ? DOUBLED : `${DOUBLED} The ${context.duplicates} one counts.`;
      context.lane.warnings.addForEntry('DUPLICATE_NAME', repeat.name, problem, refuses ? howToChoose() : undefined);
    }
    this.#lastOf[firstPlace] = place;
    this.anyDoubled = true;
  }

  /** Whether the entry repeats a name, or is the first of a name with two contents. */
  needsSettling(place: number): boolean {
    return this.#firstOf[place] !== 0 || this.#lastOf[place] !== 0;
  }

  standingOf(place: number): Standing {
    const firstPlace = (this.#firstOf[place] || place + 1) - 1;
    if (this.#lastOf[firstPlace] === 0) return 'alone';
    if (this.#context.duplicates === 'refuse') return 'unsettled';
    return place === this.placeThatCounts(firstPlace) ? 'chosen' : 'superseded';
  }

  placeThatCounts(firstPlace: number): number {
    return (this.#context.duplicates === 'last' && this.#lastOf[firstPlace]) || firstPlace;
  }
}
