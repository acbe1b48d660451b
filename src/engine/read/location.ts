// Where an archive's central directory is, and what the last bytes alone tell about that. locate.ts does the searching.

import { NO_BYTES } from '../base/bytes.js';
import type { ZipError } from '../base/errors.js';
import { Signature } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import {
  type DirectorySummary,
  END_BYTES,
  parseEnd,
  parseZip64Locator,
  ZIP64_LOCATOR_BYTES,
  type Zip64Locator,
} from '../format/end-records.js';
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

export interface Candidate {
  position: number;
  end: number;
  summary: DirectorySummary;
  locator: Zip64Locator | undefined;
  comment: Uint8Array;
}

/** Bytes in memory are read in place, with no waiting. */
export function* readBytes({ channel, bytes }: ArchiveSource, start: number, length: number): Pausable<Uint8Array> {
  return bytes?.subarray(start, start + length) ?? (yield* wait(readFully(channel, start, length)));
}

/** Most archives close with an end record that has no comment, and that touches its directory just where it says. */
export function ordinaryLocation(
  channel: RandomAccessChannel,
  tail: Uint8Array,
  tailStart: number,
): Location | undefined {
  const at = tail.length - END_BYTES;
  if (uint32At(tail, at) !== Signature.end || parseZip64Locator(tail, at - ZIP64_LOCATOR_BYTES)) return undefined;
  const { disk, entries, directoryOffset: start, directorySize: size, commentLength } = parseEnd(tail, at);
  if (disk !== 0 || commentLength !== 0 || size === 0 || start + size !== tailStart + at) return undefined;
  const directory = start >= tailStart ? tail.subarray(start - tailStart, at) : undefined;
  return { channel, start, size, entries, zip64: false, bases: [0], comment: NO_BYTES, directory };
}

/** Everything that looks like an end record, the last first. */
export function candidatesIn(tail: Uint8Array, start: number): Candidate[] {
  const found: Candidate[] = [];
  for (
    let offset = tail.indexOf(0x50);
    offset >= 0 && offset + END_BYTES <= tail.length;
    offset = tail.indexOf(0x50, offset + 1)
  ) {
    if (uint32At(tail, offset) !== Signature.end) continue;
    const summary = parseEnd(tail, offset);
    const end = offset + END_BYTES + summary.commentLength;
    const locator = parseZip64Locator(tail, offset - ZIP64_LOCATOR_BYTES);
    found.push({
      position: start + offset,
      end: start + end,
      summary,
      locator,
      comment: tail.subarray(offset + END_BYTES, end),
    });
  }
  return found.reverse();
}
