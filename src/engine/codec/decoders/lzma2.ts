// LZMA2, the filter inside xz: LZMA cut into chunks of stated sizes, any of which may be stored instead.
import type { History } from './history.js';
import { corrupt, type Input } from './input.js';
import { PacketDecoder } from './lzma-packets.js';

// A chunk's control byte. From COMPRESSED up, each range also does what those below it do.
const END = 0x00;
const STORED_NEW_DICTIONARY = 0x01;
const STORED = 0x02;
const COMPRESSED = 0x80;
const NEW_STATE = 0xa0;
const NEW_PROPERTIES = 0xc0;
const NEW_DICTIONARY = 0xe0;

const MOST_LITERAL_BITS = 4;

export async function* decodeLzma2(input: Input, history: History, dictionary: number): AsyncIterable<Uint8Array> {
  const packets = new PacketDecoder(input, history);
  let hasDictionary = false;
  let hasProperties = false;
  for (let control = await input.number(1); control !== END; control = await input.number(1)) {
    if (control === STORED_NEW_DICTIONARY || control >= NEW_DICTIONARY) {
      history.restart(dictionary);
      hasDictionary = true;
      hasProperties = false;
    }
    hasProperties ||= control >= NEW_PROPERTIES;
    const stored = control <= STORED;
    if (!hasDictionary || !(stored || (control >= COMPRESSED && hasProperties))) {
      throw corrupt('an LZMA2 chunk is of a kind that cannot come here');
    }
    if (stored) {
      yield history.store(await input.take(await readSize(input)));
      continue;
    }
    const size = ((control & 0x1f) << 16) + (await readSize(input));
    const compressedSize = await readSize(input);
    if (control >= NEW_PROPERTIES) packets.setProperties(await input.number(1), MOST_LITERAL_BITS);
    if (control >= NEW_STATE) packets.resetState();
    await input.need(compressedSize);
    yield* decodeChunk(input, packets, size, input.position + compressedSize);
  }
}

async function* decodeChunk(
  input: Input,
  packets: PacketDecoder,
  size: number,
  end: number,
): AsyncIterable<Uint8Array> {
  packets.range.start();
  for (let left = size; left > 0; ) {
    const piece = await packets.decode(left, end);
    left -= piece.length;
    const endsWell = left > 0 || (left === 0 && input.position === end && packets.range.finished);
    if (!endsWell || input.position > end || packets.sawEndMarker) {
      throw corrupt('an LZMA2 chunk does not match its stated sizes');
    }
    yield piece;
  }
}

/** Sizes are big-endian, and stored less one. */
async function readSize(input: Input): Promise<number> {
  return (await input.number(1)) * 256 + (await input.number(1)) + 1;
}
