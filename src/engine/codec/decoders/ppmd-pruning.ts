// How a PPMd model makes room when its memory is full, short of starting again. A large model takes seconds to walk,
// so each way is a generator that yields now and then.
import { type Contexts, STATE, unitsFor } from './ppmd-contexts.js';
import { STEPS_PER_YIELD } from './ppmd-memory.js';

/** A binary context up to this order stays when it loses its successor. */
const KEPT_ORDERS = 9;
/** What a freed unit has in the place of a context's flags. */
const FREED_FLAGS = 0xff;

/** Keeps only the first state of a context. A binary context counts on another scale. */
function reduceToBinary(contexts: Contexts, context: number): void {
  contexts.makeBinary(context, (contexts.frequency(contexts.states(context)) + 11) >> 3);
}

/**
 * An update ran out of memory at `failed`, on its way from `longest` down to `source`. The contexts that it had reached
 * lose their new states again, and the others expect more escapes.
 */
export function takeBackUpdate(contexts: Contexts, longest: number, failed: number, source: number): void {
  let context = longest;
  for (; context !== failed; context = contexts.suffix(context)) {
    const states = contexts.states(context);
    if (contexts.last(context) > 1) contexts.truncate(context, contexts.last(context) - 1, false);
    else {
      reduceToBinary(contexts, context);
      contexts.memory.freeTowardsText(states, 1);
    }
  }
  for (; context !== source; context = contexts.suffix(context)) {
    const last = contexts.last(context);
    const only = contexts.onlyState(context);
    if (last === 0) contexts.setFrequency(only, (contexts.frequency(only) + 1) >> 1);
    else {
      contexts.setTotal(context, contexts.total(context) + 4);
      if (contexts.total(context) > 128 + 4 * last) contexts.truncate(context, last, true);
    }
  }
}

export class Pruner {
  readonly #contexts: Contexts;
  readonly #maxOrder: number;
  #steps = 0;

  constructor(contexts: Contexts, maxOrder: number) {
    this.#contexts = contexts;
    this.#maxOrder = maxOrder;
  }

  /** Cuts off the tips of the tree, again and again, until a quarter of the memory is free. */
  *cutOff(root: number): Generator<void> {
    const { memory } = this.#contexts;
    do {
      yield* this.#cutContext(root, 0);
      for (const _ of memory.widenTextGap()) if (this.#yieldIsDue()) yield;
    } while (memory.usedBytes > 3 * (memory.bytes.length >> 2));
  }

  /** Before a model is frozen, it forgets the text, and binary contexts that say no more than their suffixes. */
  *dropBinaryContexts(context: number, order = 0): Generator<void, number> {
    const contexts = this.#contexts;
    if (this.#yieldIsDue()) yield;
    const last = contexts.last(context);
    const first = last === 0 ? contexts.onlyState(context) : contexts.states(context);
    for (let state = first + last * STATE; state >= first; state -= STATE) {
      const descends = this.#leadsToContext(state) && order < this.#maxOrder;
      contexts.setSuccessor(state, descends ? yield* this.dropBinaryContexts(contexts.successor(state), order + 1) : 0);
    }
    if (last > 0 || contexts.successor(first) !== 0) return context;
    const suffix = contexts.suffix(context);
    if (contexts.last(suffix) > 0 && contexts.flags(suffix) !== FREED_FLAGS) return context;
    contexts.memory.free(context, 1);
    return 0;
  }

  /** Drops the states that lead to no context. Returns the context, or 0 if that went too. */
  *#cutContext(context: number, order: number): Generator<void, number> {
    const contexts = this.#contexts;
    const { memory } = contexts;
    if (this.#yieldIsDue()) yield;
    const oldLast = contexts.last(context);
    if (oldLast > 0) contexts.setStates(context, memory.moveAwayFromText(contexts.states(context), unitsFor(oldLast)));
    const first = oldLast === 0 ? contexts.onlyState(context) : contexts.states(context);
    let last = oldLast;
    for (let state = first + last * STATE; state >= first; state -= STATE) {
      if (this.#leadsToContext(state)) {
        const successor = contexts.successor(state);
        contexts.setSuccessor(state, order < this.#maxOrder ? yield* this.#cutContext(successor, order + 1) : 0);
      } else {
        contexts.setSuccessor(state, 0);
        contexts.swap(state, first + last-- * STATE);
      }
    }
    // The root keeps all its states, so that every byte can still be coded.
    return order === 0 ? context : this.#keepStates(context, last, order);
  }

  #keepStates(context: number, last: number, order: number): number {
    const contexts = this.#contexts;
    const { memory } = contexts;
    const oldLast = contexts.last(context);
    if (oldLast === 0) {
      if (last === 0 && (order <= KEPT_ORDERS || contexts.successor(contexts.onlyState(context)) !== 0)) return context;
    } else if (last > 0) {
      if (last < oldLast) contexts.truncate(context, last, contexts.total(context) > 16 * last);
      return context;
    } else {
      const states = contexts.states(context);
      if (last === 0) reduceToBinary(contexts, context);
      memory.free(states, unitsFor(oldLast));
      if (last === 0) return context;
    }
    memory.freeTowardsText(context, 1);
    return 0;
  }

  #leadsToContext(state: number): boolean {
    return this.#contexts.successor(state) >= this.#contexts.memory.unitsStart;
  }

  #yieldIsDue(): boolean {
    return ++this.#steps % STEPS_PER_YIELD === 0;
  }
}
