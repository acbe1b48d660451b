// Turns chunks of any size into a buffer that headers can be parsed from. Both readers pull their bytes through it.

import { concat, NO_BYTES } from '../base/bytes.js';
import { quote } from '../base/errors.js';
import { truncatedError } from '../format/sniff.js';
import { Condition, ignore } from '../io/waiting.js';

/** So that a source of single bytes does not pile up a million arrays. */
const AHEAD_CHUNKS = 256;
/** Small chunks that have piled up are joined to about this size, so that each job gets a worthwhile piece. */
const JOINED_BYTES = 256 * 1024;

/** A chunk of this size is always worth passing on by itself, as far as copying goes. */
const UNJOINED_BYTES = 16 * 1024;

/** Looks at and consumes bytes from chunks of any size. The chunks must stay valid, and so do the views handed out. */
export class ByteReader {
  /** The bytes at hand, from `position` on. */
  buffered: Uint8Array = NO_BYTES;
  /** Whether what is at hand goes straight into jobs. If not, only really small chunks are worth joining. */
  joinsChunks = true;
  /** How far the source may run ahead while the reader's owner is busy. */
  aheadBytes = 1024 * 1024;
  readonly #chunks: AsyncIterator<Uint8Array>;
  readonly #arrived: Uint8Array[] = [];
  #arrivedBytes = 0;
  #wanted = 0;
  readonly #change = new Condition();
  #pulling: Promise<void> | undefined;
  #ended = false;
  #failure: { error: unknown } | undefined;

  constructor(
    chunks: AsyncIterable<Uint8Array>,
    public position = 0,
  ) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** Makes `buffered` at least `count` long. False if the source ends first, with all that is left at hand. */
  async fill(count: number): Promise<boolean> {
    if (this.buffered.length >= count) return true;
    this.#wanted = count - this.buffered.length;
    while (this.#arrivedBytes < this.#wanted && !this.#ended) {
      this.#pull();
      await this.#change.changed();
    }
    if (this.#arrivedBytes < this.#wanted && this.#failure) throw this.#failure.error;
    this.#join(count);
    this.#wanted = 0;
    this.#pull();
    return this.buffered.length >= count;
  }

  /**
   * Lengthens `buffered` to `count`, as far as that takes no waiting. It is for a caller that always leaves a few bytes
   * unconsumed, to whom `fill` would add just what it asks for each time.
   */
  extend(count: number): void {
    const reachable = Math.min(count, JOINED_BYTES, this.arrivedBytes);
    if (this.buffered.length >= reachable) return;
    this.#join(reachable);
    this.#pull();
  }

  /** Like `fill`, where an end would mean that the entry is cut short. */
  async require(count: number, entry: string): Promise<void> {
    if (!(await this.fill(count))) throw truncatedError(`inside entry ${quote(entry)}`, entry);
  }

  consume(count: number): Uint8Array {
    const bytes = this.buffered.subarray(0, count);
    this.skip(count);
    return bytes;
  }

  skip(count: number): void {
    this.buffered = this.buffered.subarray(count);
    this.position += count;
  }

  /** How much can be had without waiting. */
  get arrivedBytes(): number {
    return this.buffered.length + this.#arrivedBytes;
  }

  /** Fills `target` from what has arrived, and consumes nothing. */
  copyTo(target: Uint8Array): void {
    for (let length = 0, next = 0; length < target.length; next++) {
      const chunk = next === 0 ? this.buffered : (this.#arrived[next - 1] as Uint8Array);
      const part = chunk.subarray(0, target.length - length);
      target.set(part, length);
      length += part.length;
    }
  }

  /** Consumes bytes that `copyTo` has seen. */
  consumeCopied(count: number): Uint8Array[] {
    const end = this.position + count;
    const pieces: Uint8Array[] = [];
    while (end - this.position > this.buffered.length) {
      pieces.push(this.consume(this.buffered.length));
      this.buffered = this.#arrived.shift() as Uint8Array;
      this.#arrivedBytes -= this.buffered.length;
    }
    pieces.push(this.consume(end - this.position));
    this.#pull();
    return pieces;
  }

  /** Consumes up to `end`, in pieces as they come. */
  async *until(end: number, entry: string): AsyncGenerator<Uint8Array> {
    while (this.position < end) {
      await this.require(1, entry);
      yield this.consume(Math.min(this.buffered.length, end - this.position));
    }
  }

  /** Reads to the end of the source, and drops it. */
  async drain(): Promise<void> {
    while (await this.fill(1)) this.skip(this.buffered.length);
  }

  /** Like `close`, for a source that cannot interrupt a stalled read, and that its owner will close. */
  abandon(): void {
    this.close().catch(ignore);
  }

  async close(): Promise<void> {
    this.#ended = true;
    // Sources that can interrupt a stalled read do so on `return`, so it must not wait its turn.
    await Promise.all([this.#chunks.return?.().catch(ignore), this.#pulling]);
  }

  #join(count: number): void {
    const parts = this.buffered.length > 0 ? [this.buffered] : [];
    let length = this.buffered.length;
    let taken = 0;
    const large = this.joinsChunks ? JOINED_BYTES : UNJOINED_BYTES;
    while (taken < this.#arrived.length && length < Math.max(count, large)) {
      const chunk = this.#arrived[taken] as Uint8Array;
      // Of a large chunk, only what is needed now is copied. Its rest is then used as it is.
      const part = length > 0 && chunk.length >= large ? chunk.subarray(0, Math.max(count - length, 0)) : chunk;
      if (part.length > 0) parts.push(part);
      length += part.length;
      if (part.length < chunk.length) {
        this.#arrived[taken] = chunk.subarray(part.length);
        break;
      }
      taken++;
    }
    this.#arrived.splice(0, taken);
    this.#arrivedBytes -= length - this.buffered.length;
    this.buffered = parts.length === 1 ? (parts[0] as Uint8Array) : concat(parts);
  }

  get #hungry(): boolean {
    return (
      !this.#ended &&
      (this.#arrivedBytes < this.#wanted ||
        (this.#arrivedBytes < this.aheadBytes && this.#arrived.length < AHEAD_CHUNKS))
    );
  }

  #pull(): void {
    if (this.#hungry) this.#pulling ??= this.#pullWhileHungry();
  }

  async #pullWhileHungry(): Promise<void> {
    try {
      do {
        const next = await this.#chunks.next();
        if (next.done) this.#ended = true;
        else {
          this.#arrived.push(next.value);
          this.#arrivedBytes += next.value.length;
        }
        if (this.#arrivedBytes >= this.#wanted) this.#change.notify();
      } while (this.#hungry);
    } catch (error) {
      this.#failure = { error };
      this.#ended = true;
    }
    this.#pulling = undefined;
    this.#change.notify();
  }
}
