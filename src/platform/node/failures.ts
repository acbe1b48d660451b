// The usual things to do with a call that fails: do without its result, or say what could not be written.
import { systemCode, writeError } from '../../engine/base/errors.js';

/** The result of the call, or `fallback` if it throws. */
export function tryOr<Result>(call: () => Result, fallback: Result): Result {
  try {
    return call();
  } catch {
    return fallback;
  }
}

/** Makes the call, and says whether it went without an error. */
export function attempt(call: () => void): boolean {
  try {
    call();
    return true;
  } catch {
    return false;
  }
}

/** For a promise's `catch`, where a file that is not there is no failure. */
export function ignoreMissing(error: unknown): undefined {
  if (systemCode(error) !== 'ENOENT') throw error;
}

/** Makes a call that blocks, and reports its failure as one to write `what`. */
export function writing<Result>(what: string, call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    throw writeError(error, what);
  }
}
