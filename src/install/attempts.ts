// The attempts of one install. Each opens a staging folder, has it filled from the whole package or by a delta update,
// and switches to it. A URL gets another attempt if its file changes on the way, or if a delta update gives up.

import { readRange } from '../engine/io/random-access.js';
import type { StreamSource } from '../open/archive-source.js';
import type { SeekableSource } from '../platform/types.js';
import { occupantOf } from './destination-checks.js';
import { FolderSwap } from './folder-swap.js';
import type { Staged } from './package-extractor.js';
import type { ProgressReporter } from './progress.js';
import type { RemotePackage } from './remote-package.js';
import type { InstallSettings } from './settings.js';
import { stageWholePackage } from './whole-package.js';

export function installFromSource(
  source: SeekableSource | StreamSource,
  destination: string,
  settings: InstallSettings,
  progress: ProgressReporter,
): Promise<Staged> {
  return attempt(destination, settings, progress, async (swap) => {
    const signature = await settings.newSignatureCheck?.();
    const totalBytes = 'channel' in source ? await source.channel.size() : undefined;
    const chunks = 'channel' in source ? readRange(source.channel, 0, totalBytes as number) : source.chunks;
    return stageWholePackage({ chunks, totalBytes, signature }, swap, settings, progress);
  });
}

/** What an updater brings to an install. */
export interface Updating {
  /** The versions whose files can be reused. */
  trees: readonly string[];
  /** Gives each attempt the package, which the attempt closes. */
  open(): Promise<RemotePackage>;
}

export async function installFromUrl(
  url: string | URL,
  destination: string,
  settings: InstallSettings,
  progress: ProgressReporter,
  updating?: Updating,
): Promise<Staged> {
  const { download, restartOnChange } = await import('../http/download.js');
  const { options, trust, newSignatureCheck, decrypt, tally } = settings;
  // A check or a cipher over the whole package needs all of its bytes.
  let mayUpdate = trust.openManifest !== undefined && !trust.integrity && !newSignatureCheck && !decrypt;
  if (!mayUpdate && settings.patches) {
    tally.fallBack('whole-needed', 'Patches need a package that is verified by its signed manifest alone.');
  }

  const byOneRequest = async (swap: FolderSwap): Promise<Staged> => {
    const signature = await newSignatureCheck?.();
    const opened = await download(url, options);
    try {
      const staged = await stageWholePackage({ ...opened, signature }, swap, settings, progress);
      tally.onBytes(staged.bytesIn);
      return staged;
    } finally {
      opened.cancel();
    }
  };

  const byRanges = async (swap: FolderSwap): Promise<Staged | undefined> => {
    const trees = !mayUpdate ? [] : (updating?.trees ?? (await treesAt(swap.destination)));
    if (!updating && trees.length === 0) return byOneRequest(swap);
    const remote = await (updating?.open() ?? (await import('./remote-package.js')).RemotePackage.open(url, settings));
    const { file } = remote;
    try {
      if (trees.length > 0 && (file.hasRanges || settings.patches)) {
        const { DeltaUpdate } = await import('./delta-update.js');
        return await new DeltaUpdate(remote, swap, settings, progress).stage(trees);
      }
      if (trees.length > 0) tally.fallBack('no-ranges', `The server sends ${file.name} only whole.`);
      const whole = { chunks: file.readWhole(), totalBytes: file.length, signature: undefined };
      return await stageWholePackage(whole, swap, settings, progress);
    } finally {
      await remote.close();
    }
  };

  return restartOnChange(async (avoidRanges) => {
    for (;;) {
      const staged = await attempt(destination, settings, progress, avoidRanges ? byOneRequest : byRanges);
      if (staged) return staged;
      mayUpdate = false;
    }
  }, options);
}

async function treesAt(destination: string): Promise<string[]> {
  return (await occupantOf(destination)) === 'tree' ? [destination] : [];
}

/** If `fill` gives up and resolves to undefined, the destination stays as it is. */
async function attempt<Outcome extends Staged | undefined>(
  destination: string,
  { options, lane }: InstallSettings,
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
