// The library. Every name here is kept in all later releases.

export type { ZipDestination } from './create/destination.js';
export type { EntryData, EntryInput, ZipInput, ZipInputs } from './create/input-types.js';
export { type MergeOptions, type MergeResult, merge } from './create/merge.js';
export type { WriterOptions, ZipOptions, ZipStreamOptions, ZipSyncInput, ZipSyncOptions } from './create/options.js';
export type { RawEntryInput } from './create/raw-input.js';
export { zip, zipBytes, zipStream } from './create/zip.js';
export type { ZipResult } from './create/zip-session.js';
export { zipBytesSync } from './create/zip-sync.js';
export { type EntryWriter, ZipWriter } from './create/zip-writer.js';
export type { CopyOptions } from './edit/copied-entry.js';
export { ZipError, type ZipErrorCode } from './engine/base/errors.js';
export type { ZipWarning, ZipWarningCode } from './engine/base/warnings.js';
export type { EntryType } from './engine/format/attributes.js';
export type { ExtraField } from './engine/format/extra-fields.js';
export type { Zip64Mode } from './engine/format/layout.js';
export type { EntryRange, ZipEntry, ZipStreamEntry } from './engine/read/entry-types.js';
export type { EncodingGuess } from './engine/read/name-encoding.js';
export type { EntryOptions, ExtraFieldInput, ZipProgress } from './engine/write/options.js';
export { unzip } from './extract/disk/unzip.js';
export type { UnzipBytesOptions, UnzipOptions, UnzipProgress, UnzippedFiles, UnzipResult } from './extract/options.js';
export { unzipBytes } from './extract/unzip-bytes.js';
export { unzipBytesSync } from './extract/unzip-bytes-sync.js';
export { install, installProgressive } from './install/install.js';
export type {
  InstallOptions,
  InstallProgress,
  InstallResult,
  ProgressiveInstall,
  UpdateFallback,
} from './install/options.js';
export type { ReadOptions, ZipSource } from './open/archive-source.js';
export type { LostEntry } from './open/losses.js';
export { ZipReader, type ZipReaderOptions } from './open/random-access-reader.js';
export { readZipStream, type ZipStreamReader } from './open/stream-reader.js';
export { makePatches, type PatchedVersion, type PatchOptions, type PatchResult } from './patch/make-patches.js';
export type { SkippedItem } from './platform/types.js';
export type { SendEntryOptions } from './serve/entry-responder.js';
export { type EntryResponseOptions, entryResponse } from './serve/entry-response.js';
export type { SendZipOptions } from './serve/response-writer.js';
export { type SendEntryResult, sendEntry } from './serve/send-entry.js';
export { type SendZipResult, sendZip } from './serve/send-zip.js';
export { type ZipResponseOptions, zipResponse } from './serve/zip-response.js';
export type { KeyInput } from './signing/keys.js';
export type { ManifestEntry } from './signing/manifest.js';
export type {
  ApplyResult,
  CurrentVersion,
  FileDifference,
  RollbackResult,
  StageResult,
  UpdateCheck,
  UpdateOptions,
  UpdateProgress,
  UpdateResult,
  UpdaterOptions,
  VerifyResult,
} from './update/options.js';
export { Updater } from './update/updater.js';
