// What callers can say about an install, and what they get back.

import type { ZipWarning } from '../engine/base/warnings.js';
import type { Progress } from '../engine/io/channel.js';
import type { EncodingFindings } from '../engine/read/name-encoding.js';
import type { LayoutOptions } from '../extract/options.js';
import type { ReadOptions } from '../open/archive-source.js';
import type { ManifestEntry } from '../signing/manifest.js';
import type { DecryptOptions } from './decrypt.js';
import type { VerifyOptions } from './trust.js';

/** How far an install has come. `bytes` counts the package as downloaded, and starts again if the download does. */
export interface InstallProgress extends Progress {
  /**
   * `compare`: an update hashes the installed files. `download`: bytes arrive, and are verified and extracted.
   * `extract`: the last byte has come. `switch`: every check has passed, and the new version moves in.
   */
  phase: 'compare' | 'download' | 'extract' | 'switch';
}

/** Options of `install` and `installProgressive`. */
export interface InstallOptions extends VerifyOptions, DecryptOptions, ReadOptions, Pick<LayoutOptions, 'links'> {
  /**
   * Drops this many leading folders from each name, as for an archive with a top folder such as `app-1.4.0/`. A package
   * that is verified by its signed manifest keeps its names. Default: 0.
   */
  strip?: number;
  /** Only `refuse` is allowed: a package with two different entries of one name shows readers different files. */
  duplicates?: NonNullable<ReadOptions['duplicates']>;
  /** Replaces a destination that is not empty, with all that it holds. A signed package then fetches only what changed. */
  replace?: boolean;
  /** The URL of the package's patches, or true for the package's own URL plus `.patches`. Default: none are used. */
  patches?: string | URL | boolean;
  /** Flushes the new version to the disk before the switch, so that a power cut cannot leave it incomplete. */
  sync?: boolean;
  /** How far the download may run ahead of the extraction. Default: a share of the free memory, at most 32 MiB. */
  bufferBytes?: number;
  /** Called as the work goes on. */
  onProgress?: (progress: InstallProgress) => void;
}

/** Why an update moved more bytes than it might have. It is no failure, and the result is the same. */
export interface UpdateFallback {
  /**
   * `no-ranges`: the server sends only whole files. `no-patches`: they could not be fetched. `stale-patches`: they were
   * made for another package. `other-patches`: they were not made from the installed version. `bad-patches`: they are
   * damaged, or of a later format. `little-saving`: ranges would have saved less than a tenth. `whole-needed`: an option
   * needs every byte. `installed-changed`: a file changed while it was reused. `bad-download`: what an earlier run had
   * saved was damaged.
   */
  reason:
    | 'no-ranges'
    | 'no-patches'
    | 'stale-patches'
    | 'other-patches'
    | 'bad-patches'
    | 'little-saving'
    | 'whole-needed'
    | 'installed-changed'
    | 'bad-download';
  /** The name of the entry concerned, if there is one. */
  entry: string | undefined;
  /** What happened, for people. */
  message: string;
}

/** Where the content came from. The three sizes add up to that of all content. */
export interface ContentOrigins {
  /** The size of the content that was copied from installed files. */
  bytesReused: number;
  /** The size of the content that was made by patches. */
  bytesPatched: number;
  /** The size of the content that came from the package. */
  bytesFetched: number;
  /** The first hundred reasons why more had to be fetched. */
  fallbacks: UpdateFallback[];
}

/** What was installed. */
export interface InstallResult extends EncodingFindings, ContentOrigins {
  /**
   * The digest of the package as downloaded, in SRI form, by the algorithm of `integrity` or else SHA-256. Undefined
   * after a delta update, which never sees the whole package.
   */
  digest: string | undefined;
  /** From the signed manifest, if one was verified. */
  packageName: string | undefined;
  /** From the signed manifest, if one was verified. */
  packageVersion: string | undefined;
  /** Files, folders and links. */
  entries: number;
  /** The files and links among them that a delta update copied from the installed version. */
  reusedEntries: number;
  /** The bytes of the package, and of its patches, that were read. */
  bytesIn: number;
  /** The size of all content. */
  bytesOut: number;
  /** How many names were in a legacy encoding that nobody stated, and were read as CP437. See `encoding`. */
  guessedNames: number;
  /** What the install put up with, such as an untidy name or a link that was left out. */
  warnings: ZipWarning[];
  /** From the call until the last byte of the package had come. */
  downloadMs: number;
  /** What the switch took, with flushing and removing the old version. */
  switchMs: number;
  /** How long the call took. */
  elapsedMs: number;
}

/** A signed package whose manifest is verified, and whose files are still arriving. */
export interface ProgressiveInstall {
  /** From the signed manifest, if it has one. */
  readonly packageName: string | undefined;
  /** From the signed manifest, if it has one. */
  readonly packageVersion: string | undefined;
  /** All that the package holds, in the order of arrival. */
  readonly entries: readonly ManifestEntry[];
  /**
   * The bytes of a file, as soon as they have arrived and are verified. It also works after the switch, and rejects
   * with `SOURCE_CHANGED` once something else has changed the installed file.
   */
  read(name: string): Promise<Uint8Array>;
  /** Resolves after the switch. A failure rejects it and every pending read, and none counts as unhandled. */
  readonly done: Promise<InstallResult>;
}
