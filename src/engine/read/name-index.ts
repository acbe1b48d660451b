// Finds entries by name. A Map would keep a string for each entry on the heap; this keeps only numbers.

/** A hash table of places, with open addressing. The names stay with whoever owns the places. */
export class NameIndex {
  /** Pairs of a place plus one, where zero is a free slot, and the hash of its name. */
  readonly #slots: Int32Array;
  readonly #capacity: number;
  /** Chosen anew each time, so that nobody can prepare names that all collide. */
  readonly seed = (Math.random() * 2 ** 32) | 0;
  readonly #nameOf: (place: number) => string;

  constructor(mostPlaces: number, nameOf: (place: number) => string) {
    this.#capacity = Math.ceil(mostPlaces * 1.5) + 1;
    this.#slots = new Int32Array(2 * this.#capacity);
    this.#nameOf = nameOf;
  }

  /** The first place that was added under this name, or -1. */
  find(name: string): number {
    return (this.#slots[this.#slotFor(this.hashOf(name), name)] as number) - 1;
  }

  /** Returns the first place of the same name, which is `place` itself unless the name was there already. */
  add(place: number, hash = this.hashOf(this.#nameOf(place))): number {
    const slot = this.#slotFor(hash, place);
    if (this.#slots[slot] === 0) {
      this.#slots[slot] = place + 1;
      this.#slots[slot + 1] = hash;
    }
    return (this.#slots[slot] as number) - 1;
  }

  /** `sought` is a name, or a place whose name is made only if a hash matches. */
  #slotFor(hash: number, sought: string | number): number {
    const slots = this.#slots;
    for (let slot = 2 * (hash % this.#capacity); ; slot = slot + 2 === slots.length ? 0 : slot + 2) {
      const taken = slots[slot] as number;
      if (taken === 0) return slot;
      if (slots[slot + 1] !== hash) continue;
      if (this.#nameOf(taken - 1) === (typeof sought === 'string' ? sought : this.#nameOf(sought))) return slot;
    }
  }

  /** kernel/rows/describe.ts gives the same for a plain name. */
  hashOf(name: string): number {
    let hash = this.seed;
    for (let index = 0; index < name.length; index++) {
      hash = Math.imul(hash ^ name.charCodeAt(index), 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    return hash >>> 1;
  }
}
