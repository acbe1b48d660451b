// What an archive is read from, and where its central directory is. locate.ts does the searching.

import type { ZipError } from '../base/errors.js';
import type { RandomAccessChannel } from '../io/channel.js';
import { readFully } from '../io/random-access.js';
import { type Pausable, wait } from './steps.js';

/** The file that an archive is read from. */
export interface SourceFile {
  /** Absolute. Undefined if the caller opened the file. */
  path: string | undefined;
  /** As it was when it was opened. */
  version: { dev: number; ino: number; size: number; mtimeMs: number };
  /** Throws `SOURCE_CHANGED` if it has been written to since. */
  checkUnchanged(): void;
}

export interface ArchiveSource {
  /** How much of the end to search first, where every byte costs and a signed manifest will confirm what is found. */
  tailBytes?: number;
  /** The archive, or the last part of a split one. */
  channel: RandomAccessChannel;
  /** The same bytes, if they are in memory. They are then read in place. */
  bytes?: Uint8Array;
  file?: SourceFile;
  /** Joins all `count` parts into one channel, and says where each starts. */
  openParts?(count: number): Promise<{ channel: RandomAccessChannel; starts: number[] }>;
  /** The parts that salvage has to do without. It is filled as they are looked for. */
  missingParts?: readonly ZipError[];
  /** For the rest of a stream: nothing before `position` can be read again, but `head` is how it began. */
  passed?: { position: number; head: Uint8Array; hadHeaderAt(offset: number): boolean };
  /** What it means if there is no end record, where the source knows better than the bytes. */
  missingEnd?: ZipError;
}

export interface Location {
  channel: RandomAccessChannel;
  start: number;
  size: number;
  entries: number;
  zip64: boolean;
  /** The archive is over 4 GiB without Zip64, so its offsets have lost their high bits. */
  wrapped?: boolean;
  /** Other bytes stand between the directory and its end record, so nothing confirms its size. */
  padded?: boolean;
  /** What to add to the offsets of each part. For a whole archive, the length of a prefix that they leave out. */
  bases: number[];
  /** The central directory, if the search for it has read it already. */
  directory?: Uint8Array | undefined;
  comment: Uint8Array;
}

/** Bytes in memory are read in place, with no waiting. */
export function* readBytes({ channel, bytes }: ArchiveSource, start: number, length: number): Pausable<Uint8Array> {
  return bytes?.subarray(start, start + length) ?? (yield* wait(readFully(channel, start, length)));
}
