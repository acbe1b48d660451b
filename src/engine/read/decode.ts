// Decodes an entry as a stream: decrypt, decompress, check.
import { crc32 } from '../codec/crc32.js';
import { loadDecoder } from '../codec/methods.js';
import { Method } from '../format/constants.js';
import { checkContent, checkGrowth, nameDecoderError } from './content-checks.js';
import { EntryDecryptor } from './decrypt.js';
import type { Entry } from './entry.js';
import { type Cipher, codingOf, type EntryCoding, isKernelMethod } from './entry-coding.js';
import { inflaterToMemory } from './inflater.js';
import type { ReadContext } from './options.js';

type Pieces = AsyncIterable<Uint8Array>;

/** `packed` is always read to its end, by which time the entry must know its size and CRC. */
export async function* decode(
  entry: Entry,
  packed: Pieces | Iterable<Uint8Array>,
  context: ReadContext,
): AsyncGenerator<Uint8Array> {
  const coding = codingOf(entry);
  const plain = coding.cipher ? decrypt(coding, coding.cipher, packed, context) : asStream(packed);
  if (coding.method === Method.store) yield* checked(entry, plain, context);
  else if (isKernelMethod(coding.method)) yield* checked(entry, inflateAll(coding, plain, context), context);
  else yield* checked(entry, decompressRare(coding, entry.flags, plain), context);
}

export async function* checked(entry: Entry, content: Pieces, { lane }: ReadContext): AsyncGenerator<Uint8Array> {
  const promised = codingOf(entry);
  let size = 0;
  let crc = 0;
  for await (const piece of content) {
    size += piece.length;
    checkGrowth(promised, size);
    crc = crc32(piece, crc);
    if (piece.length > 0) yield piece;
    await lane.yieldIfDue();
  }
  checkContent(codingOf(entry), size, crc);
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

async function* inflateAll(coding: EntryCoding, input: Pieces, { lane }: ReadContext): AsyncGenerator<Uint8Array> {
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
