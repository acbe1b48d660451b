// An archive says most things twice. Readers that believe different halves would see different files.

import { entryError, quote, withRemedy, type ZipError } from '../base/errors.js';
import { tidyName } from '../base/name-parts.js';
import { option, type Remedy, remedy } from '../base/remedies.js';
import { parseAesExtra } from '../format/aes-extra.js';
import { Flag, Method, Signature, WRAP } from '../format/constants.js';
import { uint32At, uint64At } from '../format/cursor.js';
import type { Totals } from '../format/data-descriptor.js';
import { ExtraId } from '../format/extra-fields.js';
import { Header } from '../format/headers.js';
import { hasLocalTimeOnly } from '../format/times.js';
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
    if (streamed || context.unambiguous || stated[key] !== 0) throw inconsistent(entry.name, problem);
    context.warn('HEADER_MISMATCH', entry.name, 'has zeros in its local header. The central directory is believed.');
  }
}

export function sameTotals(left: Totals, right: Totals): boolean {
  return left.crc32 === right.crc32 && left.size === right.size && left.compressedSize === right.compressedSize;
}

/**
 * Where the data starts of the entry whose local header is at `start` in `bytes`, and which must end by `limit`. It
 * needs no reader, so a job can call it. Gives -1 for anything out of the ordinary, which the reader must then judge.
 */
export function plainDataStart(central: Header, bytes: Uint8Array, start: number, limit: number): number {
  if (uint32At(bytes, start) !== Signature.localHeader) return -1;
  const local = new Header('local', bytes, start);
  const plain =
    local.end + central.compressedSize <= Math.min(limit, bytes.length) &&
    (local.flags & Flag.dataDescriptor ? central.compressedSize > 0 : sameTotals(local, central)) &&
    agreePlainly(local, central);
  return plain ? local.end : -1;
}

/** Whether two headers say the same, apart from their totals, and the local one adds nothing. */
export function agreePlainly(local: Header, central: Header): boolean {
  return (
    local.flags === central.flags &&
    local.method === central.method &&
    local.method !== Method.aes &&
    local.hasSameRawName(central) &&
    !local.hasExtra(ExtraId.unicodePath) &&
    !hasLocalTimeOnly(local, central)
  );
}

/** A descriptor's signature, CRC and compressed size. */
export const EMPTINESS_BYTES = 12;

/**
 * A descriptor need not be read by seeking, since the CRC shows a wrong central header. The exception is one that is
 * zeroed, which would pass for an empty file. `room` is how much may follow the local header, which stands in `bytes`.
 */
export function checkEmptiness(entry: Entry, local: Header, bytes: Uint8Array, room: number): void {
  if (!(local.flags & Flag.dataDescriptor) || room < EMPTINESS_BYTES) return;
  const signed = uint32At(bytes, local.end) === Signature.dataDescriptor;
  if (uint64At(bytes, local.end + (signed ? 4 : 0)) === 0) return;
  throw inconsistent(entry.name, 'is empty by the central directory, but has data');
}

/** A Unicode name may stand in one header alone, beside the same legacy bytes in both. */
function checkNames(entry: Entry, local: Header, context: ReadContext): void {
  const central = entry.header;
  const sameBytes = local.hasSameRawName(central);
  if (sameBytes && (entry.nameIsGuess || unicodeText(local, 'name') === undefined)) return;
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

export function checkRepeat(first: Entry, second: Entry): void {
  if (!isHarmlessRepeat(first, second)) throw doubledName(second.name, second.owner.context);
}

export const DOUBLED = 'is in the archive twice, with different content.';

export function howToChoose(): Remedy {
  return remedy`Choose one with ${option('duplicates', 'first')} or ${option('duplicates', 'last')}.`;
}

export function doubledName(name: string, { canChooseDuplicates }: ReadContext): ZipError {
  const error = entryError('DUPLICATE_NAME', name, `${DOUBLED} There is no telling which is meant.`);
  return withRemedy(error, canChooseDuplicates ? howToChoose() : undefined);
}
