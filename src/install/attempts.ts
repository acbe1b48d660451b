// The attempts of one install. Each opens a staging folder, has it filled from the whole package or by a delta update,
// and switches to it. A URL gets another attempt if its file changes on the way, or if a delta update gives up.

import { readRange } from '../engine/io/random-access.js';
import type { StreamSource } from '../open/archive-source.js';
import type { SeekableSource } from '../platform/types.js';
import { occupantOf } from './destination-checks.js';
import { FolderSwap } from './folder-swap.js';
import type { Staged } from './package-extractor.js';
import type { ProgressReporter } from './progress.js';
import type { Settings } from './settings.js';
import { stageWholePackage } from './whole-package.js';

export function installFromSource(
  source: SeekableSource | StreamSource,
  destination: string,
  settings: Settings,
  progress: ProgressReporter,
): Promise<Staged> {
  return attempt(destination, settings, progress, async (swap) => {
    const signature = await settings.newSignatureCheck?.();
    const totalBytes = 'channel' in source ? await source.channel.size() : undefined;
    const chunks = 'channel' in source ? readRange(source.channel, 0, totalBytes as number) : source.chunks;
    return stageWholePackage({ chunks, totalBytes, signature }, swap, settings, progress);
  });
}

export async function installFromUrl(
  url: string | URL,
  destination: string,
  settings: Settings,
  progress: ProgressReporter,
): Promise<Staged> {
  const { download, restartOnChange } = await import('../http/download.js');
  const { options, trust, newSignatureCheck, decrypt } = settings;
  // A check or a cipher over the whole package needs all of its bytes.
  let mayUpdate = trust.openManifest !== undefined && !trust.integrity && !newSignatureCheck && !decrypt;

  const fill = async (swap: FolderSwap): Promise<Staged | undefined> => {
    const signature = await newSignatureCheck?.();
    const opened =
      mayUpdate && (await occupantOf(swap.destination)) === 'tree'
        ? await (await import('../http/http-channel.js')).openHttp(url, options)
        : { download: await download(url, options) };
    try {
      if ('download' in opened)
        return await stageWholePackage({ ...opened.download, signature }, swap, settings, progress);
      const { stageDeltaUpdate } = await import('./delta-update.js');
      return await stageDeltaUpdate(opened.channel, swap, settings, progress);
    } finally {
      if ('download' in opened) opened.download.cancel();
      else await opened.channel.close();
    }
  };

  return restartOnChange(async (avoidRanges) => {
    if (avoidRanges) mayUpdate = false;
    for (;;) {
      const staged = await attempt(destination, settings, progress, fill);
      if (staged) return staged;
      mayUpdate = false;
    }
  }, options);
}

/** If `fill` gives up and resolves to undefined, the destination stays as it is. */
async function attempt<Outcome extends Staged | undefined>(
  destination: string,
  { options, lane }: Settings,
  progress: ProgressReporter,
  fill: (swap: FolderSwap) => Promise<Outcome>,
): Promise<Outcome> {
  const swap = await FolderSwap.open(destination, options);
  try {
    const staged = await fill(swap);
    if (staged) {
      lane.warnings.addAll(staged.warnings);
      progress.report('switch');
      await swap.commit();
    }
    return staged;
  } finally {
    await swap.close();
  }
}
