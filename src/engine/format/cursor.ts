// Little-endian fields in order. Plain byte access, because a DataView for each small record costs more than it saves.

import { NO_BYTES } from '../base/bytes.js';

const TWO_TO_32 = 2 ** 32;

export function uint16At(bytes: Uint8Array, offset: number): number {
  return (bytes[offset] ?? 0) | ((bytes[offset + 1] ?? 0) << 8);
}

export function uint32At(bytes: Uint8Array, offset: number): number {
  const low = (bytes[offset] ?? 0) | ((bytes[offset + 1] ?? 0) << 8);
  return (low | ((bytes[offset + 2] ?? 0) << 16) | ((bytes[offset + 3] ?? 0) << 24)) >>> 0;
}

/** Exact up to 2^53, which is more than any real size; larger values fail the bounds checks that follow. */
export function uint64At(bytes: Uint8Array, offset: number): number {
  return uint32At(bytes, offset) + uint32At(bytes, offset + 4) * TWO_TO_32;
}

/** Reads zeros past the end, so callers check `remaining` once for a whole record. */
export class ReadCursor {
  readonly #source: Uint8Array;

  constructor(
    source: Uint8Array,
    public offset = 0,
  ) {
    this.#source = source;
  }

  get remaining(): number {
    return this.#source.length - this.offset;
  }

  uint8(): number {
    return this.#source[this.skip(1)] ?? 0;
  }

  uint16(): number {
    this.offset += 2;
    return uint16At(this.#source, this.offset - 2);
  }

  uint32(): number {
    this.offset += 4;
    return uint32At(this.#source, this.offset - 4);
  }

  uint64(): number {
    return uint64At(this.#source, this.skip(8));
  }

  bytes(length: number): Uint8Array {
    return this.#source.subarray(this.skip(length), this.offset);
  }

  /** Moves on, and returns where the cursor was. */
  skip(length: number): number {
    this.offset += length;
    return this.offset - length;
  }
}

/** Appends to a buffer that grows as needed. */
export class WriteCursor {
  #buffer: Uint8Array;
  /** Off V8's heap, making an array costs far more than a few more kilobytes do. */
  #leastGrowth = 4096;
  length = 0;

  // V8 keeps arrays of up to 64 bytes on its heap, where they are far cheaper to make.
  constructor(capacity = 64) {
    this.#buffer = new Uint8Array(capacity);
  }

  uint8(value: number): this {
    const offset = this.#extend(1);
    this.#buffer[offset] = value;
    return this;
  }

  uint16(value: number): this {
    const offset = this.#extend(2);
    this.#buffer[offset] = value;
    this.#buffer[offset + 1] = value >>> 8;
    return this;
  }

  uint32(value: number): this {
    return this.uint16(value).uint16(value >>> 16);
  }

  uint64(value: number): this {
    return this.uint32(value % TWO_TO_32).uint32(Math.floor(value / TWO_TO_32));
  }

  bytes(bytes: Uint8Array): this {
    if (bytes.length === 0) return this;
    const offset = this.#extend(bytes.length);
    this.#buffer.set(bytes, offset);
    return this;
  }

  zeros(count: number): this {
    const offset = this.#extend(count);
    this.#buffer.fill(0, offset, this.length);
    return this;
  }

  /** All of the buffer, also what is not written yet. It stays the same while there is room in it. */
  get buffer(): Uint8Array {
    return this.#buffer;
  }

  /** What was written, without a copy: valid until the cursor is used again. */
  view(): Uint8Array {
    return this.#buffer.subarray(0, this.length);
  }

  /** What was written, in a buffer of its own. The cursor starts over. */
  take(): Uint8Array {
    const written = this.#buffer.slice(0, this.length);
    this.length = 0;
    return written;
  }

  /** Like `take`, without a copy: the buffer goes with it, and may be longer. The next will be as long from the start. */
  handOver(): Uint8Array {
    if (this.length === 0) return NO_BYTES;
    const written = this.view();
    this.#leastGrowth = this.length + (this.length >> 3);
    this.#buffer = NO_BYTES;
    this.length = 0;
    return written;
  }

  #extend(count: number): number {
    const offset = this.length;
    this.length += count;
    if (this.length > this.#buffer.length) {
      const larger = new Uint8Array(Math.max(this.length, this.#buffer.length * 2, this.#leastGrowth));
      larger.set(this.#buffer);
      this.#buffer = larger;
    }
    return offset;
  }
}
