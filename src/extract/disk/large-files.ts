// Extracts an entry that is too large for a batch.

import { closeSync } from 'node:fs';
import { Method } from '../../engine/format/constants.js';
import { writeInParts } from '../../engine/io/sink.js';
import { ignore } from '../../engine/io/waiting.js';
import { Cost, type FileRegion } from '../../engine/pool/job.js';
import type { Lane } from '../../engine/pool/lane.js';
import { checkContent, endsEarly } from '../../engine/read/content-checks.js';
import type { EntryCoding } from '../../engine/read/entry-coding.js';
import { Inflater } from '../../engine/read/inflater.js';
import { writeInBackground } from '../../platform/node/file-writes.js';
import type { ContentSoFar } from '../batch.js';
import type { NewFile } from '../target.js';
import { extractPiece, extractRegion, type RegionStep } from './disk-jobs.js';
import { beginLargeFile, extractionError, finishLargeFile, forEntry, isOnDisk } from './new-file.js';

/** About a tenth of a second: a step holds no memory, but progress, aborts and other calls wait for its end. */
const STEP_BYTES = 64 * 1024 * 1024;

/** Jobs read the archive and write the file by themselves. */
export async function copyRegion(
  lane: Lane,
  coding: EntryCoding,
  region: FileRegion,
  file: NewFile,
  onBytes: (count: number) => void,
): Promise<void> {
  const costOf = coding.method === Method.store ? Cost.copy : Cost.inflate;
  let step: RegionStep = {
    coding,
    region,
    file,
    state: undefined,
    soFar: { size: 0, crc32: 0 },
    maxOutput: STEP_BYTES,
  };
  for (;;) {
    const cost = costOf(Math.min((coding.size ?? 0) - step.soFar.size, STEP_BYTES));
    const { used, done, full, state, soFar } = await lane.run(extractRegion, step, cost, coding.name);
    onBytes(soFar.size - step.soFar.size);
    if (done) return checkContent(coding, soFar.size, soFar.crc32);
    if (!full) throw endsEarly(coding);
    const { position, length } = step.region;
    step = { ...step, state, soFar, region: { ...region, position: position + used, length: length - used } };
  }
}

/** Jobs write the file by themselves. Handing the content back would keep the garbage collector busy. */
export async function inflatePieces(
  lane: Lane,
  coding: EntryCoding,
  packed: AsyncIterable<Uint8Array>,
  file: NewFile,
  onBytes: (count: number) => void,
): Promise<void> {
  let soFar: ContentSoFar = { size: 0, crc32: 0 };
  const inflater = new Inflater(coding, (step, cost) =>
    lane.run(extractPiece, { file, soFar, ...step }, cost, coding.name),
  );
  for await (const step of inflater.feedAll(packed)) {
    onBytes(step.soFar.size - soFar.size);
    soFar = step.soFar;
  }
  checkContent(coding, soFar.size, soFar.crc32);
}

/** Each piece is written while the next is decoded. */
export async function copyStream(file: NewFile, content: AsyncIterable<Uint8Array>): Promise<void> {
  if (!isOnDisk(file)) {
    for await (const _ of content);
    return;
  }
  const fd = forEntry(file.name, () => beginLargeFile(file));
  let writing: Promise<void> | undefined;
  let position = 0;
  const write = (piece: Uint8Array, start: number): Promise<void> =>
    writeInParts(piece, (rest, offset) => writeInBackground(fd, rest, start + offset)).catch((error) => {
      throw extractionError(error, file.name);
    });
  try {
    for await (const piece of content) {
      await writing;
      writing = write(piece, position);
      // It may fail while the next piece is decoded, and is awaited afterwards.
      writing.catch(ignore);
      position += piece.length;
    }
    await writing;
  } finally {
    // The descriptor must outlive the write.
    await writing?.catch(ignore);
    forEntry(file.name, () => closeSync(fd));
  }
  forEntry(file.name, () => finishLargeFile(file));
}
