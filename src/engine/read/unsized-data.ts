// Finds the end of an entry whose header does not give its length.

import { quote } from '../base/errors.js';
import { crc32 } from '../codec/crc32.js';
import { Signature, WRAP } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import {
  DESCRIPTOR_LOOKAHEAD,
  type Descriptor,
  LONGEST_DESCRIPTOR,
  readDescriptors,
} from '../format/data-descriptor.js';
import { isHeaderSignature } from '../format/headers.js';
import { truncatedError } from '../format/sniff.js';
import { inconsistent } from './agreement.js';
import type { ByteReader } from './byte-reader.js';
import type { Entry } from './entry.js';
import { codingOf } from './entry-coding.js';
import { inflaterToMemory } from './inflater.js';
import type { ReadContext } from './options.js';
import { paddingLeadsToHeader } from './padding.js';
import { warnOfWrappedSize } from './size-meter.js';

const DESCRIPTOR_LENGTHS = [LONGEST_DESCRIPTOR, 20, 16, 12];
const FIRST_WINDOW_BYTES = 2048;

/** A stretch of an entry as stored and, if finding the end meant decoding it, its content. */
export interface Stretch {
  packed: Uint8Array;
  content?: Uint8Array[];
}

/** DEFLATE knows its own end, so nothing in the data can be mistaken for a descriptor. */
export async function* inflateToEnd(reader: ByteReader, entry: Entry, context: ReadContext): AsyncGenerator<Stretch> {
  const inflater = inflaterToMemory(context.lane, codingOf(entry));
  const start = reader.position;
  // Some writers give an empty entry no data at all. No DEFLATE stream starts like the descriptor that then follows.
  await reader.fill(DESCRIPTOR_LOOKAHEAD);
  const bare = readDescriptors(reader.buffered, 0, 0).find(
    (form) => form.beforeRecord && form.size === 0 && form.crc32 === 0,
  );
  if (bare) return accept(reader, entry, bare, context);
  let size = 0;
  while (!inflater.done) {
    await reader.require(1, entry.name);
    for await (const { used, bytes: output } of inflater.feed(reader.buffered)) {
      const produced = output.reduce((sum, piece) => sum + piece.length, 0);
      context.charge(produced, entry.name);
      size += produced;
      yield { packed: reader.consume(used), content: output };
    }
  }
  const whole = await reader.fill(DESCRIPTOR_LOOKAHEAD);
  const forms = descriptorsAt(reader.buffered, 0, entry, context, reader.position - start, size);
  // The wide form of an empty entry also reads as a narrow one, so the record after it decides.
  const descriptor = forms.find(({ beforeRecord }) => beforeRecord) ?? forms[0];
  if (!whole) throw truncatedError(`after entry ${quote(entry.name)}`, entry.name);
  if (!descriptor) throw inconsistent(entry.name, 'has no data descriptor that matches its data');
  accept(reader, entry, descriptor, context);
}

/** The ways in which the entry could end at `offset`, after `counted` bytes that hold `size` bytes of content if known. */
function descriptorsAt(
  bytes: Uint8Array,
  offset: number,
  { header }: Entry,
  { unambiguous }: ReadContext,
  counted: number,
  size: number | undefined,
): Descriptor[] {
  const forms = readDescriptors(bytes, offset, counted, !unambiguous);
  // Some writers promise a descriptor, and then put the totals in the header instead.
  if (!unambiguous && counted > 0 && header.compressedSize === counted && isHeaderSignature(uint32At(bytes, offset)))
    forms.push({
      crc32: header.crc32,
      compressedSize: counted,
      size: header.size,
      length: 0,
      wide: true,
      beforeRecord: true,
    });
  if (size === undefined) return forms;
  const fits = (form: Descriptor): boolean => form.size === (form.wide || unambiguous ? size : size % WRAP);
  return forms.filter(fits).map((form) => (form.size === size ? form : { ...form, size }));
}

/**
 * Other data ends at the first descriptor that states the bytes counted so far and leads on to a header. If the
 * data is the content itself, its size and CRC must match too, so a stored archive's own descriptors pass as data.
 */
export async function* scanToEnd(
  reader: ByteReader,
  entry: Entry,
  isContent: boolean,
  context: ReadContext,
): AsyncGenerator<Stretch> {
  const start = reader.position;
  let crc = 0;
  for (;;) {
    await reader.require(DESCRIPTOR_LOOKAHEAD, entry.name);
    const counted = reader.position - start;
    // Content is counted where it is read. This stops an entry that is only being skipped, and has no end.
    context.enforce('maxSize', counted - context.limits.maxDirectorySize, entry.name);
    // The window grows with the entry, so that each of many small ones does not scan all that is at hand.
    const window = FIRST_WINDOW_BYTES + counted;
    reader.extend(window);
    const buffered = reader.buffered.subarray(0, window);
    // A descriptor that starts later than this is not all at hand yet.
    const last = buffered.length - DESCRIPTOR_LOOKAHEAD;
    let summed = 0;
    const sumTo = (offset: number): number => {
      if (isContent) crc = crc32(buffered.subarray(summed, offset), crc);
      summed = offset;
      return crc;
    };
    let passed = 0;
    for (const offset of likelyOffsets(buffered, last, entry.header.compressedSize - counted)) {
      const length = counted + offset;
      const forms = descriptorsAt(buffered, offset, entry, context, length, isContent ? length : undefined).filter(
        (form) => !isContent || form.crc32 === sumTo(offset),
      );
      if (forms.length === 0) continue;
      yield { packed: reader.consume(offset - passed) };
      passed = offset;
      const descriptor = forms.find(({ beforeRecord }) => beforeRecord) ?? (await beforePadding(reader, forms));
      if (descriptor) return accept(reader, entry, descriptor, context);
    }
    sumTo(last + 1);
    yield { packed: reader.consume(last + 1 - passed) };
  }
}

/** Only a signed descriptor counts here: without a signature, a run of zeros would pass for an empty entry. */
async function beforePadding(reader: ByteReader, forms: readonly Descriptor[]): Promise<Descriptor | undefined> {
  if (uint32At(reader.buffered, 0) !== Signature.dataDescriptor) return undefined;
  for (const form of forms) if (await paddingLeadsToHeader(reader, form.length)) return form;
  return undefined;
}

/** In rising order up to `last`: each descriptor signature, each descriptor's length before a header, and `stated`. */
function likelyOffsets(bytes: Uint8Array, last: number, stated: number): number[] {
  const offsets = new Set(stated >= 0 && stated <= last ? [stated] : []);
  for (let at = bytes.indexOf(0x50); at >= 0; at = bytes.indexOf(0x50, at + 1)) {
    const signature = uint32At(bytes, at);
    if (signature === Signature.dataDescriptor && at <= last) offsets.add(at);
    if (!isHeaderSignature(signature)) continue;
    for (const length of DESCRIPTOR_LENGTHS) if (at >= length && at - length <= last) offsets.add(at - length);
  }
  return [...offsets].sort((left, right) => left - right);
}

function accept(reader: ByteReader, entry: Entry, descriptor: Descriptor, context: ReadContext): void {
  entry.crc32 = descriptor.crc32;
  entry.compressedSize = descriptor.compressedSize;
  entry.size = descriptor.size;
  reader.skip(descriptor.length);
  if (!descriptor.wide && descriptor.size >= WRAP) warnOfWrappedSize(entry, context);
  if (descriptor.length === 0)
    context.warn('MISSING_DESCRIPTOR', entry.name, 'promises a data descriptor, but has none. Its header is believed.');
}
