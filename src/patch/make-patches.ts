// The call that makes the patches file of a package.
import { dirname } from 'node:path';
import { toPath } from '#platform';
import { zip } from '../create/zip.js';
import { cannotCombine, invalidArgument } from '../engine/base/arguments.js';
import { copyOptions } from '../engine/base/copy-options.js';
import { ZipError } from '../engine/base/errors.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import type { Progress } from '../engine/io/channel.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ReadOptions } from '../open/archive-source.js';
import { isHttpUrl, isPath } from '../platform/paths.js';
import { openLane } from '../platform/threads.js';
import { deriveKey, SALT_BYTES } from './cipher.js';
import { type Change, PackageComparer } from './compare-packages.js';
import { MOST_TABLES } from './format.js';
import { SignedPackage } from './signed-package.js';
import { PatchesLayout, type Protection } from './write-patches.js';

/** Options of `makePatches`. One `password` serves all the packages, and encrypts the patches if the new one has it. */
export interface PatchOptions extends Omit<ReadOptions, 'encoding' | 'duplicates' | 'maxDepth'> {
  /** Hears how far the work has come. `totalBytes` is the content of the new package, once for each older one. */
  onProgress?: (progress: Progress) => void;
}

/** What an update from one older package has to fetch. */
export interface PatchedVersion {
  /** The version that the older package was signed with, if any. */
  packageVersion: string | undefined;
  /** How many contents come as patches, counting the manifest. */
  patched: number;
  /** How many have no patch that is smaller than their entry, and come from the package. */
  fetched: number;
  /** The bytes of those patches and entries, and of the table that lists them. */
  bytes: number;
}

/** What `makePatches` has written. */
export interface PatchResult {
  /** The path of the patches file. */
  path: string;
  /** Its size. */
  bytesOut: number;
  /** The size of the new package, to compare with. */
  packageBytes: number;
  /** One for each older package, in the order given. */
  older: PatchedVersion[];
  /** How long it took. */
  elapsedMs: number;
  /** What was untidy about the packages. */
  warnings: ZipWarning[];
}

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
  const started = performance.now();
  options = copyOptions(options);
  const [packagePath, olderSources] = checkPackages(source, older);
  const path = `${packagePath}.patches`;
  const lane = openLane(options);
  const opener = new PackageOpener(dirname(path), options, lane);
  try {
    const latest = await opener.open(packagePath, 'the new package');
    const packageBytes = await latest.archive.location.channel.size();
    const protection = await protectionOf(latest);
    const layout = new PatchesLayout(latest.manifest, packageBytes, protection);
    const comparer = new PackageComparer(latest, protection?.key, lane);
    const contentBytes = latest.files.reduce((sum, { size }) => sum + size, 0);
    const versions: PatchedVersion[] = [];
    for (const [index, olderSource] of olderSources.entries()) {
      const report = (share: number): void => {
        const bytes = Math.round((index + share) * contentBytes);
        lane.report(options.onProgress, { bytes, totalBytes: olderSources.length * contentBytes });
      };
      const old = await opener.open(olderSource, `older package ${index + 1}`);
      if (old.isEncrypted && !protection)
        throw cannotCombine('An older package with a password', 'a new one without', 'the patches would reveal it');
      const changes = await comparer.changesFrom(old, report);
      versions.push(summaryOf(old, changes, layout.addTable(old.manifest.sha256, changes)));
      await opener.close(old);
      report(1);
    }
    const writing = { method: 'store', reproducible: true, modified: EARLIEST_TIME, force: true } as const;
    const { bytesOut } = await zip(layout.entry(lane), path, { ...writing, signal: lane.signal });
    const elapsedMs = performance.now() - started;
    return { path, bytesOut, packageBytes, older: versions, elapsedMs, warnings: lane.warnings.list() };
  } catch (error) {
    throw lane.fail(error);
  } finally {
    await lane.close();
    await opener.closeAll();
  }
}

/** The first that ZIP has. */
const EARLIEST_TIME = new Date(Date.UTC(1980, 0, 1));

function checkPackages(source: unknown, older: unknown): [string, (string | URL)[]] {
  if (!isPath(source) || isHttpUrl(source))
    throw invalidArgument('The package', 'a path, since its patches are written beside it', source);
  if (!Array.isArray(older) || older.length === 0 || !older.every(isPath))
    throw invalidArgument('older', 'an array of one or more paths or URLs', older);
  if (older.length > MOST_TABLES)
    throw new ZipError('LIMIT_EXCEEDED', `Patches take at most ${MOST_TABLES} older packages, not ${older.length}.`);
  return [toPath('The package', source), older.map((place) => (place instanceof URL ? new URL(place) : place))];
}

/** The salt comes from the package, so that each run gives the same bytes. */
async function protectionOf(latest: SignedPackage): Promise<Protection | undefined> {
  if (!latest.isEncrypted) return undefined;
  const salt = (await latest.digestStoredManifest()).subarray(0, SALT_BYTES);
  return { salt, key: await deriveKey(await latest.archive.context.password(latest.manifest.name), salt) };
}

function summaryOf({ version }: SignedPackage, changes: readonly Change[], tableBytes: number): PatchedVersion {
  const patched = changes.filter(({ patch }) => patch).length;
  const bytes = changes.reduce((sum, { patch, place }) => sum + (patch?.length ?? place.end - place.start), tableBytes);
  return { packageVersion: version, patched, fetched: changes.length - patched, bytes };
}

/** Opens packages so that they stop with the call's lane, pass their warnings to it, and ask for a password only once. */
class PackageOpener {
  readonly #open = new Set<SignedPackage>();
  readonly #folder: string;
  readonly #options: ReadOptions;

  constructor(folder: string, { password, ...options }: PatchOptions, lane: Lane) {
    let asked: ReturnType<Extract<typeof password, () => unknown>> | undefined;
    this.#folder = folder;
    this.#options = {
      ...options,
      password: typeof password === 'function' ? () => (asked ??= password()) : password,
      signal: lane.signal,
      onWarning: (warning) => lane.warnings.relay(warning),
    };
  }

  async open(source: string | URL, label: string): Promise<SignedPackage> {
    const opened = new SignedPackage(source, label, this.#options, this.#folder);
    this.#open.add(opened);
    await opened.open();
    return opened;
  }

  close(opened: SignedPackage): Promise<void> {
    this.#open.delete(opened);
    return opened.close();
  }

  async closeAll(): Promise<void> {
    for (const opened of this.#open) await this.close(opened);
  }
}
