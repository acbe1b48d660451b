// Inflates a stream in steps on the pool. Each step carries the whole state, so no thread is tied to a stream.
import { copyOf } from '../format/bytes.js';
import { Cost, type Job } from '../pool/job.js';
import type { Lane } from '../pool/lane.js';
import { inputOf, type Pumped, pump } from './pump.js';
import type { Recipe } from './recipe.js';

/** The first step is small enough to run on the calling thread, and is the only one for most entries. */
const FIRST_STEP = { input: 64 * 1024, output: 256 * 1024 };
const LATER_STEPS = { input: 512 * 1024, output: 2 * 1024 * 1024 };

type Step = Pumped & { bytes: Uint8Array[] };

export const inflateStep: Job<
  { recipe: Recipe; state: Uint8Array | undefined; bytes: Uint8Array; maxOutput: number },
  Step
> = {
  name: 'inflateStep',
  run({ recipe, state, bytes, maxOutput }) {
    const output: Uint8Array[] = [];
    return { ...pump(recipe, state, inputOf(bytes), maxOutput, (piece) => output.push(copyOf(piece))), bytes: output };
  },
};

export class Inflater {
  done = false;
  private state: Uint8Array | undefined;

  constructor(
    private readonly lane: Lane,
    private readonly recipe: Recipe,
  ) {}

  /** Inflates all of `input`, or as much as belongs to the stream. Yields the input that each step used, and its output. */
  async *feed(input: Uint8Array): AsyncGenerator<{ used: number; output: Uint8Array[] }> {
    const { recipe } = this;
    let expanding = false;
    for (let offset = 0; !this.done && (expanding || offset < input.length); ) {
      const limits = this.state ? LATER_STEPS : FIRST_STEP;
      const bytes = copyOf(input.subarray(offset, offset + limits.input));
      // A few bytes from a slow source are not worth a trip to a worker, unless they expand a thousandfold.
      const maxOutput: number = bytes.length <= FIRST_STEP.input && !expanding ? FIRST_STEP.output : limits.output;
      const step: Step = await this.lane.run(
        inflateStep,
        { recipe, state: this.state, bytes, maxOutput },
        Cost.inflate(maxOutput),
        recipe.name,
      );
      this.state = step.state;
      this.done = step.done;
      offset += step.used;
      expanding = step.full;
      yield { used: step.used, output: step.bytes };
    }
  }
}
