// Extracts an archive into memory.

import { checkOptions } from '../engine/base/arguments.js';
import { forEachInSteps } from '../engine/read/steps.js';
import { WholeContent } from '../engine/read/whole-content.js';
import type { ZipSource } from '../open/archive-source.js';
import { extractWithRestarts } from './extraction.js';
import { Layout } from './layout.js';
import { DEFAULT_MAX_SIZE, type UnzipBytesOptions, type UnzippedFiles, withFindings } from './options.js';
import type { ExtractionTarget } from './target.js';

/**
 * Extracts into a Map from each file's name to its checked content. Folders are left out, and the content of a link is
 * its target. The rules on names are those of `unzip`, and `maxSize` is 512 MiB unless it is given.
 *
 * @example
 * ```js
 * import { unzipBytes } from 'zipflume';
 *
 * const files = await unzipBytes('photos.zip', { include: '*.jpg' });
 * console.log(files.size, files.get('photos/cat.jpg').length);
 * // → 3 30000
 * ```
 */
export async function unzipBytes(source: ZipSource, options: UnzipBytesOptions = {}): Promise<UnzippedFiles> {
  options = checkOptions(options);
  const { maxSize = DEFAULT_MAX_SIZE } = options;
  const files = new Map<string, Uint8Array>();
  const result = await extractWithRestarts(source, { ...options, maxSize }, () => ({
    open(context, archive) {
      const layout = new Layout(options, { windows: false }, context, archive);
      const contents: Uint8Array[] = [];
      const finish = async (): Promise<void> =>
        forEachInSteps(archive.count ?? 0, context.lane, (index) => {
          const row = archive.rowAt(index);
          const path = layout.claimedBy(row);
          if (path !== undefined && row.type !== 'directory') files.set(path, contents[index] as Uint8Array);
        });
      return { target: memoryTarget(contents), layout, finish };
    },
  }));
  return withFindings(files, result);
}

/** Keeps content by the index of its entry, since a stream gives an entry its final name only at the end. */
function memoryTarget(contents: Uint8Array[]): ExtractionTarget {
  return {
    keep(files) {
      for (const { row, content } of files) contents[row.index] = content;
    },
    async writeLarge({ name, size, index }, fill) {
      const content = new WholeContent(name, size);
      await fill({ write: (piece, position) => content.add(piece, position) });
      contents[index] = content.take();
    },
  };
}
