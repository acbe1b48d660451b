// What callers can say about an extraction, and what they learn from it, whatever the target.

import { cannotCombine, refuseOptions } from '../engine/base/arguments.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import type { Progress } from '../engine/io/channel.js';
import type { ReadOptions } from '../open/archive-source.js';
import type { SalvageOptions } from '../open/losses.js';
import type { ReadFindings } from '../open/opened-archive.js';

/** How far an extraction has come. `bytes` counts content after decompression. */
export interface UnzipProgress extends Progress {
  /** Entries finished so far. */
  entries: number;
  /** The name of the entry that moved last. */
  entry: string;
}

/** Where entries go. */
export interface LayoutOptions {
  /** Drops this many leading folders from each name, and leaves out entries that have no name left. Default: 0. */
  strip?: number;
  /**
   * Gives an entry a new name, or leaves it out by returning undefined. It gets the name after `strip`, and a folder's
   * ends in `/`. The new name must pass the same rules as any other.
   */
  rename?: (name: string) => string | undefined;
  /**
   * Which symbolic links to make: those that stay `inside` the destination, while any other is an error; `any` link as
   * it is; or none, with `skip`. Nothing is ever written through a link. Default: `inside`.
   */
  links?: 'inside' | 'any' | 'skip';
}

/** Options of `unzipBytes`, which every extraction takes. */
export interface UnzipBytesOptions extends ReadOptions, SalvageOptions, LayoutOptions {
  /** Globs for the entries to extract; a folder's name takes all it holds. Each must match something. Default: all. */
  include?: string | readonly string[];
  /** Globs for entries to leave out. One without a slash matches at any depth. */
  exclude?: string | readonly string[];
  /** Called as the work goes on. */
  onProgress?: (progress: UnzipProgress) => void;
}

/** Options of `unzip`. */
export interface UnzipOptions extends UnzipBytesOptions {
  /** Replaces files that are already there, once the whole archive has passed its checks. */
  overwrite?: boolean;
  /** Keeps files that are already there, and leaves out the entries that would replace them. */
  keepExisting?: boolean;
}

/** What was extracted. */
export interface UnzipResult extends ReadFindings {
  /** Files, folders and links. */
  entries: number;
  /** The size of the entries as stored. */
  bytesIn: number;
  /** The size of their content. */
  bytesOut: number;
  /** How long the call took. */
  elapsedMs: number;
  /** How many names were in a legacy encoding that nobody stated. See `encoding`. */
  guessedNames: number;
  /** What was untidy about the archive, and what was left out for that reason. */
  warnings: ZipWarning[];
}

/** The content of each file by its name, in the order of the archive. */
export interface UnzippedFiles extends Map<string, Uint8Array>, Readonly<ReadFindings> {
  /** What was untidy about the archive, and what was left out for that reason. */
  readonly warnings: ZipWarning[];
}

/** In memory: large for a document or an upload, and yet no threat to a small server or a browser's tab. */
export const DEFAULT_MAX_SIZE = 512 * 1024 * 1024;

/** They are not enumerable, so that the result compares and prints as a plain Map. */
export function withFindings(
  files: Map<string, Uint8Array>,
  { warnings, lost, encoding, likelyEncoding }: ReadFindings & Pick<UnzipResult, 'warnings'>,
): UnzippedFiles {
  if (encoding) Object.defineProperty(files, 'encoding', { value: encoding });
  if (likelyEncoding) Object.defineProperty(files, 'likelyEncoding', { value: likelyEncoding });
  Object.defineProperty(files, 'lost', { value: lost });
  return Object.defineProperty(files, 'warnings', { value: warnings }) as UnzippedFiles;
}

export function refuseVerifying(options: object): void {
  refuseOptions(options, ['integrity', 'signature', 'publicKey'], 'unzip', 'only install() verifies a package');
}

export function refuseBothChoices({ overwrite, keepExisting }: UnzipOptions): void {
  if (overwrite && keepExisting) throw cannotCombine('overwrite', 'keepExisting', 'a file is either replaced or kept');
}
