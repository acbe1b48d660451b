// Method 12: bzip2.
// Written here because seek-bzip cannot wait for input, and unbzip2-stream emits each block whole, up to 46 MB of it
// and whether or not anyone is reading.
import { BitReader } from './bzip2-bits.js';
import { SymbolDecoder, TABLES_BYTES } from './bzip2-symbols.js';
import { asDecoder, corrupt } from './input.js';

const SIGNATURE = 0x425a68;
const BLOCK_MAGIC = 0x314159265359;
const END_MAGIC = 0x177245385090;
const DIGIT_ZERO = 0x30;
const BLOCK_BYTES_PER_LEVEL = 100_000;
/** After this many equal bytes comes a count of further ones. */
const RUN_THRESHOLD = 4;
const LONGEST_RUN = 255;
const PIECE_BYTES = 64 * 1024;

export const decodeBzip2 = asDecoder(async function* (input, { size = Number.POSITIVE_INFINITY }) {
  const bits = new BitReader(input);
  // At worst, a count of zero follows every run.
  const longestBlock = Math.ceil(size + size / RUN_THRESHOLD);
  const scratch = new Uint8Array(Math.min(size + 1, PIECE_BYTES) + LONGEST_RUN);
  let block = new Int32Array(0);
  do {
    const capacity = Math.min((await readLevel(bits)) * BLOCK_BYTES_PER_LEVEL, longestBlock);
    if (capacity > block.length) block = new Int32Array(capacity);
    while (await startsBlock(bits)) {
      if (bits.read(1) === 1) throw corrupt('a bzip2 block is marked as randomised, which is obsolete');
      const origin = bits.read(24);
      const symbols = new SymbolDecoder(bits, block.subarray(0, capacity));
      await symbols.decode();
      if (origin >= symbols.length) throw corrupt('a bzip2 block starts outside itself');
      const cells = block.subarray(0, symbols.length);
      await input.pace(cells.length);
      linkCells(cells, symbols.counts);
      await input.pace(0);
      const walk = new BlockWalk(cells, origin);
      while (!walk.done) yield scratch.slice(0, walk.writeTo(scratch));
    }
    bits.alignToByte();
  } while (!(await input.atEnd()));
});

async function readLevel(bits: BitReader): Promise<number> {
  await bits.input.need(4);
  const signature = bits.read(24);
  const level = bits.read(8) - DIGIT_ZERO;
  if (signature !== SIGNATURE || level < 1 || level > 9) throw corrupt('the bzip2 signature is missing');
  return level;
}

/** Reads the magic number and checksum that begin a block or end the stream. */
async function startsBlock(bits: BitReader): Promise<boolean> {
  await bits.input.fill(TABLES_BYTES);
  const magic = bits.read(24) * 2 ** 24 + bits.read(24);
  if (magic !== BLOCK_MAGIC && magic !== END_MAGIC) throw corrupt('a bzip2 block has no signature');
  bits.skip(32);
  bits.checkOverrun();
  return magic === BLOCK_MAGIC;
}

/** The second half of decoding a block: undoes the Burrows-Wheeler sort, and expands runs. */
class BlockWalk {
  /** Each cell holds a byte, and above it the index of the cell that follows. */
  readonly #cells: Int32Array;
  #next: number;
  #left: number;
  #previous = 0;
  #equalBytes = 0;

  constructor(cells: Int32Array, origin: number) {
    this.#cells = cells;
    this.#next = (cells[origin] as number) >> 8;
    this.#left = cells.length;
  }

  get done(): boolean {
    return this.#left === 0;
  }

  /** Returns how many bytes it wrote. */
  writeTo(output: Uint8Array): number {
    const cells = this.#cells;
    const limit = output.length - LONGEST_RUN;
    let length = 0;
    for (; this.#left > 0 && length < limit; this.#left--) {
      const cell = cells[this.#next] as number;
      const byte = cell & 0xff;
      this.#next = cell >> 8;
      if (this.#equalBytes === RUN_THRESHOLD) {
        output.fill(this.#previous, length, length + byte);
        length += byte;
        this.#equalBytes = 0;
      } else {
        output[length++] = byte;
        this.#equalBytes = byte === this.#previous ? this.#equalBytes + 1 : 1;
        this.#previous = byte;
      }
    }
    return length;
  }
}

/** A counting sort by byte, which stores in each cell the index of the one that sorts to its place. */
function linkCells(cells: Int32Array, counts: Int32Array): void {
  const places = new Int32Array(256);
  for (let byte = 1; byte < 256; byte++) places[byte] = (places[byte - 1] as number) + (counts[byte - 1] as number);
  for (let index = 0; index < cells.length; index++) {
    const byte = (cells[index] as number) & 0xff;
    const place = places[byte] as number;
    places[byte] = place + 1;
    cells[place] = (cells[place] as number) | (index << 8);
  }
}
