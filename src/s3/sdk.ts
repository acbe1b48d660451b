// Loads the AWS SDK on first use. It is an optional peer dependency, so it may be missing.
import type { S3Client } from '@aws-sdk/client-s3';
import { printable, ZipError } from '../engine/base/errors.js';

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

/** Older versions drop the conditions that keep an object from being replaced. A client that tells no version passes. */
export async function checkSdkVersion({ config }: S3Client): Promise<void> {
  const found = (await config?.defaultUserAgentProvider?.())?.find(([name]) => name === 'aws-sdk-js')?.[1];
  const [major, minor = 0] = found?.split('.').map(Number) ?? [];
  if (found === undefined || (major === 3 && minor >= 700)) return;
  throw wrongVersion('@aws-sdk/client-s3', 'Object storage', { found, wanted: '3.700 or a later 3', install: '3' });
}

/** The error for an optional package that is installed in a version that `feature` cannot use. */
export function wrongVersion(
  name: string,
  feature: string,
  { found, wanted, install }: Record<'found' | 'wanted' | 'install', string>,
): ZipError {
  const problem = `${feature} needs the package ${name} in version ${wanted}, and not ${printable(found)}.`;
  return new ZipError('INVALID_STATE', `${problem} ${howToInstall(`${name}@${install}`)}`);
}

function howToInstall(name: string): string {
  return `Run "npm install ${name}", with -g if zipflume was installed with it.`;
}

/** The error for an optional package that `feature` needs, and that did not load. */
export function missingPackage(name: string, feature: string, cause: unknown): ZipError {
  const isMissing = new RegExp(`(Cannot find \\w+|load the optional) '${name}'`).test(String(cause));
  const problem = isMissing ? 'is not installed' : `did not load (${printable(String(cause).replace(/\n.*/s, ''))})`;
  const advice = howToInstall(name);
  return new ZipError('INVALID_STATE', `${feature} needs the package ${name}, which ${problem}. ${advice}`, { cause });
}
