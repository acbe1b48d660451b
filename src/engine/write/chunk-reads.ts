// Looks at content before its header is written: whether it is worth compressing, what its CRC is, or what it holds.
import { combineCrc32, crc32 } from '../codec/crc32.js';
import { ignore } from '../io/waiting.js';
import { Cost } from '../pool/job.js';
import type { Lane } from '../pool/lane.js';
import { type Pausable, resultOf, runAsync } from '../read/steps.js';
import { chunkAt, chunkCount, cutContent, type Rereadable } from './chunks.js';
import type { FileContent, NewEntry } from './new-entry.js';
import { type JobRunner, resultsInOrder } from './output-queue.js';
import { type InspectedChunk, inspectChunk, type PackedChunk, packChunk } from './pack-jobs.js';
import { AS_IS, checkClaims, checkEarlierCrc } from './packing.js';
import { readSource } from './stream-content.js';

/** Content of up to 32 MiB is seen whole. Of more, this many chunks are, evenly spread. */
const SURVEYED_CHUNKS = 64;
const CHUNKS_AT_ONCE = 8;

export interface Survey {
  compressible: boolean;
  /** Known if every chunk was seen. */
  crc32: number | undefined;
}

/** A sample stops at the first chunk that would compress, so text costs one look. */
export function* survey(jobs: JobRunner, name: string, content: Rereadable, how: 'sample' | 'whole'): Pausable<Survey> {
  const samples = how === 'sample';
  const count = Math.min(chunkCount(content), samples ? SURVEYED_CHUNKS : Infinity);
  const stride = chunkCount(content) / count;
  const costOf = content.kind === 'file' ? Cost.copy : Cost.checksum;
  let crc = 0;
  for (let done = 0; done < count; ) {
    yield jobs.yieldIfDue();
    const length = Math.min(samples && done === 0 ? 1 : CHUNKS_AT_ONCE, count - done);
    const looks = Array.from({ length }, () => {
      const chunk = chunkAt(name, content, Math.floor(done++ * stride), false);
      const look = jobs.run(inspectChunk, chunk, costOf(chunk.length), name, 'urgent');
      // After one has failed, nobody asks for the others.
      if (look instanceof Promise) look.catch(ignore);
      return look;
    });
    for (const pending of looks) {
      const look = yield* resultOf(pending);
      if (samples && look.compressible) return { compressible: true, crc32: undefined };
      crc = combineCrc32(crc, look.crc32, look.length);
    }
  }
  if (stride === 1) checkEarlierCrc(name, content.kind === 'file' ? content.crc32 : undefined, crc);
  return { compressible: false, crc32: stride === 1 ? crc : undefined };
}

export async function checksum(lane: Lane, name: string, content: Rereadable): Promise<number> {
  return (await runAsync(survey(lane, name, content, 'whole'))).crc32 as number;
}

/** Looks at a few bytes of a file. */
export function readChunk(
  lane: Lane,
  name: string,
  file: FileContent,
  position: number,
  length: number,
): Promise<InspectedChunk> {
  const chunk = { name, file, position, dictionaryLength: 0, length, last: false };
  return lane.run(inspectChunk, chunk, Cost.file, name, 'urgent');
}

/** The content itself, from the chunk with the number `first` on. */
export function readChunks(lane: Lane, name: string, content: Rereadable, first = 0): AsyncGenerator<PackedChunk> {
  return resultsInOrder(cutContent(name, content, false, first), 1, (chunk) =>
    lane.run(packChunk, { ...chunk, ...AS_IS }, Cost.copy(chunk.length), name, 'urgent'),
  );
}

/** Reads all of an entry's content ahead of its turn, and holds it to what the caller or an earlier read has said. */
export async function readThrough(
  lane: Lane,
  { name, content, details }: NewEntry,
  onPiece?: (bytes: Uint8Array) => void,
): Promise<{ size: number; crc32: number; grew: boolean }> {
  const found = { size: 0, crc32: 0, grew: false };
  const isChunked = content.kind === 'file' || content.kind === 'bytes';
  for await (const piece of isChunked ? readChunks(lane, name, content) : readSource(lane, name, content.open)) {
    const chunk = 'crc32' in piece ? piece : { bytes: piece, crc32: crc32(piece), grew: false };
    onPiece?.(chunk.bytes);
    found.size += chunk.bytes.length;
    found.crc32 = combineCrc32(found.crc32, chunk.crc32, chunk.bytes.length);
    found.grew ||= chunk.grew;
    await lane.yieldIfDue();
  }
  checkEarlierCrc(name, content.kind === 'file' ? content.crc32 : undefined, found.crc32);
  checkClaims(name, details, found.size, found.crc32);
  return found;
}
