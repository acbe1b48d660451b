// The decoders' view of compressed data: a buffer that is filled asynchronously and then read in tight loops.

import { nextTurn } from '#primitives';
import { NO_BYTES } from '../../base/bytes.js';
import { ZipError } from '../../base/errors.js';
import type { Decoder, EntryFacts } from '../methods.js';

/** Readable bytes on both sides of the data, so that a hot loop may overrun a little and check afterwards. */
const MARGIN = 256;
const USUAL_CAPACITY = 64 * 1024;
/** Bytes read or produced between turns of the event loop: some 10 ms of LZMA or bzip2. */
const BYTES_PER_TURN = 256 * 1024;
/** Code that is not yet optimised is ten times slower, so the clock has a say too. On Cloudflare it stands still. */
const MILLISECONDS_PER_TURN = 5;

export function corrupt(reason: string): ZipError {
  return new ZipError('CORRUPT_DATA', reason);
}

export function endsEarly(): ZipError {
  return corrupt('the compressed data ends too early');
}

/** A decoder that runs `decode`, shares the thread with other work, and lets go of its chunks however that ends. */
export function asDecoder(decode: (input: Input, entry: EntryFacts) => AsyncIterable<Uint8Array>): Decoder {
  return async function* (chunks, entry) {
    const iterator = chunks[Symbol.asyncIterator]();
    const input = new Input(iterator);
    try {
      for await (const piece of decode(input, entry)) {
        if (piece.length > 0) yield piece;
        await input.pace(piece.length);
      }
    } finally {
      if (!input.ended) await iterator.return?.();
    }
  };
}

/** The unread data is `bytes` from `position` to `end`. Any method that waits for data may move it to other memory. */
export class Input {
  bytes = new Uint8Array(2 * MARGIN);
  view = new DataView(this.bytes.buffer);
  position = MARGIN;
  end = MARGIN;
  /** True once nothing more will follow `end`. */
  ended = false;
  readonly #chunks: AsyncIterator<Uint8Array>;
  #pending = NO_BYTES;
  #received = 0;
  #bytesSinceTurn = 0;
  #lastTurn = performance.now();

  constructor(chunks: AsyncIterator<Uint8Array>) {
    this.#chunks = chunks;
  }

  get available(): number {
    return this.end - this.position;
  }

  /** How many bytes have been read in all. */
  get consumed(): number {
    return this.#received - this.available;
  }

  /** Makes `length` bytes available, or all that are left. */
  async fill(length: number): Promise<void> {
    const before = this.#received;
    while (this.available < length && !this.ended) {
      if (this.#pending.length > 0) this.#append(length);
      else {
        const next = await this.#chunks.next();
        if (next.done) this.ended = true;
        else this.#pending = next.value;
      }
    }
    if (this.#received > before) await this.pace(this.#received - before);
  }

  /** Makes `length` bytes available, or throws. */
  async need(length: number): Promise<void> {
    await this.fill(length);
    if (this.available < length) throw endsEarly();
  }

  async atEnd(): Promise<boolean> {
    await this.fill(1);
    return this.available === 0;
  }

  /** The next `length` bytes, valid until the next asynchronous call. */
  async take(length: number): Promise<Uint8Array> {
    await this.need(length);
    this.position += length;
    return this.bytes.subarray(this.position - length, this.position);
  }

  async skip(length: number): Promise<void> {
    for (let left = length; left > 0; left -= USUAL_CAPACITY) await this.take(Math.min(left, USUAL_CAPACITY));
  }

  /** Reads a little-endian number of `length` bytes. */
  async number(length: number): Promise<number> {
    await this.need(length);
    return this.availableNumber(length);
  }

  /** The same, from bytes that are known to be available. */
  availableNumber(length: number): number {
    let value = 0;
    for (let index = length - 1; index >= 0; index--) value = value * 256 + this.view.getUint8(this.position + index);
    this.position += length;
    return value;
  }

  /** Counts `bytes` of work, and gives the event loop a turn when one is due. */
  async pace(bytes: number): Promise<void> {
    this.#bytesSinceTurn += bytes;
    if (this.#bytesSinceTurn >= BYTES_PER_TURN || performance.now() - this.#lastTurn > MILLISECONDS_PER_TURN)
      await this.giveTurn();
  }

  async giveTurn(): Promise<void> {
    await nextTurn();
    this.#bytesSinceTurn = 0;
    this.#lastTurn = performance.now();
  }

  #append(wanted: number): void {
    if (this.end + MARGIN === this.bytes.length) this.#makeRoom(wanted);
    const piece = this.#pending.subarray(0, this.bytes.length - MARGIN - this.end);
    this.bytes.set(piece, this.end);
    this.end += piece.length;
    this.#received += piece.length;
    this.#pending = this.#pending.subarray(piece.length);
  }

  /** Leaves the buffer at least half empty, so that moving data costs no more than reading it. */
  #makeRoom(wanted: number): void {
    const unread = this.bytes.subarray(this.position, this.end);
    const capacity = 2 * Math.min(unread.length + this.#pending.length, Math.max(wanted, USUAL_CAPACITY));
    if (capacity + 2 * MARGIN > this.bytes.length) {
      this.bytes = new Uint8Array(capacity + 2 * MARGIN);
      this.view = new DataView(this.bytes.buffer);
    }
    this.bytes.set(unread, MARGIN);
    this.position = MARGIN;
    this.end = MARGIN + unread.length;
  }
}
