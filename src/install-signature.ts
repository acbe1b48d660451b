// Fetches a detached signature.
import { invalidArgument } from './format/arguments.js';
import type { HttpOptions } from './http/options.js';
import { parseSignature, type Signature } from './install/signature.js';
import { readSmallFile, SMALL_FILE_LIMIT } from './install/small-file.js';
import { isBytes } from './io/checks.js';
import { isHttpUrl, isPath, toPath } from './paths.js';

/** `packageUrl` is where the package comes from, and so the origin that the caller's headers are meant for. */
export async function loadSignature(
  signature: string | URL | Uint8Array,
  packageUrl: string | URL | undefined,
  options: HttpOptions,
): Promise<Signature> {
  if (isBytes(signature)) return parseSignature(signature);
  if (!isPath(signature)) throw invalidArgument('signature', 'a path, a URL or bytes', signature);
  if (!isHttpUrl(signature)) return parseSignature(await readSmallFile(toPath('signature', signature), 'signature'));
  const { downloadCompanion } = await import('./http/companion.js');
  return parseSignature(await downloadCompanion(signature, packageUrl, SMALL_FILE_LIMIT, options));
}
