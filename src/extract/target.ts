// What the extractor asks of the place where files go: a folder on disk, memory, or an asynchronous store.

import type { Entry } from '../engine/read/entry.js';
import type { EntryCoding } from '../engine/read/entry-coding.js';
import type { ArchiveReader, ReadableEntry } from '../engine/read/readable-entry.js';
import type { Batch, Digests } from './batch.js';

/** A file to create. It is plain data, which can go to a worker. */
export interface NewFile {
  /** The entry's name, for messages. */
  name: string;
  /** Where it goes, in the target's own terms. Without a path, the content is only checked. */
  path: string | undefined;
  mode: number;
  modified: number;
}

/** Whether an entry is to be extracted. */
export type Takes = (index: number, offset: number) => boolean;

/** Hears of finished work: the name of its last entry, and how many bytes and entries it adds. */
export type ShortcutReport = (name: string, bytes: number, entries: number) => void;

/** A target's own way to entries of an archive whose layout is settled, which spares the reader from fetching them. */
export interface Shortcut {
  /** Takes upon itself what it can of the chosen entries. Resolves to the indexes of the others. */
  choose(takes: Takes): Promise<number[]>;
  /** Extracts what it has taken. Resolves to the indexes of those that it must leave to the reader after all. */
  extract(report: ShortcutReport): Promise<number[]>;
}

export interface ExtractionTarget {
  /** Whether a batch's content comes back into memory, and so counts against the budget. */
  readonly holdsContent: boolean;
  /** Hears of each entry before its content. Undefined for a folder, and for what is only to be checked. */
  place(entry: Entry): NewFile | undefined;
  /** Has the pool decode and check small entries, and writes them. */
  writeBatch(batch: Batch, cost: number): Promise<Digests | undefined>;
  /** Writes a large entry. `content` has passed its checks only once it ends without an error. */
  writeStream(file: NewFile, content: AsyncIterable<Uint8Array>, statedSize: number | undefined): Promise<void>;
  /** A quicker way for a large entry that the kernel alone can decode. Undefined if there is none for this one. */
  writeByJobs?(
    readable: ReadableEntry,
    coding: EntryCoding,
    onBytes: (count: number) => void,
  ): Promise<void> | undefined;
  shortcutFor?(archive: ArchiveReader): Shortcut | undefined;
}

/** The file of an entry that is only checked. */
export function nowhere(name: string): NewFile {
  return { name, path: undefined, mode: 0, modified: 0 };
}
