// An entry whose data is already compressed: it is copied as it is.
import { copyOf } from '../format/bytes.js';
import { entryError } from '../format/errors.js';
import type { EntryRecord } from '../format/layout.js';
import type { Assembly } from './assembly.js';
import type { Frame } from './framer.js';
import type { RawContent } from './new-entry.js';
import { longestDeflated } from './packing.js';
import { readSource } from './stream-content.js';

/** What a step of the queue weighs by itself, so that a flood of empty entries meets the memory budget too. */
const BYTES_PER_STEP = 1024;

export async function addRawEntry(assembly: Assembly, record: EntryRecord, content: RawContent): Promise<void> {
  const { lane, output, framer } = assembly;
  const { totals, omittedBytes = 0 } = content;
  const promised = totals.compressedSize;
  const mismatch = (found: number | string): Error =>
    entryError('SIZE_MISMATCH', record.label, `should have ${promised} compressed bytes, but has ${found}.`);
  record.method = content.method;
  record.flags |= content.flags;
  record.versionNeeded = Math.max(record.versionNeeded, content.versionNeeded);

  let frame: Frame;
  assembly.push(BYTES_PER_STEP, undefined, () => {
    assembly.currentEntry = record.label;
    const final = promised !== undefined && !content.totalsLast;
    if (final) Object.assign(record, totals);
    frame = framer.begin(record, final ? undefined : { largest: longestDeflated(totals.size), spare: false });
    if (omittedBytes > 0) output.skip(omittedBytes);
  });

  let compressedSize = omittedBytes;
  let reported = 0;
  /** Progress counts content, of which each compressed byte stands for its share. */
  const report = (bytes: number): void => {
    assembly.bytesIn += bytes - reported;
    reported = bytes;
  };
  for await (const piece of readSource(lane, record.label, content.open)) {
    compressedSize += piece.length;
    if (compressedSize > (promised ?? Infinity)) throw mismatch('more');
    const share = Math.floor((totals.size * compressedSize) / (promised ?? Infinity));
    assembly.push(BYTES_PER_STEP + piece.length, copyOf(piece), (bytes) => {
      output.give(bytes);
      report(share);
    });
    await lane.pause();
  }
  if (compressedSize !== (promised ?? compressedSize)) throw mismatch(compressedSize);
  assembly.push(0, undefined, () => {
    Object.assign(record, totals, { compressedSize });
    framer.end(frame);
    report(totals.size);
  });
}
