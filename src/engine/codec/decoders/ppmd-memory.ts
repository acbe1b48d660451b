// The memory of a PPMd model. The model is pruned when this runs out, so a decoder must hand out and take back the
// very same blocks as the encoder did: every rule here is part of the format.
//
// From address 0 up lie: the text seen so far, a gap, units from `unitsStart`, another gap, and units taken from the top.

export const UNIT = 12;
/** In place of an address: run `joinFreeBlocks`, and then ask again. */
export const JOIN_FIRST = -1;
/** Walks over a whole model yield after this many steps, which take a few milliseconds. */
export const STEPS_PER_YIELD = 16 * 1024;
const LARGEST_BLOCK = 128;

/** Blocks come in these numbers of units. An index into this list is a size class. */
const CLASS_UNITS = Uint8Array.of(
  1,
  2,
  3,
  4,
  6,
  8,
  10,
  12,
  15,
  18,
  21,
  ...Array.from({ length: 27 }, (_, n) => 24 + 4 * n),
);
const CLASSES = CLASS_UNITS.length;
const CLASS_BY_UNITS = Uint8Array.from({ length: LARGEST_BLOCK + 1 }, (_, units) =>
  CLASS_UNITS.findIndex((size) => size >= units),
);
const unitsOf = (sizeClass: number): number => CLASS_UNITS[sizeClass] as number;
const classOf = (units: number): number => CLASS_BY_UNITS[units] as number;

// A free block starts with a mark that no record in use can start with, the next block of its list, and its units.
const FREE_MARK = -1;
const NEXT = 4;
const UNITS = 8;

/** After free blocks have been joined, this many requests go to the text's gap before they are joined again. */
const REQUESTS_BETWEEN_JOINS = 1 << 13;
/** Pruning moves a block away if it is this close to the text. */
const NEAR_TEXT = 16 * 1024;

/** An address of 0 means none. */
export class ModelMemory {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  textEnd = 0;
  /** Lower addresses point into the text, and others to units. */
  unitsStart = 0;
  requestsUntilJoin = 0;
  #gapStart = 0;
  #gapEnd = 0;
  readonly #freeLists = new Int32Array(CLASSES);
  readonly #freeCounts = new Int32Array(CLASSES);

  constructor(size: number) {
    this.bytes = new Uint8Array(size);
    this.view = new DataView(this.bytes.buffer);
  }

  /** Frees everything, and gives seven eighths to units. */
  reset(): void {
    this.#freeLists.fill(0);
    this.#freeCounts.fill(0);
    this.textEnd = this.requestsUntilJoin = 0;
    this.#gapEnd = this.bytes.length;
    this.#gapStart = this.unitsStart = this.#gapEnd - Math.floor(this.#gapEnd / 8 / UNIT) * 7 * UNIT;
  }

