// What updating and merging have in common: they read archives, and decide which entries a new one gets.

import { tidyName } from '../engine/base/name-parts.js';
import { Signature } from '../engine/format/constants.js';
import { uint32At } from '../engine/format/cursor.js';
import { readFully, readRange } from '../engine/io/random-access.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { ZipSource } from '../open/archive-source.js';
import type { Selection } from '../open/selection.js';
import type { CopyReadOptions, OldArchives } from './old-archives.js';

const COPIES_PER_GROUP = 64;

/** How to start from another archive. */
export interface BaseOptions extends Omit<CopyReadOptions, 'encoding'> {
  /**
   * An archive to start from. Inputs replace its entries in place or follow them, and `exclude` removes entries. The
   * others are copied without being recompressed.
   */
  base?: ZipSource;
}

/** The plan for a new archive that is made from old ones. */
export interface Edit {
  /** Whoever has the edit closes them. */
  readonly sources: OldArchives;
  readonly outerParts: PreambleAndComment | undefined;
  /** Set by `write` if an update has nothing to change. It has then added nothing, and the old archive should stay. */
  readonly unchanged?: { entries: number; bytesIn: number; bytesOut: number } | undefined;
  write(writer: ArchiveWriter, inputs: AsyncIterable<NewEntry[]>): Promise<void>;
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
  const end = old.count > 0 ? old.entryAt(0).offset : start;
  // The mark that opens a split archive is no part of the preamble.
  const marked = SPLIT_MARKS.includes(uint32At(await readFully(channel, 0, SPLIT_MARK_BYTES), 0));
  const first = marked ? SPLIT_MARK_BYTES : 0;
  return { comment, preamble: end > first ? readRange(channel, first, end) : undefined };
}

export function entriesToCopy(archive: SeekingArchive, selection: Selection): ListedEntry[] {
  // Some archives list their own root.
  return archive.entries.filter(({ name }) => selection.has(name) && tidyName(name) !== '');
}

export function totalSizeOf(entries: Iterable<ListedEntry>): number {
  let total = 0;
  for (const { size } of entries) total += size;
  return total;
}

/** Short copies are added in groups, because one that is alone in the writer's queue costs a write of its own. */
export async function addInGroups<Item>(
  writer: ArchiveWriter,
  items: readonly Item[],
  entryOf: (item: Item, index: number) => Promise<NewEntry>,
): Promise<void> {
  const group: NewEntry[] = [];
  for (const [index, item] of items.entries()) {
    const entry = await entryOf(item, index);
    const mayWait = entry.content.kind === 'raw' && entry.content.atHand !== undefined;
    if (group.push(entry) === COPIES_PER_GROUP || !mayWait) await writer.add(group.splice(0));
  }
  await writer.add(group);
}
