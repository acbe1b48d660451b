// Extracts an entry that is too large for a batch.

import { createSha256 } from '#primitives';
import { Method } from '../engine/format/constants.js';
import { writeInParts } from '../engine/io/sink.js';
import { ignore } from '../engine/io/waiting.js';
import { Cost, type FileRegion } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import { checkContent, endsEarly } from '../engine/read/content-checks.js';
import type { EntryCoding } from '../engine/read/entry-coding.js';
import { Inflater } from '../engine/read/inflater.js';
import { writeInBackground } from '../platform/node/file-writes.js';
import { createFile, extractionError, finishFile, forEntry, type NewFile } from './disk/new-file.js';
import { type ContentSoFar, extractPiece, extractRegion, type RegionStep } from './extract-jobs.js';

/** About a tenth of a second: a step holds no memory, but progress, aborts and other calls wait for its end. */
const STEP_BYTES = 64 * 1024 * 1024;

/** Without a file, `fill` gets no descriptor, and the content is only checked. */
export async function withNewFile<T>(
  file: NewFile | undefined,
  fill: (fd: number | undefined) => Promise<T>,
): Promise<T> {
  if (!file) return fill(undefined);
  const fd = forEntry(file.name, () => createFile(file));
  try {
    return await fill(fd);
  } finally {
    forEntry(file.name, () => finishFile(fd, file));
  }
}

/** Jobs read the archive and write the file by themselves. */
export async function copyRegion(
  lane: Lane,
  coding: EntryCoding,
  region: FileRegion,
  fd: number | undefined,
  onBytes: (count: number) => void,
): Promise<void> {
  const costOf = coding.method === Method.store ? Cost.copy : Cost.inflate;
  let step: RegionStep = { coding, region, fd, state: undefined, soFar: { size: 0, crc32: 0 }, maxOutput: STEP_BYTES };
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
  fd: number | undefined,
  onBytes: (count: number) => void,
): Promise<void> {
  let soFar: ContentSoFar = { size: 0, crc32: 0 };
  const inflater = new Inflater(coding, (step, cost) =>
    lane.run(extractPiece, { fd, soFar, ...step }, cost, coding.name),
  );
  for await (const step of inflater.feedAll(packed)) {
    onBytes(step.soFar.size - soFar.size);
    soFar = step.soFar;
  }
  checkContent(coding, soFar.size, soFar.crc32);
}

/** Each piece is written while the next is decoded. Resolves to the content's SHA-256 if `hash` is set. */
export async function copyStream(
  name: string,
  content: AsyncIterable<Uint8Array>,
  fd: number | undefined,
  hash: boolean,
  onBytes: (count: number) => void,
): Promise<string> {
  const digest = hash ? createSha256() : undefined;
  let writing: Promise<void> | undefined;
  let position = 0;
  const write = (target: number, piece: Uint8Array, start: number): Promise<void> =>
    writeInParts(piece, (rest, offset) => writeInBackground(target, rest, start + offset)).catch((error) => {
      throw extractionError(error, name);
    });
  try {
    for await (const piece of content) {
      await writing;
      writing = fd === undefined ? undefined : write(fd, piece, position);
      // It may fail while the next piece is decoded, and is awaited afterwards.
      writing?.catch(ignore);
      position += piece.length;
      digest?.update(piece);
      onBytes(piece.length);
    }
    await writing;
  } finally {
    // The descriptor must outlive the write.
    await writing?.catch(ignore);
  }
  return digest?.hex() ?? '';
}
