// The course of one extraction, whatever its target: open, choose, extract, finish, release.

import { entryError, withRemedy, type ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import type { Lane } from '../engine/pool/lane.js';
import { ReadContext } from '../engine/read/options.js';
import type { ArchiveReader } from '../engine/read/readable-entry.js';
import { runAsync } from '../engine/read/steps.js';
import {
  makeSeekable,
  openArchiveSource,
  openWholeUrl,
  type ReadOptions,
  type ZipSource,
} from '../open/archive-source.js';
import { suggestSalvage } from '../open/losses.js';
import { OpenedArchive } from '../open/opened-archive.js';
import { Selection } from '../open/selection.js';
import { isHttpUrl } from '../platform/paths.js';
import type { SeekableSource } from '../platform/types.js';
import { Choice, type ExtractionTotals } from './choice.js';
import { Extractor } from './extractor.js';
import type { Layout } from './layout.js';
import { refuseBothChoices, refuseVerifying, type UnzipOptions, type UnzipResult } from './options.js';
import type { ExtractionTarget } from './target.js';

/** A target with its layout, and the steps around the extractor's work. */
export interface OpenedTarget {
  target: ExtractionTarget;
  /** Without one, entries are only checked. */
  layout: Layout | undefined;
  /** Runs before any content is read, if the layout is settled by then. */
  prepare?(): Promise<void>;
  /** Runs once the whole archive has passed its checks. */
  finish?(): Promise<void>;
}

/** How a call comes by its target. */
export interface TargetOpener {
  /** Set if nothing can be taken back or renamed. A stream is then set aside, so that its directory is read first. */
  needsDirectory?: boolean;
  /** Throws for a mistake in the call, before the archive is read. */
  check?(): void;
  open(context: ReadContext, archive: ArchiveReader): OpenedTarget | Promise<OpenedTarget>;
  /** Runs last, when no job is left, also if `open` failed or never ran. */
  close?(succeeded: boolean): Promise<void>;
}

/** Starts again with a new target if the file behind a URL changes meanwhile. */
export async function extractWithRestarts(
  source: ZipSource,
  options: UnzipOptions,
  createOpener: () => TargetOpener,
): Promise<UnzipResult> {
  const attempt = (avoidRanges: boolean): Promise<UnzipResult> =>
    extractOnce(source, options, createOpener(), avoidRanges);
  return isHttpUrl(source) ? (await import('../http/download.js')).restartOnChange(attempt, options) : attempt(false);
}

export async function extractOnce(
  source: ZipSource,
  options: UnzipOptions,
  opener: TargetOpener,
  avoidRanges = false,
): Promise<UnzipResult> {
  refuseVerifying(options);
  const started = performance.now();
  const open = opener.needsDirectory ? openSeekable : openArchiveSource;
  const opened = new OpenedArchive(source, options, avoidRanges ? openWholeUrl : open);
  let succeeded = false;
  try {
    const result = await opened.attempt(async () => {
      opener.check?.();
      refuseBothChoices(options);
      const selection = await Selection.create(options);
      if (!options.include?.length) await opened.expectAll();
      const { archive, context } = await opened.open();
      opened.narrowLost(selection);
      const target = await opener.open(context, archive);
      const choice = new Choice(archive, selection, target.layout, context);
      const totals = await extract(archive, choice, target, context, options);
      return Object.assign(totals, await opened.findings(totals.guessedNames));
    });
    succeeded = true;
    const warnings = opened.lane.warnings.list();
    return Object.assign(result, { elapsedMs: performance.now() - started, warnings });
  } catch (error) {
    throw suggestSalvage(error, options);
  } finally {
    await opened.close();
    await opener.close?.(succeeded);
  }
}

async function openSeekable(source: ZipSource, options: ReadOptions, lane: Lane): Promise<SeekableSource> {
  const opened = await openArchiveSource(source, options, lane);
  try {
    return await makeSeekable(opened, await ReadContext.create(options, lane));
  } catch (error) {
    await opened.close();
    throw error;
  }
}

async function extract(
  archive: ArchiveReader,
  choice: Choice,
  { target, prepare, finish }: OpenedTarget,
  context: ReadContext,
  { onProgress }: UnzipOptions,
): Promise<ExtractionTotals> {
  let totalBytes: number | undefined;
  const listed = archive.count !== undefined;
  // With the directory at hand, whatever it can tell is refused before any work is done.
  if (listed) {
    await runAsync(choice.survey());
    await prepare?.();
    totalBytes = choice.totals().bytesOut;
    context.enforce('maxSize', totalBytes);
  }
  const extractor = new Extractor(target, context, { totalBytes, totalEntries: choice.totals().entries, onProgress });
  // The layout settles doubled names.
  await extractor.extract(archive.readEntries(choice.takes, { everyDuplicate: true, largeFirst: true }));
  if (!listed) await runAsync(choice.survey());
  await finish?.();
  const totals = choice.totals();
  // Sizes that have wrapped at 4 GiB are known only once they are decoded.
  if (totalBytes !== undefined) totals.bytesOut += extractor.bytes - totalBytes;
  return totals;
}

export function existsError(name: string): ZipError {
  const error = entryError('DESTINATION_EXISTS', name, 'already exists in the destination.');
  return withRemedy(
    error,
    remedy`To replace it, set ${option('overwrite')}. To keep it, set ${option('keepExisting')}.`,
  );
}
