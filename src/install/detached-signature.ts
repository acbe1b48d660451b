// Fetches a detached signature.
import { toPath } from '#platform';
import { invalidArgument } from '../engine/base/arguments.js';
import { isBytes } from '../engine/io/checks.js';
import type { HttpOptions } from '../http/options.js';
import { readSmallFile, SMALL_FILE_LIMIT } from '../platform/node/small-file.js';
import { isHttpUrl, isPath } from '../platform/paths.js';
import { parseSignature, type Signature } from '../signing/signature.js';

/** `packageUrl` is where the package comes from, and so the origin that the caller's headers are meant for. */
export async function loadSignature(
  signature: string | URL | Uint8Array,
  packageUrl: string | URL | undefined,
  options: HttpOptions,
): Promise<Signature> {
  if (isBytes(signature)) return parseSignature(signature);
  if (!isPath(signature)) throw invalidArgument('signature', 'a path, a URL or bytes', signature);
  if (!isHttpUrl(signature)) return parseSignature(await readSmallFile(toPath('signature', signature), 'signature'));
  const { downloadCompanion } = await import('../http/companion.js');
  return parseSignature(await downloadCompanion(signature, packageUrl, SMALL_FILE_LIMIT, options));
}
