// A channel over a buffer that grows.
import { NO_BYTES } from '../base/bytes.js';
import { asZipError } from '../base/errors.js';
import type { RandomAccessChannel, ReadableChannel, SeekableChannel } from './channel.js';
import { checkAmount, checkBytes } from './checks.js';

/**
 * Bytes in memory. Reading starts at the first byte; writing adds to the end. There is nothing to close.
 *
 * @example
 * ```js
 * import { MemoryChannel } from 'zipflume/io';
 *
 * const memory = new MemoryChannel();
 * await memory.write(Uint8Array.of(1, 2, 3));
 * await memory.writeAt(Uint8Array.of(9), 0);
 * console.log(memory.bytes().join()); // → 9,2,3
 * ```
 */
export class MemoryChannel implements ReadableChannel, SeekableChannel, RandomAccessChannel {
  #buffer: Uint8Array;
  #length: number;
  #readPosition = 0;
  readonly #firstWritten: number;

  /** Starts with `bytes`, which are neither copied nor ever changed. */
  constructor(bytes: Uint8Array = NO_BYTES) {
    checkBytes('the content', bytes);
    this.#buffer = bytes;
    this.#length = bytes.length;
    this.#firstWritten = bytes.length;
  }

  /** A view of the whole content. */
  bytes(): Uint8Array {
    return this.#buffer.subarray(0, this.#length);
  }

  async size(): Promise<number> {
    return this.#length;
  }

  async read(target: Uint8Array): Promise<number> {
    const count = this.#copyOut(target, this.#readPosition);
    this.#readPosition += count;
    return count;
  }

  async readAt(target: Uint8Array, position: number): Promise<number> {
    return this.#copyOut(target, checkAmount('the position', position));
  }

  async write(bytes: Uint8Array): Promise<number> {
    return this.#copyIn(bytes, this.#length);
  }

  async writeAt(bytes: Uint8Array, position: number): Promise<number> {
    return this.#copyIn(bytes, this.#firstWritten + checkAmount('the position', position));
  }

  #copyOut(target: Uint8Array, position: number): number {
    checkBytes('the target', target);
    const part = this.#buffer.subarray(position, Math.min(position + target.length, this.#length));
    target.set(part);
    return part.length;
  }

  #copyIn(bytes: Uint8Array, position: number): number {
    checkBytes('the data', bytes);
    const end = position + bytes.length;
    if (end > this.#buffer.length) this.#grow(end);
    this.#buffer.set(bytes, position);
    this.#length = Math.max(this.#length, end);
    return bytes.length;
  }

  #grow(needed: number): void {
    // Doubling stops at 1 GiB a step, so that it does not overshoot the largest array by much.
    const capacity = Math.max(needed, this.#length + Math.min(this.#length, 2 ** 30));
    try {
      const larger = new Uint8Array(capacity);
      larger.set(this.bytes());
      this.#buffer = larger;
    } catch (error) {
      throw asZipError(error, 'LIMIT_EXCEEDED', `Cannot hold ${needed} bytes in memory; write to a file instead`);
    }
  }
}
