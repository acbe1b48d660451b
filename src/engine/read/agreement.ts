// An archive says most things twice. Readers that believe different halves would see different files.

import { NO_BYTES, sameBytes } from '../base/bytes.js';
import { entryError, quote, withRemedy, type ZipError } from '../base/errors.js';
import { tidyName } from '../base/name-parts.js';
import { option, type Remedy, remedy } from '../base/remedies.js';
import { parseAesExtra } from '../format/aes-extra.js';
import { Flag, Method, Signature, WRAP } from '../format/constants.js';
import { uint32At, uint64At } from '../format/cursor.js';
import { readDescriptors, type Totals } from '../format/data-descriptor.js';
import { ExtraId } from '../format/extra-fields.js';
import { Header, isHeaderSignature } from '../format/headers.js';
import type { Entry } from './entry.js';
import { declaresUtf8, decodeName, unicodeText, withSlashes } from './header-text.js';
import type { ReadContext } from './options.js';

const TOTALS = [
  ['crc32', 'CRC'],
  ['size', 'size'],
  ['compressedSize', 'compressed size'],
] as const;

export function inconsistent(entry: string, problem: string): ZipError {
  return entryError('CORRUPT_ARCHIVE', entry, `${problem}. The archive is damaged or has been tampered with.`);
}

function difference(what: string, local: string | number, central: string | number): string {
  return `has the ${what} ${local} in its local header, but ${central} in the central directory`;
}

function disagreement(entry: Entry, what: string, local: string | number, central: string | number): ZipError {
  return inconsistent(entry.name, difference(what, local, central));
}

/** Compares a local header with the central one. `streamed` are the totals by which a stream has already read it. */
export function checkAgreement(entry: Entry, local: Header, context: ReadContext, streamed?: Totals): void {
  const central = entry.header;
  checkNames(entry, local, context);
  if (local.method !== central.method) throw disagreement(entry, 'method', local.method, central.method);
  if (local.method === Method.aes) {
    const method = parseAesExtra(local.extra)?.method ?? entry.methodId;
    if (method !== entry.methodId) throw disagreement(entry, 'method', method, entry.methodId);
    if (!sameAesFields(local, central)) {
      const problem = 'has another AES field in its local header than in the central directory';
      if (context.strict) throw inconsistent(entry.name, problem);
      context.warn('HEADER_MISMATCH', entry.name, `${problem}, which is believed.`);
    }
  }
  if ((local.flags ^ central.flags) & Flag.encrypted) {
    throw disagreement(entry, 'encryption flag', local.flags & Flag.encrypted, central.flags & Flag.encrypted);
  }
  const stated = streamed ?? (local.flags & Flag.dataDescriptor ? central : local);
  if (sameTotals(stated, central)) return;
  for (const [key, what] of TOTALS) {
    if (stated[key] === central[key]) continue;
    // A stream has counted the real bytes, of which a header without Zip64 keeps the low 32 bits.
    if (streamed && !context.unambiguous && !central.zip64 && stated[key] % WRAP === central[key]) continue;
    const radix = key === 'crc32' ? 16 : 10;
    const problem = difference(what, stated[key].toString(radix), central[key].toString(radix));
    // A stream has gone by the zero, which is harmless only where an AES code stands in for the CRC.
    const wasUsed = streamed && !(key === 'crc32' && entry.aes?.hasCrc === false);
    if (wasUsed || context.unambiguous || stated[key] !== 0) throw inconsistent(entry.name, problem);
    context.warn('HEADER_MISMATCH', entry.name, 'has zeros in its local header. The central directory is believed.');
  }
}

export function sameTotals(left: Totals, right: Totals): boolean {
  return left.crc32 === right.crc32 && left.size === right.size && left.compressedSize === right.compressedSize;
}

function sameAesFields(local: Header, central: Header): boolean {
  return sameBytes(local.findExtra(ExtraId.aes) ?? NO_BYTES, central.findExtra(ExtraId.aes) ?? NO_BYTES);
}

/** The header that `bytes` start with, which with its data may take `room` bytes. */
export function localHeaderAt(bytes: Uint8Array, room: number, compressedSize: number, name: string): Header {
  if (uint32At(bytes, 0) !== Signature.localHeader) throw inconsistent(name, 'has no local header where it should');
  const local = new Header('local', bytes, 0);
  if (local.end > bytes.length || local.end + compressedSize > room)
    throw inconsistent(name, 'overlaps what follows it');
  return local;
}

