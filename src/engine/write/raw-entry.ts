// An entry whose data is already compressed: it is copied as it is.

import { copyOf } from '../base/bytes.js';
import { entryError } from '../base/errors.js';
import { type EntryRecord, exceeds32Bits } from '../format/layout.js';
import type { RawContent } from './new-entry.js';
import { OpenEntry } from './open-entry.js';
import { longestDeflated } from './packing.js';
import { readSource } from './stream-content.js';
import type { WriterParts } from './writer-parts.js';

/** What a step of the queue weighs by itself, so that a flood of empty entries meets the memory budget too. */
const BYTES_PER_STEP = 4096;

export function addRawEntry(parts: WriterParts, record: EntryRecord, content: RawContent): Promise<void> | undefined {
  record.method = content.method;
  record.flags |= content.flags;
  record.versionNeeded = Math.max(record.versionNeeded, content.versionNeeded);
  if (!content.atHand || content.index || content.trueSize) return addInPieces(parts, record, content);
  const bytes = copyOf(content.atHand());
  const totals = { ...content.totals, compressedSize: bytes.length };
  parts.queue.push(BYTES_PER_STEP + bytes.length, undefined, () => {
    const entry = new OpenEntry(parts, record, false, totals);
    entry.write(bytes);
    entry.end(totals);
    parts.progress.bytes += totals.size;
  });
  return undefined;
}

async function addInPieces(parts: WriterParts, record: EntryRecord, content: RawContent): Promise<void> {
  const { lane, settings } = parts;
  const { omittedBytes = 0 } = content;
  const totals = { ...content.totals };
  const promised = totals.compressedSize;
  // A size that has wrapped means the same in a narrow field as before. In a wide one it would be false.
  const wide = settings.zip64.startsWith('always') || exceeds32Bits(promised ?? 0);
  if (wide && content.trueSize) totals.size = await content.trueSize();
  const mismatch = (found: number | string): Error =>
    entryError('SIZE_MISMATCH', record.label, `should have ${promised} compressed bytes, but has ${found}.`);

  let entry: OpenEntry;
  parts.queue.push(BYTES_PER_STEP, undefined, () => {
    const final = promised !== undefined && !content.totalsLast;
    const known = final
      ? { ...totals, compressedSize: promised }
      : { largest: longestDeflated(totals.size), spare: false };
    entry = new OpenEntry(parts, record, content.encryptable === true && settings.encryption, known);
    if (omittedBytes > 0) entry.skip(omittedBytes);
  });

  let compressedSize = omittedBytes;
  let reported = 0;
  /** Progress counts content, of which each compressed byte stands for its share. */
  const report = (bytes: number): void => {
    parts.progress.bytes += bytes - reported;
    reported = bytes;
  };
  for await (const piece of readSource(lane, record.label, content.open)) {
    compressedSize += piece.length;
    if (compressedSize > (promised ?? Infinity)) throw mismatch('more');
    const share = Math.floor((totals.size * compressedSize) / (promised ?? Infinity));
    parts.queue.push(BYTES_PER_STEP + piece.length, copyOf(piece), (bytes) => {
      entry.write(bytes);
      report(share);
    });
    await lane.waitForRoom();
  }
  if (compressedSize !== (promised ?? compressedSize)) throw mismatch(compressedSize);
  const index = await content.index?.();
  parts.queue.push(index?.length ?? 0, undefined, () => {
    entry.end(totals, index);
    report(totals.size);
  });
}
