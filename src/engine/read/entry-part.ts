// A part of an entry's content: what a caller's range means, and how to cut it out of content that is read from its start.
import { checkObject, invalidArgument } from '../base/arguments.js';
import { entryError } from '../base/errors.js';
import type { EntryRange, ZipStreamEntry } from './entry-types.js';

/** The bytes from `start` up to `end`, which may lie beyond the content. */
export interface ByteRange {
  start: number;
  end: number;
}

type SizedEntry = Pick<ZipStreamEntry, 'name' | 'size'>;

/** Undefined if the range asks for all that there is. */
export function partOf(entry: SizedEntry, range: EntryRange | undefined): ByteRange | undefined {
  if (range === undefined || range === null) return undefined;
  const { start = 0, end = Infinity } = checkObject(range);
  const part = { start: positionOf(entry, 'start', start), end: positionOf(entry, 'end', end) };
  return part.start === 0 && part.end === Infinity ? undefined : part;
}

function positionOf({ name, size }: SizedEntry, option: string, value: number): number {
  if (typeof value !== 'number' || value !== Math.floor(value)) throw invalidArgument(option, 'a whole number', value);
  if (value >= 0) return value;
  if (size !== undefined) return Math.max(size + value, 0);
  const problem = `has no known size yet, so ${option} cannot count from its end. Open the archive with ZipReader.`;
  throw entryError('INVALID_ARGUMENT', name, problem);
}

/** How many bytes the part should have, if the entry's size is known. */
export function lengthOfPart({ size }: SizedEntry, { start, end }: ByteRange): number | undefined {
  return size === undefined ? undefined : Math.max(Math.min(end, size) - start, 0);
}

/** A part that reaches the end of `content` lets it finish, and so gets its checks. Any other stops it early. */
export async function* cutPart(
  entry: SizedEntry,
  content: AsyncIterable<Uint8Array>,
  { start, end }: ByteRange,
): AsyncGenerator<Uint8Array> {
  let position = 0;
  for await (const piece of content) {
    const wanted = piece.subarray(Math.max(start - position, 0), Math.max(end - position, 0));
    position += piece.length;
    // Also if it is empty: a generator can be stopped only where it yields, and `start` may be gigabytes away.
    yield wanted;
    if (position > end || (position === end && end < (entry.size ?? end))) return;
  }
}
