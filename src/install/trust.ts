// What the caller trusts, and so which checks a package must pass. It is loaded once, with the settings.

import { toPath } from '#platform';
import { invalidArgument } from '../engine/base/arguments.js';
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { isBytes } from '../engine/io/checks.js';
import type { Lane } from '../engine/pool/lane.js';
import type { HttpOptions } from '../http/options.js';
import { readSmallFile, SMALL_FILE_LIMIT } from '../platform/node/small-file.js';
import { isHttpUrl, isPath } from '../platform/paths.js';
import type { Check } from '../signing/check.js';
import type { Integrity } from '../signing/digest.js';
import { type Doubt, parseIntegrity } from '../signing/integrity.js';
import { type KeyInput, loadPublicKeys } from '../signing/keys.js';
import type { Manifest } from '../signing/manifest.js';
import type { TrustedKey } from '../signing/minisign.js';
import { checkSignature, parseSignature, type Signature } from '../signing/signature.js';
import { type PackageDemands, packageCheck, verifyManifest } from '../signing/signed-manifest.js';

/** What to verify a package against. All that is given must hold. */
export interface VerifyOptions extends PackageDemands {
  /**
   * The digest of the package as downloaded: `sha256-BASE64` or `sha256:HEX`, or with sha384, sha512, sha1 or md5. It may
   * also be the text of a `SHA256SUMS` file, in which the source's file name is looked up.
   */
  integrity?: string;
  /** A detached signature of the package as downloaded, by openssl, minisign or `zipflume sign`: a path, URL or bytes. */
  signature?: string | URL | Uint8Array;
  /** The key or keys to trust. They verify `signature` or, without one, the package's signed manifest. */
  publicKey?: KeyInput | readonly KeyInput[];
  /** False allows an install with nothing to verify against. It switches off no check that is asked for. */
  verify?: boolean;
}

/** Verifies the content of a manifest entry, and holds it to the caller's demands. */
export type ManifestOpener = (content: Uint8Array, lane: Lane) => Promise<Manifest>;

export interface Trust {
  integrity: Integrity | undefined;
  keys: readonly TrustedKey[];
  /** Set if the package must have a signed manifest. */
  openManifest: ManifestOpener | undefined;
}

/** `sourceName` is the path of the package, in its URL or on disk. It chooses from a list of digests. */
export async function loadTrust(
  options: VerifyOptions,
  progressive: boolean,
  sourceName: string | undefined,
  doubt: Doubt,
): Promise<Trust> {
  const { signature, publicKey } = options;
  const integrity = options.integrity === undefined ? undefined : parseIntegrity(options.integrity, sourceName, doubt);
  const checkDemands = packageCheck(options);
  const hasDemands = options.packageName !== undefined || options.minVersion !== undefined;
  if (publicKey === undefined) {
    if (signature !== undefined) throw needsKey('A signature');
    if (hasDemands) throw needsKey('A package name or least version');
    if (progressive) {
      throw new ZipError('VERIFICATION_REQUIRED', 'A progressive install needs a signed package and its publicKey');
    }
    if (!integrity && options.verify !== false) {
      throw withRemedy(
        new ZipError('VERIFICATION_REQUIRED', 'There is nothing to verify the package against.'),
        remedy`Give ${option('integrity')} or ${option('publicKey')}, or accept any package with ${option('verify', false)}.`,
      );
    }
    return { integrity, keys: [], openManifest: undefined };
  }
  const keys = await loadPublicKeys(publicKey);
  const openManifest: ManifestOpener = async (content, lane) => {
    const manifest = await verifyManifest(content, keys, lane);
    checkDemands(manifest);
    return manifest;
  };
  const usesManifest = signature === undefined || hasDemands || progressive;
  return { integrity, keys, openManifest: usesManifest ? openManifest : undefined };
}

function needsKey(what: string): ZipError {
  const error = new ZipError('INVALID_ARGUMENT', `${what} can only be checked with the publisher's key.`);
  return withRemedy(error, remedy`Give ${option('publicKey')}.`);
}

/** Gives each attempt a fresh check of the detached signature, which comes from bytes, a file or a URL. */
export function signatureChecks(
  given: string | URL | Uint8Array,
  keys: readonly TrustedKey[],
  packageUrl: string | URL | undefined,
  options: HttpOptions,
): () => Promise<Check<void>> {
  const read = async (): Promise<Uint8Array> => {
    if (isBytes(given)) return given;
    if (!isPath(given)) throw invalidArgument('signature', 'a path, a URL or bytes', given);
    if (!isHttpUrl(given)) return readSmallFile(toPath('signature', given), 'signature');
    const { downloadCompanion } = await import('../http/download.js');
    // The package's origin is the one that the caller's headers are meant for.
    return downloadCompanion(given, packageUrl, SMALL_FILE_LIMIT, options);
  };
  let signature: Signature | undefined;
  return async () => {
    // A package that has changed on its server has a new signature too. A path may be a pipe, and is read once.
    if (!signature || isHttpUrl(given)) signature = parseSignature(await read());
    return checkSignature(signature, keys);
  };
}
