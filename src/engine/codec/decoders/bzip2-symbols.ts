// The first half of decoding a bzip2 block: Huffman codes, runs and move-to-front, which give the sorted block.
import { type BitReader, HuffmanCode, LONGEST_CODE } from './bzip2-bits.js';
import { corrupt } from './input.js';

/** More than the longest tables take: 32,767 selectors of 6 bits, and 6 codes of 258 lengths of 39 bits. */
export const TABLES_BYTES = 36 * 1024;

/** A selector picks the code for this many symbols. */
const GROUP_SYMBOLS = 50;
const GROUP_BYTES = Math.ceil((GROUP_SYMBOLS * LONGEST_CODE) / 8) + 1;
/** Decoded between two looks at the clock. */
const GROUPS_PER_LOOK = 256;
const FEWEST_CODES = 2;
const MOST_CODES = 6;
/** Symbols 0 and 1 are the digits, worth 1 and 2, of a run's length in base two. */
const LAST_RUN_SYMBOL = 1;

/** Decodes one block's symbols into the low bytes of `block`. */
export class SymbolDecoder {
  /** How often each byte occurs. */
  readonly counts = new Int32Array(256);
  length = 0;
  readonly #bits: BitReader;
  readonly #block: Int32Array;
  /** The bytes that the block uses, most recent first. */
  readonly #recent: Uint8Array;
  readonly #selectors: Uint8Array;
  readonly #codes: HuffmanCode[];
  #run = 0;
  #runDigit = 1;

  /** Reads the tables, which must be available. */
  constructor(bits: BitReader, block: Int32Array) {
    this.#bits = bits;
    this.#block = block;
    this.#recent = readUsedBytes(bits);
    const codeCount = bits.read(3);
    if (codeCount < FEWEST_CODES || codeCount > MOST_CODES) throw corrupt('a bzip2 block has a wrong number of tables');
    this.#selectors = readSelectors(bits, codeCount);
    this.#codes = Array.from({ length: codeCount }, () => new HuffmanCode(bits, this.#recent.length + 2));
  }

  async decode(): Promise<void> {
    const { input } = this.#bits;
    let groups = 0;
    for (const selector of this.#selectors) {
      if (++groups % GROUPS_PER_LOOK === 0) await input.pace(0);
      if (input.available < GROUP_BYTES) await input.fill(GROUP_BYTES);
      const complete = this.#decodeGroup(this.#codes[selector] as HuffmanCode);
      this.#bits.checkOverrun();
      if (complete) return;
    }
    throw corrupt('a bzip2 block has no end');
  }

  /** Returns whether the block has ended. */
  #decodeGroup(code: HuffmanCode): boolean {
    const recent = this.#recent;
    for (let left = GROUP_SYMBOLS; left > 0; left--) {
      const symbol = code.decode(this.#bits);
      if (symbol <= LAST_RUN_SYMBOL) {
        this.#run += this.#runDigit << symbol;
        this.#runDigit <<= 1;
        this.#checkRoom(this.#run);
        continue;
      }
      if (this.#run > 0) {
        this.#append(recent[0] as number, this.#run);
        this.#run = 0;
        this.#runDigit = 1;
      }
      if (symbol > recent.length) return true;
      this.#checkRoom(1);
      this.#append(moveToFront(recent, symbol - 1), 1);
    }
    return false;
  }

  #checkRoom(count: number): void {
    if (this.length + count > this.#block.length) throw corrupt('a bzip2 block is too long');
  }

  #append(byte: number, count: number): void {
    const end = this.length + count;
    for (let index = this.length; index < end; index++) this.#block[index] = byte;
    this.counts[byte] = (this.counts[byte] as number) + count;
    this.length = end;
  }
}

/** A bitmap of 16 rows, in which only the rows that are marked in a first one are present. */
function readUsedBytes(bits: BitReader): Uint8Array {
  const used: number[] = [];
  const rows = bits.read(16);
  for (let row = 0; row < 16; row++) {
    const columns = rows & (0x8000 >> row) ? bits.read(16) : 0;
    for (let column = 0; column < 16; column++) if (columns & (0x8000 >> column)) used.push(row * 16 + column);
  }
  if (used.length === 0) throw corrupt('a bzip2 block uses no bytes');
  return Uint8Array.from(used);
}

/** Each is a place, in unary, in a move-to-front list of the codes. */
function readSelectors(bits: BitReader, codeCount: number): Uint8Array {
  const recent = Uint8Array.from({ length: codeCount }, (_, index) => index);
  const selectors = new Uint8Array(bits.read(15));
  for (let index = 0; index < selectors.length; index++) {
    let place = 0;
    while (bits.read(1) === 1) if (++place === codeCount) throw corrupt('a bzip2 selector names no table');
    selectors[index] = moveToFront(recent, place);
  }
  return selectors;
}

/** From this place on, a call to the runtime is faster than a loop. */
const FAR_PLACE = 24;

function moveToFront(list: Uint8Array, place: number): number {
  const value = list[place] as number;
  if (place >= FAR_PLACE) list.copyWithin(1, 0, place);
  else for (let index = place; index > 0; index--) list[index] = list[index - 1] as number;
  list[0] = value;
  return value;
}
