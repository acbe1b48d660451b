// Has jobs extract an entry that is too large for a batch. DEFLATE can only be decoded in order, so while threads are
// idle, one decodes and another checksums and writes what came before. Otherwise one job does both, which saves a copy.

import { Method } from '../../engine/format/constants.js';
import { ignore } from '../../engine/io/waiting.js';
import { Cost } from '../../engine/pool/job.js';
import type { Lane } from '../../engine/pool/lane.js';
import { checkContent, endsEarly } from '../../engine/read/content-checks.js';
import type { EntryCoding } from '../../engine/read/entry-coding.js';
import type { ContentSoFar } from '../batch.js';
import { type Decoded, decodeStep } from '../decode-step.js';
import type { StepInput, StepInputs } from '../step-inputs.js';
import type { NewFile } from '../target.js';
import { extractStep, writeStep } from './step-jobs.js';

/** About a tenth of a second: such a step holds no memory, but progress, aborts and other calls wait for its end. */
const WHOLE_STEP_BYTES = 64 * 1024 * 1024;
/** Milliseconds of decoding, against the tenth of one that the decoder waits between steps. Two buffers take turns. */
const HALVED_STEP_BYTES = 4 * 1024 * 1024;
/** A few bytes from a slow source are not worth a trip to a worker, unless they turn out to expand a thousandfold. */
const TRICKLE = { input: 64 * 1024, output: 256 * 1024 };

export class LargeFile {
  #last: Decoded | undefined;
  #soFar: ContentSoFar | undefined;
  /** The write that is under way. */
  #writing: Promise<void> | undefined;
  #spare: Uint8Array | undefined;
  readonly #lane: Lane;
  readonly #coding: EntryCoding;
  readonly #file: NewFile;
  readonly #onBytes: (count: number) => void;

  constructor(lane: Lane, coding: EntryCoding, file: NewFile, onBytes: (count: number) => void) {
    this.#lane = lane;
    this.#coding = coding;
    this.#file = file;
    this.#onBytes = onBytes;
  }

  /** `hasIdleThread` says whether a second thread could work on this file now. */
  async extract(inputs: StepInputs, hasIdleThread: () => boolean): Promise<void> {
    const coding = this.#coding;
    const canHalve = this.#file.path !== undefined && coding.method !== Method.store;
    /** Output of the last step that is still to be written. */
    let decoded: (() => Promise<void>) | undefined;
    try {
      while (!this.#last?.done) {
        const input = await inputs.next(this.#last?.full !== true);
        if (!input) throw endsEarly(coding);
        const isTrickle = input.bytes !== undefined && input.bytes.length <= TRICKLE.input && !this.#last?.full;
        await this.#writing;
        if (canHalve && !isTrickle && this.#remaining > HALVED_STEP_BYTES && hasIdleThread()) {
          // The decoder is queued first, so that it gets the idle worker.
          const decoding = this.#decode(input);
          decoding.catch(ignore);
          this.#writing = decoded?.();
          this.#writing?.catch(ignore);
          decoded = await decoding;
        } else {
          await decoded?.();
          decoded = undefined;
          await this.#decodeAndWrite(input, isTrickle ? TRICKLE.output : WHOLE_STEP_BYTES);
        }
        const { used, bytes } = this.#last as Decoded;
        inputs.advance(used, bytes);
      }
      await this.#writing;
      await decoded?.();
      await inputs.drain();
    } finally {
      inputs.cancel();
    }
    const { size, crc32 } = this.#soFar as ContentSoFar;
    checkContent(coding, size, crc32);
  }

  get #remaining(): number {
    const left = (this.#coding.size ?? 0) - (this.#soFar?.size ?? 0);
    // A size that has wrapped at 4 GiB can be passed.
    return left < 0 ? Infinity : left;
  }

  async #decodeAndWrite(input: StepInput, maxOutput: number): Promise<void> {
    const coding = this.#coding;
    const step = { ...input, coding, state: this.#last?.state, file: this.#file, soFar: this.#soFar, maxOutput };
    const output = Math.min(this.#remaining, maxOutput, input.bytes ? HALVED_STEP_BYTES : Infinity);
    const cost = coding.method === Method.store ? Cost.copy(output) : Cost.inflate(output);
    const result = await this.#lane.run(extractStep, step, cost, coding.name);
    this.#last = result;
    this.#advance(result.soFar);
  }

  /** Resolves to the function that writes the output. */
  async #decode(input: StepInput): Promise<() => Promise<void>> {
    const coding = this.#coding;
    const step = {
      ...input,
      coding,
      state: this.#last?.state,
      scratch: this.#spare ?? new Uint8Array(HALVED_STEP_BYTES),
    };
    this.#spare = undefined;
    const result = await this.#lane.run(decodeStep, step, Cost.inflate(HALVED_STEP_BYTES), coding.name);
    this.#last = result;
    return async () => {
      const { scratch, length, done } = result;
      const writing = { coding, file: this.#file, soFar: this.#soFar, scratch, length, done };
      const written = await this.#lane.run(writeStep, writing, Cost.copy(length), coding.name);
      this.#spare = written.scratch;
      this.#advance(written.soFar);
    };
  }

  #advance(soFar: ContentSoFar): void {
    const count = soFar.size - (this.#soFar?.size ?? 0);
    this.#soFar = soFar;
    this.#onBytes(count);
  }
}
