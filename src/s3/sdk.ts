// Loads the AWS SDK on first use. It is an optional peer dependency, so it may be missing.
import { printable, systemCode, ZipError } from '../engine/base/errors.js';

export type Sdk = typeof import('@aws-sdk/client-s3');

let loaded: Sdk | undefined;

export async function loadSdk(): Promise<Sdk> {
  try {
    loaded ??= await import('@aws-sdk/client-s3');
    return loaded;
  } catch (error) {
    throw missingPackage('@aws-sdk/client-s3', 'Object storage', error);
  }
}

/** The error for an optional package that `feature` needs, and that did not load. */
export function missingPackage(name: string, feature: string, cause: unknown): ZipError {
  const isMissing = systemCode(cause)?.endsWith('MODULE_NOT_FOUND') && String(cause).includes(`'${name}'`);
  const problem = isMissing ? 'is not installed' : `did not load (${printable(String(cause).replace(/\n.*/s, ''))})`;
  const advice = `Run "npm install ${name}", with -g if zipflume was installed with it.`;
  return new ZipError('INVALID_STATE', `${feature} needs the package ${name}, which ${problem}. ${advice}`, { cause });
}
