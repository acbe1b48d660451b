// Finds the central directory, whatever stands before and after the archive.

import { NO_BYTES } from '../base/bytes.js';
import { ZipError } from '../base/errors.js';
import { MAX_UINT16, Signature, WRAP } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import {
  type DirectorySummary,
  END_BYTES,
  namesDirectoryCipher,
  parseEnd,
  parseZip64End,
  parseZip64Locator,
  ZIP64_END_BYTES,
  ZIP64_END_V2_BYTES,
  ZIP64_LOCATOR_BYTES,
  type Zip64Locator,
} from '../format/end-records.js';
import { LOCAL_HEADER_BYTES } from '../format/headers.js';
import {
  encryptedDirectoryError,
  missingEndError,
  refuseOtherArchives,
  SNIFF_BYTES,
  startsLikeZip,
  startsMasked,
  truncatedError,
} from '../format/sniff.js';
import type { RandomAccessChannel } from '../io/channel.js';
import { type ArchiveSource, type Location, readBytes } from './location.js';
import { type Pausable, runAsync, wait } from './steps.js';

export type { ArchiveSource };

/** The end record is within the first of these distances from the end, unless junk follows it. */
const SEARCH_BYTES = [MAX_UINT16 + END_BYTES + ZIP64_LOCATOR_BYTES, 4 * 1024 * 1024];
/** Each may be a request. Honest archives need one or two, and as many for each archive stored in them. */
const MOST_READS = 128;

interface Candidate {
  position: number;
  end: number;
  summary: DirectorySummary;
  locator: Zip64Locator | undefined;
  comment: Uint8Array;
}

export function locateDirectory(source: ArchiveSource): Promise<Location> {
  return runAsync(findDirectory(source));
}

export function* findDirectory(source: ArchiveSource): Pausable<Location> {
  const size = source.bytes?.length ?? (yield* wait(source.channel.size()));
  const floor = source.passed?.position ?? 0;
  const search = new Search(source, size);
  for (const distance of source.tailBytes ? [source.tailBytes, ...SEARCH_BYTES] : SEARCH_BYTES) {
    const start = Math.max(size - distance, floor);
    const tail = yield* readBytes(source, start, size - start);
    const location = (yield* search.ordinary(tail, start)) ?? (yield* search.among(candidatesIn(tail, start)));
    if (location) return location;
    refuseOtherArchives(yield* search.head());
    if (start === floor) break;
  }
  throw search.objection ?? source.missingEnd ?? missingEndError(yield* search.head());
}

class Search {
  /** Why the likeliest candidate failed. */
  objection: ZipError | undefined;
  #firstBytes: Uint8Array | undefined;
  #reads = 0;
  /** An end record closes the file but leads nowhere. An archive stored in the file must not take its place. */
  #endIsTaken = false;
  readonly #source: ArchiveSource;
  readonly #size: number;

  constructor(source: ArchiveSource, size: number) {
    this.#source = source;
    this.#size = size;
    this.#firstBytes = source.passed?.head;
  }

  *head(): Pausable<Uint8Array> {
    this.#firstBytes ??= yield* readBytes(this.#source, 0, Math.min(SNIFF_BYTES, this.#size));
    return this.#firstBytes;
  }

