// A large file that is appended to while it is read, such as a log. Its entry holds the file as long as it was when its
// turn came. Only a second reading can tell that the file was appended to, and not rewritten at greater length.
import { changedError } from '../base/errors.js';
import { combineCrc32 } from '../codec/crc32.js';
import type { FileVersion } from '../pool/job.js';
import type { Lane } from '../pool/lane.js';
import { checksum, readChunk } from './chunk-reads.js';
import type { FileContent } from './new-entry.js';
import type { InspectedChunk, PackedChunk } from './pack-jobs.js';

export function warnOfGrowth(lane: Lane, name: string, size: number): void {
  lane.warnings.addForEntry('SOURCE_GREW', name, `grew while it was archived, and holds its first ${size} bytes.`);
}

const END_BYTES = 4096;

interface Ends {
  content: FileContent;
  crc32: number;
  grown: FileVersion | undefined;
}

async function readEnds(lane: Lane, name: string, content: FileContent): Promise<Ends> {
  const read = (position: number): Promise<InspectedChunk> => readChunk(lane, name, content, position, END_BYTES);
  const [first, last] = await Promise.all([read(0), read(content.size - END_BYTES)]);
  return { content, crc32: combineCrc32(first.crc32, last.crc32, END_BYTES), grown: last.grown };
}

export class GrowingFile {
  /** What the chunks so far have shown. */
  #seen: Promise<{ crc32: number; grew: boolean }> = Promise.resolve({ crc32: 0, grew: false });
  readonly #lane: Lane;
  readonly #name: string;

  /** What both ends of the file held when it was opened, which may be well before a job reads them. */
  readonly #ends: Ends;

  private constructor(
    readonly content: FileContent,
    ends: Ends,
    lane: Lane,
    name: string,
  ) {
    this.#ends = ends;
    this.#lane = lane;
    this.#name = name;
  }

  /** Takes the length that the file has now, so that nothing is cut off that was written before it was opened. */
  static async open(lane: Lane, name: string, listed: FileContent): Promise<GrowingFile> {
    const content = { ...listed, mayGrow: true };
    const ends = await readEnds(lane, name, content);
    if (ends.grown) warnOfGrowth(lane, name, ends.grown.size);
    return new GrowingFile({ ...content, ...ends.grown }, ends, lane, name);
  }

  /** To be told of every chunk, in order. */
  note(packed: PackedChunk | Promise<PackedChunk>, length: number): void {
    this.#seen = Promise.all([this.#seen, Promise.resolve(packed).then(({ crc32, grew }) => ({ crc32, grew }))]).then(
      ([before, chunk]) => ({
        crc32: combineCrc32(before.crc32, chunk.crc32, length),
        grew: before.grew || chunk.grew,
      }),
    );
    this.#lane.track(this.#seen);
  }

  /** Rejects if the chunks are not the start of the file as it is now. */
  confirm(): Promise<void> {
    const confirmed = this.#seen.then(async ({ crc32, grew }) => {
      if (!grew) return;
      const again = await checksum(this.#lane, this.#name, this.content);
      const ends = await readEnds(this.#lane, this.#name, this.#ends.content);
      if (again !== crc32 || ends.crc32 !== this.#ends.crc32) throw changedError(this.#name, 'it was rewritten');
      warnOfGrowth(this.#lane, this.#name, this.content.size);
    });
    this.#lane.track(confirmed);
    return confirmed;
  }
}