  get usedBytes(): number {
    const freeUnits = this.#freeCounts.reduce((sum, count, sizeClass) => sum + count * unitsOf(sizeClass), 0);
    return this.bytes.length - (this.#gapEnd - this.#gapStart) - (this.unitsStart - this.textEnd) - freeUnits * UNIT;
  }

  freeBlocksOf(units: number): number {
    return this.#freeCounts[classOf(units)] as number;
  }

  /** One unit, from the top for as long as the gap lasts. */
  allocateContext(): number {
    if (this.#gapEnd === this.#gapStart) return this.allocate(1);
    this.#gapEnd -= UNIT;
    return this.#gapEnd;
  }

  allocate(units: number): number {
    const sizeClass = classOf(units);
    if (this.#freeLists[sizeClass] !== 0) return this.#pop(sizeClass);
    const length = unitsOf(sizeClass) * UNIT;
    if (this.#gapEnd - this.#gapStart < length) return this.#allocateWhenShort(sizeClass);
    this.#gapStart += length;
    return this.#gapStart - length;
  }

  /** Makes room for one more unit, and returns where the block is then. */
  grow(block: number, units: number): number {
    if (classOf(units) === classOf(units + 1)) return block;
    const larger = this.allocate(units + 1);
    if (larger > 0) {
      this.#copy(block, larger, units);
      this.free(block, units);
    }
    return larger;
  }

  /** Gives back what `units` do not need, and returns where the block is then. */
  shrink(block: number, oldUnits: number, units: number): number {
    const oldClass = classOf(oldUnits);
    const sizeClass = classOf(units);
    if (oldClass === sizeClass) return block;
    if (this.#freeLists[sizeClass] === 0) {
      this.#freeTail(block, oldClass, sizeClass);
      return block;
    }
    const smaller = this.#pop(sizeClass);
    this.#copy(block, smaller, units);
    this.#push(block, oldClass);
    return smaller;
  }

  free(block: number, units: number): void {
    this.#push(block, classOf(units));
  }

  /** Frees a block, into the text's gap if it borders on that. */
  freeTowardsText(block: number, units: number): void {
    if (block === this.unitsStart) this.unitsStart += unitsOf(classOf(units)) * UNIT;
    else this.free(block, units);
  }

  /** Moves a block that is in the way of the text, if the next free one is higher. Returns where it is then. */
  moveAwayFromText(block: number, units: number): number {
    const sizeClass = classOf(units);
    if (block > this.unitsStart + NEAR_TEXT || block > (this.#freeLists[sizeClass] as number)) return block;
    const higher = this.#pop(sizeClass);
    this.#copy(block, higher, units);
    this.freeTowardsText(block, units);
    return higher;
  }

  /** Gives the text's gap all the free blocks that border on it. Yields for each block that it looks at. */
  *widenTextGap(): Generator<void> {
    const { view } = this;
    const taken = new Int32Array(CLASSES);
    while (this.#isFree(this.unitsStart)) {
      const units = view.getInt32(this.unitsStart + UNITS, true);
      taken[classOf(units)] = (taken[classOf(units)] as number) + 1;
      this.unitsStart += units * UNIT;
    }
    for (const [sizeClass, count] of taken.entries()) {
      this.#freeCounts[sizeClass] = (this.#freeCounts[sizeClass] as number) - count;
      for (let left = count, kept = 0, block = this.#freeLists[sizeClass] as number; left > 0 && block !== 0; ) {
        const next = view.getInt32(block + NEXT, true);
        if (block >= this.unitsStart) kept = block;
        else {
          if (kept === 0) this.#freeLists[sizeClass] = next;
          else view.setInt32(kept + NEXT, next, true);
          left--;
        }
        block = next;
        yield;
      }
    }
  }

  #allocateWhenShort(sizeClass: number): number {
    if (this.requestsUntilJoin === 0) return JOIN_FIRST;
    for (let larger = sizeClass + 1; larger < CLASSES; larger++) {
      if (this.#freeLists[larger] === 0) continue;
      const block = this.#pop(larger);
      this.#freeTail(block, larger, sizeClass);
      return block;
    }
    this.requestsUntilJoin--;
    const length = unitsOf(sizeClass) * UNIT;
    if (this.unitsStart - this.textEnd <= length) return 0;
    this.unitsStart -= length;
    return this.unitsStart;
  }

  /** Each free block takes in those that follow it in memory. Then all are sorted into the lists anew. */
  *joinFreeBlocks(): Generator<void> {
    const { view } = this;
    const blocks = new Int32Array(this.#freeCounts.reduce((sum, count) => sum + count));
    let count = 0;
    let steps = 0;
    for (const first of this.#freeLists) {
      for (let block = first; block !== 0 && count < blocks.length; block = view.getInt32(block + NEXT, true)) {
        if (++steps % STEPS_PER_YIELD === 0) yield;
        let units = view.getInt32(block + UNITS, true);
        if (units === 0) continue;
        for (let next = block + units * UNIT; this.#isFree(next); next = block + units * UNIT) {
          units += view.getInt32(next + UNITS, true);
          view.setInt32(next + UNITS, 0, true);
        }
        view.setInt32(block + UNITS, units, true);
        blocks[count++] = block;
      }
    }
    this.#freeLists.fill(0);
    this.#freeCounts.fill(0);
    for (let index = 0; index < count; index++) {
      if (++steps % STEPS_PER_YIELD === 0) yield;
      let block = blocks[index] as number;
      let units = view.getInt32(block + UNITS, true);
      for (; units > LARGEST_BLOCK; units -= LARGEST_BLOCK, block += LARGEST_BLOCK * UNIT)
        this.free(block, LARGEST_BLOCK);
      if (units > 0) this.#freeExactly(block, units);
    }
    this.requestsUntilJoin = REQUESTS_BETWEEN_JOINS;
  }

  /** The gap may hold stale marks from before a reset. */
  #isFree(block: number): boolean {
    const inGap = block === this.#gapStart && block !== this.#gapEnd;
    return !inGap && this.view.getInt32(block, true) === FREE_MARK;
  }

  #freeTail(block: number, oldClass: number, sizeClass: number): void {
    this.#freeExactly(block + unitsOf(sizeClass) * UNIT, unitsOf(oldClass) - unitsOf(sizeClass));
  }

  /** Units that make up no size class are freed as the next smaller class and a remainder. */
  #freeExactly(block: number, units: number): void {
    let sizeClass = classOf(units);
    if (unitsOf(sizeClass) !== units) {
      const most = unitsOf(--sizeClass);
      this.free(block + most * UNIT, units - most);
    }
    this.#push(block, sizeClass);
  }

  #push(block: number, sizeClass: number): void {
    const { view } = this;
    view.setInt32(block, FREE_MARK, true);
    view.setInt32(block + NEXT, this.#freeLists[sizeClass] as number, true);
    view.setInt32(block + UNITS, unitsOf(sizeClass), true);
    this.#freeLists[sizeClass] = block;
    this.#freeCounts[sizeClass] = (this.#freeCounts[sizeClass] as number) + 1;
  }

  #pop(sizeClass: number): number {
    const block = this.#freeLists[sizeClass] as number;
    this.#freeLists[sizeClass] = this.view.getInt32(block + NEXT, true);
    this.#freeCounts[sizeClass] = (this.#freeCounts[sizeClass] as number) - 1;
    return block;
  }

  #copy(from: number, to: number, units: number): void {
    const { view } = this;
    for (let offset = 0; offset < units * UNIT; offset += 4) {
      view.setInt32(to + offset, view.getInt32(from + offset, true), true);
    }
  }
}
