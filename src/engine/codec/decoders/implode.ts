// Method 6: Implode (APPNOTE 5.3), the sliding dictionary of PKZIP 1, with two or three Shannon-Fano codes.
import { History } from './history.js';
import { asDecoder, corrupt, endsEarly, type Input } from './input.js';
import { LowBitReader } from './low-bits.js';

const LARGE_WINDOW_FLAG = 1 << 1;
const CODED_LITERALS_FLAG = 1 << 2;
const LARGE_WINDOW = 8192;
/** Of the length code and of the distance code. The last length is followed by a byte to add to it. */
const MATCH_SYMBOLS = 64;
const LONGEST_MATCH = 3 + (MATCH_SYMBOLS - 1) + 255;
const PIECE_BYTES = 64 * 1024;
/** Decoded between two looks at the clock. A whole piece can take 30 ms while this code is not yet optimised. */
const SLICE_BYTES = 4096;

export const decodeImplode = asDecoder(async function* (input, { size, flags }) {
  const literals = flags & CODED_LITERALS_FLAG ? await readCode(input, 256) : undefined;
  const lengths = await readCode(input, MATCH_SYMBOLS);
  const distances = await readCode(input, MATCH_SYMBOLS);
  const shortestMatch = literals ? 3 : 2;
  const plainDistanceBits = flags & LARGE_WINDOW_FLAG ? 7 : 6;
  const bits = new LowBitReader(input);
  const history = new History(undefined);
  history.restart(LARGE_WINDOW);
  // A match may start before the content, where it finds zeros.
  history.store(new Uint8Array(LARGE_WINDOW));

  const decodeUntil = (end: number): void => {
    while (history.position < end && hasToken()) {
      if (bits.read(1) === 1) {
        history.bytes[history.position++] = literals ? literals.decode(bits) : bits.read(8);
        continue;
      }
      const distance = 1 + bits.read(plainDistanceBits) + (distances.decode(bits) << plainDistanceBits);
      const length = lengths.decode(bits);
      history.copyMatch(distance, shortestMatch + length + (length === MATCH_SYMBOLS - 1 ? bits.read(8) : 0));
    }
    if (bits.left < 0) throw endsEarly();
  };
  // A coded literal can be short enough to fit in the last bits. Padding is zeros, which would start a match.
  const hasToken = (): boolean => bits.hasCode || (input.ended && bits.left > 0 && bits.peek(1) === 1);

  const limit = size ?? Number.POSITIVE_INFINITY;
  let produced = 0;
  while (produced < limit && ((await bits.nextCode()) || hasToken())) {
    const wanted = Math.min(limit - produced, PIECE_BYTES);
    history.reserve(wanted + LONGEST_MATCH);
    for (const end = history.position + wanted; history.position < end && hasToken(); ) {
      decodeUntil(Math.min(history.position + SLICE_BYTES, end));
      await input.pace(0);
    }
    const piece = history.takeStep();
    produced += piece.length;
    yield piece;
  }
  await bits.finish(produced, size);
});

/** Each byte gives a code length, and how many symbols in a row have it. Both are stored less one. */
async function readCode(input: Input, symbolCount: number): Promise<ShannonFanoCode> {
  const lengths: number[] = [];
  for (const run of await input.take((await input.number(1)) + 1)) {
    for (let left = run >> 4; left >= 0; left--) lengths.push((run & 0xf) + 1);
  }
  if (lengths.length !== symbolCount) throw corrupt('an Implode table has a wrong number of symbols');
  if (lengths.reduce((share, length) => share + 2 ** -length, 0) !== 1)
    throw corrupt('an Implode code is not complete');
  return new ShannonFanoCode(lengths);
}

/** The codes come out as those of a canonical Huffman code with every bit inverted. */
class ShannonFanoCode {
  readonly #width: number;
  /** By the next `#width` bits: a symbol, and above it the length of its code. */
  readonly #table: Uint16Array;

  constructor(lengths: readonly number[]) {
    this.#width = Math.max(...lengths);
    this.#table = new Uint16Array(1 << this.#width);
    for (let length = 1, code = 0; length <= this.#width; length++, code <<= 1) {
      for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1), code++) {
        let cell = 0;
        for (let bit = 0; bit < length; bit++) cell = (cell << 1) | ((~code >> bit) & 1);
        for (; cell < this.#table.length; cell += 1 << length) this.#table[cell] = symbol | (length << 8);
      }
    }
  }

  decode(bits: LowBitReader): number {
    const cell = this.#table[bits.peek(this.#width)] as number;
    bits.skip(cell >> 8);
    return cell & 0xff;
  }
}
