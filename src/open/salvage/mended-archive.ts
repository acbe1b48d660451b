// Presents the sound entries of a damaged archive as an ordinary one. Their data stays where it is. Local headers that
// are wrong are covered by right ones, and a new central directory follows the last entry.

import { NO_BYTES, sameBytes } from '../../engine/base/bytes.js';
import { parseAesExtra } from '../../engine/format/aes-extra.js';
import { Flag, MAX_UINT16, MAX_UINT32, Signature } from '../../engine/format/constants.js';
import { WriteCursor } from '../../engine/format/cursor.js';
import type { Totals } from '../../engine/format/data-descriptor.js';
import { writeEnd, writeZip64End } from '../../engine/format/end-records.js';
import { ExtraId, joinExtraFields, parseExtraFields } from '../../engine/format/extra-fields.js';
import { type Header, LOCAL_HEADER_BYTES } from '../../engine/format/headers.js';
import type { RandomAccessChannel } from '../../engine/io/channel.js';
import type { Lane } from '../../engine/pool/lane.js';
import { unicodeText } from '../../engine/read/header-text.js';
import { forEachInSteps } from '../../engine/read/steps.js';
import type { Finding } from './scan.js';
import type { Sound } from './verifier.js';

export interface SoundEntry extends Finding {
  verdict: Sound;
  /** The header whose name counts. */
  named: Header;
}

interface Cover {
  start: number;
  bytes: Uint8Array;
}

/** `entries` stand in rising order. */
export async function mendedArchive(
  damaged: RandomAccessChannel,
  entries: readonly SoundEntry[],
  comment: Uint8Array,
  lane: Lane,
): Promise<RandomAccessChannel> {
  const covers: Cover[] = [];
  const cursor = new WriteCursor();
  await forEachInSteps(entries.length, lane, (index) => {
    const entry = entries[index] as SoundEntry;
    if (!isLocalRight(entry)) covers.push({ start: entry.start, bytes: localHeaderOf(entry) });
    writeCentralHeader(cursor, entry);
  });
  const directoryOffset = entries.at(-1)?.verdict.end ?? 0;
  const counts = { entries: entries.length, entriesOnDisk: entries.length };
  const summary = { ...counts, disk: 0, directoryDisk: 0, directoryOffset, directorySize: cursor.length };
  const directoryEnd = directoryOffset + cursor.length;
  if (entries.length >= MAX_UINT16 || directoryEnd >= MAX_UINT32) writeZip64End(cursor, summary, directoryEnd);
  writeEnd(cursor, summary, comment);
  covers.push({ start: directoryOffset, bytes: cursor.view() });
  return covered(damaged, covers, directoryOffset + cursor.length);
}

function covered(damaged: RandomAccessChannel, covers: readonly Cover[], size: number): RandomAccessChannel {
  return {
    size: async () => size,
    async readAt(target, position) {
      // The first cover that ends after `position`.
      let low = 0;
      for (let high = covers.length; low < high; ) {
        const middle = (low + high) >>> 1;
        const { start, bytes } = covers[middle] as Cover;
        if (start + bytes.length > position) high = middle;
        else low = middle + 1;
      }
      const cover = covers[low];
      if (!cover) return 0;
      if (position < cover.start) return damaged.readAt(target.subarray(0, cover.start - position), position);
      const bytes = cover.bytes.subarray(position - cover.start, position - cover.start + target.length);
      target.set(bytes);
      return bytes.length;
    },
  };
}

function flagsOf({ verdict, named }: SoundEntry): number {
  return (verdict.header.flags & ~Flag.utf8) | (named.flags & Flag.utf8);
}

function isLocalRight(entry: SoundEntry): boolean {
  const { local, named, verdict } = entry;
  const { header } = verdict;
  if (!local || !sameBytes(local.name, named.name)) return false;
  if (local.method !== header.method || local.flags !== flagsOf(entry)) return false;
  if (parseAesExtra(local.extra)?.method !== parseAesExtra(header.extra)?.method) return false;
  const unicodeName = unicodeText(local, 'name');
  if (unicodeName !== undefined && unicodeName !== unicodeText(header, 'name')) return false;
  const isMisdescribed = verdict.unchecked === 'no-crc' || verdict.wrongSize !== undefined;
  if (local.flags & Flag.dataDescriptor) return verdict.compressedSize > 0 && !isMisdescribed;
  return (
    local.crc32 === verdict.crc32 && local.size === verdict.size && local.compressedSize === verdict.compressedSize
  );
}

/** The fields that both kinds of header have, up to the length of the name. */
function writeShared(cursor: WriteCursor, { verdict, named }: SoundEntry, flags: number, totals: Totals): void {
  const { header } = verdict;
  cursor.uint16(header.versionNeeded).uint16(flags).uint16(header.method).uint32(header.dosTime);
  cursor.uint32(totals.crc32).uint32(totals.compressedSize).uint32(totals.size).uint16(named.name.length);
}

/** It fills the same room as the old one. */
function localHeaderOf(entry: SoundEntry): Uint8Array {
  const { start, dataStart, named, verdict } = entry;
  const room = dataStart - start - LOCAL_HEADER_BYTES - named.name.length;
  const aes = joinExtraFields(parseExtraFields(verdict.header.extra).filter(({ id }) => id === ExtraId.aes));
  const extra = aes.length <= room ? aes : NO_BYTES;
  // The flag of a descriptor leaves the sizes to the central header, which has room for large ones.
  const isLarge = Math.max(verdict.size, verdict.compressedSize) >= MAX_UINT32;
  const flags = isLarge ? flagsOf(entry) | Flag.dataDescriptor : flagsOf(entry) & ~Flag.dataDescriptor;
  const cursor = new WriteCursor(dataStart - start).uint32(Signature.localHeader);
  writeShared(cursor, entry, flags, verdict);
  // The rest of the buffer is zeros, which readers take for padding.
  return cursor
    .uint16(room)
    .bytes(named.name)
    .bytes(extra)
    .zeros(room - extra.length)
    .view();
}

function writeCentralHeader(cursor: WriteCursor, entry: SoundEntry): void {
  const { start, central, named, verdict } = entry;
  const fields = parseExtraFields(verdict.header.extra).filter(({ id }) => id !== ExtraId.zip64 && id !== 0);
  // A Zip64 field also says that the size of an entry with much data has not wrapped.
  const isWide = Math.max(verdict.size, verdict.compressedSize * 2048, start) >= MAX_UINT32;
  if (isWide) {
    const data = new WriteCursor().uint64(verdict.size).uint64(verdict.compressedSize).uint64(start).take();
    fields.unshift({ id: ExtraId.zip64, data });
  }
  const extra = joinExtraFields(fields).subarray(0, MAX_UINT16);
  const comment = central?.comment ?? NO_BYTES;
  const totals = isWide ? { crc32: verdict.crc32, size: MAX_UINT32, compressedSize: MAX_UINT32 } : verdict;
  // With no central header, the host is DOS, which has no modes.
  cursor.uint32(Signature.centralHeader).uint16(central?.versionMadeBy ?? verdict.header.versionNeeded & 0xff);
  writeShared(cursor, entry, flagsOf(entry), totals);
  cursor.uint16(extra.length).uint16(comment.length).uint16(0);
  cursor.uint16(central?.internalAttributes ?? 0).uint32(central?.externalAttributes ?? 0);
  cursor
    .uint32(isWide ? MAX_UINT32 : start)
    .bytes(named.name)
    .bytes(extra)
    .bytes(comment);
}
