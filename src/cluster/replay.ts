// Runs the one writer over entries that workers have packed, without their data. That yields what no worker can know:
// the descriptor of an object that was divided, the place of each piece, and the central directory.
import { quote, ZipError } from '../engine/base/errors.js';
import { combineCrc32 } from '../engine/codec/crc32.js';
import { Method, Version } from '../engine/format/constants.js';
import { exceeds32Bits } from '../engine/format/layout.js';
import type { Lane } from '../engine/pool/lane.js';
import { ArchiveWriter } from '../engine/write/archive-writer.js';
import type { NewEntry, StreamContent } from '../engine/write/new-entry.js';
import type { Settings } from '../engine/write/settings.js';
import { checksumMismatch } from '../s3/checksums.js';
import { entryOfObject } from '../s3/object-entries.js';
import type { DatedObject, JobResult, Packed } from './messages.js';
import type { PlannedJob } from './plan.js';

export function datedEntry(object: DatedObject, open: StreamContent['open']): NewEntry {
  return { ...entryOfObject(object, open), dosTime: object.dosTime };
}

function packedEntry(object: DatedObject, [method, crc32, compressedSize, totalsLast]: Packed): NewEntry {
  const open = (): string => '';
  const totals = { size: object.size, crc32, compressedSize };
  const versionNeeded = method === Method.deflate ? Version.deflate : Version.base;
  return {
    ...datedEntry(object, open),
    content: { kind: 'raw', open, method, flags: 0, versionNeeded, totals, totalsLast, omittedBytes: compressedSize },
  };
}

/** What the writer put before and after the last data that it left out. */
interface Records {
  before: Uint8Array[];
  after: Uint8Array[];
}

class Replay {
  readonly #writer: ArchiveWriter;
  readonly #startOffset: number;
  #records: Records = { before: [], after: [] };

  constructor(settings: Settings, lane: Lane, startOffset: number) {
    const write = async (bytes: Uint8Array): Promise<number> => {
      this.#records.after.push(bytes);
      return bytes.length;
    };
    const skip = (): void => {
      this.#records = { before: this.#records.after, after: [] };
    };
    const silent = { ...settings, options: { ...settings.options, onProgress: undefined } };
    this.#writer = new ArchiveWriter({ write, skip, startOffset }, silent, lane);
    this.#startOffset = startOffset;
  }

  get offset(): number {
    return this.#startOffset + this.#writer.totals.bytesOut;
  }

  async add(entries: NewEntry[]): Promise<Records> {
    this.#records = { before: [], after: [] };
    await this.#writer.add(entries);
    await this.#writer.flush();
    return this.#records;
  }

  async directory(): Promise<Uint8Array[]> {
    this.#records = { before: [], after: [] };
    await this.#writer.finish();
    return this.#records.after;
  }
}

/** The local header of an object that is divided. Its totals come last, so it can be written before they are known. */
export async function headerOfDivided(
  object: DatedObject,
  offset: number,
  settings: Settings,
  lane: Lane,
): Promise<Uint8Array[]> {
  return (await new Replay(settings, lane, offset).add([packedEntry(object, [Method.deflate, 0, 1, true])])).before;
}

/** Where a job's piece stands in the archive. */
export interface PiecePlace {
  offset: number;
  /** If not, the job must run again at that offset. Its piece keeps its length. */
  fits: boolean;
  /** What follows the piece: the descriptor, if it ends a divided object. */
  after: Uint8Array[];
}

/** A local header from 4 GiB on asks for a newer reader. Nothing else in a piece depends on where it stands. */
function fitsAt(offset: number, { piece, offset: assumed }: JobResult, { range }: PlannedJob): boolean {
  if (offset === assumed || (range && range.start > 0)) return true;
  const reach = range ? 0 : piece.size;
  return exceeds32Bits(Math.min(offset, assumed)) || !exceeds32Bits(Math.max(offset, assumed) + reach);
}

/** Takes the results of an archive's jobs one at a time, in order. */
export class PieceLayout {
  readonly #replay: Replay;
  #offset = 0;
  #divided = { crc32: 0, compressedSize: 0 };

  constructor(settings: Settings, lane: Lane) {
    this.#replay = new Replay(settings, lane, 0);
  }

  /** The length of the archive, once it has its directory. */
  get length(): number {
    return this.#replay.offset;
  }

  async place(job: PlannedJob<DatedObject>, result: JobResult): Promise<PiecePlace> {
    const { objects, range, bytes } = job;
    const place: PiecePlace = { offset: this.#offset, fits: fitsAt(this.#offset, result, job), after: [] };
    this.#offset += result.piece.size;
    if (range) {
      const [object, [method, crc32, compressedSize]] = [objects[0] as DatedObject, result.packed[0] as Packed];
      if (range.start === 0) this.#divided = { crc32: 0, compressedSize: 0 };
      const divided = this.#divided;
      divided.crc32 = combineCrc32(divided.crc32, crc32, bytes);
      divided.compressedSize += compressedSize;
      if (range.end < object.size) return place;
      if ((result.storedCrc32 ?? divided.crc32) !== divided.crc32) throw checksumMismatch(object);
      const whole = packedEntry(object, [method, divided.crc32, divided.compressedSize, true]);
      place.after = (await this.#replay.add([whole])).after;
      for (const descriptor of place.after) this.#offset += descriptor.length;
    } else await this.#replay.add(objects.map((object, at) => packedEntry(object, result.packed[at] as Packed)));
    if (this.#offset === this.length) return place;
    const problem = `The piece ${quote(result.piece.key)} ends at ${this.#offset}, and not at ${this.length}.`;
    throw new ZipError('WORKER_FAILED', problem);
  }

  directory(): Promise<Uint8Array[]> {
    return this.#replay.directory();
  }
}
