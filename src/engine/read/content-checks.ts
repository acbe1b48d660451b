// Holds decoded content to what its headers promise.
import { crcMismatch, entryError, withRemedy, ZipError } from '../base/errors.js';
import { option, remedy } from '../base/remedies.js';
import { combineCrc32, crc32 } from '../codec/crc32.js';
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

/** All content passes through one of these, whatever decodes it and wherever it goes. */
export class ContentCheck {
  /** The content so far. */
  size = 0;
  crc32 = 0;

  constructor(public coding: EntryCoding) {}

  /** How long the content may get. */
  get mostSize(): number {
    return this.coding.mostSize ?? this.coding.size ?? Infinity;
  }

  /** Call it before the piece is used, so that a lying header cannot fill a disk. */
  add(piece: Uint8Array): void {
    this.grow(piece.length);
    this.crc32 = crc32(piece, this.crc32);
  }

  /** Adds content that a job has checksummed. */
  join(length: number, crc: number): void {
    this.grow(length);
    this.crc32 = combineCrc32(this.crc32, crc, length);
  }

  /** Whether the content so far is all that the headers promise. */
  get isWhole(): boolean {
    return this.#hasSize && (this.coding.crc32 ?? this.crc32) === this.crc32;
  }

  finish(): void {
    if (this.isWhole) return;
    const { coding } = this;
    if (!this.#hasSize) throw wrongSize(coding, this.size);
    throw crcMismatch(coding.name, coding.crc32 as number, this.crc32, diagnosis(coding));
  }

  protected grow(count: number): void {
    this.size += count;
    if (this.size <= this.mostSize) return;
    const { coding } = this;
    if (coding.mostSize === undefined) throw wrongSize(coding, 'more');
    const problem = `has more than the ${coding.size} bytes that it states. It is damaged, or its size has wrapped at 4 GiB and is over the limit.`;
    throw withRemedy(
      entryError('LIMIT_EXCEEDED', coding.name, problem),
      remedy`To allow that, raise ${option('maxSize')}.`,
    );
  }

  get #hasSize(): boolean {
    const { size, mostSize } = this.coding;
    return this.size === size || (mostSize !== undefined && this.size % WRAP === size);
  }
}
