// Opens the sources of later entries early, so that the waits for slow ones overlap. Order and bytes stay the same.
import { copyOf, NO_BYTES } from '../engine/base/bytes.js';
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { crc32 } from '../engine/codec/crc32.js';
import { type ByteSource, bytesOf, type OpenSource, openSource } from '../engine/io/source.js';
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

/** A piece of this size, as from a socket, is always taken. It would wait in some other buffer anyway. */
const SMALL_PIECE_BYTES = 256 * 1024;

/** What the early sources of all calls hold together, and have reserved for the pieces that they wait for. */
let heldBytes = 0;

/** One call's view of the memory for early sources. Nobody knows how large a piece is before it has come. */
class Allowance {
  readonly #budget = bufferBudget();
  /** The guess for the next piece: the last one that was a source's first, or any larger one since. */
  expected = 0;

  hasRoomFor(bytes: number): boolean {
    return heldBytes + bytes <= this.#budget;
  }

  /** Whether a piece may come, or stay, that cannot be refused without giving its source up. */
  admits(bytes: number): boolean {
    return bytes <= SMALL_PIECE_BYTES || this.hasRoomFor(bytes);
  }
}

export class Prefetcher {
  readonly width: number;
  readonly #allowance = new Allowance();
  readonly #lane: Lane;
  /** In the order of the inputs. */
  readonly #unopened = new Set<EarlySource>();
  readonly #opened = new Set<EarlySource>();
  readonly #change = new Condition();
  /** Nothing is opened before the writer asks for the first source: it may only be answering a HEAD request. */
  #started = false;
  #awaitsAnswer = false;

  constructor(width: number, lane: Lane) {
    this.width = width;
    this.#lane = lane;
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
    const source = new EarlySource(open, isWanted, this.#allowance);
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
      if (!this.#started || this.#awaitsAnswer || this.#opened.size >= this.width) return;
      if (!this.#allowance.admits(this.#allowance.expected)) return;
      this.#unopened.delete(source);
      // Noted first, because the caller's function may abort the call.
      this.#opened.add(source);
      if (source.start()) this.#awaitAnswer(source);
      else this.#opened.delete(source);
    }
  }

  /** A source that answers at once shows how large the pieces are, before any more of its kind are opened. */
  #awaitAnswer({ answered }: EarlySource): void {
    this.#awaitsAnswer = true;
    void Promise.race([answered, this.#lane.nextTurn()]).then(() => {
      this.#awaitsAnswer = false;
      this.#fill();
    });
  }
}

/** The first bytes of a source. */
interface Start {
  length: number;
  crc: number;
}

class EarlySource {
  /** Resolves once an early start has brought its first piece, or has failed. */
  answered: Promise<unknown> | undefined;
  readonly #open: Open;
  readonly #isWanted: () => boolean;
  readonly #allowance: Allowance;
  readonly #pieces: Uint8Array[] = [];
  #bytes = 0;
  /** Its part of `heldBytes`. */
  #held = 0;
  #state: 'unopened' | 'early' | 'taken' | 'cancelled' = 'unopened';
  #source: OpenSource | undefined;
  /** Settles once the early reading has stopped. Its failure waits for the entry's turn, and so gets its name. */
  #reading: Promise<void> | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #dropped: Start | undefined;

  constructor(open: Open, isWanted: () => boolean, allowance: Allowance) {
    this.#open = open;
    this.#isWanted = isWanted;
    this.#allowance = allowance;
  }

  start(): boolean {
    if (!this.#isWanted()) return false;
    this.#state = 'early';
    const first = this.#readFirst();
    this.answered = first.catch(ignore);
    this.#reading = first.then(() => this.#readOn()).finally(() => this.#hold(this.#bytes));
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
        return value ? { value } : (this.#source?.next() ?? { done: true, value: undefined });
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
    this.#hold(0);
    this.#state = state;
  }

  #hold(bytes: number): void {
    if (this.#state !== 'early') return;
    heldBytes += bytes - this.#held;
    this.#held = bytes;
  }

  /** The first piece is read whatever the budget says, since a source may have it in memory already. */
  async #readFirst(): Promise<void> {
    this.#hold(this.#allowance.expected);
    const opened = await this.#open();
    const whole = bytesOf(opened);
    if (!whole) this.#source = openSource(opened);
    if (this.#state === 'cancelled') return this.#source?.cancel();
    const piece = whole ?? (await this.#nextPiece());
    this.#allowance.expected = piece?.length ?? 0;
    if (piece?.length) this.#keep(piece);
  }

  async #readOn(): Promise<void> {
    const allowance = this.#allowance;
    const isUnfinished = (): boolean => this.#state === 'early' && this.#source !== undefined;
    while (isUnfinished() && this.#bytes < BYTES_PER_SOURCE && allowance.hasRoomFor(allowance.expected)) {
      this.#hold(this.#bytes + allowance.expected);
      const piece = await this.#nextPiece();
      allowance.expected = Math.max(allowance.expected, piece?.length ?? 0);
      if (piece) this.#keep(piece);
    }
    if (isUnfinished()) this.#timer = setTimeout(() => this.#giveUp(), LONGEST_WAIT_MS);
  }

  async #nextPiece(): Promise<Uint8Array | undefined> {
    const { done, value } = await (this.#source as OpenSource).next();
    if (done) this.#source = undefined;
    return done ? undefined : value;
  }

  #keep(piece: Uint8Array): void {
    const reserved = this.#held - this.#bytes;
    this.#hold(this.#bytes);
    this.#bytes += piece.length;
    const fits = this.#state !== 'early' || piece.length <= reserved || this.#allowance.admits(piece.length);
    // A source may reuse its buffer.
    this.#pieces.push(fits ? copyOf(piece) : piece);
    if (fits) this.#hold(this.#bytes);
    else this.#giveUp();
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
    const error = new ZipError(
      'SOURCE_CHANGED',
      'The source could not wait for its turn, was opened again, and began otherwise.',
    );
    throw withRemedy(error, remedy`Make its function start from the beginning, or leave out ${option('prefetch')}.`);
  };
  return { [Symbol.asyncIterator]: () => ({ next, cancel: (reason: unknown) => source.cancel(reason) }) };
}
