// A seekable channel that keeps what it is given, and joins it once at the end.
import { concat } from '../base/bytes.js';
import { asZipError } from '../base/errors.js';
import type { SeekableChannel } from './channel.js';

/** It makes no copies on the way, so the writer must never reuse a buffer. */
export class GatheringSink implements SeekableChannel {
  readonly #pieces: Uint8Array[] = [];
  readonly #patches: [bytes: Uint8Array, position: number][] = [];

  async write(bytes: Uint8Array): Promise<number> {
    this.#pieces.push(bytes);
    return bytes.length;
  }

  async writeAt(bytes: Uint8Array, position: number): Promise<number> {
    this.#patches.push([bytes, position]);
    return bytes.length;
  }

  /** All that was written, in a buffer of exactly that length. */
  bytes(): Uint8Array {
    const [first, second] = this.#pieces;
    try {
      const whole = first && !second && first.length === first.buffer.byteLength ? first : concat(this.#pieces);
      for (const [bytes, position] of this.#patches) whole.set(bytes, position);
      return whole;
    } catch (error) {
      throw asZipError(
        error,
        'LIMIT_EXCEEDED',
        'The archive is too large for one buffer; write it to a stream instead',
      );
    }
  }
}
