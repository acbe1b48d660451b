// Old programs turn a password into bytes by the system's code page. With `encoding`, both those bytes and the UTF-8 ones
// are tried on an entry, and the form that opens it serves for the rest of the archive.

import { ZipError } from '../base/errors.js';
import { Method } from '../format/constants.js';
import { decodeAll, inputOf, runDecoder } from './decode-loop.js';
import { EntryDecryptor } from './decrypt.js';
import { type Cipher, type EntryCoding, isKernelMethod } from './entry-coding.js';
import type { ReadContext } from './options.js';

/** ZipCrypto lets one wrong password in 256 past its header, so this much of the data is tried too. */
export const TRIAL_BYTES = 64 * 1024;
const TRIAL_OUTPUT_BYTES = 256 * 1024;

/** `start` is the start of the entry as stored, or all of it. */
export async function choosePassword(
  coding: EntryCoding,
  context: ReadContext,
  start: Uint8Array,
  isWhole: boolean,
): Promise<Uint8Array> {
  const forms = await context.passwordForms(coding.name);
  const chosen = forms.length > 1 ? forms.find((form) => opens(coding, form, start, isWhole)) : undefined;
  if (chosen) context.keepPassword(chosen);
  // If the data is damaged, the error should say that, and not blame the password.
  return (
    chosen ?? forms.find((form) => forms.length === 1 || opensHeader(coding, form, start)) ?? (forms[0] as Uint8Array)
  );
}

function passes(check: () => unknown): boolean {
  try {
    check();
    return true;
  } catch (error) {
    if (error instanceof ZipError) return false;
    throw error;
  }
}

function decrypted(coding: EntryCoding, password: Uint8Array, start: Uint8Array): Uint8Array {
  return new EntryDecryptor(coding, coding.cipher as Cipher, password).update(start);
}

function opensHeader(coding: EntryCoding, password: Uint8Array, start: Uint8Array): boolean {
  return passes(() => decrypted(coding, password, start));
}

function opens(coding: EntryCoding, password: Uint8Array, start: Uint8Array, isWhole: boolean): boolean {
  const { method, size = Infinity } = coding;
  const discard = (): void => {};
  if (isWhole && isKernelMethod(method) && size <= TRIAL_OUTPUT_BYTES)
    return passes(() => decodeAll(coding, start, password, discard));
  return passes(() => {
    const plain = decrypted(coding, password, start);
    if (method !== Method.store && isKernelMethod(method) && plain.length > 0)
      runDecoder(coding, undefined, inputOf(plain), TRIAL_OUTPUT_BYTES, discard);
  });
}
