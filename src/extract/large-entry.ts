// Extracts an entry that is too large to be a row, to any target. DEFLATE can only be decoded in order, so while threads
// are idle, one decodes and another checksums and writes what came before. An indexed entry is decoded on all of them.

import { ZipError } from '../engine/base/errors.js';
import { Method } from '../engine/format/constants.js';
import { ignore } from '../engine/io/waiting.js';
import { Cost, type FileRegion } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import type { ByteReader } from '../engine/read/byte-reader.js';
import { isKernelMethod } from '../engine/read/entry-coding.js';
import { type DecodeStep, Inflater, inflateStep, readerOf, type StepResult } from '../engine/read/inflater.js';
import type { ReadContext } from '../engine/read/options.js';
import type { IndexedData, ReadableEntry } from '../engine/read/readable-entry.js';
import { entryOf } from '../engine/read/row.js';
import { SizeMeter } from '../engine/read/size-meter.js';
import type { LargeFile } from './target.js';

/** About a tenth of a second: such a step holds no memory, but progress, aborts and other calls wait for its end. */
const DIRECT_STEP_BYTES = 64 * 1024 * 1024;
/** Milliseconds of decoding, against the tenth of one that the decoder waits between steps. Two buffers take turns. */
const BUFFERED_STEP_BYTES = 4 * 1024 * 1024;
/** The content of the chunks that share a job: if that reads and writes by itself, and if they are held in memory. */
const CHUNKS_BYTES = { direct: 8 * 1024 * 1024, held: 1024 * 1024 };
/** The most that jobs of chunks may hold together, and what the offsets of one job's chunks may take. */
const MOST_HELD_BYTES = 32 * 1024 * 1024;
const MOST_CHUNKS_PER_JOB = 8192;
const JOBS_PER_THREAD = 2;

export interface LargeExtractionHooks {
  /** Hears how much more content is written. */
  onBytes(count: number): void;
  /** Sees all content in order, on the calling thread. */
  hash: { update(piece: Uint8Array): unknown } | undefined;
  /** Whether a second thread could work on this entry now. */
  hasIdleThread(): boolean;
}

/** Whether jobs can decode the entry from its data. If not, `contentOf` decodes it, and that is passed on. */
export function suitsSteps({ row, region, packedPieces }: ReadableEntry): boolean {
  const entry = entryOf(row);
  if (entry.size === undefined || entry.encryption || !isKernelMethod(entry.methodId)) return false;
  // Stored pieces are best written as they come, with no copy.
  return region !== undefined || (packedPieces !== undefined && entry.methodId !== Method.store);
}

export class LargeExtraction {
  /** How far the content has been reported, which after a wrong index is further than it has come. */
  #reported = 0;
  /** Buffers that have come back from their jobs. */
  readonly #spare: Uint8Array[] = [];
  readonly #readable: ReadableEntry;
  readonly #file: LargeFile;
  readonly #context: ReadContext;
  readonly #lane: Lane;
  readonly #hooks: LargeExtractionHooks;

  constructor(readable: ReadableEntry, file: LargeFile, context: ReadContext, hooks: LargeExtractionHooks) {
    this.#readable = readable;
    this.#file = file;
    this.#context = context;
    this.#lane = context.lane;
    this.#hooks = hooks;
  }

