// Finds rows of the directory by name. A Map would keep a string for each entry on the heap; this keeps only numbers.

/** A hash table of row numbers, with open addressing. The names stay with whoever owns the rows. */
export class NameIndex {
  /** Pairs of a row plus one, where zero is a free slot, and the hash of its name. */
  readonly #slots: Int32Array;
  readonly #capacity: number;
  /** Chosen anew each time, so that nobody can prepare names that all collide. */
  readonly #seed = (Math.random() * 2 ** 32) | 0;
  readonly #nameOf: (row: number) => string;

  constructor(mostRows: number, nameOf: (row: number) => string) {
    this.#capacity = Math.ceil(mostRows * 1.5) + 1;
    this.#slots = new Int32Array(2 * this.#capacity);
    this.#nameOf = nameOf;
  }

  /** The first row that was added under this name, or -1. */
  find(name: string): number {
    return (this.#slots[this.#slotFor(name, this.#hash(name))] as number) - 1;
  }

  /** Returns the first row of this name, which is `row` itself unless the name was there already. */
  add(name: string, row: number): number {
    const hash = this.#hash(name);
    const slot = this.#slotFor(name, hash);
    if (this.#slots[slot] === 0) {
      this.#slots[slot] = row + 1;
      this.#slots[slot + 1] = hash;
    }
    return (this.#slots[slot] as number) - 1;
  }

  #slotFor(name: string, hash: number): number {
    const slots = this.#slots;
    for (let slot = 2 * (hash % this.#capacity); ; slot = slot + 2 === slots.length ? 0 : slot + 2) {
      const taken = slots[slot] as number;
      if (taken === 0 || (slots[slot + 1] === hash && this.#nameOf(taken - 1) === name)) return slot;
    }
  }

  #hash(name: string): number {
    let hash = this.#seed;
    for (let index = 0; index < name.length; index++) {
      hash = Math.imul(hash ^ name.charCodeAt(index), 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    return hash >>> 1;
  }
}
