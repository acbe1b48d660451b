// Holds decoded content to what its headers promise.
import { crcMismatch, entryError, withRemedy, ZipError } from '../base/errors.js';
import { option, remedy } from '../base/remedies.js';
import { WRAP } from '../format/constants.js';
import type { EntryCoding } from './entry-coding.js';

/** ZipCrypto lets one wrong password in 256 through, and the result looks like damage. */
function diagnosis({ cipher }: EntryCoding): string {
  return cipher?.kind === 'zipcrypto' ? 'The password is wrong, or the archive is damaged.' : 'The archive is damaged.';
}

function damagedData(coding: EntryCoding, reason: string, cause?: unknown): ZipError {
  return entryError('CORRUPT_DATA', coding.name, `cannot be decoded: ${reason}. ${diagnosis(coding)}`, cause);
}

/** Decoders do not know which entry they work on. */
export function nameDecoderError(error: unknown, coding: EntryCoding): unknown {
  if (!(error instanceof ZipError) || error.entry !== undefined) return error;
  const reason = error.message.replace(/\.$/, '');
  if (error.code === 'CORRUPT_DATA') return damagedData(coding, reason, error.cause);
  return error.code === 'LIMIT_EXCEEDED' ? entryError(error.code, coding.name, `cannot be decoded: ${reason}.`) : error;
}

export function endsEarly(coding: EntryCoding): ZipError {
  return damagedData(coding, 'its data ends too early');
}

function wrongSize(coding: EntryCoding, found: number | string): ZipError {
  return entryError(
    'SIZE_MISMATCH',
    coding.name,
    `should have ${coding.size} bytes, but has ${found}. ${diagnosis(coding)}`,
  );
}

/** Called before each piece is used, so that a lying header cannot fill a disk. */
export function checkGrowth(coding: EntryCoding, size: number): void {
  if (size <= (coding.mostSize ?? coding.size ?? size)) return;
  if (coding.mostSize === undefined) throw wrongSize(coding, 'more');
  const problem = `has more than the ${coding.size} bytes that it states. It is damaged, or its size has wrapped at 4 GiB and is over the limit.`;
  throw withRemedy(
    entryError('LIMIT_EXCEEDED', coding.name, problem),
    remedy`To allow that, raise ${option('maxSize')}.`,
  );
}

export function checkContent(coding: EntryCoding, size: number, crc32: number): void {
  const wrapped = coding.mostSize !== undefined && size % WRAP === coding.size;
  if (size !== coding.size && !wrapped) throw wrongSize(coding, size);
  if (coding.crc32 !== undefined && crc32 !== coding.crc32)
    throw crcMismatch(coding.name, coding.crc32, crc32, diagnosis(coding));
}
