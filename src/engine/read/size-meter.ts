// Holds an entry's content to `maxSize` too. A header without Zip64 may keep only the low 32 bits of the size, so a
// large entry is allowed to pass its stated size, 4 GiB at a time, and its CRC then decides.

import { WRAP } from '../format/constants.js';
import { ContentCheck } from './content-checks.js';
import type { Entry } from './entry.js';
import { codingOf } from './entry-coding.js';
import type { ReadContext } from './options.js';

/** Whether `maxSize` is for all entries together, whose stated sizes the caller has charged, or for this one alone. */
export type SizeBudget = 'shared' | 'own';

export function warnOfWrappedSize(entry: Entry, context: ReadContext): void {
  const problem = `has ${entry.size} bytes, but was written without Zip64, so its headers state too few.`;
  context.warn('WRAPPED_SIZE', entry.name, problem);
}

export class SizeMeter extends ContentCheck {
  #charged: number;
  readonly #entry: Entry;
  readonly #context: ReadContext;

  constructor(entry: Entry, context: ReadContext, budget: SizeBudget = 'shared') {
    super(codingOf(entry));
    this.#entry = entry;
    this.#context = context;
    const { size = Infinity } = this.coding;
    this.#charged = budget === 'shared' ? size : Infinity;
    if (context.unambiguous || !entry.mayWrap) return;
    const room = budget === 'shared' ? context.bytesLeft : context.limits.maxSize - size;
    this.coding.mostSize = size + Math.max(Math.floor(room / WRAP), 0) * WRAP;
  }

  override finish(): void {
    super.finish();
    const entry = this.#entry;
    if (this.size <= (entry.size as number)) return;
    entry.size = this.size;
    entry.owner.keepSize(entry);
    warnOfWrappedSize(entry, this.#context);
  }

  protected override grow(count: number): void {
    super.grow(count);
    for (; this.size > this.#charged; this.#charged += WRAP) this.#context.charge(WRAP, this.#entry.name);
  }
}
