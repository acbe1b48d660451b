// The target that keeps content in memory, for `unzipBytes`.
import { copyOf } from '../engine/base/bytes.js';
import { entryError, type ZipError } from '../engine/base/errors.js';
import { crc32 } from '../engine/codec/crc32.js';
import { Method } from '../engine/format/constants.js';
import { ignore } from '../engine/io/waiting.js';
import { Cost } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import { checkContent, endsEarly } from '../engine/read/content-checks.js';
import type { Entry } from '../engine/read/entry.js';
import type { EntryCoding } from '../engine/read/entry-coding.js';
import type { ReadableEntry } from '../engine/read/readable-entry.js';
import { type Batch, decodeBatch } from './batch.js';
import { type Decoded, decodeStep } from './decode-step.js';
import { pieceInputs, regionInputs, type StepInputs } from './step-inputs.js';
import type { ExtractionTarget, NewFile } from './target.js';

/** A large file gets its buffer once this much of its stated size has really come, so a false size takes no memory. */
const SHARE_BEFORE_TRUST = 1 / 16;

/** Small enough that copying one out is no long task for a browser's main thread. */
const STEP_BYTES = 2 * 1024 * 1024;

/** Keeps content by the index of its entry, since a stream gives an entry its final name only at the end. */
export class MemoryTarget implements ExtractionTarget {
  readonly holdsContent = true;
  readonly contents: Uint8Array[] = [];
  readonly #lane: Lane;

  constructor(lane: Lane) {
    this.#lane = lane;
  }

  place({ name, index }: Entry): NewFile {
    return { name, path: String(index), mode: 0, modified: 0 };
  }

  async writeBatch(batch: Batch, cost: number): Promise<undefined> {
    const { files } = batch;
    const result = await this.#lane.run(decodeBatch, batch, cost, files[0]?.name ?? '');
    for (const [index, { path }] of files.entries()) this.contents[Number(path)] = result.bytes[index] as Uint8Array;
  }

  writeByJobs(
    readable: ReadableEntry,
    coding: EntryCoding,
    onBytes: (count: number) => void,
  ): Promise<void> | undefined {
    const { entry, region, packedPieces } = readable;
    if (!packedPieces || coding.method === Method.store || (coding.size as number) < STEP_BYTES) return undefined;
    const inputs = region ? regionInputs(region) : pieceInputs(packedPieces());
    return this.writeStream(this.place(entry), decodeInSteps(this.#lane, coding, inputs, onBytes), coding.size);
  }

  /** Each piece of `content` need stay valid only until the next is asked for. */
  async writeStream({ name, path }: NewFile, content: AsyncIterable<Uint8Array>, statedSize = Infinity): Promise<void> {
    const waiting: Uint8Array[] = [];
    let whole: Uint8Array | undefined;
    let received = 0;
    let copied = 0;
    const copyWaiting = async (target: Uint8Array): Promise<void> => {
      for (const piece of waiting.splice(0)) {
        target.set(piece, copied);
        copied += piece.length;
        await this.#lane.yieldIfDue();
      }
    };
    for await (const piece of content) {
      received += piece.length;
      // Only a size that has wrapped at 4 GiB can be passed.
      if (received > statedSize) throw tooLarge(name);
      if (received >= statedSize * SHARE_BEFORE_TRUST) whole ??= allocate(name, statedSize);
      waiting.push(whole ? piece : copyOf(piece));
      if (whole) await copyWaiting(whole);
    }
    whole ??= allocate(name, received);
    await copyWaiting(whole);
    this.contents[Number(path)] = whole;
  }
}

/** Two buffers take turns, because new memory costs more than decoding does: one is filled while the other is read. */
async function* decodeInSteps(
  lane: Lane,
  coding: EntryCoding,
  inputs: StepInputs,
  onBytes: (count: number) => void,
): AsyncGenerator<Uint8Array> {
  const decode = async (
    last: Decoded | undefined,
    scratch: Uint8Array,
  ): Promise<Decoded & { scratch: Uint8Array; length: number }> => {
    const input = await inputs.next(last?.full !== true);
    if (!input) throw endsEarly(coding);
    const step = await lane.run(
      decodeStep,
      { ...input, coding, state: last?.state, scratch },
      Cost.inflate(STEP_BYTES),
      coding.name,
    );
    inputs.advance(step.used, step.bytes);
    return step;
  };
  let [size, crc] = [0, 0];
  let spare: Uint8Array = new Uint8Array(STEP_BYTES);
  try {
    for (let step = await decode(undefined, new Uint8Array(STEP_BYTES)); ; ) {
      const next = step.done ? undefined : decode(step, spare);
      next?.catch(ignore);
      const piece = step.scratch.subarray(0, step.length);
      size += piece.length;
      onBytes(piece.length);
      crc = crc32(piece, crc);
      yield piece;
      if (!next) break;
      spare = step.scratch;
      step = await next;
    }
    await inputs.drain();
  } finally {
    inputs.cancel();
  }
  checkContent(coding, size, crc);
}

function tooLarge(name: string, cause?: unknown): ZipError {
  return entryError('LIMIT_EXCEEDED', name, 'is too large for one buffer. Extract it to a file, or stream it.', cause);
}

function allocate(name: string, size: number): Uint8Array {
  try {
    return new Uint8Array(size);
  } catch (error) {
    throw tooLarge(name, error);
  }
}
