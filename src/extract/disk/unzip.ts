// Extracts an archive into a folder on disk, or checks one without writing anything.

import { toPath } from '#platform';
import { copyOptions } from '../../engine/base/copy-options.js';
import type { ZipSource } from '../../open/archive-source.js';
import { isWritableDirectory, unzip as unzipToHandle, type WritableDirectory } from '../directory-handle.js';
import { extractWithRestarts, type TargetOpener } from '../extraction.js';
import type { UnzipOptions, UnzipResult } from '../options.js';
import { DiskTarget } from './disk-target.js';
import { Overlay } from './overlay.js';
import { TreeBuilder } from './tree-builder.js';

/**
 * Extracts into `destination`, which is created if need be. Files appear only after the whole archive has passed its
 * checks, so a failure leaves the destination as it was. In a browser it takes a directory handle, where files
 * appear one by one.
 *
 * @example
 * ```js
 * import { unzip } from 'zipflume';
 *
 * const { entries, warnings } = await unzip('photos.zip', 'out', { strip: 1 });
 * console.log(entries, warnings.length);
 * // → 4 0
 * ```
 */
export function unzip(
  source: ZipSource,
  destination: string | URL | WritableDirectory,
  options: UnzipOptions = {},
): Promise<UnzipResult> {
  options = copyOptions(options);
  if (isWritableDirectory(destination)) return unzipToHandle(source, destination, options);
  return extractWithRestarts(source, options, () => folderOpener(destination, options));
}

/** Decodes and checks entries as `unzip` does, and writes nothing. */
export function testArchive(source: ZipSource, options: UnzipOptions): Promise<UnzipResult> {
  return extractWithRestarts(source, options, () => ({
    open: (context) => ({ target: new DiskTarget(context.lane), layout: undefined }),
  }));
}

function folderOpener(destination: string | URL, options: UnzipOptions): TargetOpener {
  const folder = (): string => toPath('The destination', destination);
  let opened: Overlay | undefined;
  return {
    check: folder,
    async open(context, archive) {
      const overlay = await Overlay.open(folder(), options, context.lane);
      opened = overlay;
      const keeps = overlay.mayKeep ? (path: string, name: string): boolean => overlay.keeps(path, name) : undefined;
      const tree = new TreeBuilder(overlay.staging, context, options, { archive, keeps });
      const finish = async (): Promise<void> => {
        await tree.complete(overlay.destination);
        await overlay.commit(tree);
      };
      return { target: tree, layout: tree.layout, finish };
    },
    close: async (succeeded) => opened?.close(succeeded),
  };
}
