// Decodes a large entry in steps on the pool. Each step carries the decoder's whole state, so any thread can do it.

import { copyOf, NO_BYTES } from '../base/bytes.js';
import { crc32 } from '../codec/crc32.js';
import { isBetweenBlocks } from '../codec/inflate.js';
import { Method } from '../format/constants.js';
import { Cost, type FileRegion, type Job, type JobFiles } from '../pool/job.js';
import type { Lane } from '../pool/lane.js';
import { ByteReader } from './byte-reader.js';
import { endsEarly } from './content-checks.js';
import { type DecoderInput, type DecoderResult, inputOf, runDecoder, type WritePiece } from './decode-loop.js';
import type { EntryCoding } from './entry-coding.js';

/** Small enough to run on the calling thread. It is the only step of most entries, and suits a slow source's trickle. */
export const SHORT_STEP = { input: 64 * 1024, output: 256 * 1024 };
/** What may pile up during one step. The faster the source, the longer and fewer the steps. */
const MOST_INPUT_BYTES = 1024 * 1024;
/** What a step gives whose output goes into new memory. */
const PIECES_BYTES = 2 * 1024 * 1024;

export interface DecodeStep {
  coding: EntryCoding;
  /** Undefined at the start of a stream. */
  state?: Uint8Array | undefined;
  /** The input, which the job reads from a file or is given. */
  region?: FileRegion | undefined;
  bytes?: Uint8Array | undefined;
  maxOutput: number;
  /** Whether to work out the CRC of the output. */
  checksums: boolean;
  /** Where `inflateStep` puts the output. Without it, that goes into new memory. */
  scratch?: Uint8Array | undefined;
}

export interface StepResult extends DecoderResult {
  /** Of this step's output. */
  length: number;
  crc32: number;
  /** Whether the input ended exactly with a block that is not the last. */
  isBetweenBlocks: boolean;
  /** The input on its way back, and then any output. */
  bytes: Uint8Array[];
}

/** Has a job do a step, and so decides where its output goes. */
export type StepRunner = (step: DecodeStep, cost: number) => Promise<StepResult>;

/** The work of every job that does a step. */
export function runStep(step: DecodeStep, files: JobFiles, write: WritePiece): StepResult {
  const { coding, region, bytes = NO_BYTES } = step;
  const input: DecoderInput = region
    ? {
        length: region.length,
        load: (offset, length, target) =>
          files.readRegion({ file: region.file, position: region.position + offset, length }, target, coding.name),
      }
    : inputOf(bytes);
  let [length, crc] = [0, 0];
  const result = runDecoder(coding, step.state, input, step.maxOutput, (piece) => {
    if (step.checksums) crc = crc32(piece, crc);
    write(piece);
    length += piece.length;
  });
  const isBetween = result.state !== undefined && result.used === input.length && isBetweenBlocks();
  return { ...result, length, crc32: crc, isBetweenBlocks: isBetween, bytes: [bytes] };
}

/** The step whose output comes back. */
export const inflateStep: Job<DecodeStep, StepResult> = {
  name: 'inflateStep',
  run(step, files) {
    const { scratch } = step;
    const copies: Uint8Array[] = [];
    let position = 0;
    const result = runStep(step, files, (piece) => {
      if (scratch) scratch.set(piece, position);
      else copies.push(copyOf(piece));
      position += piece.length;
    });
    result.bytes.push(...(scratch ? [scratch] : copies));
    return result;
  },
};

/** A reader that suits an `Inflater`: it joins nothing, and fetches the next step's input during a step. */
export function readerOf(pieces: AsyncIterable<Uint8Array>): ByteReader {
  const reader = new ByteReader(pieces);
  reader.joinsChunks = false;
  reader.aheadBytes = 2 * MOST_INPUT_BYTES;
  return reader;
}

/** Stored data can go through it too, if it is in a file. What follows the end of a stream is left in the reader. */
export class Inflater {
  done = false;
  /** The output so far. */
  size = 0;
  /** What the last step took from a reader. */
  used: Uint8Array[] = [];
  #last: StepResult | undefined;
  #source: FileRegion | ByteReader;
  /** One buffer takes the input to every step and comes back. Fresh ones would cost page faults and full collections. */
  #buffer = NO_BYTES;
  readonly #lane: Lane;
  readonly #coding: EntryCoding;

  constructor(lane: Lane, coding: EntryCoding, source: FileRegion | ByteReader) {
    this.#lane = lane;
    this.#coding = coding;
    this.#source = source;
  }

  /** One step, whose output comes in new memory. */
  async pieces(): Promise<Uint8Array[]> {
    const run: StepRunner = (step, cost) => this.#lane.run(inflateStep, step, cost, this.#coding.name);
    return (await this.step(PIECES_BYTES, false, run)).bytes.slice(1);
  }

  /** If input is at hand, the job is queued before this returns. */
  async step(mostOutput: number, checksums: boolean, run: StepRunner): Promise<StepResult> {
    const coding = this.#coding;
    const source = this.#source;
    const isFull = this.#last?.full === true;
    const step: DecodeStep = { coding, state: this.#last?.state, maxOutput: mostOutput, checksums };
    let output = mostOutput;
    if (source instanceof ByteReader) {
      if (!isFull && source.buffered.length === 0 && !(await source.fill(1))) throw endsEarly(coding);
      step.bytes = this.#copyInput(source);
      // A few bytes are not worth a trip to a worker, unless they turn out to expand a thousandfold.
      if (!isFull && step.bytes.length <= SHORT_STEP.input) step.maxOutput = Math.min(mostOutput, SHORT_STEP.output);
      output = Math.min(step.maxOutput, 2 * PIECES_BYTES);
    } else if (!isFull && this.#last) throw endsEarly(coding);
    else step.region = source;
    const result = await run(step, coding.method === Method.store ? Cost.copy(output) : Cost.inflate(output));
    const { used, bytes } = result;
    if (source instanceof ByteReader) {
      this.used = source.consumeCopied(used);
      if (bytes[0]?.length) this.#buffer = new Uint8Array(bytes[0].buffer);
    } else this.#source = { file: source.file, position: source.position + used, length: source.length - used };
    this.#last = result;
    this.done = result.done;
    this.size += result.length;
    return result;
  }

  /** The input grows with what steps use, since what a step leaves is copied again for the next. */
  #copyInput(reader: ByteReader): Uint8Array {
    const wanted = Math.min(Math.max(4 * (this.#last?.used ?? 0), SHORT_STEP.input), MOST_INPUT_BYTES);
    const length = Math.min(wanted, reader.arrivedBytes);
    if (length === 0) return NO_BYTES;
    if (this.#buffer.length < length) this.#buffer = new Uint8Array(this.#last ? MOST_INPUT_BYTES : length);
    const input = this.#buffer.subarray(0, length);
    reader.copyTo(input);
    return input;
  }
}