  /** Writes content that is checked already. Each piece is written while the next is made. */
  async copy(content: AsyncIterable<Uint8Array>): Promise<void> {
    let writing: Promise<void> | undefined;
    let position = 0;
    try {
      for await (const piece of content) {
        this.#hooks.hash?.update(piece);
        await writing;
        writing = Promise.resolve(this.#file.write(piece, position));
        writing.catch(ignore);
        position += piece.length;
        this.#report(position);
      }
      await writing;
    } finally {
      await writing?.catch(ignore);
    }
  }

  /** For an entry that `suitsSteps`. */
  async decode(): Promise<void> {
    const { indexed, region, packedPieces } = this.#readable;
    if (indexed && !this.#hooks.hash && !this.#file.onlyAppends && (await this.#decodeChunks(indexed))) return;
    if (region) return this.#decodeInOrder(region);
    const reader = readerOf(packedPieces?.() as AsyncIterable<Uint8Array>);
    try {
      await this.#decodeInOrder(reader);
    } finally {
      reader.abandon();
    }
  }

  async #decodeInOrder(source: FileRegion | ByteReader): Promise<void> {
    const file = this.#file;
    const meter = new SizeMeter(entryOf(this.#readable.row), this.#context);
    const inflater = new Inflater(this.#lane, meter.coding, source);
    /** Output that is still to be written. */
    let decoded: Uint8Array | undefined;
    while (!inflater.done) {
      // One byte more than is allowed shows that the header lies.
      const room = Math.max(meter.mostSize - inflater.size, 0) + 1;
      const suitsTwoThreads = room > BUFFERED_STEP_BYTES && meter.coding.method !== Method.store && !file.isNowhere;
      if (file.writeStep && !this.#hooks.hash && !(suitsTwoThreads && this.#hooks.hasIdleThread())) {
        if (decoded) await this.#write(decoded, meter);
        decoded = undefined;
        const { length, crc32 } = await inflater.step(Math.min(room, DIRECT_STEP_BYTES), true, (step, cost) =>
          this.#runStep(step, cost, meter.size, true),
        );
        meter.join(length, crc32);
        this.#report(meter.size);
        continue;
      }
      // The decoder is queued first, so that it gets the idle worker.
      const decoding = inflater.step(Math.min(room, BUFFERED_STEP_BYTES), false, (step, cost) =>
        this.#runStep(step, cost, 0, false),
      );
      decoding.catch(ignore);
      if (decoded) await this.#write(decoded, meter);
      decoded = outputOf(await decoding);
    }
    if (decoded) await this.#write(decoded, meter);
    // Padding after the end of the stream is ignored: the CRC vouches for the content.
    if ('drain' in source) await source.drain();
    meter.finish();
  }

  /** The output goes to `position` in the file if the step is `direct`, and otherwise into a spare buffer. */
  #runStep(step: DecodeStep, cost: number, position: number, direct: boolean): Promise<StepResult> {
    if (direct && this.#file.writeStep) return this.#file.writeStep(step, cost, position);
    const spare = this.#spare.pop();
    step.scratch = spare && spare.length >= step.maxOutput ? spare : new Uint8Array(step.maxOutput);
    return this.#lane.run(inflateStep, step, cost, step.coding.name);
  }

  /** Checksums and writes what a step has put in a buffer, which is then spare again. */
  async #write(piece: Uint8Array, meter: SizeMeter): Promise<void> {
    const file = this.#file;
    const [position, { length }] = [meter.size, piece];
    if (length === 0) return;
    this.#hooks.hash?.update(piece);
    let free = piece;
    if (file.writeStep) {
      const coding = { ...meter.coding, method: Method.store };
      const step = { coding, bytes: piece, maxOutput: length, checksums: true };
      const { crc32, bytes } = await file.writeStep(step, Cost.copy(length), position);
      meter.join(length, crc32);
      free = bytes[0] as Uint8Array;
    } else {
      meter.add(piece);
      await file.write(piece, position);
    }
    if (!file.onlyAppends) this.#spare.push(new Uint8Array(free.buffer));
    this.#report(meter.size);
    await this.#lane.yieldIfDue();
  }

  /**
   * False if the index proves wrong, or its chunks are too large to hold. Each job starts with an empty window, and must
   * end between two blocks, exactly where the next starts. So together they give what one decoder would, or fail.
   */
  async #decodeChunks({ index, openReader }: IndexedData): Promise<boolean> {
    const { row, region } = this.#readable;
    const entry = entryOf(row);
    const { chunkSize, chunkCount } = index;
    const file = this.#file;
    const meter = new SizeMeter(entry, this.#context);
    const isHeld = !region || !file.writeStep;
    const wanted = Math.floor(CHUNKS_BYTES[isHeld ? 'held' : 'direct'] / chunkSize);
    const chunksPerJob = Math.min(Math.max(wanted, 1), MOST_CHUNKS_PER_JOB);
    const jobBytes = chunksPerJob * chunkSize;
    const mostJobs = Math.min(JOBS_PER_THREAD * this.#lane.threads, isHeld ? MOST_HELD_BYTES / 2 / jobBytes : Infinity);
    if (mostJobs < 2) return false;
    const reader = region ? undefined : openReader();
    const running: Promise<StepResult | undefined>[] = [];
    const heldBytes = isHeld ? 2 * jobBytes : 0;
    const takeOldest = async (): Promise<boolean> => {
      const result = await running.shift()?.finally(() => this.#lane.release(heldBytes));
      const position = meter.size;
      const length = Math.min(jobBytes, (entry.size as number) - position);
      const isLast = position + length === entry.size;
      if (result?.length !== length || !(isLast ? result.done : result.isBetweenBlocks)) return false;
      meter.join(length, result.crc32);
      if (!file.writeStep) {
        await file.write(outputOf(result), position);
        this.#spare.push(result.bytes[1] as Uint8Array);
      }
      this.#report(meter.size);
      return true;
    };
    try {
      for (let first = 0; first < chunkCount; first += chunksPerJob) {
        // Entries that are decoded side by side share the budget, but each may always have a job.
        while (running.length >= (this.#lane.hasRoom ? mostJobs : 1)) if (!(await takeOldest())) return false;
        const bounds = await index.bounds(first, Math.min(first + chunksPerJob, chunkCount));
        if (!bounds) return false;
        const [start, end] = [bounds[0] as number, bounds.at(-1) as number];
        const position = first * chunkSize;
        const maxOutput = Math.min(jobBytes, (entry.size as number) - position);
        const step: DecodeStep = { coding: meter.coding, maxOutput, checksums: true };
        if (region) step.region = { file: region.file, position: region.position + start, length: end - start };
        else if (end - start > 2 * jobBytes) return false;
        else step.bytes = await readCopy(reader as ByteReader, end - start, entry.name);
        const job = this.#runStep(step, Cost.inflate(maxOutput), position, true).catch(unlessCorrupt);
        job.catch(ignore);
        running.push(job);
        this.#lane.hold(heldBytes);
      }
      while (running.length > 0) if (!(await takeOldest())) return false;
    } finally {
      this.#lane.release(running.length * heldBytes);
      // No job may write once the file is written anew.
      await Promise.allSettled(running);
      await reader?.close();
    }
    meter.finish();
    return true;
  }

  #report(size: number): void {
    if (size <= this.#reported) return;
    this.#hooks.onBytes(size - this.#reported);
    this.#reported = size;
  }
}

function outputOf({ bytes, length }: StepResult): Uint8Array {
  return (bytes[1] as Uint8Array).subarray(0, length);
}

/** A chunk that does not decode by itself may still do so after the one before it. */
function unlessCorrupt(error: unknown): undefined {
  if (error instanceof ZipError && error.code === 'CORRUPT_DATA') return undefined;
  throw error;
}

async function readCopy(reader: ByteReader, length: number, name: string): Promise<Uint8Array> {
  const bytes = new Uint8Array(length);
  let filled = 0;
  for await (const piece of reader.until(reader.position + length, name)) {
    bytes.set(piece, filled);
    filled += piece.length;
  }
  return bytes;
}
