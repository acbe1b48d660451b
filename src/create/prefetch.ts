// Opens the sources of later entries early, so that the waits for slow ones overlap. Order and bytes stay the same.
import { copyOf, NO_BYTES } from '../engine/base/bytes.js';
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { crc32 } from '../engine/codec/crc32.js';
import { type ByteSource, type OpenSource, openSource } from '../engine/io/source.js';
import { Condition, ignore } from '../engine/io/waiting.js';
import type { Lane } from '../engine/pool/lane.js';
import { bufferBudget } from '../platform/memory-budget.js';

type Open = () => Promise<ByteSource>;

/** The most that is read of one source before its turn. Most objects that are zipped by the hundred end sooner. */
const BYTES_PER_SOURCE = 4 * 1024 * 1024;
/**
 * Servers drop a connection that is not read from, and some do so in a way that looks like the end of the content. A
 * source that has waited this long is given up while that is still harmless, and opened again at its turn.
 */
const LONGEST_WAIT_MS = 5000;

/** What the early sources of all calls hold together. */
let heldBytes = 0;

export class Prefetcher {
  readonly width: number;
  readonly #budget = bufferBudget();
  /** In the order of the inputs. */
  readonly #unopened = new Set<EarlySource>();
  readonly #opened = new Set<EarlySource>();
  readonly #change = new Condition();
  /** Nothing is opened before the writer asks for the first source: it may only be answering a HEAD request. */
  #started = false;

  constructor(width: number, lane: Lane) {
    this.width = width;
    lane.onStop((error) => this.cancel(error));
  }

  /** Whether it could use more sources than it has been told of. */
  get hasRoom(): boolean {
    return this.#unopened.size + this.#opened.size <= this.width;
  }

  changed(): Promise<void> {
    return this.#change.changed();
  }

  /** Gives what to call in place of `open` at the entry's turn. `isWanted` is asked just before an early start. */
  add(open: Open, isWanted: () => boolean): Open {
    const source = new EarlySource(open, isWanted, this.#budget);
    this.#unopened.add(source);
    this.#fill();
    return () => {
      this.#unopened.delete(source);
      this.#opened.delete(source);
      const taken = source.take();
      this.#started = true;
      this.#fill();
      this.#change.notify();
      return taken;
    };
  }

  /** Releases every source that was opened and not taken. */
  cancel(reason?: ZipError): void {
    this.#started = false;
    for (const source of this.#opened) source.cancel(reason);
    this.#opened.clear();
    this.#unopened.clear();
    this.#change.notify();
  }

  #fill(): void {
    for (const source of this.#unopened) {
      if (!this.#started || this.#opened.size >= this.width) return;
      this.#unopened.delete(source);
      // Noted first, because the caller's function may abort the call.
      this.#opened.add(source);
      if (!source.start()) this.#opened.delete(source);
    }
  }
}

/** The first bytes of a source. */
interface Start {
  length: number;
  crc: number;
}

class EarlySource {
  readonly #open: Open;
  readonly #isWanted: () => boolean;
  readonly #budget: number;
  readonly #pieces: Uint8Array[] = [];
  #bytes = 0;
  #state: 'unopened' | 'early' | 'taken' | 'cancelled' = 'unopened';
  #source: OpenSource | undefined;
  /** Settles once the early reading has stopped. Its failure waits for the entry's turn, and so gets its name. */
  #reading: Promise<void> | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #dropped: Start | undefined;

  constructor(open: Open, isWanted: () => boolean, budget: number) {
    this.#open = open;
    this.#isWanted = isWanted;
    this.#budget = budget;
  }

  start(): boolean {
    if (!this.#isWanted()) return false;
    this.#state = 'early';
    this.#reading = this.#readStart();
    this.#reading.catch(ignore);
    return true;
  }

  async take(): Promise<ByteSource> {
    if (this.#dropped) return startingWith(this.#dropped, openSource(await this.#open()));
    if (this.#state !== 'early') return this.#open();
    this.#stopHolding('taken');
    const rest = {
      next: async (): Promise<IteratorResult<Uint8Array>> => {
        if (this.#pieces.length === 0) await this.#reading;
        const value = this.#pieces.shift();
        return value ? { value } : (this.#source as OpenSource).next();
      },
      cancel: (reason: unknown): void => this.cancel(reason),
    };
    return { [Symbol.asyncIterator]: () => rest };
  }

  cancel(reason?: unknown): void {
    this.#stopHolding('cancelled');
    this.#pieces.length = 0;
    this.#source?.cancel(reason);
  }

  #stopHolding(state: 'taken' | 'cancelled'): void {
    clearTimeout(this.#timer);
    if (this.#state === 'early') heldBytes -= this.#bytes;
    this.#state = state;
  }

  async #readStart(): Promise<void> {
    const source = openSource(await this.#open());
    this.#source = source;
    while (this.#state === 'early' && this.#bytes < BYTES_PER_SOURCE && heldBytes < this.#budget) {
      const { done, value } = await source.next();
      if (done) return;
      // A source may reuse its buffer.
      this.#pieces.push(copyOf(value));
      this.#bytes += value.length;
      if (this.#state === 'early') heldBytes += value.length;
    }
    if (this.#state === 'cancelled') source.cancel();
    if (this.#state === 'early') this.#timer = setTimeout(() => this.#giveUp(), LONGEST_WAIT_MS);
  }

  #giveUp(): void {
    this.#dropped = { length: this.#bytes, crc: this.#pieces.reduce((crc, piece) => crc32(piece, crc), 0) };
    this.cancel();
  }
}

/** A function that goes on where its first source stopped, as with a shared cursor, would lose what was dropped. */
function startingWith(start: Start, source: OpenSource): ByteSource {
  let left = start.length;
  let crc = 0;
  const next = async (): Promise<IteratorResult<Uint8Array>> => {
    const result = await source.next();
    if (left === 0) return result;
    const part = result.value?.subarray(0, left) ?? NO_BYTES;
    crc = crc32(part, crc);
    left -= part.length;
    if (!result.done && (left > 0 || crc === start.crc)) return result;
    const error = new ZipError('SOURCE_CHANGED', 'The source was opened again after a long wait, and began otherwise.');
    throw withRemedy(error, remedy`Make its function start from the beginning, or leave out ${option('prefetch')}.`);
  };
  return { [Symbol.asyncIterator]: () => ({ next, cancel: (reason: unknown) => source.cancel(reason) }) };
}
