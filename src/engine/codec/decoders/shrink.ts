// Method 1: Shrink (APPNOTE 5.1), the LZW of PKZIP 1. Its table is never emptied, only cleared of its leaves.
import { asDecoder, corrupt, endsEarly } from './input.js';
import { LowBitReader } from './low-bits.js';

const FIRST_WIDTH = 9;
const LAST_WIDTH = 13;
/** Also more than the length of any string. */
const CODES = 1 << LAST_WIDTH;
/** Lower codes stand for bytes. This one is followed by a command, and higher ones stand for strings. */
const ESCAPE = 256;
const FIRST_STRING = ESCAPE + 1;
const WIDEN = 1;
const CLEAR = 2;
/** In place of a prefix. No string has ESCAPE for one, and ESCAPE has none itself. */
const FREE = ESCAPE;
const PIECE_BYTES = 64 * 1024;

export const decodeShrink = asDecoder(async function* (input, { size }) {
  const bits = new LowBitReader(input);
  const table = new StringTable();
  const limit = size ?? Number.POSITIVE_INFINITY;
  const output = new Uint8Array(Math.min(limit, PIECE_BYTES) + CODES);
  let width = FIRST_WIDTH;
  let produced = 0;
  while (produced < limit && (await bits.nextCode())) {
    const wanted = Math.min(limit - produced, PIECE_BYTES);
    let length = 0;
    let command: number | undefined;
    while (length < wanted && command === undefined && bits.hasCode) {
      const code = bits.read(width);
      if (code === ESCAPE) command = bits.read(width);
      if (bits.left < 0) throw endsEarly();
      if (code !== ESCAPE) length = table.expand(code, output, length);
    }
    produced += length;
    yield output.slice(0, length);
    if (command === WIDEN && width < LAST_WIDTH) width++;
    else if (command === CLEAR) {
      table.clearLeaves();
      // This is much work for little input and no output.
      await input.pace(CODES);
    } else if (command !== undefined) throw corrupt('the Shrink data has a command that cannot come here');
  }
  await bits.finish(produced, size);
});

/** Each string is an earlier one, its prefix, and one more byte. */
class StringTable {
  readonly #prefixes = new Uint16Array(CODES).fill(FREE);
  readonly #lastBytes = new Uint8Array(CODES);
  readonly #scratch = new Uint8Array(CODES);
  /** No lower code is free. */
  #nextFree = FIRST_STRING;
  #previousCode = -1;
  #previousFirstByte = 0;

  /** Writes the string of `code` at `start`, and returns where it ends. */
  expand(code: number, output: Uint8Array, start: number): number {
    const prefixes = this.#prefixes;
    const lastBytes = this.#lastBytes;
    const reversed = this.#scratch;
    const added = this.#addString();
    let length = 0;
    let link = code;
    // A prefix may have been cleared and its code used again, which can close a circle.
    for (; link > ESCAPE && length < CODES; link = prefixes[link] as number) {
      reversed[length++] = lastBytes[link] as number;
    }
    if (link >= ESCAPE) throw corrupt('a Shrink code stands for no string');
    let end = start;
    output[end++] = link;
    while (length > 0) output[end++] = reversed[--length] as number;
    if (added < CODES) lastBytes[added] = link;
    this.#previousCode = code;
    this.#previousFirstByte = link;
    return end;
  }

  /** Frees every string that is not the prefix of another. */
  clearLeaves(): void {
    const prefixes = this.#prefixes;
    const isPrefix = this.#scratch.fill(0);
    for (let code = FIRST_STRING; code < CODES; code++) isPrefix[prefixes[code] as number] = 1;
    for (let code = FIRST_STRING; code < CODES; code++) if (isPrefix[code] === 0) prefixes[code] = FREE;
    this.#nextFree = FIRST_STRING;
  }

  /**
   * Adds the previous string with the first byte of the coming one, and returns its code, or CODES for none. That byte
   * is not known yet, but if the coming string is this very one, then it starts as the previous string did.
   */
  #addString(): number {
    if (this.#previousCode < 0) return CODES;
    let code = this.#nextFree;
    while (code < CODES && this.#prefixes[code] !== FREE) code++;
    this.#nextFree = code;
    if (code < CODES) {
      this.#prefixes[code] = this.#previousCode;
      this.#lastBytes[code] = this.#previousFirstByte;
    }
    return code;
  }
}
