// An entry whose data is already compressed: it is copied as it is.

import { copyOf } from '../base/bytes.js';
import { entryError } from '../base/errors.js';
import { createAesEncryptor } from '../codec/aes.js';
import { type EntryRecord, exceeds32Bits } from '../format/layout.js';
import type { BegunEntry } from './header-writer.js';
import type { RawContent } from './new-entry.js';
import { encryptionOverhead, longestDeflated, markEncrypted } from './packing.js';
import { readSource } from './stream-content.js';
import type { WriterParts } from './writer-parts.js';

/** What a step of the queue weighs by itself, so that a flood of empty entries meets the memory budget too. */
const BYTES_PER_STEP = 1024;

export async function addRawEntry(parts: WriterParts, record: EntryRecord, content: RawContent): Promise<void> {
  const { lane, output, headers } = parts;
  const { omittedBytes = 0 } = content;
  const totals = { ...content.totals };
  const promised = totals.compressedSize;
  // A size that has wrapped means the same in a narrow field as before. In a wide one it would be false.
  const wide = parts.settings.zip64.startsWith('always') || exceeds32Bits(promised ?? 0);
  if (wide && content.trueSize) totals.size = await content.trueSize();
  const mismatch = (found: number | string): Error =>
    entryError('SIZE_MISMATCH', record.label, `should have ${promised} compressed bytes, but has ${found}.`);
  record.method = content.method;
  record.flags |= content.flags;
  record.versionNeeded = Math.max(record.versionNeeded, content.versionNeeded);
  const password = content.encryptable ? parts.settings.password : undefined;
  const encryptor = password && createAesEncryptor(password);
  if (encryptor) markEncrypted(record);
  const overhead = encryptionOverhead({ encrypt: encryptor !== undefined });
  const setTotals = (dataLength: number): void => {
    Object.assign(record, totals, { compressedSize: dataLength + overhead }, encryptor && { crc32: 0 });
  };

  let begun: BegunEntry;
  parts.queue.push(BYTES_PER_STEP, undefined, () => {
    parts.progress.reached(record.label);
    const final = promised !== undefined && !content.totalsLast;
    if (final) setTotals(promised);
    begun = headers.begin(
      record,
      final ? undefined : { largest: longestDeflated(totals.size) + overhead, spare: false },
    );
    if (encryptor) output.give(encryptor.header);
    if (omittedBytes > 0) output.skip(omittedBytes);
  });

  let compressedSize = omittedBytes;
  let reported = 0;
  /** Progress counts content, of which each compressed byte stands for its share. */
  const report = (bytes: number): void => {
    parts.progress.advance(bytes - reported);
    reported = bytes;
  };
  for await (const piece of readSource(lane, record.label, content.open)) {
    compressedSize += piece.length;
    if (compressedSize > (promised ?? Infinity)) throw mismatch('more');
    const share = Math.floor((totals.size * compressedSize) / (promised ?? Infinity));
    parts.queue.push(BYTES_PER_STEP + piece.length, copyOf(piece), (bytes) => {
      output.give(encryptor?.update(bytes) ?? bytes);
      report(share);
    });
    await lane.waitForRoom();
  }
  if (compressedSize !== (promised ?? compressedSize)) throw mismatch(compressedSize);
  parts.queue.push(0, undefined, () => {
    if (encryptor) output.give(encryptor.finish());
    setTotals(compressedSize);
    headers.end(begun);
    report(totals.size);
  });
}
