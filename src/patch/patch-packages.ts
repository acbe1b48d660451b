// Compares a package with each older one, and writes its patches file.
import { dirname } from 'node:path';
import { zip } from '../create/zip.js';
import { cannotCombine } from '../engine/base/arguments.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ReadOptions } from '../open/archive-source.js';
import { openLane } from '../platform/threads.js';
import { deriveKey, SALT_BYTES } from './cipher.js';
import { type Change, PackageComparer } from './compare-packages.js';
import type { PatchedVersion, PatchOptions, PatchResult } from './options.js';
import { SignedPackage } from './signed-package.js';
import { PatchesLayout, type Protection } from './write-patches.js';

export async function patchPackages(
  packagePath: string,
  olderSources: readonly (string | URL)[],
  options: PatchOptions,
): Promise<PatchResult> {
  const started = performance.now();
  const path = `${packagePath}.patches`;
  const lane = openLane(options);
  const reading = readOptionsFor(options, lane);
  let latest: SignedPackage | undefined;
  let old: SignedPackage | undefined;
  try {
    latest = new SignedPackage(packagePath, 'the new package', reading, dirname(path));
    await latest.open();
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
      old = new SignedPackage(olderSource, `older package ${index + 1}`, reading, dirname(path));
      await old.open();
      if (old.isEncrypted && !protection)
        throw cannotCombine('An older package with a password', 'a new one without', 'the patches would reveal it');
      const changes = await comparer.changesFrom(old, report);
      versions.push(summaryOf(old, changes, layout.addTable(old.manifest.sha256, changes)));
      await old.close();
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
    await latest?.close();
    await old?.close();
  }
}

/** The first that ZIP has. */
const EARLIEST_TIME = new Date(Date.UTC(1980, 0, 1));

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

/** Packages that are opened with these stop with the call's lane, pass their warnings to it, and ask for a password once. */
function readOptionsFor({ password, ...options }: PatchOptions, lane: Lane): ReadOptions {
  let asked: ReturnType<Extract<typeof password, () => unknown>> | undefined;
  return {
    ...options,
    password: typeof password === 'function' ? () => (asked ??= password()) : password,
    signal: lane.signal,
    onWarning: (warning) => lane.warnings.relay(warning),
  };
}
