// Runs the one writer over entries that workers have packed, without their data. That yields what no worker can know:
// the descriptor of an object that was divided, the place of each piece, and the central directory.
import { ZipError } from '../engine/base/errors.js';
import { combineCrc32 } from '../engine/codec/crc32.js';
import { Method, Version } from '../engine/format/constants.js';
import { exceeds32Bits } from '../engine/format/layout.js';
import type { Lane } from '../engine/pool/lane.js';
import { ArchiveWriter } from '../engine/write/archive-writer.js';
import type { NewEntry, StreamContent } from '../engine/write/new-entry.js';
import type { Settings } from '../engine/write/settings.js';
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

export interface Layout {
  /** The archive from start to end: the index of a job for its piece, and bytes for themselves. */
  order: (number | Uint8Array)[];
  /** The jobs that must run again, with the true offset of each. */
  misplaced: Map<number, number>;
  length: number;
}

/** A local header from 4 GiB on asks for a newer reader. Nothing else in a piece depends on where it stands. */
function fitsAt(offset: number, { piece, offset: assumed }: JobResult, { range }: PlannedJob): boolean {
  if (offset === assumed || (range && range.start > 0)) return true;
  const reach = range ? 0 : piece.size;
  return exceeds32Bits(Math.min(offset, assumed)) || !exceeds32Bits(Math.max(offset, assumed) + reach);
}

export async function layOut(
  jobs: readonly PlannedJob<DatedObject>[],
  results: readonly JobResult[],
  settings: Settings,
  lane: Lane,
): Promise<Layout> {
  const replay = new Replay(settings, lane, 0);
  const order: Layout['order'] = [];
  const misplaced = new Map<number, number>();
  let offset = 0;
  let divided = { crc32: 0, compressedSize: 0 };
  for (const [index, job] of jobs.entries()) {
    const { objects, range, bytes } = job;
    const result = results[index] as JobResult;
    if (!fitsAt(offset, result, job)) misplaced.set(index, offset);
    order.push(index);
    offset += result.piece.size;
    if (range) {
      const [object, [method, crc32, compressedSize]] = [objects[0] as DatedObject, result.packed[0] as Packed];
      if (range.start === 0) divided = { crc32: 0, compressedSize: 0 };
      divided.crc32 = combineCrc32(divided.crc32, crc32, bytes);
      divided.compressedSize += compressedSize;
      if (range.end < object.size) continue;
      const { after } = await replay.add([packedEntry(object, [method, divided.crc32, divided.compressedSize, true])]);
      for (const descriptor of after) {
        order.push(descriptor);
        offset += descriptor.length;
      }
    } else await replay.add(objects.map((object, at) => packedEntry(object, result.packed[at] as Packed)));
    if (offset !== replay.offset) {
      throw new ZipError('WORKER_FAILED', `The piece of job ${index} ends at ${offset}, and not at ${replay.offset}.`);
    }
  }
  return { order: order.concat(await replay.directory()), misplaced, length: replay.offset };
}
