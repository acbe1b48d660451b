// The first entry of a signed package: signature lines, an empty line, and the manifest that they sign.
import { quote, ZipError } from '../engine/base/errors.js';
import { Cost } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import { openLane } from '../platform/threads.js';
import { verifyBytes } from './jobs.js';
import { hashFor } from './keys.js';
import { joinInSteps } from './large-lists.js';
import { MANIFEST_NAME, type Manifest, parseManifest } from './manifest.js';
import type { TrustedKey } from './minisign.js';
import { compareVersions, parseVersion } from './version.js';

/** Room for a million files with names of 170 bytes. */
const MANIFEST_LIMIT = 256 << 20;
/** Keeps a signature that the same key made for another purpose from passing as a manifest's. */
export const SIGNING_PREFIX = 'zipflume signed manifest\0';
/** At most 8 signatures, each at most as long as that of a 16,384-bit RSA key. */
const SIGNATURE_LINES = /^((?:signature [A-Za-z\d+/]{1,2732}={0,2}\n){1,8})\n/;
const LONGEST_SIGNATURE_LINES = 32 << 10;

/** What the caller demands of a signed package, so that another package by the same publisher cannot stand in. */
export interface PackageDemands {
  /** The name that the package must have. */
  packageName?: string;
  /** The oldest version to accept, such as `1.4.0`, `1.10` or `20261220`. */
  minVersion?: string;
}

async function isSigned(
  text: Uint8Array,
  signatures: string[],
  trusted: readonly TrustedKey[],
  lane: Lane,
): Promise<boolean> {
  const bytes = await joinInSteps([Buffer.from(SIGNING_PREFIX), text], lane);
  const keys = trusted.map(({ key }) => ({
    hash: hashFor(key),
    pem: key.export({ type: 'spki', format: 'pem' }) as string,
  }));
  const cost = Cost.copy(bytes.length) * keys.length * signatures.length;
  return (await lane.run(verifyBytes, { bytes, signatures, keys }, cost, MANIFEST_NAME)).isSigned;
}

/** Call it with the entry's declared size, and with the count so far while reading it. */
export function checkManifestSize(size: number): void {
  if (size > MANIFEST_LIMIT) {
    throw new ZipError('LIMIT_EXCEEDED', "The package's manifest is over the limit of 256 MiB. Split the package");
  }
}

/** Checks the signature on the content of the manifest entry, and only then parses it. */
export async function verifyManifest(
  content: Uint8Array,
  keys: readonly TrustedKey[],
  lane: Lane = openLane({}),
): Promise<Manifest> {
  checkManifestSize(content.length);
  const [head, lines] =
    SIGNATURE_LINES.exec(Buffer.from(content.subarray(0, LONGEST_SIGNATURE_LINES)).toString('latin1')) ?? [];
  if (!head || !lines) {
    throw new ZipError(
      'BAD_SIGNATURE',
      "The package's manifest does not start with a signature. It is damaged or altered",
    );
  }
  const text = content.subarray(head.length);
  const signatures = lines
    .trimEnd()
    .split('\n')
    .map((line) => line.slice('signature '.length));
  if (!(await isSigned(text, signatures, keys, lane))) {
    throw new ZipError(
      'BAD_SIGNATURE',
      "The package's manifest is not signed by a trusted key. It was altered, or the public key is not its publisher's",
    );
  }
  return parseManifest(text, lane);
}

/** Checks the demands themselves at once, and gives a function that holds a verified manifest to them. */
export function packageCheck({
  packageName,
  minVersion,
}: PackageDemands): (manifest: Pick<Manifest, 'name' | 'version'>) => void {
  const least = minVersion === undefined ? undefined : parseVersion(minVersion);
  if (minVersion !== undefined && !least) {
    throw new ZipError(
      'INVALID_ARGUMENT',
      `Expected a least version such as 1.4.0, 2.0.0-rc.1 or 20261220, found ${quote(String(minVersion))}`,
    );
  }
  return ({ name, version }) => {
    if (packageName !== undefined && name !== packageName) {
      const found = name === undefined ? 'one with no name' : quote(name);
      throw new ZipError('WRONG_PACKAGE', `Expected the package ${quote(String(packageName))}, found ${found}`);
    }
    if (!least) return;
    const actual = parseVersion(version ?? '');
    if (actual && compareVersions(actual, least) >= 0) return;
    const found = version === undefined ? 'no version' : `${quote(version)}${actual ? '' : ', which has no order'}`;
    throw new ZipError('VERSION_TOO_OLD', `Expected version ${minVersion} or later of the package, found ${found}`);
  };
}
