// The call that joins archives. `edit/merge.ts` chooses their entries.

import { isSameFile } from '#platform';
import { type MergePlan, openMerge } from '../edit/merge.js';
import type { CopyReadOptions } from '../edit/old-archives.js';
import { invalidArgument, refuseOptions } from '../engine/base/arguments.js';
import { copyOptions } from '../engine/base/copy-options.js';
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import type { Password } from '../engine/read/options.js';
import type { ZipSource } from '../open/archive-source.js';
import type { LostEntry, SalvageOptions } from '../open/losses.js';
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
      | 'threads'
    >,
    CopyReadOptions,
    SalvageOptions {
  /**
   * Gives each entry's new name, or undefined to leave it out. A folder's name ends in `/`. `include` and `exclude` see
   * the old names.
   */
  rename?: (name: string) => string | undefined;
  /** Compresses entries again, on every core. One that would not shrink stays as it was. */
  recompress?: boolean;
  /** With `recompress`: 1 is fastest and 9 smallest, and 0 stores every entry. Default: 6. */
  level?: number;
  /** With `recompress`: gives large entries a SOZip index, even if they grow a little by it. */
  sozip?: boolean;
  /** With `salvage`: lets encrypted entries be checked. They are copied as they are. */
  password?: Password;
}

/** What `merge` wrote. */
export interface MergeResult extends ZipResult {
  /** What `salvage` could not recover, or may not have. It is empty if nothing is missing. */
  lost: LostEntry[];
}

/**
 * Joins archives, by default without recompressing them. Where names repeat, a later source wins, in the place of the earlier. With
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
): Promise<MergeResult> {
  if (!Array.isArray(sources)) throw invalidArgument('sources', 'an array', sources);
  options = copyOptions(options);
  const refused = [...ONLY_FOR_ZIP, 'base', 'method', ...(options.salvage ? [] : ['password'])];
  refuseOptions(options, refused, 'merge', 'it copies entries as they are');
  if ((options.level !== undefined || options.sozip) && !options.recompress) {
    const wish = options.sozip ? 'it makes no index' : 'a level would do nothing';
    const error = new ZipError('INVALID_ARGUMENT', `merge copies entries as they are, so ${wish}.`);
    throw withRemedy(error, remedy`To compress them again, set ${option('recompress')}.`);
  }
  return writeMerged([...sources], destination, options);
}

/** Deletes or renames entries of the archive at `path`, in place. */
export function changeNames(path: string, newNames: MergePlan['newNames'], options: MergeOptions): Promise<ZipResult> {
  return writeMerged([path], path, { ...options, force: true }, newNames);
}

async function writeMerged(
  sources: readonly ZipSource[],
  destination: ZipDestination,
  options: MergeOptions,
  newNames?: MergePlan['newNames'],
): Promise<MergeResult> {
  const { exclude, include, encoding, password, ...writing } = options;
  const lost: LostEntry[] = [];
  const result = await new ZipSession(writing).writeAll(new InputQueue([]), destination, (lane) => {
    const own = sources.findIndex(
      (source) => options.force && isFile(source) && isFile(destination) && isSameFile(source, destination),
    );
    return openMerge({ sources, own, lost, newNames }, options, lane);
  });
  return { ...result, lost };
}

function isFile(place: unknown): place is string | URL {
  return isPath(place) && !isHttpUrl(place);
}
