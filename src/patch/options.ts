// What callers can say about making patches, and what they learn from it.
import type { ZipWarning } from '../engine/base/warnings.js';
import type { Progress } from '../engine/io/channel.js';
import type { ReadOptions } from '../open/archive-source.js';

/** Options of `makePatches`. One `password` serves all the packages, and encrypts the patches if the new one has it. */
export interface PatchOptions extends Omit<ReadOptions, 'encoding' | 'duplicates' | 'maxDepth'> {
  /** Hears how far the work has come. `totalBytes` is the content of the new package, once for each older one. */
  onProgress?: (progress: Progress) => void;
}

/** What an update from one older package has to fetch. */
export interface PatchedVersion {
  /** The version that the older package was signed with, if any. */
  packageVersion: string | undefined;
  /** How many contents come as patches, counting the manifest. */
  patched: number;
  /** How many have no patch that is smaller than their entry, and come from the package. */
  fetched: number;
  /** The bytes of those patches and entries, and of the table that lists them. */
  bytes: number;
}

/** What `makePatches` has written. */
export interface PatchResult {
  /** The path of the patches file. */
  path: string;
  /** Its size. */
  bytesOut: number;
  /** The size of the new package, to compare with. */
  packageBytes: number;
  /** One for each older package, in the order given. */
  older: PatchedVersion[];
  /** How long it took. */
  elapsedMs: number;
  /** What was untidy about the packages. */
  warnings: ZipWarning[];
}
