// Tells a proper refusal from a fault.
import { ZipError } from '#internal/index.js';

/** What a slip in the code throws. No code that it is wrapped in makes it a proper refusal. */
const SLIPS = [TypeError, RangeError, ReferenceError, WebAssembly.RuntimeError];

/** A name or link target that the format allows may still be too much for the file system. */
const isTooLong = (error) => error.code === 'WRITE_FAILED' && error.cause?.code === 'ENAMETOOLONG';

/** Gives `{ value }`, or `{ code }` if `work` refuses with a ZipError of one of `codes`. Anything else is thrown on. */
export async function outcomeOf(codes, work) {
  try {
    return { value: await work() };
  } catch (error) {
    const fits = error instanceof ZipError && (codes.includes(error.code) || isTooLong(error));
    if (!fits || SLIPS.some((slip) => error.cause instanceof slip)) throw error;
    return { code: error.code };
  }
}
