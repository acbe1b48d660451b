// A large file that is appended to while it is read, such as a log. Its entry holds the file as long as it was when its
// turn came. Only a second reading can tell that the file was appended to, and not rewritten at greater length.
import { changedError } from '../base/errors.js';
import { combineCrc32 } from '../codec/crc32.js';
import { Cost } from '../pool/job.js';
import type { Lane } from '../pool/lane.js';
import { regionOf } from './chunks.js';
import type { FileContent } from './new-entry.js';
import { inspectChunk, type PackedChunk } from './pack-jobs.js';
import { checksum } from './survey.js';

export function warnOfGrowth(lane: Lane, name: string, size: number): void {
  lane.warnings.addForEntry('SOURCE_GREW', name, `grew while it was archived, and holds its first ${size} bytes.`);
}

export class GrowingFile {
  /** What the chunks so far have shown. */
  #seen: Promise<{ crc32: number; grew: boolean }> = Promise.resolve({ crc32: 0, grew: false });
  readonly #lane: Lane;
  readonly #name: string;

  private constructor(
    readonly content: FileContent,
    lane: Lane,
    name: string,
  ) {
    this.#lane = lane;
    this.#name = name;
  }

  /** Takes the length that the file has now, so that nothing is cut off that was written before it was opened. */
  static async open(lane: Lane, name: string, listed: FileContent): Promise<GrowingFile> {
    const content = { ...listed, mayGrow: true };
    const nothing = { name, region: regionOf(content, 0, 0), dictionaryLength: 0, length: 0, last: false };
    const { grown } = await lane.run(inspectChunk, nothing, Cost.file, name, 'urgent');
    if (grown) warnOfGrowth(lane, name, grown.size);
    return new GrowingFile({ ...content, ...grown }, lane, name);
  }

  /** To be told of every chunk, in order. */
  note(packed: Promise<PackedChunk>, length: number): void {
    this.#seen = Promise.all([this.#seen, packed.then(({ crc32, grew }) => ({ crc32, grew }))]).then(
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
      if (again !== crc32) throw changedError(this.#name, 'it was rewritten');
      warnOfGrowth(this.#lane, this.#name, this.content.size);
    });
    this.#lane.track(confirmed);
    return confirmed;
  }
}
