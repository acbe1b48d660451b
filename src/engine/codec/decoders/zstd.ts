// Methods 93 and 20: Zstandard frames (RFC 8878).
// Written here because Node 20 has no Zstandard, fzstd decodes all it is given at once and moves its whole window for
// every block, and zstddec cannot wait for input.
import { History, LARGEST_STEP } from './history.js';
import { asDecoder, corrupt, type Input } from './input.js';
import { LiteralsDecoder } from './zstd-literals.js';
import { SequencesDecoder } from './zstd-sequences.js';

const FRAME_MAGIC = 0xfd2fb528;
/** The lowest four bits may be anything. */
const SKIPPABLE_MAGIC = 0x184d2a50;
const LARGEST_BLOCK = LARGEST_STEP;
const CHECKSUM_BYTES = 4;

// A frame header's flags.
const SINGLE_SEGMENT = 0x20;
const RESERVED_FLAG = 0x08;
const HAS_CHECKSUM = 0x04;

// The kinds of block.
const RAW = 0;
const RUN = 1;
const COMPRESSED = 2;

interface FrameHeader {
  window: number;
  size: number | undefined;
  hasChecksum: boolean;
}

export const decodeZstd = asDecoder(async function* (input, entry) {
  const frames = new FrameDecoder(input, entry.size);
  do {
    const magic = await input.number(4);
    if (magic === FRAME_MAGIC) yield* frames.decode(await readFrameHeader(input));
    else if ((magic & ~0xf) === SKIPPABLE_MAGIC) await input.skip(await input.number(4));
    else throw corrupt('the Zstandard signature is missing');
  } while (!(await input.atEnd()));
});

async function readFrameHeader(input: Input): Promise<FrameHeader> {
  const flags = await input.number(1);
  if (flags & RESERVED_FLAG) throw corrupt('a Zstandard frame has a reserved flag set');
  const window = flags & SINGLE_SEGMENT ? undefined : windowSize(await input.number(1));
  const dictionary = await input.number((1 << (flags & 3)) >> 1);
  if (dictionary !== 0) throw corrupt('a Zstandard frame needs a dictionary, which a ZIP archive cannot supply');
  const hasChecksum = (flags & HAS_CHECKSUM) !== 0;
  const sizeBytes = 1 << (flags >> 6);
  if (sizeBytes === 1 && window !== undefined) return { window, size: undefined, hasChecksum };
  const size = (await input.number(sizeBytes)) + (sizeBytes === 2 ? 256 : 0);
  return { window: window ?? size, size, hasChecksum };
}

/** Five bits of exponent and three of mantissa. */
function windowSize(descriptor: number): number {
  return (8 + (descriptor & 7)) * 2 ** (7 + (descriptor >> 3));
}

class FrameDecoder {
  readonly #input: Input;
  readonly #history: History;
  readonly #literals = new LiteralsDecoder();
  readonly #sequences: SequencesDecoder;

  constructor(input: Input, entrySize: number | undefined) {
    this.#input = input;
    this.#history = new History(entrySize);
    this.#sequences = new SequencesDecoder(this.#history);
  }

  async *decode({ window, size, hasChecksum }: FrameHeader): AsyncIterable<Uint8Array> {
    this.#history.restart(window);
    this.#literals.startFrame();
    this.#sequences.startFrame();
    let produced = 0;
    for (let last = false; !last; ) {
      const header = await this.#input.number(3);
      last = (header & 1) === 1;
      const piece = await this.#decodeBlock((header >> 1) & 3, header >> 3, Math.min(window, LARGEST_BLOCK) | 0);
      produced += piece.length;
      if (size !== undefined && (last ? produced !== size : produced > size)) {
        throw corrupt('a Zstandard frame does not match its stated size');
      }
      yield piece;
    }
    if (hasChecksum) await this.#input.skip(CHECKSUM_BYTES);
  }

  async #decodeBlock(kind: number, length: number, limit: number): Promise<Uint8Array> {
    const input = this.#input;
    const history = this.#history;
    if (length > (kind === COMPRESSED ? LARGEST_BLOCK : limit)) throw corrupt('a Zstandard block is too long');
    if (kind === RAW) return history.store(await input.take(length));
    if (kind === RUN) {
      const byte = await input.number(1);
      history.reserve(length);
      history.bytes.fill(byte, history.position, history.position + length);
      history.position += length;
    } else if (kind === COMPRESSED) {
      await input.need(length);
      const end = input.position + length;
      history.reserve(limit);
      await this.#sequences.execute(input, end, this.#literals.read(input, end, limit), limit);
    } else throw corrupt('a Zstandard block is of a reserved kind');
    return history.takeStep();
  }
}
