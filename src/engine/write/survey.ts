// Looks at content before its header is written: whether it is worth compressing, and what its CRC is.
import { combineCrc32 } from '../codec/crc32.js';
import { Cost } from '../pool/job.js';
import type { Lane } from '../pool/lane.js';
import { chunkAt, chunkCount, type Rereadable } from './chunks.js';
import { inspectChunk } from './pack-jobs.js';

/** Content of up to 32 MiB is seen whole. Of more, this many chunks are, evenly spread. */
const SURVEYED_CHUNKS = 64;
const CHUNKS_AT_ONCE = 8;

export interface Survey {
  compressible: boolean;
  /** Known if every chunk was seen. */
  crc32: number | undefined;
}

/** Stops at the first chunk that would compress, so text costs one look. */
export function survey(lane: Lane, name: string, content: Rereadable): Promise<Survey> {
  return inspect(lane, name, content, Math.min(chunkCount(content), SURVEYED_CHUNKS), true);
}

export async function checksum(lane: Lane, name: string, content: Rereadable): Promise<number> {
  return (await inspect(lane, name, content, chunkCount(content), false)).crc32 as number;
}

async function inspect(
  lane: Lane,
  name: string,
  content: Rereadable,
  count: number,
  stopEarly: boolean,
): Promise<Survey> {
  const stride = chunkCount(content) / count;
  const costOf = content.kind === 'file' ? Cost.copy : Cost.checksum;
  let crc32 = 0;
  for (let done = 0; done < count; ) {
    await lane.yieldIfDue();
    const group = Math.min(stopEarly && done === 0 ? 1 : CHUNKS_AT_ONCE, count - done);
    const looks = Array.from({ length: group }, async (_, index) => {
      const chunk = chunkAt(name, content, Math.floor((done + index) * stride), false);
      return { length: chunk.length, ...(await lane.run(inspectChunk, chunk, costOf(chunk.length), name, 'urgent')) };
    });
    for (const look of await Promise.all(looks)) {
      if (stopEarly && look.compressible) return { compressible: true, crc32: undefined };
      crc32 = combineCrc32(crc32, look.crc32, look.length);
    }
    done += group;
  }
  return { compressible: false, crc32: stride === 1 ? crc32 : undefined };
}
