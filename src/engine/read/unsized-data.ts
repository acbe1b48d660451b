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
  type Totals,
} from '../format/data-descriptor.js';
import { isHeaderSignature } from '../format/headers.js';
import { truncatedError } from '../format/sniff.js';
import { readFully, readRange } from '../io/random-access.js';
import { checkDescriptor, inconsistent, reportDescriptor } from './agreement.js';
import type { ByteReader } from './byte-reader.js';
import type { Entry, ListedEntry } from './entry.js';
import { codingOf } from './entry-coding.js';
import { Inflater } from './inflater.js';
import type { ReadContext } from './options.js';
import { paddingLeadsToHeader } from './padding.js';
import type { SeekingArchive } from './seeking-archive.js';
import { warnOfWrappedSize } from './size-meter.js';

const DESCRIPTOR_LENGTHS = [LONGEST_DESCRIPTOR, 20, 16, 12];
const FIRST_WINDOW_BYTES = 2048;

/** A part of an entry's data as stored and, if finding the end meant decoding it, its content. */
export interface DataPart {
  packed: Uint8Array[];
  content?: Uint8Array[];
}

/** The rest of a stream from `start` on, which is read by its central directory. */
export interface SetAside {
  rest: SeekingArchive;
  start: number;
}

/** Gives up reading forward, to find the entry in the central directory. It is for a descriptor that seems damaged. */
export type LookUp = () => Promise<SetAside & { listed: ListedEntry }>;

/** DEFLATE knows its own end, so nothing in the data can be mistaken for a descriptor. */
export async function* inflateToEnd(
  reader: ByteReader,
  entry: Entry,
  context: ReadContext,
  lookUp?: LookUp,
): AsyncGenerator<DataPart> {
  const inflater = new Inflater(context.lane, codingOf(entry), reader);
  const start = reader.position;
  // Some writers give an empty entry no data at all. No DEFLATE stream starts like the descriptor that then follows.
  await reader.fill(DESCRIPTOR_LOOKAHEAD);
  const bare = readDescriptors(reader.buffered, 0, 0).find(
    (form) => form.beforeRecord && form.size === 0 && form.crc32 === 0,
  );
  if (bare) return accept(reader, entry, bare, context);
  while (!inflater.done) {
    await reader.require(1, entry.name);
    const before = inflater.size;
    const content = await inflater.pieces();
    context.charge(inflater.size - before, entry.name);
    yield { packed: inflater.used, content };
  }
  const whole = await reader.fill(DESCRIPTOR_LOOKAHEAD);
  const forms = descriptorsAt(reader.buffered, 0, entry, context, reader.position - start, inflater.size);
  // The wide form of an empty entry also reads as a narrow one, so the record after it decides.
  const descriptor = forms.find(({ beforeRecord }) => beforeRecord) ?? forms[0];
  if (!whole) throw truncatedError(`after entry ${quote(entry.name)}`, entry.name);
  if (descriptor) accept(reader, entry, descriptor, context);
  else if (lookUp) yield* restByDirectory(entry, start, lookUp);
  else throw noDescriptor(entry);
}

export function noDescriptor({ name }: Entry): Error {
  return inconsistent(name, 'has no data descriptor that matches its data');
}

/** The rest of the data that starts at `dataStart`, by the length that the central directory gives it. */
async function* restByDirectory(entry: Entry, dataStart: number, lookUp: LookUp): AsyncGenerator<DataPart> {
  const { rest, start, listed } = await lookUp();
  const { channel } = rest.location;
  const end = dataStart + listed.compressedSize;
  if (end < start || end > listed.limit) throw noDescriptor(entry);
  for await (const piece of readRange(channel, start, end)) yield { packed: [piece] };
  checkDescriptor(
    listed,
    await readFully(channel, end, Math.min(listed.limit - end, LONGEST_DESCRIPTOR)),
    rest.context,
  );
  takeTotals(entry, listed);
}

export function takeTotals(entry: Entry, { crc32, compressedSize, size }: Totals): void {
  entry.crc32 = crc32;
  entry.compressedSize = compressedSize;
  entry.size = size;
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
  lookUp?: LookUp,
): AsyncGenerator<DataPart> {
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
      if (forms.length === 0 && lookUp && isNearMiss(buffered, offset, length, isContent ? sumTo : undefined))
        return yield* restByDirectory(entry, start, lookUp);
      if (forms.length === 0) continue;
      yield { packed: [reader.consume(offset - passed)] };
      passed = offset;
      const descriptor = forms.find(({ beforeRecord }) => beforeRecord) ?? (await beforePadding(reader, forms));
      if (descriptor) return accept(reader, entry, descriptor, context);
    }
    sumTo(last + 1);
    yield { packed: [reader.consume(last + 1 - passed)] };
  }
}

/** Whether what stands before a header has all but one of what can be checked of a descriptor, and so may be a damaged one. */
function isNearMiss(bytes: Uint8Array, offset: number, length: number, crcUpTo?: (offset: number) => number): boolean {
  if (![16, LONGEST_DESCRIPTOR].some((end) => isHeaderSignature(uint32At(bytes, offset + end)))) return false;
  const isSigned = uint32At(bytes, offset) === Signature.dataDescriptor;
  const hasLength = uint32At(bytes, offset + 8) === length % WRAP;
  if (isSigned === hasLength) return isSigned;
  return !crcUpTo || uint32At(bytes, offset + 4) === crcUpTo(offset);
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
  takeTotals(entry, descriptor);
  reader.skip(descriptor.length);
  if (!descriptor.wide && descriptor.size >= WRAP) warnOfWrappedSize(entry, context);
  if (descriptor.length === 0) reportDescriptor(entry, 'missing', context);
}
