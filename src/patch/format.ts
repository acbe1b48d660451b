// The constants and the variable-length numbers of a patches file, as docs/package-format.md specifies them. Every later
// release must read format 1.
import { ZipError } from '../engine/base/errors.js';

/** The name of the file's one entry. */
export const PATCHES_NAME = '.zipflume-patches';
export const FORMAT = 1;

/** Every block of a patch but the last makes this much content. */
export const BLOCK_BYTES = 4 << 20;
export const SHORTEST_COPY = 8;
export const SHORT_DIGEST_BYTES = 8;
export const MOST_TABLES = 1024;
/** Room for 700,000 changed files. */
export const LARGEST_TABLE = 16 << 20;

/** What a row of a table says about some new content. */
export const RowKind = { place: 0, patchFromNothing: 1, patch: 2 } as const;

/** The most that a block for `size` bytes of content may hold, both as it is stored and once it is inflated. */
export const largestBlock = (size: number): number => 4 * size + 256;

/** The longest patch for `size` bytes of content. With a longer one, the entry is the smaller download. */
export const longestPatch = (size: number): number => size + 256;

/** The start of a SHA-256 in hex, which is how tables name content. A collision only makes a patch fail. */
export const shortDigest = (sha256: string): string => sha256.slice(0, 2 * SHORT_DIGEST_BYTES);

/** `problem` continues the sentence `The patches file …`. */
export function damagedPatches(problem: string, entry?: string): ZipError {
  return new ZipError('CORRUPT_DATA', `The patches file ${problem}. Make it again.`, { entry });
}

/** Seven bits in each. That is enough for 512 TiB, and stays within what a JavaScript number holds exactly. */
export const LONGEST_NUMBER = 7;

export class FieldWriter {
  #bytes = new Uint8Array(64);
  #length = 0;

  get written(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }

  number(value: number): this {
    this.#makeRoom(LONGEST_NUMBER);
    for (; value >= 0x80; value = Math.floor(value / 0x80)) this.#bytes[this.#length++] = (value % 0x80) | 0x80;
    this.#bytes[this.#length++] = value;
    return this;
  }

  signed(value: number): this {
    return this.number(value < 0 ? -2 * value - 1 : 2 * value);
  }

  bytes(bytes: Uint8Array): this {
    this.#makeRoom(bytes.length);
    this.#bytes.set(bytes, this.#length);
    this.#length += bytes.length;
    return this;
  }

  hex(digits: string): this {
    return this.bytes(Buffer.from(digits, 'hex'));
  }

  #makeRoom(count: number): void {
    if (this.#length + count <= this.#bytes.length) return;
    const { written } = this;
    this.#bytes = new Uint8Array(2 * (this.#length + count));
    this.#bytes.set(written);
  }
}

export class FieldReader {
  position = 0;
  readonly #bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  get remaining(): number {
    return this.#bytes.length - this.position;
  }

  number(): number {
    let value = 0;
    for (let count = 0, weight = 1; count < LONGEST_NUMBER; count++, weight *= 0x80) {
      const byte = this.#bytes[this.position++];
      if (byte === undefined) throw damagedPatches('has a part that ends early');
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    throw damagedPatches('has a number that is too long');
  }

  signed(): number {
    const value = this.number();
    return value % 2 === 1 ? -(value + 1) / 2 : value / 2;
  }

  bytes(length: number): Uint8Array {
    if (length > this.remaining) throw damagedPatches('has a part that ends early');
    this.position += length;
    return this.#bytes.subarray(this.position - length, this.position);
  }

  hex(length: number): string {
    return Buffer.from(this.bytes(length)).toString('hex');
  }
}
