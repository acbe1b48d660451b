// Gathers small items of one call, so that many share one job.
import type { Lane } from './lane.js';

/** About 3 ms of work: long enough to hide the cost of a message, short enough to share out evenly. */
const BATCH_COST = 512 * 1024;
/** A batch that has stopped growing leaves after this long, so that a slow producer's entries do not wait. */
const LINGER_MILLISECONDS = 2;

export class Batcher<Item> {
  #items: Item[] = [];
  #cost = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #awaitsTurn = false;
  readonly #submit: (items: Item[], cost: number) => void;
  readonly #lane: Lane;

  /** A batch that is filled and flushed within one turn of the event loop costs no timer. */
  constructor(submit: (items: Item[], cost: number) => void, lane: Lane) {
    this.#submit = submit;
    this.#lane = lane;
  }

  get isEmpty(): boolean {
    return this.#items.length === 0;
  }

  /** The batch leaves once its cost is `enough`. */
  add(item: Item, cost: number, enough = BATCH_COST): void {
    this.#items.push(item);
    this.#cost += cost;
    if (this.#cost >= enough) this.flush();
    else if (!this.#awaitsTurn) {
      this.#awaitsTurn = true;
      this.#lane.nextTurn().then(() => this.#linger());
    }
  }

  flush(): void {
    const items = this.#items;
    const cost = this.#cost;
    if (items.length === 0) return;
    if (this.#timer !== undefined) clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#items = [];
    this.#cost = 0;
    this.#submit(items, cost);
  }

  #linger(): void {
    this.#awaitsTurn = false;
    if (this.#items.length > 0) this.#timer ??= setTimeout(() => this.flush(), LINGER_MILLISECONDS);
  }
}