/** Whether `tail`, which follows an entry's data, starts with a descriptor of these totals. */
export function isDescriptorOf({ crc32, size, compressedSize }: Totals, tail: Uint8Array): boolean {
  return readDescriptors(tail, 0, compressedSize, true).some(
    (form) => form.crc32 === crc32 && form.size === (form.wide ? size : size % WRAP),
  );
}

/** A descriptor's CRC and two sizes, with no signature. */
const SHORTEST_DESCRIPTOR = 12;

/** For an entry whose local header promises a descriptor. `tail` is what follows its data, up to the next entry. */
export function checkDescriptor(entry: Entry & Totals, tail: Uint8Array, context: ReadContext): void {
  if (isDescriptorOf(entry, tail)) return;
  const signature = uint32At(tail, 0);
  const isMissing = tail.length < SHORTEST_DESCRIPTOR || isHeaderSignature(signature);
  // A central header that is zeroed would pass for that of an empty file, and no CRC would show it.
  if (!isMissing && entry.compressedSize === 0 && uint64At(tail, signature === Signature.dataDescriptor ? 4 : 0) !== 0)
    throw inconsistent(entry.name, 'is empty by the central directory, but has data');
  reportDescriptor(entry, isMissing ? 'missing' : 'wrong', context);
}

export function reportDescriptor({ name }: Entry, flaw: 'missing' | 'wrong', context: ReadContext): void {
  const problem =
    flaw === 'missing' ? 'promises a data descriptor, but has none' : 'has no data descriptor that matches its data';
  if (context.unambiguous) throw inconsistent(name, problem);
  context.warn(
    flaw === 'missing' ? 'MISSING_DESCRIPTOR' : 'HEADER_MISMATCH',
    name,
    `${problem}. Its header is believed.`,
  );
}

/** A Unicode name may stand in one header alone, beside the same legacy bytes in both. */
function checkNames(entry: Entry, local: Header, context: ReadContext): void {
  const central = entry.header;
  const isSame = local.hasSameRawName(central);
  if (isSame && (entry.nameIsGuess || unicodeText(local, 'name') === undefined)) return;
  const { text } = decodeName(local, entry.owner);
  const [localName, name] = [withSlashes(text), withSlashes(entry.name)];
  if (tidyName(localName) === tidyName(name) && (!text.endsWith('/') || name.endsWith('/'))) return;
  const problem = difference('name', quote(text), quote(entry.name));
  // Some Windows programs write the ANSI code page in one header and the OEM one in the other.
  const undeclared = !(declaresUtf8(local) && declaresUtf8(central)) && unicodeText(local, 'name') === undefined;
  const twoCodePages = undeclared && asciiOutline(local.name) === asciiOutline(central.name);
  if (context.unambiguous || !twoCodePages) throw inconsistent(entry.name, problem);
  context.warn('HEADER_MISMATCH', entry.name, `${problem}, which is believed.`);
}

/** The name with each run of bytes beyond ASCII as one mark, since code pages differ in their lengths too. */
function asciiOutline(name: Uint8Array): string {
  const characters = Array.from(name, (byte) => String.fromCharCode(Math.min(byte, 0x80)));
  return characters.join('').replace(/\x80+/g, '\x80');
}

/** Build tools do list one file twice. That is harmless only if both are the same. */
export function isHarmlessRepeat(first: Entry, second: Entry): boolean {
  if (first.type !== second.type) return false;
  const comparable = first.aes?.hasCrc !== false && second.aes?.hasCrc !== false;
  return first.type === 'directory' || (comparable && first.size === second.size && first.crc32 === second.crc32);
}

export const DOUBLED = 'is in the archive twice, with different content.';

export function howToChoose(): Remedy {
  return remedy`Choose one with ${option('duplicates', 'first')} or ${option('duplicates', 'last')}.`;
}

export function doubledName(name: string, { canChooseDuplicates }: ReadContext): ZipError {
  const error = entryError('DUPLICATE_NAME', name, `${DOUBLED} There is no telling which is meant.`);
  return withRemedy(error, canChooseDuplicates ? howToChoose() : undefined);
}
