// The `salvage` option, what it reports, and the errors that point to it. The work is in salvage/, loaded on first use.

import { withRemedy, ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import { explanationOf, option, remedy } from '../engine/base/remedies.js';

/** How to treat a damaged archive. */
export interface SalvageOptions {
  /**
   * Takes every entry that is sound from an archive that is cut short or damaged, and lists the rest as `lost`. The
   * whole archive is first decoded and checked, and all of its content counts against `maxSize`. Default: false.
   */
  salvage?: boolean;
}

/** Something that `salvage` could not recover, or may not have. */
export interface LostEntry {
  /** The error that it would have caused, such as `TRUNCATED` or `CRC_MISMATCH`. */
  code: ZipErrorCode;
  /** The name of the entry. It is undefined for a part of the archive whose entries are unknown. */
  entry: string | undefined;
  /** What happened, for people. */
  message: string;
}

const DAMAGE: readonly ZipErrorCode[] = [
  'TRUNCATED',
  'CORRUPT_ARCHIVE',
  'CORRUPT_DATA',
  'CRC_MISMATCH',
  'SIZE_MISMATCH',
  'AUTHENTICATION_FAILED',
];

/** Whether the fault is in the archive's bytes, and not in the call, the disk or the network. */
export function isDamage(error: unknown): error is ZipError {
  return error instanceof ZipError && DAMAGE.includes(error.code);
}

/** The same error, which names `salvage` if that could help a call with these options. */
export function suggestSalvage<Failure>(
  error: Failure,
  { salvage, strict }: { salvage?: boolean | undefined; strict?: boolean | undefined } = {},
): Failure | ZipError {
  // `strict` cannot be combined with it.
  if (salvage || strict) return error;
  // A file that is cut short and starts with a program, or with a hole, cannot be told from other files.
  const mayBeCut = error instanceof ZipError && error.code === 'NOT_A_ZIP' && error.message.includes('truncated');
  if (!(error instanceof ZipError) || !(mayBeCut || DAMAGE.includes(error.code)) || explanationOf(error).remedy)
    return error;
  return withRemedy(error, remedy`To extract what is sound, set ${option('salvage', true)}.`);
}
