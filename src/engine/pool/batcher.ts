/** About 3 ms of work: long enough to hide the cost of a message, short enough to share out evenly. */
const BATCH_COST = 512 * 1024;
/** A batch that has stopped growing leaves after this long, so that a slow producer's entries do not wait. */
const LINGER_MILLISECONDS = 2;

/** Gathers small items, so that many share one job. */
export class Batcher<Item> {
  #items: Item[] = [];
  #cost = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  readonly #submit: (items: Item[], cost: number) => void;

  constructor(submit: (items: Item[], cost: number) => void) {
    this.#submit = submit;
  }

  add(item: Item, cost: number): void {
    this.#items.push(item);
    this.#cost += cost;
    if (this.#cost >= BATCH_COST) this.flush();
    else this.#timer ??= setTimeout(() => this.flush(), LINGER_MILLISECONDS);
  }

  flush(): void {
    const items = this.#items;
    const cost = this.#cost;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#items = [];
    this.#cost = 0;
    if (items.length > 0) this.#submit(items, cost);
  }
}
