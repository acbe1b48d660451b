// Inflates a stream in steps on the pool. Each step carries the whole state, so no thread is tied to a stream.
import { copyOf } from '../base/bytes.js';
import { Cost, type Job } from '../pool/job.js';
import type { Lane } from '../pool/lane.js';
import { endsEarly } from './content-checks.js';
import { type DecoderResult, inputOf, runDecoder } from './decode-loop.js';
import type { EntryCoding } from './entry-coding.js';

/** The first step is small enough to run on the calling thread, and is the only one for most entries. */
export const FIRST_STEP = { input: 64 * 1024, output: 256 * 1024 };
const LATER_STEPS = { input: 512 * 1024, output: 2 * 1024 * 1024 };

export interface InflateStep {
  coding: EntryCoding;
  state: Uint8Array | undefined;
  bytes: Uint8Array;
  maxOutput: number;
}

type Inflated = DecoderResult & { bytes: Uint8Array[] };

export const inflateStep: Job<InflateStep, Inflated> = {
  name: 'inflateStep',
  run({ coding, state, bytes, maxOutput }) {
    const output: Uint8Array[] = [];
    return {
      ...runDecoder(coding, state, inputOf(bytes), maxOutput, (piece) => output.push(copyOf(piece))),
      bytes: output,
    };
  },
};

/** Each step gives its output as `bytes`. */
export function inflaterToMemory(lane: Lane, coding: EntryCoding): Inflater<Inflated> {
  return new Inflater(coding, (step, cost) => lane.run(inflateStep, step, cost, coding.name));
}

export class Inflater<Result extends DecoderResult> {
  done = false;
  #state: Uint8Array | undefined;
  readonly #coding: EntryCoding;
  readonly #run: (step: InflateStep, cost: number) => Promise<Result>;

  /** `run` does one step, and so decides where the output goes. */
  constructor(coding: EntryCoding, run: (step: InflateStep, cost: number) => Promise<Result>) {
    this.#coding = coding;
    this.#run = run;
  }

  /** Inflates a whole entry. Padding after the end of the stream is read and ignored: the CRC vouches for the content. */
  async *feedAll(pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Result> {
    for await (const piece of pieces) yield* this.feed(piece);
    if (!this.done) throw endsEarly(this.#coding);
  }

  /** Inflates all of `input`, or as much as belongs to the stream. Yields the result of each step. */
  async *feed(input: Uint8Array): AsyncGenerator<Result> {
    const coding = this.#coding;
    let expanding = false;
    for (let offset = 0; !this.done && (expanding || offset < input.length); ) {
      const limits = this.#state ? LATER_STEPS : FIRST_STEP;
      const bytes = copyOf(input.subarray(offset, offset + limits.input));
      // A few bytes from a slow source are not worth a trip to a worker, unless they expand a thousandfold.
      const maxOutput: number = bytes.length <= FIRST_STEP.input && !expanding ? FIRST_STEP.output : limits.output;
      const step: Result = await this.#run({ coding, state: this.#state, bytes, maxOutput }, Cost.inflate(maxOutput));
      this.#state = step.state;
      this.done = step.done;
      offset += step.used;
      expanding = step.full;
      yield step;
    }
  }
}
