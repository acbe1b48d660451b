// What callers can say to an updater, and what they get back.

import type { ZipWarning } from '../engine/base/warnings.js';
import type { Progress } from '../engine/io/channel.js';
import type { ContentOrigins, InstallOptions } from '../install/options.js';
import type { ReadOptions } from '../open/archive-source.js';
import type { KeyInput } from '../signing/keys.js';
import type { PackageDemands } from '../signing/signed-manifest.js';

/** How far a call of an updater has come. */
export interface UpdateProgress extends Progress {
  /**
   * `wait`: another updater is at work on the folder. `compare`: installed files are hashed. `download`: bytes arrive,
   * and are verified and extracted. `extract`: the last byte has come. `switch`: another version becomes the current one.
   */
  phase: 'wait' | 'compare' | 'download' | 'extract' | 'switch';
}

/** Options of one call of an updater. They take the place of those that the updater was made with. */
export interface UpdateOptions {
  /** Stops the call, which then rejects with `ABORTED`. What has been downloaded is kept for the next one. */
  signal?: AbortSignal;
  /** Called as the work goes on. */
  onProgress?: (progress: UpdateProgress) => void;
  /** If nothing is new, `stage` and `update` check the installed files, and fetch those that differ. Default: false. */
  repair?: boolean;
}

/** Options of an `Updater`. */
export interface UpdaterOptions
  extends UpdateOptions,
    PackageDemands,
    Omit<ReadOptions, 'duplicates' | 'encoding'>,
    Pick<InstallOptions, 'links' | 'bufferBytes'> {
  /** The key or keys that may have signed the package. */
  publicKey: KeyInput | readonly KeyInput[];
  /** The URL of the package's patches, or false to use none. Default: the package's URL plus `.patches`. */
  patches?: string | URL | boolean;
  /** How often in a row to try a request again. Default: 11, which outlasts a minute without a network. */
  retries?: number;
  /** Flushes a new version to the disk before it is recorded, so that a power cut cannot leave it incomplete. Default: true. */
  sync?: boolean;
}

/** The current version of an updater's folder. */
export interface CurrentVersion {
  /** From its signed manifest, if that has one. */
  packageName: string | undefined;
  /** From its signed manifest. */
  packageVersion: string;
  /** The absolute path of its files. Unlike the link `current`, it means the same files after an update. */
  path: string;
  /** The version that `rollback` would return to. */
  previousVersion: string | undefined;
  /** The version that `apply` would switch to. */
  stagedVersion: string | undefined;
}

/** What the server offers. */
export interface UpdateCheck {
  /** Whether `update` would switch to another version. */
  available: boolean;
  /** From the verified manifest of the server's package, if that has one. */
  packageName: string | undefined;
  /** From the verified manifest of the server's package, unless a later version is staged already. */
  packageVersion: string;
  /** The current version of the folder, if it has one. */
  installedVersion: string | undefined;
  /** The bytes that came over the network. */
  bytesIn: number;
}

/** What it took to get a version. The sizes of content are zero if none had to be built. */
export interface UpdateTransfer extends ContentOrigins {
  /** The bytes of the package and of its patches that came over the network. */
  bytesIn: number;
  /** The bytes that an earlier call had downloaded, and that were read from the disk. */
  bytesResumed: number;
  /** The names that differed from the manifest, if the current version was built again. */
  repaired: string[];
  /** What the call put up with, such as a link that was left out. */
  warnings: ZipWarning[];
  /** How long the call took. */
  elapsedMs: number;
}

/** The outcome of `stage`. */
export interface StageResult extends UpdateTransfer {
  /** Whether a version now waits for `apply`. */
  staged: boolean;
  /** The version that waits, or else the current one. */
  packageVersion: string;
  /** The current version of the folder, if it has one. */
  installedVersion: string | undefined;
}

/** The outcome of `apply`, with the version that is current after it. */
export interface ApplyResult extends CurrentVersion {
  /** False if the current files are those from before the call. */
  updated: boolean;
}

/** The outcome of `update`. */
export interface UpdateResult extends ApplyResult, UpdateTransfer {}

/** The outcome of `rollback`, with the version that is current after it. */
export interface RollbackResult extends CurrentVersion {
  /** The version that was left. Only a later one will be installed. */
  skippedVersion: string;
}

/** A way in which a version's files differ from its manifest. */
export interface FileDifference {
  /** The path below the version's folder, with slashes. */
  name: string;
  /** `changed`: it has other content or another type. `mode`: it is no longer executable. `extra`: it is not listed. */
  problem: 'missing' | 'changed' | 'mode' | 'extra';
}

/** The outcome of `verify`, with the version that was checked. */
export interface VerifyResult extends CurrentVersion {
  /** Whether there are no differences. */
  intact: boolean;
  /** In the order of the manifest, and then what it does not list. */
  differences: FileDifference[];
}
