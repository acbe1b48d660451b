// Opens the patches that lie beside a package. Nothing in them is trusted, and whatever is wrong with them is only noted.

import type { ZipError } from '../engine/base/errors.js';
import { joinPieces } from '../engine/io/random-access.js';
import type { ReadContext } from '../engine/read/options.js';
import { headersOf, retriesOf } from '../http/options.js';
import { withoutCredentials } from '../http/remote.js';
import { PatchFile } from '../patch/patch-file.js';
import type { PatchTable } from '../patch/patch-table.js';
import { httpUrl } from '../platform/urls.js';
import { sha256Of } from '../signing/digest.js';
import { RemoteFile } from './remote-file.js';
import type { InstallSettings } from './settings.js';

export interface RemotePatches {
  file: RemoteFile;
  /** What the manifest of their package should be. */
  manifest: { sha256: string; size: number };
  table: PatchTable;
}

export interface WantedPatches {
  /** The package that they must be for. */
  target: RemoteFile;
  /** Set if that is encrypted, and so its patches are. */
  password: Uint8Array | undefined;
  /** The manifest entry of the installed version, if it was kept. */
  installedManifest: Uint8Array | undefined;
}

/** The update can do without patches, so they are not waited for as long as the package is. */
const MOST_RETRIES = 2;
/** From a server without ranges, the patches for all older versions must be taken into memory. */
const MOST_WHOLE_BYTES = 64 * 1024 * 1024;

/** The caller closes the file of the result. */
export async function openPatches(
  url: URL,
  { target, password, installedManifest }: WantedPatches,
  { options, tally }: InstallSettings,
  { lane }: ReadContext,
): Promise<RemotePatches | undefined> {
  const headers = url.origin === httpUrl(target.url).origin ? options.headers : withoutCredentials(headersOf(options));
  const counted = { ...options, signal: lane.signal, onBytes: tally.onBytes };
  const open = (): Promise<RemoteFile> =>
    RemoteFile.open(url, { ...counted, headers }, Math.min(retriesOf(options), MOST_RETRIES));
  let file: RemoteFile | undefined;
  let patches: RemotePatches | undefined;
  try {
    const opened = await open().catch(async (error: ZipError) => {
      if (error.code !== 'NETWORK_FAILED') throw error;
      // The whole network may be gone. Once the package answers again, the patches get another chance.
      await (await RemoteFile.open(target.url, counted)).close();
      return open();
    });
    file = opened;
    if (!opened.hasRanges) {
      if (!((opened.length ?? Infinity) <= Math.min(MOST_WHOLE_BYTES, (target.length ?? Infinity) / 2))) {
        return void tally.fallBack('no-ranges', `The server sends ${opened.name} only whole, which would save little.`);
      }
      await opened.holdWhole();
    }
    const found = await PatchFile.open((start, end) => joinPieces(opened.readRange(start, end)), password);
    if (found.packageBytes !== (target.length ?? found.packageBytes)) {
      return void tally.fallBack('stale-patches', `The patches ${opened.name} were made for another package.`);
    }
    const table = await found.table(installedManifest && sha256Of(installedManifest));
    patches = { file: opened, manifest: found.manifest, table };
  } catch (error) {
    await lane.yieldIfDue();
    if (file) tally.noteBadPatches(error as ZipError);
    else tally.fallBack('no-patches', (error as ZipError).message);
  } finally {
    if (!patches) await file?.close();
  }
  return patches;
}
