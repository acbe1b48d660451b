// The rules for which package an updater's folder takes.

import { quote, withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { compareVersions, parseVersion, type Version } from '../signing/version.js';
import type { FolderRecord } from './record.js';

/** A package whose manifest has been verified. */
export interface Offer {
  name: string | undefined;
  version: string;
  /** The content of its manifest entry. */
  content: Uint8Array;
}

/** Negative if `version` is the older one. Any version is later than none. */
export function order(version: string, other: string | undefined): number {
  return other === undefined ? 1 : compareVersions(parseVersion(version) as Version, parseVersion(other) as Version);
}

export function offerOf({ name, version }: { name?: string; version?: string }, content: Uint8Array): Offer {
  if (version !== undefined && parseVersion(version)) return { name, version, content };
  const found = version === undefined ? 'none' : `${quote(version)}, which has no order`;
  throw withRemedy(
    new ZipError('WRONG_PACKAGE', `An updater needs a package with a version such as 1.4.0, but found ${found}.`),
    remedy`Its publisher must zip it with ${option('packageVersion')}.`,
  );
}

/** Refuses another package, and an older version of this one. */
export function checkOffer({ name, version }: Offer, record: FolderRecord): void {
  const named = (label: string | undefined): string => (label === undefined ? 'a package with no name' : quote(label));
  if ((record.current ?? record.staged) && name !== record.name) {
    throw new ZipError(
      'WRONG_PACKAGE',
      `The folder holds ${named(record.name)}, but the server offers ${named(name)}.`,
    );
  }
  if (order(version, record.current?.version) < 0) {
    const facts = `The folder holds version ${record.current?.version}, but the server offers the older ${version}.`;
    throw new ZipError('VERSION_TOO_OLD', facts);
  }
}

export function isAvailable({ version }: Offer, { current, skipped }: FolderRecord): boolean {
  return order(version, current?.version) > 0 && order(version, skipped) > 0;
}
