// Holds decoded content to what its headers promise.
import { crcMismatch, entryError, ZipError } from '../base/errors.js';
import type { Recipe } from './entry-coding.js';

/** ZipCrypto lets one wrong password in 256 through, and the result looks like damage. */
function diagnosis({ cipher }: Recipe): string {
  return cipher?.kind === 'zipcrypto' ? 'The password is wrong, or the archive is damaged.' : 'The archive is damaged.';
}

function damagedData(recipe: Recipe, reason: string, cause?: unknown): ZipError {
  return entryError('CORRUPT_DATA', recipe.name, `cannot be decoded: ${reason}. ${diagnosis(recipe)}`, cause);
}

/** Decoders do not know which entry they work on. */
export function nameDecoderError(error: unknown, recipe: Recipe): unknown {
  if (!(error instanceof ZipError) || error.entry !== undefined) return error;
  const reason = error.message.replace(/\.$/, '');
  if (error.code === 'CORRUPT_DATA') return damagedData(recipe, reason, error.cause);
  return error.code === 'LIMIT_EXCEEDED' ? entryError(error.code, recipe.name, `cannot be decoded: ${reason}.`) : error;
}

export function endsEarly(recipe: Recipe): ZipError {
  return damagedData(recipe, 'its data ends too early');
}

function wrongSize(recipe: Recipe, found: number | string): ZipError {
  return entryError(
    'SIZE_MISMATCH',
    recipe.name,
    `should have ${recipe.size} bytes, but has ${found}. ${diagnosis(recipe)}`,
  );
}

/** Called before each piece is used, so that a lying header cannot fill a disk. */
export function checkGrowth(recipe: Recipe, size: number): void {
  if (size > (recipe.size ?? size)) throw wrongSize(recipe, 'more');
}

export function checkContent(recipe: Recipe, size: number, crc32: number): void {
  if (size !== recipe.size) throw wrongSize(recipe, size);
  if (recipe.crc32 !== undefined && crc32 !== recipe.crc32)
    throw crcMismatch(recipe.name, recipe.crc32, crc32, diagnosis(recipe));
}
