// Extracts an archive, or checks one without writing anything.

import { toPath } from '#platform';
import { refuseOptions } from '../engine/base/arguments.js';
import type { Entry } from '../engine/read/entry.js';
import type { ReadContext } from '../engine/read/options.js';
import type { ArchiveReader } from '../engine/read/readable-entry.js';
import { openWholeUrl, type ReadOptions, type ZipSource } from '../open/archive-source.js';
import { OpenedArchive } from '../open/opened-archive.js';
import { Selection } from '../open/selection.js';
import { isHttpUrl } from '../platform/paths.js';
import { Overlay } from './disk/overlay.js';
import { TreeBuilder } from './disk/tree-builder.js';
import { Extractor, type UnzipProgress } from './extractor.js';

/** Options of `unzip`. */
export interface UnzipOptions extends ReadOptions {
  /** Globs for the entries to extract; a folder's name takes all it holds. Each must match something. Default: all. */
  include?: string | readonly string[];
  /** Globs for entries to leave out. One without a slash matches at any depth. */
  exclude?: string | readonly string[];
  /** Replaces files that are already there, once the whole archive has passed its checks. */
  overwrite?: boolean;
  /** Called as the work goes on. */
  onProgress?: (progress: UnzipProgress) => void;
}

/** What was extracted. */
export interface UnzipResult {
  /** Files, folders and links. */
  entries: number;
  /** The size of the entries as stored. */
  bytesIn: number;
  /** The size of their content. */
  bytesOut: number;
  /** How long the call took. */
  elapsedMs: number;
  /** How many names were in a legacy encoding that nobody stated, and were read as CP437. See `encoding`. */
  guessedNames: number;
}

/**
 * Extracts into `destination`, which is created if need be. Files appear only after the whole archive has passed its
 * checks, so a failure leaves the destination as it was.
 */
export async function unzip(
  source: ZipSource,
  destination: string | URL,
  options: UnzipOptions = {},
): Promise<UnzipResult> {
  return withRestarts(source, () => toPath('The destination', destination), options);
}

/** Decodes and checks entries as `unzip` does, and writes nothing. */
export function testArchive(source: ZipSource, options: UnzipOptions): Promise<UnzipResult> {
  return withRestarts(source, undefined, options);
}

async function withRestarts(
  source: ZipSource,
  destination: (() => string) | undefined,
  options: UnzipOptions,
): Promise<UnzipResult> {
  refuseOptions(options, ['integrity', 'signature', 'publicKey'], 'unzip', 'only install() verifies a package');
  const attempt = (avoidRanges: boolean): Promise<UnzipResult> =>
    run(new OpenedArchive(source, options, avoidRanges ? openWholeUrl : undefined), destination, options);
  return isHttpUrl(source) ? (await import('../http/download.js')).restartOnChange(attempt, options) : attempt(false);
}

async function run(
  session: OpenedArchive,
  destination: (() => string) | undefined,
  options: UnzipOptions,
): Promise<UnzipResult> {
  const started = performance.now();
  let overlay: Overlay | undefined;
  let succeeded = false;
  try {
    const chosen = await session.attempt(async () => {
      const path = destination?.();
      const selection = await Selection.create(options);
      if (!options.include?.length) await session.expectAll();
      const { archive, context } = await session.open();
      if (path !== undefined) overlay = await Overlay.open(path, options.overwrite === true, session.lane);
      return extract(archive, context, selection, overlay, options);
    });
    succeeded = true;
    const sum = (value: (entry: Entry) => number | undefined): number =>
      chosen.reduce((total, entry) => total + (value(entry) ?? 0), 0);
    return {
      entries: chosen.length,
      bytesIn: sum((entry) => entry.compressedSize),
      bytesOut: sum((entry) => entry.size),
      elapsedMs: performance.now() - started,
      guessedNames: sum((entry) => Number(entry.nameIsGuess)),
    };
  } finally {
    await session.close();
    await overlay?.close(succeeded);
  }
}

async function extract(
  archive: ArchiveReader,
  context: ReadContext,
  selection: Selection,
  overlay: Overlay | undefined,
  options: UnzipOptions,
): Promise<Entry[]> {
  const tree = overlay && new TreeBuilder(overlay.staging, context);
  const chosen = new Set<Entry>();
  const choose = (entry: Entry): boolean => {
    if (!selection.has(entry.name)) return false;
    if (overlay?.refusesFiles && entry.type !== 'directory') overlay.checkEarly(tree?.pathOf(entry) ?? '', entry.name);
    chosen.add(entry);
    return true;
  };
  let totalBytes: number | undefined;
  const listed = archive.entries;
  // With the directory at hand, whatever it can tell is refused before any work is done.
  if (listed) {
    totalBytes = 0;
    for (const entry of listed) {
      if (choose(entry)) {
        totalBytes += entry.size;
        tree?.pathOf(entry);
      }
      const pause = context.lane.yieldIfDue();
      if (pause) await pause;
    }
    context.enforce('maxSize', totalBytes);
    selection.checkAllMatched();
  }
  const groups = archive.readEntries(listed ? (entry) => chosen.has(entry) : choose);
  await new Extractor(tree, context, { totalBytes, onProgress: options.onProgress }).extract(groups);
  if (!listed) selection.checkFinalNames(archive.entries ?? [], chosen);
  selection.checkAllMatched();
  if (tree && overlay) {
    await tree.complete(overlay.destination);
    await overlay.commit(() => tree.finishFolders(overlay.destination, overlay.sharedFolders));
  }
  return [...chosen];
}
