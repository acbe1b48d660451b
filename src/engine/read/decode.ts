// Decodes an entry as a stream: decrypt, decompress, check.

import { concat, copyOf, NO_BYTES } from '../base/bytes.js';
import { entryError, withRemedy } from '../base/errors.js';
import { remedyInCode } from '../base/remedies.js';
import { hasDecoder, loadDecoder, methodName } from '../codec/methods.js';
import { Method } from '../format/constants.js';
import type { Lane } from '../pool/lane.js';
import { nameDecoderError } from './content-checks.js';
import { EntryDecryptor } from './decrypt.js';
import type { Entry } from './entry.js';
import { type Cipher, codingOf, type EntryCoding, isKernelMethod } from './entry-coding.js';
import { isHollow } from './folder-entries.js';
import { Inflater, readerOf } from './inflater.js';
import type { ReadContext } from './options.js';
import { choosePassword, TRIAL_BYTES } from './password-choice.js';
import { type SizeBudget, SizeMeter } from './size-meter.js';

type Pieces = AsyncIterable<Uint8Array>;

/** For an entry whose totals are known. `packed` is always read to its end. */
export async function* decode(
  entry: Entry,
  packed: Pieces | Iterable<Uint8Array>,
  context: ReadContext,
  budget?: SizeBudget,
): AsyncGenerator<Uint8Array> {
  if (isHollow(entry)) {
    for await (const _ of packed);
    return;
  }
  const meter = new SizeMeter(entry, context, budget);
  for await (const piece of decodeUnchecked(entry, packed, context)) {
    meter.add(piece);
    if (piece.length > 0) yield piece;
    await context.lane.yieldIfDue();
  }
  meter.finish();
}

export function decodeUnchecked(entry: Entry, packed: Pieces | Iterable<Uint8Array>, context: ReadContext): Pieces {
  const coding = codingOf(entry);
  checkMethod(coding);
  const plain = coding.cipher ? decrypt(coding, coding.cipher, packed, context) : asStream(packed);
  if (coding.method === Method.store) return plain;
  if (isKernelMethod(coding.method)) return inflatePieces(coding, plain, context.lane);
  return decompressRare(coding, entry.flags, plain);
}

export function checkMethod({ name, method }: EntryCoding): void {
  if (isKernelMethod(method) || hasDecoder(method)) return;
  const problem = `is compressed with ${methodName(method)} (method ${method}), which zipflume cannot decode. `;
  throw withRemedy(entryError('UNSUPPORTED_METHOD', name, problem), remedyInCode('raw() gives its bytes.'));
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
  const pieces = asStream(packed);
  try {
    const start: Uint8Array[] = [];
    let isWhole = false;
    const isOpenChoice = (await context.passwordForms(coding.name)).length > 1;
    for (let length = 0; isOpenChoice && !isWhole && length < TRIAL_BYTES; ) {
      const { done, value = NO_BYTES } = await pieces.next();
      isWhole = done === true;
      start.push(copyOf(value));
      length += value.length;
    }
    const first = concat(start);
    const decryptor = new EntryDecryptor(coding, cipher, await choosePassword(coding, context, first, isWhole));
    if (first.length > 0) yield decryptor.update(first);
    for await (const piece of pieces) {
      const plain = decryptor.update(piece);
      if (plain.length > 0) yield plain;
    }
    decryptor.finish();
  } finally {
    await pieces.return(undefined);
  }
}

export async function* inflatePieces(coding: EntryCoding, input: Pieces, lane: Lane): AsyncGenerator<Uint8Array> {
  const reader = readerOf(input);
  try {
    for (const inflater = new Inflater(lane, coding, reader); !inflater.done; ) yield* await inflater.pieces();
    await reader.drain();
  } finally {
    reader.abandon();
  }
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
