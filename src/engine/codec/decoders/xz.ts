// Method 95: the .xz file format, version 1.
// Written here because xz-decompress runs one stream at a time in a process, and xz-compat installs an addon as it runs.

import { sameBytes } from '../../base/bytes.js';
import { crc32 } from '../crc32.js';
import { History } from './history.js';
import { asDecoder, corrupt, type Input } from './input.js';
import { decodeLzma2 } from './lzma2.js';
import { type FilterStage, filterStage } from './xz-filters.js';

const HEADER_MAGIC = [0xfd, 0x37, 0x7a, 0x58, 0x5a, 0x00];
const FOOTER_MAGIC = 0x5a59;
const CRC_BYTES = 4;
const INDEX_INDICATOR = 0;
const LONGEST_VARINT = 9;

// A block header's flags.
const MORE_FILTERS = 0x03;
const RESERVED_FLAGS = 0x3c;
const HAS_COMPRESSED_SIZE = 0x40;
const HAS_SIZE = 0x80;

const LZMA2_FILTER = 0x21;
const LARGEST_DICTIONARY_CODE = 40;

/** Sums over a stream's blocks, to hold against its index without keeping a list. */
interface BlockTotals {
  blocks: number;
  unpaddedSize: number;
  size: number;
}

interface BlockHeader {
  compressedSize: number | undefined;
  size: number | undefined;
  dictionary: number;
  /** The filters before LZMA2, in the order in which they were applied. */
  stages: FilterStage[];
}

export const decodeXz = asDecoder(async function* (input, entry) {
  const history = new History(entry.size);
  do {
    yield* decodeStream(input, history);
    while ((await peek(input)) === 0) await expectZeros(input, 4);
  } while (!(await input.atEnd()));
});

async function* decodeStream(input: Input, history: History): AsyncIterable<Uint8Array> {
  const magic = await input.take(HEADER_MAGIC.length);
  if (!sameBytes(magic, Uint8Array.from(HEADER_MAGIC))) throw corrupt('the xz signature is missing');
  await checkCrc(input, 2);
  const flags = await input.number(2);
  await input.skip(CRC_BYTES);
  if ((flags & 0xf0ff) !== 0) throw corrupt('the xz header has reserved flags set');
  const checkType = flags >> 8;
  const checkBytes = checkType === 0 ? 0 : 4 << Math.floor((checkType - 1) / 3);

  const totals: BlockTotals = { blocks: 0, unpaddedSize: 0, size: 0 };
  while ((await peek(input)) !== INDEX_INDICATOR) yield* decodeBlock(input, history, checkBytes, totals);
  const indexBytes = await checkIndex(input, totals);

  await input.skip(CRC_BYTES);
  const pointsToIndex = ((await input.number(4)) + 1) * 4 === indexBytes;
  if (!pointsToIndex || (await input.number(2)) !== flags || (await input.number(2)) !== FOOTER_MAGIC) {
    throw corrupt('the xz footer does not match its stream');
  }
}

async function* decodeBlock(
  input: Input,
  history: History,
  checkBytes: number,
  totals: BlockTotals,
): AsyncIterable<Uint8Array> {
  const start = input.consumed;
  const header = await readBlockHeader(input);
  const dataStart = input.consumed;
  let size = 0;
  const filtered = decodeLzma2(input, history, header.dictionary);
  for await (const piece of header.stages.reduceRight((pieces, undo) => undo(pieces), filtered)) {
    size += piece.length;
    yield piece;
  }
  const compressedSize = input.consumed - dataStart;
  if ((header.size ?? size) !== size || (header.compressedSize ?? compressedSize) !== compressedSize) {
    throw corrupt('an xz block does not match its stated sizes');
  }
  totals.blocks++;
  totals.unpaddedSize += input.consumed - start + checkBytes;
  totals.size += size;
  await skipPadding(input);
  await input.skip(checkBytes);
}

async function readBlockHeader(input: Input): Promise<BlockHeader> {
  const length = ((await peek(input)) ?? 0) * 4;
  const end = input.consumed + length;
  await checkCrc(input, length);
  await input.skip(1);
  const flags = await input.number(1);
  const compressedSize = flags & HAS_COMPRESSED_SIZE ? await readVarint(input) : undefined;
  const size = flags & HAS_SIZE ? await readVarint(input) : undefined;
  const malformed = (): Error => corrupt('an xz block header is malformed');
  const readFilter = async (): Promise<[id: number, properties: Uint8Array]> => {
    const id = await readVarint(input);
    const propertyBytes = await readVarint(input);
    if (input.consumed + propertyBytes > end) throw malformed();
    return [id, await input.take(propertyBytes)];
  };
  const stages: FilterStage[] = [];
  while (stages.length < (flags & MORE_FILTERS)) {
    const [id, properties] = await readFilter();
    if (id === LZMA2_FILTER) throw malformed();
    stages.push(filterStage(id, properties));
  }
  const [id, properties] = await readFilter();
  // Only LZMA2 may come last, but a filter of the future is named as such.
  if (id !== LZMA2_FILTER) filterStage(id, properties);
  const code = properties[0] ?? 0;
  const wellFormed = id === LZMA2_FILTER && properties.length === 1 && (flags & RESERVED_FLAGS) === 0;
  if (!wellFormed || code > LARGEST_DICTIONARY_CODE) throw malformed();
  await expectZeros(input, end - input.consumed);
  await input.skip(CRC_BYTES);
  return { compressedSize, size, dictionary: (2 + (code & 1)) * 2 ** ((code >> 1) + 11), stages };
}

/** Returns the length of the index. */
async function checkIndex(input: Input, totals: BlockTotals): Promise<number> {
  const start = input.consumed;
  await input.skip(1);
  if ((await readVarint(input)) !== totals.blocks) throw corrupt('the xz index does not list the blocks before it');
  let { unpaddedSize, size } = totals;
  for (let block = 0; block < totals.blocks; block++) {
    unpaddedSize -= await readVarint(input);
    size -= await readVarint(input);
  }
  if (unpaddedSize !== 0 || size !== 0) throw corrupt('the xz index does not match the sizes of its blocks');
  await skipPadding(input);
  await input.skip(CRC_BYTES);
  return input.consumed - start;
}

/** Checks the next `length` bytes against the CRC after them, and leaves both unread. */
async function checkCrc(input: Input, length: number): Promise<void> {
  await input.need(length + CRC_BYTES);
  const end = input.position + length;
  if (crc32(input.bytes.subarray(input.position, end)) !== input.view.getUint32(end, true)) {
    throw corrupt('an xz header fails its checksum');
  }
}

async function peek(input: Input): Promise<number | undefined> {
  return (await input.atEnd()) ? undefined : input.bytes[input.position];
}

async function readVarint(input: Input): Promise<number> {
  let value = 0;
  for (let index = 0; index < LONGEST_VARINT; index++) {
    const byte = await input.number(1);
    value += (byte & 0x7f) * 128 ** index;
    if (byte < 0x80) return value;
  }
  throw corrupt('a number in the xz data is too long');
}

/** Every part of the format starts at a multiple of four bytes. */
function skipPadding(input: Input): Promise<void> {
  return expectZeros(input, -input.consumed & 3);
}

async function expectZeros(input: Input, length: number): Promise<void> {
  if ((await input.take(length)).some((byte) => byte !== 0)) throw corrupt('the xz padding is not zero');
}
