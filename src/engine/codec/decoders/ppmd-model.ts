// How a PPMd model learns: after each byte it adds states and contexts, and makes room when its memory is full.
import { corrupt } from './input.js';
import { AFTER_HIGH_BYTE, Contexts, highByteFlag, MOST_FREQUENT, STATE, unitsFor } from './ppmd-contexts.js';
import { JOIN_FIRST, ModelMemory } from './ppmd-memory.js';
import { Pruner, takeBackUpdate } from './ppmd-pruning.js';

/** What to do when memory is full, in the order of the header's numbers. */
export const RESTORE_METHODS = ['restart', 'cut off', 'freeze'] as const;
export type RestoreMethod = (typeof RESTORE_METHODS)[number];

/** Counts in shorter contexts stop here, so that they never need rescaling. */
const SUFFIX_CEILING = MOST_FREQUENT - 9;

export class Model {
  readonly contexts: Contexts;
  /** The longest context of the next byte. */
  longest = 0;
  /** How many orders lie between the highest and that of the context in use. */
  ordersBelowMax = 0;
  /** The share for escapes that a binary context starts with when it gains a state. */
  firstEscapeShare = 0;
  /** Set while making room, which can take long. Run it to its end before the next byte: it says if the model restarted. */
  pausedUpdate: Generator<void, boolean> | undefined;
  /** A frozen model gains no more contexts. */
  frozen = false;
  readonly #memory: ModelMemory;
  readonly #maxOrder: number;
  readonly #restoreMethod: RestoreMethod;
  /** States that wait for a successor, longest context first. */
  readonly #waiting: Int32Array;
  #root = 0;

  constructor(memoryBytes: number, maxOrder: number, restoreMethod: RestoreMethod) {
    this.#memory = new ModelMemory(memoryBytes);
    this.contexts = new Contexts(this.#memory);
    this.#maxOrder = maxOrder;
    this.#restoreMethod = restoreMethod;
    this.#waiting = new Int32Array(maxOrder + 1);
    this.#restart();
  }

  /** Moves on past the byte of `state`, which was found in `context` after escapes from all longer ones. */
  advance(context: number, state: number): void {
    const successor = this.contexts.successor(state);
    if (this.ordersBelowMax === 0 && successor >= this.#memory.unitsStart) this.longest = successor;
    else {
      const update = this.#learn(context, state, successor);
      if (!update.next().done) this.pausedUpdate = update;
    }
  }

  #restart(): void {
    const { contexts } = this;
    this.#memory.reset();
    const root = this.#memory.allocateContext();
    const states = this.#memory.allocate(unitsFor(255));
    for (let byte = 0; byte < 256; byte++) contexts.setState(states + byte * STATE, byte, 1, 0);
    contexts.setLast(root, 255);
    contexts.setFlags(root, 0);
    contexts.setTotal(root, 257);
    contexts.setStates(root, states);
    contexts.setSuffix(root, 0);
    this.longest = this.#root = root;
    this.ordersBelowMax = this.#maxOrder;
  }

  *#learn(context: number, state: number, successor: number): Generator<void, boolean> {
    const { contexts } = this;
    const memory = this.#memory;
    const inSuffix = contexts.frequency(state) < MOST_FREQUENT / 4 ? this.#countInSuffix(context, state) : 0;
    if (this.ordersBelowMax === 0 && successor !== 0) {
      const created = yield* this.#createSuccessors(context, state, inSuffix, false);
      contexts.setSuccessor(state, created);
      if (created === 0) return yield* this.#restore(this.longest, context, successor);
      this.longest = created;
      return false;
    }

    memory.bytes[memory.textEnd++] = contexts.byte(state);
    let newSuccessor = memory.textEnd;
    if (memory.textEnd >= memory.unitsStart) return yield* this.#restore(this.longest, context, successor);
    let next = successor;
    if (next === 0) next = yield* this.#findSuccessor(context, state, inSuffix);
    else if (next < memory.unitsStart) next = yield* this.#createSuccessors(context, state, inSuffix, true);
    if (next === 0) return yield* this.#restore(this.longest, context, next);
    if (--this.ordersBelowMax === 0) {
      newSuccessor = next;
      if (this.longest !== context) memory.textEnd--;
    } else if (this.frozen) {
      newSuccessor = next;
      memory.textEnd = this.ordersBelowMax = 0;
    }
    for (let escaped = this.longest; escaped !== context; ) {
      const states = contexts.roomForState(escaped);
      if (states === 0) return yield* this.#restore(escaped, context, next);
      if (states === JOIN_FIRST) yield* memory.joinFreeBlocks();
      else {
        this.#addState(escaped, states, context, state, newSuccessor);
        escaped = contexts.suffix(escaped);
      }
    }
    this.longest = next;
    return false;
  }

