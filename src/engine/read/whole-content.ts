// Gathers an entry's content into one buffer. Memory is taken as content appears, and not as headers say.

import { copyOf } from '../base/bytes.js';
import { entryError, type ZipError } from '../base/errors.js';

/** The buffer is made once this much of the stated size has really come. */
const SHARE_BEFORE_TRUST = 1 / 16;

export class WholeContent {
  #length = 0;
  #whole: Uint8Array | undefined;
  readonly #early: { piece: Uint8Array; position: number }[] = [];
  readonly #name: string;
  readonly #statedSize: number;

  constructor(name: string, statedSize = Infinity) {
    this.#name = name;
    this.#statedSize = statedSize;
  }

  /** Copies the piece. `position` may go back, but must leave no gap. */
  add(piece: Uint8Array, position = this.#length): void {
    this.#length = position + piece.length;
    // Only a size that has wrapped at 4 GiB can be passed.
    if (this.#length > this.#statedSize) throw this.#tooLarge();
    if (!this.#whole && this.#length >= this.#statedSize * SHARE_BEFORE_TRUST) this.#allocate(this.#statedSize);
    if (this.#whole) this.#whole.set(piece, position);
    else this.#early.push({ piece: copyOf(piece), position });
  }

  take(): Uint8Array {
    return this.#whole ?? this.#allocate(this.#length);
  }

  #allocate(size: number): Uint8Array {
    try {
      this.#whole = new Uint8Array(size);
    } catch (error) {
      throw this.#tooLarge(error);
    }
    for (const { piece, position } of this.#early.splice(0)) this.#whole.set(piece, position);
    return this.#whole;
  }

  #tooLarge(cause?: unknown): ZipError {
    const problem = 'is too large for one buffer. Extract it to a file, or stream it.';
    return entryError('LIMIT_EXCEEDED', this.#name, problem, cause);
  }
}
