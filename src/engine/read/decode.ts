// Decodes an entry as a stream: decrypt, decompress, check.
import { crc32 } from '../codec/crc32.js';
import { loadDecoder } from '../codec/methods.js';
import { Method } from '../format/constants.js';
import type { Lane } from '../pool/lane.js';
import { checkContent, nameDecoderError } from './content-checks.js';
import { decodeWhole } from './decode-loop.js';
import { EntryDecryptor } from './decrypt.js';
import type { Entry } from './entry.js';
import { type Cipher, codingOf, type EntryCoding, isKernelMethod } from './entry-coding.js';
import { FIRST_STEP, inflaterToMemory } from './inflater.js';
import type { ReadContext } from './options.js';
import { type SizeBudget, SizeMeter } from './size-meter.js';

type Pieces = AsyncIterable<Uint8Array>;

/** `packed` is always read to its end, by which time the entry must know its size and CRC. */
export async function* decode(
  entry: Entry,
  packed: Pieces | Iterable<Uint8Array>,
  context: ReadContext,
  budget?: SizeBudget,
): AsyncGenerator<Uint8Array> {
  const coding = codingOf(entry);
  let content: Pieces;
  const plain = coding.cipher ? decrypt(coding, coding.cipher, packed, context) : asStream(packed);
  if (coding.method === Method.store) content = plain;
  else if (isKernelMethod(coding.method)) content = inflatePieces(coding, plain, context.lane);
  else content = decompressRare(coding, entry.flags, plain);
  yield* checked(entry, content, context, budget);
}

/** The checked content of an entry that is quicker to decode here than to hand to the pool. Undefined for others. */
export function decodeAtOnce(entry: Entry, packed: Uint8Array): Uint8Array | undefined {
  const coding = codingOf(entry);
  const small = packed.length <= FIRST_STEP.output && (coding.size as number) <= FIRST_STEP.output;
  const plain = isKernelMethod(coding.method) && !coding.cipher && entry.type !== 'directory';
  return small && plain ? decodeWhole(coding, packed) : undefined;
}

export async function* checked(
  entry: Entry,
  content: Pieces,
  context: ReadContext,
  budget?: SizeBudget,
): AsyncGenerator<Uint8Array> {
  const meter = new SizeMeter(entry, context, budget);
  let crc = 0;
  for await (const piece of content) {
    meter.add(piece.length);
    crc = crc32(piece, crc);
    if (piece.length > 0) yield piece;
    await context.lane.yieldIfDue();
  }
  // A descriptor may have told the size and CRC by now.
  checkContent(meter.coding.size === undefined ? new SizeMeter(entry, context).coding : meter.coding, meter.size, crc);
  meter.finish();
  if (entry.isFolderWithSize)
    context.warn('FOLDER_WITH_SIZE', entry.name, 'is a folder that states a size, but has no data.');
}

async function* asStream(pieces: Pieces | Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  yield* pieces;
}

async function* decrypt(
  coding: EntryCoding,
  cipher: Cipher,
  packed: Pieces | Iterable<Uint8Array>,
  context: ReadContext,
): AsyncGenerator<Uint8Array> {
  const decryptor = new EntryDecryptor(coding, cipher, await context.password(coding.name));
  for await (const piece of packed) {
    const plain = decryptor.update(piece);
    if (plain.length > 0) yield plain;
  }
  decryptor.finish();
}

export async function* inflatePieces(coding: EntryCoding, input: Pieces, lane: Lane): AsyncGenerator<Uint8Array> {
  for await (const { bytes } of inflaterToMemory(lane, coding).feedAll(input)) yield* bytes;
}

async function* decompressRare(
  coding: EntryCoding,
  flags: number,
  input: AsyncGenerator<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const decoder = await loadDecoder(coding.method);
  try {
    // A decoder that has seen its end marker lets go of its input, whose end still holds a MAC or a descriptor.
    yield* decoder({ [Symbol.asyncIterator]: () => ({ next: () => input.next() }) }, { size: coding.size, flags });
    while (!(await input.next()).done);
  } catch (error) {
    throw nameDecoderError(error, coding);
  } finally {
    await input.return(undefined);
  }
}
