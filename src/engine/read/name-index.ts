// Finds rows of the directory by name. A Map would keep a string for each entry on the heap; this keeps only numbers.

import { BACKSLASH, SLASH } from '../format/constants.js';

const DOT = 0x2e;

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
    return (this.#slots[this.#slotFor(this.hashOf(name), name)] as number) - 1;
  }

  /** Returns the first row of the same name, which is `row` itself unless the name was there already. */
  add(row: number, hash = this.hashOf(this.#nameOf(row))): number {
    const slot = this.#slotFor(hash, row);
    if (this.#slots[slot] === 0) {
      this.#slots[slot] = row + 1;
      this.#slots[slot + 1] = hash;
    }
    return (this.#slots[slot] as number) - 1;
  }

  /** The hash of a tidy name from its bytes, with no string made. Undefined unless they are ASCII and need no tidying. */
  hashOfPlainName(bytes: Uint8Array): number | undefined {
    const end = bytes[bytes.length - 1] === SLASH ? bytes.length - 1 : bytes.length;
    let hash = this.#seed;
    let previous = SLASH;
    for (let at = 0; at < end; at++) {
      const byte = bytes[at] as number;
      if (byte >= 0x80 || byte === BACKSLASH || (previous === SLASH && (byte === SLASH || byte === DOT)))
        return undefined;
      hash = mix(hash, byte);
      previous = byte;
    }
    return previous === SLASH ? undefined : hash >>> 1;
  }

  /** `sought` is a name, or a row whose name is made only if a hash matches. */
  #slotFor(hash: number, sought: string | number): number {
    const slots = this.#slots;
    for (let slot = 2 * (hash % this.#capacity); ; slot = slot + 2 === slots.length ? 0 : slot + 2) {
      const taken = slots[slot] as number;
      if (taken === 0) return slot;
      if (slots[slot + 1] !== hash) continue;
      if (this.#nameOf(taken - 1) === (typeof sought === 'string' ? sought : this.#nameOf(sought))) return slot;
    }
  }

  hashOf(name: string): number {
    let hash = this.#seed;
    for (let index = 0; index < name.length; index++) hash = mix(hash, name.charCodeAt(index));
    return hash >>> 1;
  }
}

function mix(hash: number, character: number): number {
  const product = Math.imul(hash ^ character, 0x9e3779b1);
  return product ^ (product >>> 15);
}
