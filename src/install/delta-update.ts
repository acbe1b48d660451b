// Fills a staging folder from the installed version, and fetches by ranges only what that lacks.

import type { ZipError } from '../engine/base/errors.js';
import type { ReadContext } from '../engine/read/options.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { HttpChannel } from '../http/http-channel.js';
import { OpenedArchive } from '../open/opened-archive.js';
import { DeltaPlan } from './delta-plan.js';
import type { FolderSwap } from './folder-swap.js';
import { PackageExtractor, type Staged } from './package-extractor.js';
import type { ProgressReporter } from './progress.js';
import type { Settings } from './settings.js';

/** Undefined if the whole package is the better way. */
export async function stageDeltaUpdate(
  channel: HttpChannel,
  swap: FolderSwap,
  settings: Settings,
  progress: ProgressReporter,
): Promise<Staged | undefined> {
  const opened = new OpenedArchive(channel, settings.options);
  try {
    const { archive, context } = (await opened.open()) as { archive: SeekingArchive; context: ReadContext };
    const extractor = new PackageExtractor(swap, context, settings);
    const entry = archive.count > 0 ? archive.entryAt(0) : undefined;
    const check = await extractor.verifyManifest(entry && { entry, content: () => archive.content(entry) });
    progress.report('compare', { bytes: 0, totalBytes: undefined });
    const plan = await DeltaPlan.create(archive, check, swap.destination, context.lane);
    if (!plan.isWorthwhile(await channel.size())) return undefined;
    const totalBytes = channel.bytesReceived + plan.fetchedBytes;
    try {
      await extractor.extract(plan.readEntries(), () =>
        progress.report('download', { bytes: Math.min(channel.bytesReceived, totalBytes), totalBytes }),
      );
    } catch (error) {
      // An installed file has changed since it was hashed, perhaps because another install has replaced them all.
      if (plan.reused.get((error as ZipError).entry ?? '') && isAboutContent(error as ZipError)) return undefined;
      throw error;
    }
    progress.report('extract', { bytes: totalBytes, totalBytes });
    const contents = await extractor.complete();
    return { ...contents, digest: undefined, bytesIn: channel.bytesReceived, reusedEntries: plan.reused.size };
  } finally {
    await opened.close();
  }
}

function isAboutContent({ code }: ZipError): boolean {
  return code === 'MANIFEST_MISMATCH' || code.startsWith('SOURCE_');
}
