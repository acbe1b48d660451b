// A sink that passes on one range of an archive, for a download that resumes.
import { NO_BYTES } from '../base/bytes.js';
import type { WritableChannel } from '../io/channel.js';
import { writeAll } from '../io/sink.js';
import type { ArchiveSink } from './output.js';

export interface RangeRules {
  start: number;
  end: number;
  /**
   * Places where an entry ends. Its last byte is held back until the writer has moved on, and so has checked it. A
   * client that had the whole of a faulty entry would resume behind it, and the fault would never be seen again.
   */
  entryEnds: ReadonlySet<number>;
  /** Called once the range is through. The writer waits for it. */
  onEnd(): Promise<void>;
}

/** Passes on only the bytes from `start` up to `end`. */
export class RangeSink implements ArchiveSink {
  #position = 0;
  #held: Uint8Array = NO_BYTES;
  readonly #target: WritableChannel;
  readonly #rules: RangeRules;

  constructor(target: WritableChannel, rules: RangeRules) {
    this.#target = target;
    this.#rules = rules;
  }

  async write(bytes: Uint8Array): Promise<number> {
    const { start, end, entryEnds, onEnd } = this.#rules;
    const { length } = bytes;
    const wanted = bytes.subarray(Math.max(start - this.#position, 0), Math.max(end - this.#position, 0));
    this.#position += length;
    await this.release();
    const holds = this.#position <= end && entryEnds.has(this.#position);
    if (holds) this.#held = wanted.slice(-1);
    await writeAll(this.#target, holds ? wanted.subarray(0, -1) : wanted);
    if (this.#position >= end && !holds) await onEnd();
    return length;
  }

  skip(count: number): void {
    this.#position += count;
  }

  /** Sends the byte that is held back, if there is one. */
  async release(): Promise<void> {
    const held = this.#held;
    this.#held = NO_BYTES;
    if (held.length > 0) await writeAll(this.#target, held);
  }
}
