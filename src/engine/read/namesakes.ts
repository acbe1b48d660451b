// Keeps track of names that come more than once in a directory, and of which entry counts for each.

import { DOUBLED, doubledName, howToChoose, isHarmlessRepeat } from './agreement.js';
import type { Entry, Standing } from './entry.js';
import type { ReadContext } from './options.js';

/** Made only for an archive that repeats a name. Rows are places in the central directory. */
export class Namesakes {
  /** Whether any name has two contents. */
  anyDoubled = false;
  /** For each row that repeats a name, the first row of that name plus one. */
  readonly #firstOf: Uint32Array;
  /** For the first row of a name with two contents, its last row. */
  readonly #lastOf: Uint32Array;
  readonly #context: ReadContext;

  constructor(rows: number, context: ReadContext) {
    this.#firstOf = new Uint32Array(rows);
    this.#lastOf = new Uint32Array(rows);
    this.#context = context;
  }

  /** Rows must come in rising order. */
  add(firstRow: number, first: Entry, row: number, repeat: Entry): void {
    const context = this.#context;
    this.#firstOf[row] = firstRow + 1;
    if (this.#lastOf[firstRow] === 0) {
      if (isHarmlessRepeat(first, repeat)) return;
      const refuses = context.duplicates === 'refuse';
      if (refuses && context.unambiguous) throw doubledName(repeat.name, context);
      const problem = refuses ? DOUBLED : `${DOUBLED} The ${context.duplicates} one counts.`;
      context.lane.warnings.addForEntry('DUPLICATE_NAME', repeat.name, problem, refuses ? howToChoose() : undefined);
    }
    this.#lastOf[firstRow] = row;
    this.anyDoubled = true;
  }

  standingOf(row: number): Standing {
    const firstRow = (this.#firstOf[row] || row + 1) - 1;
    if (this.#lastOf[firstRow] === 0) return 'alone';
    if (this.#context.duplicates === 'refuse') return 'unsettled';
    return row === this.rowThatCounts(firstRow) ? 'chosen' : 'superseded';
  }

  rowThatCounts(firstRow: number): number {
    return (this.#context.duplicates === 'last' && this.#lastOf[firstRow]) || firstRow;
  }
}
