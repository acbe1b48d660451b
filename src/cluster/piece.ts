// A worker's job: writes the piece of the archive that some objects, or a range of one, make up.
import { concat } from '../engine/base/bytes.js';
import { CHUNK_BYTES, WINDOW_BYTES } from '../engine/codec/deflate.js';
import { Flag, Method } from '../engine/format/constants.js';
import { Header } from '../engine/format/headers.js';
import type { WritableChannel } from '../engine/io/channel.js';
import { writeAll } from '../engine/io/sink.js';
import type { Lane } from '../engine/pool/lane.js';
import { ArchiveWriter } from '../engine/write/archive-writer.js';
import { ChunkJoiner } from '../engine/write/chunk-joiner.js';
import { cutStream } from '../engine/write/chunks.js';
import { Output } from '../engine/write/output.js';
import { OutputQueue } from '../engine/write/output-queue.js';
import { packingOf, packingOfLongStream } from '../engine/write/packing.js';
import type { Settings } from '../engine/write/settings.js';
import { type ObjectRange, wholeOf } from '../s3/stored-object.js';
import type { DatedObject, Packed } from './messages.js';
import type { PlannedJob } from './plan.js';
import { datedEntry, headerOfDivided } from './replay.js';

export interface PieceContext {
  settings: Settings;
  lane: Lane;
  /** Where the piece is taken to stand in the archive. */
  offset: number;
  /** Puts a range in line for reading, and returns the function that reads it. */
  plan(range: ObjectRange): () => AsyncIterable<Uint8Array>;
  output: WritableChannel;
  /** Hears how much content is done. */
  onBytes(bytes: number): void;
}

/** Leaves the output open. */
export async function writePiece(
  { objects, range }: PlannedJob<DatedObject>,
  context: PieceContext,
): Promise<{ size: number; packed: Packed[] }> {
  return range ? writeRange(objects[0] as DatedObject, range, context) : writeObjects(objects, context);
}

/** Writes an archive of just these objects. Its entries are the piece, and its directory tells how they were packed. */
async function writeObjects(objects: DatedObject[], context: PieceContext): ReturnType<typeof writePiece> {
  const { settings, lane, offset, output, onBytes } = context;
  let directory: Uint8Array[] | undefined;
  const write = async (bytes: Uint8Array): Promise<number> => {
    if (!directory) return output.write(bytes);
    directory.push(bytes);
    return bytes.length;
  };
  const options = { ...settings.options, onProgress: ({ bytes }: { bytes: number }) => onBytes(bytes) };
  const writer = new ArchiveWriter({ write, startOffset: offset }, { ...settings, options }, lane);
  await writer.add(objects.map((object) => datedEntry(object, context.plan(wholeOf(object)))));
  await writer.flush();
  const size = writer.totals.bytesOut;
  directory = [];
  await writer.finish();

  const headers = concat(directory);
  let position = 0;
  const packed = objects.map((): Packed => {
    const { method, crc32, compressedSize, flags, end } = new Header('central', headers, position);
    position = end;
    return [method, crc32, compressedSize, (flags & Flag.dataDescriptor) !== 0];
  });
  return { size, packed };
}

/** Packs the same chunks that one machine would cut from this range. The first range starts with the header. */
async function writeRange(
  object: DatedObject,
  { start, end }: { start: number; end: number },
  context: PieceContext,
): ReturnType<typeof writePiece> {
  const { settings, lane, offset, onBytes } = context;
  const header = start === 0 ? await headerOfDivided(object, offset, settings, lane) : [];
  for (const bytes of header) await writeAll(context.output, bytes);

  const read = context.plan({ object, start: Math.max(start - WINDOW_BYTES, 0), end });
  const entry = datedEntry(object, read);
  const packing = packingOfLongStream(packingOf(entry, settings), entry.details, false);
  // The chunk before the range is cut too, but only its end is real: that is the first chunk's dictionary.
  async function* content(): AsyncGenerator<Uint8Array> {
    if (start > 0) yield new Uint8Array(CHUNK_BYTES - WINDOW_BYTES);
    yield* read();
  }
  const output = new Output(context.output, Infinity, lane);
  const queue: OutputQueue = new OutputQueue(output, lane, () => onBytes(joiner.size));
  const joiner = new ChunkJoiner({ queue, output }, packing);
  let isBeforeRange = start > 0;
  for await (const chunk of cutStream(object.name, content(), true)) {
    if (!isBeforeRange && (!chunk.last || end === object.size)) {
      joiner.join(chunk, joiner.pack(chunk), ({ bytes }) => output.give(bytes));
      await lane.waitForRoom();
    }
    isBeforeRange = false;
  }
  await queue.written();
  return {
    size: concat(header).length + output.position,
    packed: [[Method.deflate, joiner.crc32, output.position, true]],
  };
}