  *ordinary(tail: Uint8Array, tailStart: number): Pausable<Location | undefined> {
    const { channel } = this.#source;
    const found = ordinaryLocation(channel, tail, tailStart);
    if (found?.directory) return uint32At(found.directory, 0) === Signature.centralHeader ? found : undefined;
    return found && (yield* this.#startsDirectory(channel, found.start, found.size, found.entries)) ? found : undefined;
  }

  /** The last candidate that holds up and is not in another's comment. */
  *among(candidates: Candidate[]): Pausable<Location | undefined> {
    let best: { location: Location; candidate: Candidate } | undefined;
    let foreign: Candidate | undefined;
    this.#reads = 0;
    for (const candidate of candidates) {
      if (best && (candidate.end < best.candidate.end || candidate.end > this.#size)) continue;
      if (this.#endIsTaken && candidate.end !== this.#size) continue;
      if (this.#reads > MOST_READS) break;
      const location = yield* this.#follow(candidate);
      if (location === 'foreign') foreign ??= candidate;
      else if (location) best = { location, candidate };
    }
    if (best && foreign && foreign.position >= best.candidate.end) {
      throw new ZipError(
        'CORRUPT_ARCHIVE',
        'This is two archives joined end to end, and readers disagree on which counts. Separate them.',
      );
    }
    return best?.location;
  }

  /** `foreign` is a whole archive that is not this one: it is stored in it, or joined to it. */
  *#follow(candidate: Candidate): Pausable<Location | 'foreign' | undefined> {
    if (candidate.end > this.#size) {
      if (startsLikeZip(yield* this.head())) this.objection ??= truncatedError('inside its comment');
      return undefined;
    }
    const { locator, summary } = candidate;
    const parts = locator ? locator.disks : summary.disk + 1;
    if (parts > 1) return yield* this.#followParts(candidate, parts);

    const { channel } = this.#source;
    const wide =
      locator &&
      (yield* this.#zip64End(channel, [candidate.position - ZIP64_LOCATOR_BYTES - ZIP64_END_BYTES, locator.offset]));
    const { directorySize, directoryOffset, entries } = wide?.summary ?? summary;
    const directoryEnd = wide?.position ?? candidate.position;
    const located = { channel, size: directorySize, entries, zip64: wide !== undefined, comment: candidate.comment };
    if (directorySize === 0 && entries === 0) {
      // Any file may happen to hold the few bytes of an empty archive, so they count only at its very start or end.
      const alone = directoryEnd === 0 || (candidate.end === this.#size && (yield* this.#mayBePrefix()));
      return alone ? { ...located, start: directoryEnd, bases: [0] } : undefined;
    }
    // Where the directory must be if it touches the end record, then where it says it is, for archives with padding.
    for (const start of new Set([directoryEnd - directorySize, directoryOffset])) {
      if (
        start + directorySize > directoryEnd ||
        !(yield* this.#startsDirectory(channel, start, directorySize, entries))
      )
        continue;
      const shift = start - directoryOffset;
      if (shift === 0) return { ...located, start, bases: [0], padded: start + directorySize < directoryEnd };
      const head = yield* this.head();
      refuseOtherArchives(head);
      if (shift > 0 && shift % WRAP === 0 && !wide) return { ...located, start, bases: [0], wrapped: true };
      // A prefix that starts like an archive is one: this record belongs to an archive inside or behind it.
      return shift >= LOCAL_HEADER_BYTES && startsLikeZip(head) ? 'foreign' : { ...located, start, bases: [shift] };
    }
    if (candidate.end !== this.#size) return undefined;
    const damage = 'The archive is damaged: no central directory is where its end record says.';
    return yield* this.#objectToDirectory(damage, channel, wide?.position);
  }

  /** A directory that does not look like one is either encrypted or has this `damage`. */
  *#objectToDirectory(damage: string, channel: RandomAccessChannel, zip64End = Number.NaN): Pausable<undefined> {
    const record = yield* this.#peek(channel, zip64End, ZIP64_END_V2_BYTES);
    const isEncrypted = namesDirectoryCipher(record) || startsMasked(yield* this.head());
    return this.#object(isEncrypted ? encryptedDirectoryError() : new ZipError('CORRUPT_ARCHIVE', damage));
  }

  *#mayBePrefix(): Pausable<boolean> {
    const head = yield* this.head();
    refuseOtherArchives(head);
    return !startsLikeZip(head);
  }

  *#followParts(candidate: Candidate, count: number): Pausable<Location | undefined> {
    const { locator, summary } = candidate;
    // Chance matches of the signature have wild numbers. A real last part ends with its end record.
    if (candidate.end !== this.#size) return undefined;
    if (!this.#source.openParts) {
      const message = `This is the last of ${count} parts of a split archive. Open it by its path, with the other parts beside it.`;
      return this.#object(new ZipError('MISSING_PART', message));
    }
    this.#reads++;
    const joined = yield* wait(this.#source.openParts(count).catch((error: ZipError) => this.#object(error)));
    if (!joined) return undefined;
    const { channel, starts } = joined;
    const wide = locator && (yield* this.#zip64End(channel, [(starts[locator.disk] ?? Number.NaN) + locator.offset]));
    const { directoryDisk, directoryOffset, directorySize, entries } = wide?.summary ?? summary;
    const start = (starts[directoryDisk] ?? Number.NaN) + directoryOffset;
    if (
      start + directorySize <= (yield* wait(channel.size())) &&
      (yield* this.#startsDirectory(channel, start, directorySize, entries))
    ) {
      return {
        channel,
        start,
        size: directorySize,
        entries,
        zip64: wide !== undefined,
        bases: starts,
        comment: candidate.comment,
      };
    }
    const damage = 'The parts of the split archive do not fit together.';
    return yield* this.#objectToDirectory(damage, channel, wide?.position);
  }

  *#zip64End(
    channel: RandomAccessChannel,
    positions: number[],
  ): Pausable<{ summary: DirectorySummary; position: number } | undefined> {
    for (const position of positions) {
      const summary = parseZip64End(yield* this.#peek(channel, position, ZIP64_END_BYTES));
      if (summary) return { summary, position };
    }
    return undefined;
  }

  *#startsDirectory(channel: RandomAccessChannel, start: number, size: number, entries: number): Pausable<boolean> {
    if (size === 0) return entries === 0;
    return uint32At(yield* this.#peek(channel, start, 4), 0) === Signature.centralHeader;
  }

  *#peek(channel: RandomAccessChannel, position: number, length: number): Pausable<Uint8Array> {
    const { bytes } = this.#source;
    const size = bytes?.length ?? (yield* wait(channel.size()));
    const inside = position >= (this.#source.passed?.position ?? 0) && position + length <= size;
    if (!inside) return NO_BYTES;
    this.#reads++;
    return yield* readBytes({ channel, bytes }, position, length);
  }

  /** Rejects a candidate that ends exactly where the file does. */
  #object(error: ZipError): undefined {
    if (!this.#endIsTaken) this.objection = error;
    this.#endIsTaken = true;
    return undefined;
  }
}

/** Most archives close with an end record that has no comment, and that touches its directory just where it says. */
function ordinaryLocation(channel: RandomAccessChannel, tail: Uint8Array, tailStart: number): Location | undefined {
  const at = tail.length - END_BYTES;
  if (uint32At(tail, at) !== Signature.end || parseZip64Locator(tail, at - ZIP64_LOCATOR_BYTES)) return undefined;
  const { disk, entries, directoryOffset: start, directorySize: size, commentLength } = parseEnd(tail, at);
  if (disk !== 0 || commentLength !== 0 || size === 0 || start + size !== tailStart + at) return undefined;
  const directory = start >= tailStart ? tail.subarray(start - tailStart, at) : undefined;
  return { channel, start, size, entries, zip64: false, bases: [0], comment: NO_BYTES, directory };
}

/** Everything that looks like an end record, the last first. */
function candidatesIn(tail: Uint8Array, start: number): Candidate[] {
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
