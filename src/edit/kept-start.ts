// The quick way through an update. The entries before its first change stay exactly where and as they are, so the
// system copies the file, by sharing its blocks if it can, while their headers are checked here.

import { NO_BYTES } from '../engine/base/bytes.js';
import { Flag } from '../engine/format/constants.js';
import { LONGEST_DESCRIPTOR } from '../engine/format/data-descriptor.js';
import { LOCAL_HEADER_BYTES, localHeaderLength } from '../engine/format/headers.js';
import { readInto } from '../engine/io/random-access.js';
import { withoutReadCache } from '../engine/io/read-cache.js';
import { checkAgreement, checkDescriptor, localHeaderAt } from '../engine/read/agreement.js';
import type { ListedEntry } from '../engine/read/entry.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';
import { findIndex } from '../engine/read/sozip-index.js';
import type { ArchiveWriter } from '../engine/write/archive-writer.js';

/** Less than this is copied entry by entry in a few milliseconds. */
const LEAST_BYTES = 8 * 1024 * 1024;
/** Enough for most local headers. */
const HEADER_READ_BYTES = 512;
/** Entries up to this size are quicker to read through, a block at a time, than to skip. */
const TINY_ENTRY_BYTES = 4096;
/** The same where each read has to wake another thread. */
const TINY_IN_BACKGROUND_BYTES = 64 * 1024;
/** More than any local header. */
const BLOCK_BYTES = 1024 * 1024;
const ENTRIES_PER_PAUSE = 32;

/** Starts the archive with as many of the `untouched` entries as can stay in place, and tells their number. */
export async function keepStart(writer: ArchiveWriter, old: SeekingArchive, untouched: ListedEntry[]): Promise<number> {
  const { start, bases, wrapped } = old.location;
  const misplaced = untouched.findIndex((entry, index) => entry.index !== index);
  const entries = misplaced < 0 ? untouched : untouched.slice(0, misplaced);
  const endOf = (count: number): number => (count < old.count ? old.entryAt(count).offset : start);
  const isWorthIt = endOf(entries.length) >= Math.max(LEAST_BYTES, start / 2);
  if (!isWorthIt || wrapped || bases[0] !== 0 || entries[0]?.offset !== 0) return 0;
  if (!writer.copyOldArchive()) return 0;
  const count = await countTidy(old, entries, endOf);
  writer.keepOldEntries(entries.slice(0, count), endOf(count));
  return count;
}

/** Checks local headers as a copy would. It stops at an entry that is followed by something that a copy would drop. */
async function countTidy(
  old: SeekingArchive,
  entries: ListedEntry[],
  endOf: (count: number) => number,
): Promise<number> {
  const { context } = old;
  const channel = withoutReadCache(old.location.channel);
  const tinyBytes = context.lane.callerWorks ? TINY_ENTRY_BYTES : TINY_IN_BACKGROUND_BYTES;
  const buffer = new Uint8Array(BLOCK_BYTES);
  let block: Uint8Array = NO_BYTES;
  let blockStart = 0;
  const atHand = (start: number, length: number): Uint8Array | undefined =>
    start >= blockStart && start + length <= blockStart + block.length ? block.subarray(start - blockStart) : undefined;
  const read = async (start: number, length: number): Promise<Uint8Array> => {
    block = await readInto(buffer.subarray(0, length), channel, start);
    blockStart = start;
    return block;
  };
  for (let index = 0; index < entries.length; index++) {
    if (index % ENTRIES_PER_PAUSE === 0) await context.lane.yieldIfDue();
    const entry = entries[index] as ListedEntry;
    const { offset, compressedSize } = entry;
    const end = entries[index + 1]?.offset ?? endOf(index + 1);
    const readBytes = end - offset > tinyBytes ? HEADER_READ_BYTES : BLOCK_BYTES;
    let bytes = atHand(offset, LOCAL_HEADER_BYTES) ?? (await read(offset, readBytes));
    const length = localHeaderLength(bytes, 0);
    if (length > bytes.length) bytes = await read(offset, Math.max(length, readBytes));
    const local = localHeaderAt(bytes, entry.limit - offset, compressedSize, entry.name);
    checkAgreement(entry, local, context);
    const dataEnd = offset + length + compressedSize;
    const descriptorRoom = local.flags & Flag.dataDescriptor ? Math.min(LONGEST_DESCRIPTOR, end - dataEnd) : 0;
    if (local.flags & Flag.dataDescriptor) {
      const tail = atHand(dataEnd, descriptorRoom) ?? (await read(dataEnd, readBytes));
      checkDescriptor(entry, tail.subarray(0, descriptorRoom), context);
    }
    if (end - dataEnd > descriptorRoom && !(await findIndex(old, entry, offset + length))) return index;
  }
  return entries.length;
}
