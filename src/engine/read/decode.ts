// Decodes an entry as a stream: decrypt, decompress, check.
import { crc32 } from '../codec/crc32.js';
import { loadDecoder } from '../codec/methods.js';
import { Method } from '../format/constants.js';
import { checkContent, checkGrowth, nameDecoderError } from './content-checks.js';
import { EntryDecryptor } from './decrypt.js';
import type { Entry } from './entry.js';
import { type Cipher, isKernelMethod, type Recipe, recipeOf } from './entry-coding.js';
import { inflaterToMemory } from './inflater.js';
import type { ReadContext } from './options.js';

type Pieces = AsyncIterable<Uint8Array>;

/** `packed` is always read to its end, by which time the entry must know its size and CRC. */
export async function* decode(
  entry: Entry,
  packed: Pieces | Iterable<Uint8Array>,
  context: ReadContext,
): AsyncGenerator<Uint8Array> {
  const recipe = recipeOf(entry);
  const plain = recipe.cipher ? decrypt(recipe, recipe.cipher, packed, context) : asStream(packed);
  if (recipe.method === Method.store) yield* checked(entry, plain, context);
  else if (isKernelMethod(recipe.method)) yield* checked(entry, inflateAll(recipe, plain, context), context);
  else yield* checked(entry, decompressRare(recipe, entry.flags, plain), context);
}

export async function* checked(entry: Entry, content: Pieces, { lane }: ReadContext): AsyncGenerator<Uint8Array> {
  const promised = recipeOf(entry);
  let size = 0;
  let crc = 0;
  for await (const piece of content) {
    size += piece.length;
    checkGrowth(promised, size);
    crc = crc32(piece, crc);
    if (piece.length > 0) yield piece;
    await lane.breathe();
  }
  checkContent(recipeOf(entry), size, crc);
}

async function* asStream(pieces: Pieces | Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  yield* pieces;
}

async function* decrypt(
  recipe: Recipe,
  cipher: Cipher,
  packed: Pieces | Iterable<Uint8Array>,
  context: ReadContext,
): AsyncGenerator<Uint8Array> {
  const decryptor = new EntryDecryptor(recipe, cipher, await context.password(recipe.name));
  for await (const piece of packed) {
    const plain = decryptor.update(piece);
    if (plain.length > 0) yield plain;
  }
  decryptor.finish();
}

async function* inflateAll(recipe: Recipe, input: Pieces, { lane }: ReadContext): AsyncGenerator<Uint8Array> {
  for await (const { bytes } of inflaterToMemory(lane, recipe).feedAll(input)) yield* bytes;
}

async function* decompressRare(
  recipe: Recipe,
  flags: number,
  input: AsyncGenerator<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const decoder = await loadDecoder(recipe.method);
  try {
    // A decoder that has seen its end marker lets go of its input, whose end still holds a MAC or a descriptor.
    yield* decoder({ [Symbol.asyncIterator]: () => ({ next: () => input.next() }) }, { size: recipe.size, flags });
    while (!(await input.next()).done);
  } catch (error) {
    throw nameDecoderError(error, recipe);
  } finally {
    await input.return(undefined);
  }
}
