// The call that joins archives. `edit/merge.ts` chooses their entries.

import { isSameFile } from '#platform';
import type { CopyReadOptions } from '../edit/edit.js';
import { openMerge } from '../edit/merge.js';
import { invalidArgument, refuseOptions } from '../engine/base/arguments.js';
import { copyOptions } from '../engine/base/copy-options.js';
import type { ZipSource } from '../open/archive-source.js';
import { isHttpUrl, isPath } from '../platform/paths.js';
import type { ZipDestination } from './destination.js';
import { InputQueue } from './input-queue.js';
import { ONLY_FOR_ZIP, type WriterOptions } from './options.js';
import { type ZipResult, ZipSession } from './zip-session.js';

/** Options of `merge`. `encoding` is that of legacy names in the sources, which are then written as UTF-8. */
export interface MergeOptions
  extends Pick<
      WriterOptions,
      | 'include'
      | 'exclude'
      | 'force'
      | 'comment'
      | 'align'
      | 'zip64'
      | 'split'
      | 'preamble'
      | 'onProgress'
      | 'onWarning'
    >,
    CopyReadOptions {}

/**
 * Joins archives without recompressing them. Where names repeat, a later source wins, in the place of the earlier. With
 * `force`, the destination may be one of the sources, so that `exclude` deletes entries. It then keeps its comment and
 * preamble.
 *
 * @example
 * ```js
 * import { merge } from 'zipflume';
 *
 * const { entries } = await merge(['photos.zip', 'app.zip'], 'both.zip', { exclude: 'trip' });
 * console.log(entries); // → 6
 * ```
 */
export async function merge(
  sources: readonly ZipSource[],
  destination: ZipDestination,
  options: MergeOptions = {},
): Promise<ZipResult> {
  if (!Array.isArray(sources)) throw invalidArgument('sources', 'an array', sources);
  sources = [...sources];
  options = copyOptions(options);
  refuseOptions(
    options,
    [...ONLY_FOR_ZIP, 'base', 'password', 'method', 'level'],
    'merge',
    'it copies entries as they are',
  );
  const { exclude, include, encoding, ...writing } = options;
  return new ZipSession(writing).writeAll(new InputQueue([]), destination, (lane) => {
    const own = sources.findIndex(
      (source) => options.force && isFile(source) && isFile(destination) && isSameFile(source, destination),
    );
    return openMerge(sources, own, options, lane);
  });
}

function isFile(place: unknown): place is string | URL {
  return isPath(place) && !isHttpUrl(place);
}