  /** A byte that is still rare also counts in the next shorter context. Returns its state there, if there is one. */
  #countInSuffix(context: number, found: number): number {
    const { contexts } = this;
    const suffix = contexts.suffix(context);
    if (suffix === 0) return 0;
    let state = contexts.find(suffix, contexts.byte(found));
    const hasRival = contexts.last(suffix) > 0 && state > contexts.states(suffix);
    if (hasRival && contexts.frequency(state) >= contexts.frequency(state - STATE)) {
      contexts.swap(state, state - STATE);
      state -= STATE;
    }
    this.#countLightly(suffix, state, 2, 32);
    return state;
  }

  #countLightly(context: number, state: number, amount: number, binaryCeiling: number): void {
    const { contexts } = this;
    const frequency = contexts.frequency(state);
    if (contexts.last(context) > 0) contexts.count(context, state, frequency < SUFFIX_CEILING ? amount : 0);
    else if (frequency < binaryCeiling) contexts.setFrequency(state, frequency + 1);
  }

  /**
   * `found` leads into the text, and the same byte in shorter contexts may lead to the same place. Each such state gets
   * a binary context for the byte that came next there. Returns the longest of them, or 0 if memory ran out.
   */
  *#createSuccessors(context: number, found: number, inSuffix: number, includeFound: boolean): Generator<void, number> {
    const { contexts } = this;
    const byte = contexts.byte(found);
    const place = contexts.successor(found);
    let count = 0;
    if (includeFound) this.#waiting[count++] = found;
    let base = context;
    for (let known = inSuffix; contexts.suffix(base) !== 0; known = 0) {
      base = contexts.suffix(base);
      const state = known || contexts.find(base, byte);
      if (known === 0) {
        const countsIfBinary = contexts.last(base) === 0 && contexts.last(contexts.suffix(base)) === 0;
        this.#countLightly(base, state, 1, countsIfBinary ? 24 : 0);
      }
      if (contexts.successor(state) !== place) {
        base = contexts.successor(state);
        break;
      }
      this.#wait(count++, state);
    }
    if (count === 0) return base;

    const nextByte = this.#memory.bytes[place] as number;
    const flags = (highByteFlag(byte) ? AFTER_HIGH_BYTE : 0) | highByteFlag(nextByte);
    const frequency = this.#inheritedFrequency(base, nextByte);
    while (count > 0) {
      const created = this.#memory.allocateContext();
      if (created === 0) return 0;
      if (created === JOIN_FIRST) {
        yield* this.#memory.joinFreeBlocks();
        continue;
      }
      contexts.setLast(created, 0);
      contexts.setFlags(created, flags);
      contexts.setState(contexts.onlyState(created), nextByte, frequency, place + 1);
      contexts.setSuffix(created, base);
      contexts.setSuccessor(this.#waiting[--count] as number, created);
      base = created;
    }
    return base;
  }

  /** A new binary context is as sure of its byte as its suffix is. */
  #inheritedFrequency(suffix: number, byte: number): number {
    const { contexts } = this;
    const frequency = contexts.frequency(contexts.find(suffix, byte));
    if (contexts.last(suffix) === 0) return frequency;
    const own = frequency - 1;
    const others = contexts.total(suffix) - contexts.last(suffix) - own;
    if (2 * own <= others) return 5 * own > others ? 2 : 1;
    return 1 + (((own + 2 * others - 3) / others) | 0);
  }

  /** `found` leads nowhere, so the next context is that of the first suffix that does. Returns 0 if memory ran out. */
  *#findSuccessor(context: number, found: number, inSuffix: number): Generator<void, number> {
    const { contexts } = this;
    const memory = this.#memory;
    const place = memory.textEnd;
    let count = 0;
    let shorter = context;
    let state = found;
    for (let known = inSuffix; state !== 0 && contexts.successor(state) === 0; known = 0) {
      this.#wait(count++, state);
      contexts.setSuccessor(state, place);
      this.ordersBelowMax++;
      shorter = contexts.suffix(shorter);
      state = shorter === 0 ? 0 : known || contexts.find(shorter, contexts.byte(found));
      if (state !== 0 && known === 0) this.#countLightly(shorter, state, 2, 32);
    }
    if (this.frozen) {
      const next = state === 0 ? this.#root : contexts.successor(state);
      while (count > 0) contexts.setSuccessor(this.#waiting[--count] as number, next);
      memory.textEnd = this.ordersBelowMax = 1;
      return next;
    }
    if (state === 0) return this.#root;
    if (contexts.successor(state) <= place)
      contexts.setSuccessor(state, yield* this.#createSuccessors(shorter, state, 0, true));
    if (this.ordersBelowMax === 1 && context === this.longest) {
      contexts.setSuccessor(found, contexts.successor(state));
      memory.textEnd--;
    }
    return contexts.successor(state);
  }

  #wait(index: number, state: number): void {
    if (index > this.#maxOrder) throw corrupt('the PPMd model has a context that is too long');
    this.#waiting[index] = state;
  }

  /** Teaches `escaped` the byte of `found`, weighted by its odds in `source`. Its states are to be at `states`. */
  #addState(escaped: number, states: number, source: number, found: number, successor: number): void {
    const { contexts } = this;
    const last = contexts.last(escaped);
    const sourceLast = contexts.last(source);
    let total = contexts.total(escaped) + (3 * last + 1 < sourceLast ? 1 : 0);
    if (last === 0) {
      const only = contexts.onlyState(escaped);
      const frequency =
        contexts.frequency(only) < MOST_FREQUENT / 4 - 1 ? 2 * contexts.frequency(only) : MOST_FREQUENT - 4;
      contexts.setState(states, contexts.byte(only), frequency, contexts.successor(only));
      total = frequency + this.firstEscapeShare + (sourceLast > 2 ? 1 : 0);
    }
    const weight = 2 * contexts.frequency(found) * (total + 6);
    const rest = contexts.total(source) - sourceLast - contexts.frequency(found) + total;
    const frequency =
      weight < 6 * rest
        ? 1 + +(weight > rest) + +(weight >= 4 * rest)
        : 4 + +(weight > 9 * rest) + +(weight > 12 * rest) + +(weight > 15 * rest);
    contexts.setState(states + (last + 1) * STATE, contexts.byte(found), frequency, successor);
    contexts.setStates(escaped, states);
    contexts.setLast(escaped, last + 1);
    contexts.setTotal(escaped, total + Math.max(frequency, 4));
    contexts.setFlags(escaped, contexts.flags(escaped) | highByteFlag(contexts.byte(found)));
  }

  /** Memory ran out at `failed`, on the way from the longest context to `source`. `next` follows if frozen. */
  *#restore(failed: number, source: number, next: number): Generator<void, boolean> {
    const memory = this.#memory;
    // Only a paused update is asked for its result.
    yield;
    memory.textEnd = 0;
    takeBackUpdate(this.contexts, this.longest, failed, source);
    if (this.frozen) {
      if (next < memory.unitsStart) throw corrupt('the frozen PPMd model has no context to go on with');
      this.longest = next;
      if (memory.freeBlocksOf(2) % 2 === 0) memory.requestsUntilJoin++;
      return false;
    }
    this.frozen = this.#restoreMethod === 'freeze';
    if (!this.frozen && (this.#restoreMethod === 'restart' || memory.usedBytes < memory.bytes.length >> 1)) {
      this.#restart();
      return true;
    }
    const pruner = new Pruner(this.contexts, this.#maxOrder);
    yield* this.frozen ? pruner.dropBinaryContexts(this.#root) : pruner.cutOff(this.#root);
    memory.requestsUntilJoin = 0;
    this.longest = this.#root;
    this.ordersBelowMax = this.#maxOrder;
    return false;
  }
}
