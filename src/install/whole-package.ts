// Fills a staging folder from a whole package, which is read once, from its first byte to its last.

import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { openSource } from '../engine/io/source.js';
import { OpenedArchive } from '../open/opened-archive.js';
import type { Check } from '../signing/check.js';
import type { FolderSwap } from './folder-swap.js';
import { inOnePass } from './one-pass.js';
import { PackageExtractor, type Staged } from './package-extractor.js';
import type { ProgressReporter } from './progress.js';
import type { InstallSettings } from './settings.js';

export interface PackageBytes {
  chunks: AsyncIterable<Uint8Array>;
  /** Their length, if the source states it. */
  totalBytes: number | undefined;
  /** The check of their detached signature, if they have one. */
  signature: Check<void> | undefined;
}

export async function stageWholePackage(
  { chunks, totalBytes, signature }: PackageBytes,
  swap: FolderSwap,
  settings: InstallSettings,
  progress: ProgressReporter,
): Promise<Staged> {
  let opened: OpenedArchive | undefined;
  let extractor: PackageExtractor | undefined;
  let bytesIn = 0;
  const extract = async (plain: AsyncIterable<Uint8Array>): Promise<void> => {
    opened = new OpenedArchive(plain, settings.options, async (_source, _options, lane) => {
      // These chunks stay valid, so they are spared the copy that a caller's stream gets.
      const source = openSource(plain, lane.signal);
      return { chunks: source, close: async () => void (await source.return()) };
    });
    // Workers start while the first bytes come. A byte of package costs about as much as deflating one.
    opened.lane.expect(totalBytes ?? 0);
    try {
      const { archive, context } = await opened.open();
      extractor = new PackageExtractor(swap, context, settings);
      await extractor.extractAll(archive);
    } catch (error) {
      await opened.close();
      throw error;
    }
  };
  const onBytes = (bytes: number): void => {
    bytesIn = bytes;
    checkLength(bytes, settings);
    progress.report('download', { bytes, totalBytes });
  };
  const onEnd = (): void => progress.report('extract', { bytes: bytesIn, totalBytes: bytesIn });
  try {
    checkLength(totalBytes ?? 0, settings);
    onBytes(0);
    const digest = await inOnePass(chunks, { signature, extract, onBytes, onEnd }, settings);
    const contents = await (extractor as PackageExtractor).complete();
    return { ...contents, digest, bytesIn, reusedEntries: 0 };
  } finally {
    await opened?.close();
  }
}

/** The extractor counts content. This also stops what is no archive, or is read on only for its digest. */
function checkLength(bytes: number, { longestPackage, options }: InstallSettings): void {
  if (bytes <= longestPackage) return;
  const limit = options.maxSize === undefined ? 'the limit on content' : `${options.maxSize} bytes of content`;
  throw withRemedy(
    new ZipError('LIMIT_EXCEEDED', `The package has ${bytes} bytes or more, which is too long for ${limit}.`),
    remedy`To allow that, raise ${option('maxSize')}.`,
  );
}
