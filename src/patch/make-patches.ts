// The call that makes the patches file of a package. Few programs use it, so the work itself is loaded on first use.
import { toPath } from '#platform';
import { invalidArgument } from '../engine/base/arguments.js';
import { copyOptions } from '../engine/base/copy-options.js';
import { ZipError } from '../engine/base/errors.js';
import { isHttpUrl, isPath } from '../platform/paths.js';
import { MOST_TABLES } from './format.js';
import type { PatchOptions, PatchResult } from './options.js';

export type { PatchedVersion, PatchOptions, PatchResult } from './options.js';

/**
 * Writes `PACKAGE.patches` beside a signed package, or replaces it. With that file, an update from one of the `older`
 * packages downloads only what has changed inside its files. They are paths or http(s) URLs. The same packages always give
 * the same bytes. While it works, it needs room beside the package for the changed files of two versions.
 *
 * @example
 * ```js
 * import { generateKeyPairSync } from 'node:crypto';
 * import { makePatches, zip } from 'zipflume';
 *
 * const { privateKey: signKey } = generateKeyPairSync('ed25519');
 * const lines = Array.from({ length: 5000 }, (_, number) => `line ${number}\n`).join('');
 * await zip({ name: 'app.txt', data: lines }, 'v1.zip', { signKey, packageVersion: '1.0.0' });
 * await zip({ name: 'app.txt', data: `${lines}one more` }, 'v2.zip', { signKey, packageVersion: '1.1.0' });
 *
 * const { path, older } = await makePatches('v2.zip', ['v1.zip']);
 * console.log(path, older[0].bytes < 500); // → v2.zip.patches true
 * ```
 */
export async function makePatches(
  source: string | URL,
  older: readonly (string | URL)[],
  options: PatchOptions = {},
): Promise<PatchResult> {
  options = copyOptions(options);
  const [packagePath, olderSources] = checkPackages(source, older);
  return (await import('./patch-packages.js')).patchPackages(packagePath, olderSources, options);
}

function checkPackages(source: unknown, older: unknown): [string, (string | URL)[]] {
  if (!isPath(source) || isHttpUrl(source))
    throw invalidArgument('The package', 'a path, since its patches are written beside it', source);
  if (!Array.isArray(older) || older.length === 0 || !older.every(isPath))
    throw invalidArgument('older', 'an array of one or more paths or URLs', older);
  if (older.length > MOST_TABLES)
    throw new ZipError('LIMIT_EXCEEDED', `Patches take at most ${MOST_TABLES} older packages, not ${older.length}.`);
  return [toPath('The package', source), older.map((place) => (place instanceof URL ? new URL(place) : place))];
}
