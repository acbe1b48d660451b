// A sink that keeps all it is given in memory, and joins it into one buffer at the end.
import { asZipError } from '../base/errors.js';
import type { SeekableChannel } from './channel.js';

/** Milliseconds of copying into new memory. */
const BYTES_PER_PAUSE = 2 * 1024 * 1024;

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

  /** All that was written, in a buffer of exactly that length. `pause` is awaited between long copies. */
  async bytes(pause: () => Promise<void>): Promise<Uint8Array> {
    const pieces = this.#pieces;
    const [first] = pieces;
    const whole =
      first && pieces.length === 1 && first.length === first.buffer.byteLength ? first : await joined(pieces, pause);
    for (const [bytes, position] of this.#patches) whole.set(bytes, position);
    return whole;
  }
}

async function joined(pieces: readonly Uint8Array[], pause: () => Promise<void>): Promise<Uint8Array> {
  const whole = allocate(pieces.reduce((sum, { length }) => sum + length, 0));
  let [offset, pausedAt] = [0, 0];
  for (const piece of pieces) {
    if (offset - pausedAt >= BYTES_PER_PAUSE) {
      await pause();
      pausedAt = offset;
    }
    whole.set(piece, offset);
    offset += piece.length;
  }
  return whole;
}

function allocate(length: number): Uint8Array {
  try {
    return new Uint8Array(length);
  } catch (error) {
    throw asZipError(error, 'LIMIT_EXCEEDED', 'The archive is too large for one buffer; write it to a stream instead');
  }
}
