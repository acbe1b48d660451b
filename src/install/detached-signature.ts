// Gets the detached signature of a package from bytes, a file or a URL, and makes the check for each attempt.

import { toPath } from '#platform';
import { invalidArgument } from '../engine/base/arguments.js';
import { isBytes } from '../engine/io/checks.js';
import type { HttpOptions } from '../http/options.js';
import { readSmallFile, SMALL_FILE_LIMIT } from '../platform/node/small-file.js';
import { isHttpUrl, isPath } from '../platform/paths.js';
import type { Check } from '../signing/check.js';
import type { TrustedKey } from '../signing/minisign.js';
import { checkSignature, parseSignature, type Signature } from '../signing/signature.js';

/** Gives each attempt a fresh check. */
export function signatureChecks(
  given: string | URL | Uint8Array,
  keys: readonly TrustedKey[],
  packageUrl: string | URL | undefined,
  options: HttpOptions,
): () => Promise<Check<void>> {
  let signature: Signature | undefined;
  return async () => {
    // A package that has changed on its server has a new signature too. A path may be a pipe, and is read once.
    if (!signature || isHttpUrl(given)) signature = await loadSignature(given, packageUrl, options);
    return checkSignature(signature, keys);
  };
}

/** `packageUrl` is where the package comes from, and so the origin that the caller's headers are meant for. */
async function loadSignature(
  signature: string | URL | Uint8Array,
  packageUrl: string | URL | undefined,
  options: HttpOptions,
): Promise<Signature> {
  if (isBytes(signature)) return parseSignature(signature);
  if (!isPath(signature)) throw invalidArgument('signature', 'a path, a URL or bytes', signature);
  if (!isHttpUrl(signature)) return parseSignature(await readSmallFile(toPath('signature', signature), 'signature'));
  const { downloadCompanion } = await import('../http/download.js');
  return parseSignature(await downloadCompanion(signature, packageUrl, SMALL_FILE_LIMIT, options));
}
