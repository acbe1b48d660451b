// Extracts an archive into memory.

import { checkOptions } from '../engine/base/arguments.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import { forEachInSteps } from '../engine/read/steps.js';
import type { ZipSource } from '../open/archive-source.js';
import { extractWithRestarts } from './extraction.js';
import { Layout } from './layout.js';
import { MemoryTarget } from './memory-target.js';
import type { UnzipBytesOptions } from './options.js';

/** The content of each file by its name, in the order of the archive. */
export interface UnzippedFiles extends Map<string, Uint8Array> {
  /** What was untidy about the archive, and what was left out for that reason. */
  readonly warnings: ZipWarning[];
}

/** Large for a document or an upload, and yet no threat to a small server or a browser's tab. */
const DEFAULT_MAX_SIZE = 512 * 1024 * 1024;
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
  const { warnings } = await extractWithRestarts(source, { ...options, maxSize }, () => ({
    open(context, archive) {
      const layout = new Layout(options, { windows: false }, context, archive);
      const target = new MemoryTarget(context.lane);
      const finish = async (): Promise<void> =>
        forEachInSteps(archive.count ?? 0, context.lane, (index) => {
          const path = layout.pathAt(index);
          if (path !== undefined && layout.foldersAndLinks.get(path)?.type !== 'directory')
            files.set(path, target.contents[index] as Uint8Array);
        });
      return { target, layout, finish };
    },
  }));
  // Not enumerable, so that the result compares and prints as a plain Map.
  return Object.defineProperty(files, 'warnings', { value: warnings }) as UnzippedFiles;
}
