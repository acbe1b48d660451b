// The literals section of a Zstandard block, and its Huffman code (RFC 8878, sections 3.1.1.3.1 and 4.2).
import { corrupt, type Input } from './input.js';
import { BackwardBits, FseTable, highestBit, symbolOf } from './zstd-entropy.js';

// The kinds of section. The fourth is compressed with the code of the section before.
const RAW = 0;
const RUN = 1;
const COMPRESSED = 2;

const LONGEST_CODE = 11;
const WEIGHTS_ACCURACY = 6;
const MOST_WEIGHTS = 255;
/** A description that starts with this or more lists its weights plainly. */
const PLAIN_WEIGHTS = 128;
const JUMP_TABLE_BYTES = 6;

export class LiteralsDecoder {
  /** By the next `#width` bits: a byte, and above it the length of its code. */
  readonly #table = new Uint16Array(1 << LONGEST_CODE);
  #width = 0;
  #buffer = new Uint8Array(0);

  startFrame(): void {
    this.#width = 0;
  }

  /** Reads a section of at most `limit` literals that stops before `blockEnd`. They are valid until the next call. */
  read(input: Input, blockEnd: number, limit: number): Uint8Array {
    const { kind, length, storedLength, streams } = readHeader(input);
    const end = input.position + storedLength;
    if (end > blockEnd || length > limit) throw corrupt('the literals of a Zstandard block do not fit in it');
    if (kind === RAW) {
      input.position = end;
      return input.bytes.subarray(end - length, end);
    }
    if (length > this.#buffer.length) this.#buffer = new Uint8Array(2 * length);
    const literals = this.#buffer.subarray(0, length);
    if (kind === RUN) return literals.fill(input.availableNumber(1));

    if (kind === COMPRESSED) this.#buildTable(readWeights(input, end));
    if (this.#width === 0) throw corrupt('a Zstandard block reuses a code that was never given');
    if (streams === 1) this.#decodeStream(new BackwardBits(input, end), literals);
    else this.#decodeFourStreams(input, end, literals);
    return literals;
  }

  #decodeFourStreams(input: Input, end: number, literals: Uint8Array): void {
    const share = Math.ceil(literals.length / 4);
    const jumpTable = input.position;
    input.position += JUMP_TABLE_BYTES;
    for (let stream = 0; stream < 4; stream++) {
      const streamEnd = stream === 3 ? end : input.position + input.view.getUint16(jumpTable + 2 * stream, true);
      if (streamEnd > end) throw corrupt('a Zstandard literal stream runs past its section');
      this.#decodeStream(new BackwardBits(input, streamEnd), literals.subarray(stream * share, (stream + 1) * share));
    }
  }

  #decodeStream(bits: BackwardBits, output: Uint8Array): void {
    const table = this.#table;
    const width = this.#width;
    let index = 0;
    while (index < output.length && bits.left > 0) {
      const cell = table[bits.peek(width)] as number;
      output[index++] = cell;
      bits.skip(cell >> 8);
    }
    if (index < output.length || bits.left !== 0) throw corrupt('a Zstandard literal stream has the wrong length');
  }

  /** A byte of weight w takes 2 ** (w - 1) cells, and the last byte takes those that are left. */
  #buildTable(weights: number[]): void {
    const taken = weights.reduce((sum, weight) => sum + ((1 << weight) >> 1), 0);
    const width = highestBit(taken) + 1;
    const rest = (1 << width) - taken;
    if (taken === 0 || width > LONGEST_CODE || (rest & (rest - 1)) !== 0) {
      throw corrupt('a Zstandard Huffman code is not complete');
    }
    weights.push(highestBit(rest) + 1);
    for (let weight = 1, place = 0; weight <= width; weight++) {
      for (let byte = weights.indexOf(weight); byte >= 0; byte = weights.indexOf(weight, byte + 1)) {
        const end = place + (1 << (weight - 1));
        while (place < end) this.#table[place++] = byte | ((width + 1 - weight) << 8);
      }
    }
    this.#width = width;
  }
}

function readHeader(input: Input): { kind: number; length: number; storedLength: number; streams: number } {
  const first = input.bytes[input.position] as number;
  const kind = first & 3;
  const format = (first >> 2) & 3;
  if (kind === RAW || kind === RUN) {
    const length = format & 1 ? input.availableNumber(format === 1 ? 2 : 3) >> 4 : input.availableNumber(1) >> 3;
    return { kind, length, storedLength: kind === RAW ? length : 1, streams: 0 };
  }
  // Two lengths of equal width share what follows the first four bits.
  const headerBytes = Math.max(3, format + 2);
  const range = 1 << (headerBytes * 4 - 2);
  const lengths = Math.floor(input.availableNumber(headerBytes) / 16);
  return { kind, length: lengths & (range - 1), storedLength: (lengths / range) | 0, streams: format === 0 ? 1 : 4 };
}

function readWeights(input: Input, sectionEnd: number): number[] {
  const header = input.availableNumber(1);
  const plainCount = header - PLAIN_WEIGHTS + 1;
  const start = input.position;
  const end = start + (header < PLAIN_WEIGHTS ? header : Math.ceil(plainCount / 2));
  if (end > sectionEnd) throw corrupt('a Zstandard Huffman code runs past its section');
  if (header < PLAIN_WEIGHTS) return readCompressedWeights(input, end);
  input.position = end;
  return Array.from({ length: plainCount }, (_, index) => {
    const pair = input.bytes[start + (index >> 1)] as number;
    return index & 1 ? pair & 0xf : pair >> 4;
  });
}

/** Two states take turns, until one of them runs out of bits. */
function readCompressedWeights(input: Input, end: number): number[] {
  const table = new FseTable(WEIGHTS_ACCURACY, LONGEST_CODE + 1);
  table.read(input, end);
  const bits = new BackwardBits(input, end);
  let current = table.firstState(bits);
  let waiting = table.firstState(bits);
  const weights: number[] = [];
  while (weights.length + 2 <= MOST_WEIGHTS) {
    weights.push(symbolOf(current));
    const next = table.nextState(current, bits);
    if (bits.left < 0) return [...weights, symbolOf(waiting)];
    current = waiting;
    waiting = next;
  }
  throw corrupt('a Zstandard Huffman code has too many symbols');
}
