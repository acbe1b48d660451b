// What updating and merging have in common: they read archives, and decide which entries a new one gets.

import { tidyName } from '../engine/base/name-parts.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import { Signature } from '../engine/format/constants.js';
import { uint32At } from '../engine/format/cursor.js';
import { readFully, readRange } from '../engine/io/random-access.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { DecodeOptions } from '../engine/read/options.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { HttpOptions } from '../http/options.js';
import type { ReadOptions, ZipSource } from '../open/archive-source.js';
import { OpenedArchive } from '../open/opened-archive.js';
import type { Selection } from '../open/selection.js';

/** How the archives are read whose entries are copied. */
export type CopyReadOptions = Pick<
  DecodeOptions,
  'encoding' | 'strict' | 'duplicates' | 'maxEntries' | 'maxDirectorySize'
> &
  HttpOptions;

/** How to start from another archive. */
export interface BaseOptions extends Omit<CopyReadOptions, 'encoding'> {
  /**
   * An archive to start from. Inputs replace its entries in place or follow them, and `exclude` removes entries. The
   * others are copied without being recompressed.
   */
  base?: ZipSource;
}

/** The archives that a new one is made from, open for reading. */
export interface Edit {
  readonly outerParts: PreambleAndComment | undefined;
  /** `lazy` says that the inputs come from an iterator, whose content may not outlast the next input. */
  write(writer: ArchiveWriter, inputs: AsyncIterable<NewEntry[]>, lazy: boolean): Promise<void>;
  close(): Promise<void>;
}

/** What an archive that is being edited has before and after its entries. Options take precedence. */
export interface PreambleAndComment {
  preamble?: AsyncIterable<Uint8Array> | undefined;
  comment?: Uint8Array;
}

const SPLIT_MARKS: readonly number[] = [Signature.split, Signature.singlePart];
const SPLIT_MARK_BYTES = 4;

export async function preambleAndCommentOf(old: SeekingArchive): Promise<PreambleAndComment> {
  const { channel, start, comment } = old.location;
  const end = old.byOffset[0]?.offset ?? start;
  // The mark that opens a split archive is no part of the preamble.
  const marked = SPLIT_MARKS.includes(uint32At(await readFully(channel, 0, SPLIT_MARK_BYTES), 0));
  const first = marked ? SPLIT_MARK_BYTES : 0;
  return { comment, preamble: end > first ? readRange(channel, first, end) : undefined };
}

/** A stream is watched from now on. Only a password is checked by decoding, so the size of the content has no limit. */
export function openToCopy(source: ZipSource, options: ReadOptions, lane: Lane): OpenedArchive {
  const onWarning = (warning: ZipWarning): void => lane.warnings.relay(warning);
  return new OpenedArchive(source, { ...options, maxSize: Infinity, signal: lane.signal, onWarning });
}

export function entriesToCopy(archive: SeekingArchive, selection: Selection): ListedEntry[] {
  archive.checkRoomForEntries();
  // Some archives list their own root.
  return [...archive.listed()].filter(({ name }) => selection.has(name) && tidyName(name) !== '');
}
